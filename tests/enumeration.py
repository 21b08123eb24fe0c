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
    weights, low, high = np.asarray(limit.weights, dtype=float), limit.min, limit.max
    labels = [0] * len(weights) if limit.by is None else limit.by
    totals = [
        math.fsum(weights[(s, k)[: weights.ndim]] for s, k in sizes.items() if labels[s] == label)
        for label in set(labels) - {None}
    ]
    noise = 1e-11 * min(1.0, np.abs(weights).max())
    return all(
        (low is None or total >= low - noise) and (high is None or total <= high + noise)
        for total in totals
    )


def coverage(case, sites):
    near = np.asarray(case.options["covered_by"])[:, list(sites)].any(axis=1)
    return math.fsum(case.demand[near]) / math.fsum(case.demand) if case.demand.any() else 1.0


def fits_the_network(case, sites):
    options, today = case.options, set(case.options.get("today", ()))
    return (
        len(set(sites) - today) <= options.get("max_new", math.inf)
        and len(today - set(sites)) <= options.get("max_closed", math.inf)
        and ("cover" not in options or coverage(case, sites) >= options["cover"] - 1e-13)
        and not any(
            math.dist(*options["site_points"][[*pair]]) < options["min_spacing"] - 1e-12
            for pair in itertools.combinations(sites if "min_spacing" in options else (), 2)
            if not today.issuperset(pair)
        )
    )


def allowed(case, sites):
    options, sizes = case.options, sites if isinstance(sites, dict) else dict.fromkeys(sites, 0)
    return (
        fits_the_network(case, sites)
        and all(meets(limit, sizes) for limit in options.get("limits", ()))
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
