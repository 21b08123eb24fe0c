"""The model by brute force, written from the paper's definitions and sharing no solver code."""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np

from llptl_oss import Problem


@dataclass
class Case:
    demand: np.ndarray
    attraction: np.ndarray
    outside: np.ndarray
    cost: np.ndarray
    gamma: float
    options: dict = field(default_factory=dict)

    def problem(self):
        return Problem(
            self.demand, self.attraction, self.outside, self.cost, self.gamma, **self.options
        )


def subsets(items):
    items = list(items)
    for size in range(len(items) + 1):
        yield from itertools.combinations(items, size)


def closed_pairs(case, zone):
    """The dominance pairs that hold in a zone, closed transitively."""
    entries = case.options.get("dominance") or ()
    pairs = {tuple(entry[:2]) for entry in entries if len(entry) == 2 or entry[2] == zone}
    while extra := {(a, d) for a, b in pairs for c, d in pairs if b == c} - pairs:
        pairs |= extra
    return pairs


def offer_share(case, zone, offer, pairs=frozenset()):
    """The share won when `offer` is shown: its undominated sites against the outside option."""
    row = case.attraction[zone]
    reachable = [site for site in offer if row[site] > 0]
    weight = math.fsum(
        row[site]
        for site in reachable
        if not any(
            row[other] > (1 + case.gamma) * row[site] * (1 + 1e-12) or (other, site) in pairs
            for other in reachable
        )
    )
    return weight / (weight + case.outside[zone])


def zone_shares(case, zone):
    """The zone's share under every set of open sites."""
    pairs = closed_pairs(case, zone)
    limit = case.options.get("max_offered") or math.inf
    shares = {}
    for sites in subsets(range(len(case.cost))):
        shares[sites] = offer_share(case, zone, sites, pairs) if len(sites) <= limit else 0.0
        if case.options.get("restricted", True):  # the best offer is this set or lies in a subset
            smaller = (shares[sites[:k] + sites[k + 1 :]] for k in range(len(sites)))
            shares[sites] = max([shares[sites], *smaller])
    return shares


def meets(limit, sizes):
    """`sizes` maps each open site to its size. A weight may depend on that."""
    weights = np.asarray(limit.weights, dtype=float)
    total = math.fsum(weights[(site, size)[: weights.ndim]] for site, size in sizes.items())
    low, high = limit.min, limit.max
    return (low is None or total >= low - 1e-11) and (high is None or total <= high + 1e-11)


def allowed(case, sites):
    options, sizes = case.options, sites if isinstance(sites, dict) else dict.fromkeys(sites, 0)
    return (
        all(meets(limit, sizes) for limit in options.get("limits", ()))
        and options.get("min_sites", 0) <= len(sites) <= options.get("max_sites", math.inf)
        and math.fsum(case.cost[list(sites)]) <= options.get("budget", math.inf) * (1 + 1e-12)
        and set(options.get("required", ())) <= set(sites)
        and not set(options.get("forbidden", ())) & set(sites)
    )


def profits(case):
    """The profit of every set of open sites, allowed or not."""
    shares = [zone_shares(case, zone) for zone in range(len(case.demand))]
    return {
        sites: math.fsum(d * share[sites] for d, share in zip(case.demand, shares, strict=True))
        - math.fsum(case.cost[list(sites)])
        for sites in shares[0]
    }


def allowed_profits(case):
    """The profit of every plan that obeys the rules, best first."""
    plans = [(sites, profit) for sites, profit in profits(case).items() if allowed(case, sites)]
    return dict(sorted(plans, key=lambda plan: -plan[1]))


def optimum(case):
    return max(allowed_profits(case).values())
