"""Seeded random small cases, rich in ties, zeros and extreme attractions."""

import itertools
import math

import numpy as np

from llptl_heuristics.runtime.monitor import Clock
from llptl_oss import Limit
from llptl_oss.solving.first_plan import presolved_start
from tests.enumeration import Case

VARIANTS = {
    "plain": {},
    "rules": {"rules": True},
    "rows": {"rules": "rows"},
    "network": {"rules": "network"},
    "unrestricted": {"restricted": False},
    "unrestricted with rules": {"restricted": False, "rules": True},
    "max_offered with rules": {"max_offered": True, "rules": True},
}


def random_case(seed, *, rules=False, restricted=True, max_offered=False, dominance=False):
    rng = np.random.default_rng(seed)
    zones, sites = rng.integers(1, 13), rng.integers(2, 9)
    shape = (zones, sites)
    kind = seed % 4
    if kind == 0:  # ties, and ratios of exactly 1 + gamma
        attraction = rng.choice([0, 0.1, 0.2, 0.3, 0.6, 0.9], shape)
    elif kind == 1:
        attraction = 10 ** rng.uniform(-20, 17, shape) * (rng.random(shape) < 0.6)
    elif kind == 2:  # a map
        offset = rng.uniform(0, 5, (zones, 1, 2)) - rng.uniform(0, 5, (1, sites, 2))
        attraction = np.exp(1 - np.linalg.norm(offset, axis=2))
    else:  # each zone reaches a few sites at random, which makes relaxations fractional
        attraction = rng.uniform(0.5, 4, shape) * (rng.random(shape) < 0.45)
    demand = rng.uniform(1, 100, zones) * (rng.random(zones) < 0.9)
    cost = rng.uniform(0, 0.7 * demand.sum() / sites, sites) * (rng.random(sites) < 0.9)
    gamma = float(rng.choice([0, 0.5, 1, 2, 10, math.inf]))
    options = {} if restricted else {"restricted": False}
    if rules:
        options |= _random_rules(rng, cost, rules, demand)
    if max_offered:
        options["max_offered"] = int(rng.integers(1, 4))
    if dominance:
        rank = rng.permutation(sites).tolist()
        options["dominance"] = [
            (*(rank[k] for k in sorted(rng.choice(sites, 2, replace=False))), *zone)
            for zone in [(), (), (int(rng.integers(zones)),), (int(rng.integers(zones)),)]
        ]
    return Case(demand, attraction, rng.choice([0.5, 1, 2], zones), cost, gamma, options)


def _random_rules(rng, cost, kind, demand):
    """Some of the five rules, drawn around one plan so that they can be met."""
    plan = rng.random(len(cost)) < 0.5
    rules = {
        "min_sites": max(0, int(plan.sum() - rng.integers(2))),
        "max_sites": int(plan.sum() + rng.integers(2)),
        "budget": float(cost[plan].sum() * rng.choice([1, 1.2])),
        "required": np.flatnonzero(plan & (rng.random(len(cost)) < 0.3)).tolist(),
        "forbidden": np.flatnonzero(~plan & (rng.random(len(cost)) < 0.3)).tolist(),
    }
    rules = {name: value for name, value in rules.items() if rng.random() < 0.55}
    if kind in ("rows", "network"):
        rules = {name: value for name, value in rules.items() if rng.random() < 0.5}
    if kind == "network":
        rules |= network_rules(rng, plan, demand)
    if kind == "rows":
        rules["limits"] = random_limits(rng, dict.fromkeys(np.flatnonzero(plan), 0), cost.shape)
    return rules


def network_rules(rng, plan, demand):
    """Some of the rules on change, spacing, districts and cover, which this plan only just meets.

    Sites stand on a lattice, so that some are exactly the spacing apart, or in one place.
    """
    count, opened = len(plan), np.flatnonzero(plan)
    today, points = rng.random(count) < 0.35, rng.integers(0, 5, (count, 2)) * 0.1
    near, district = rng.random((len(demand), count)) < 0.3, rng.integers(0, 3, count)
    pairs = [pair for pair in itertools.combinations(opened, 2) if not today[[*pair]].all()]
    tally = [int(plan[district == own].sum()) for own in set(district)]
    rules = {
        "max_new": int((plan & ~today).sum() + rng.integers(2)),
        "max_closed": int((today & ~plan).sum() + rng.integers(2)),
        "min_spacing": min([math.dist(*points[[*pair]]) for pair in pairs], default=0.25),
        "limits": [Limit(np.ones(count), min=min(tally), max=max(tally), by=district.tolist())],
    }
    rules = {name: value for name, value in rules.items() if rng.random() < 0.55}
    if rng.random() < 0.75:
        share = demand[near[:, plan].any(axis=1)].sum() / (demand.sum() or 1)
        rules["cover"] = min(1.0, share) * rng.choice([1, 1, 0.9])
    ground = {"today": np.flatnonzero(today).tolist(), "site_points": points, "covered_by": near}
    return rules | ground


def random_limits(rng, sizes, shape):
    """Up to four rows that the plan `sizes` meets. `shape` is sites, or sites × sizes.

    They count a group, weigh it, or set some of its sites against others, within one or two ends.
    """
    limits = []
    for _ in range(rng.integers(1, 5)):
        own = shape[: rng.integers(1, 1 + len(shape))]
        kinds = np.ones(own), rng.uniform(0.1, 3, own), rng.integers(-2, 4, own) / 10
        weights = (kinds[rng.integers(3)].T * (rng.random(shape[0]) < 0.6)).T
        total = sum(weights[(site, size)[: len(own)]] for site, size in sizes.items())
        low, high = total + [-1, 1] * rng.choice([0, 0, 0.15, 1], 2)
        ends = [{"min": low}, {"max": high}, {"min": low, "max": high}][rng.integers(3)]
        limits.append(Limit(weights, **ends))
    return limits


def clashing_limits(rng, sites):
    """Two or three named rows that often clash, with signed fractions of any size as weights.

    Their ends lie near 0 or near a plan's sum, so the nearest number that works is often just 0.
    """
    limits = []
    for name in "abc"[: rng.integers(2, 4)]:
        kinds = (
            rng.integers(-3, 4, sites) / 10,
            rng.integers(0, 3, sites) / 10,
            rng.normal(size=sites),
        )
        unit = 10.0 ** rng.choice([-40, -9, -2, 0, 0, 3])
        weights = unit * kinds[rng.integers(3)] * (rng.random(sites) < 0.6)
        side, sign = [("min", 1), ("max", -1)][rng.integers(2)]
        beyond = sign * unit * rng.choice([0, 1e-7, 0.05, 0.1])
        total = weights @ (rng.random(sites) < rng.choice([0, 0.5]))
        limits.append(Limit(weights, **{side: float(total + beyond)}, name=name))
    return limits


def street_case(seed, *, rules=False, restricted=True, max_offered=False):
    """Nine sites that every zone reaches, so that lists have a long weak end.

    Even seeds have power decay and odd ones exponential. Two in three lie on a lattice, with ties.
    """
    rng = np.random.default_rng(seed)
    zones, sites = rng.integers(3, 7), 9
    points = rng.uniform(0, 6, (zones + sites, 2))
    points = points.round() if seed % 3 else points
    distance = 0.3 + np.abs(points[:zones, None] - points[None, zones:]).sum(axis=2)
    rate = rng.choice([0.3, 1, 2])
    attraction = np.exp(rate * (1 - distance)) if seed % 2 else distance**-rate
    demand, outside = rng.uniform(10, 100, zones), rng.choice([0.3, 1, 4], zones)
    alone = demand @ (attraction / (attraction + outside[:, None]))
    cost = rng.uniform(0.1, 0.7) * alone * rng.uniform(0.7, 1, sites)
    gamma = float(rng.choice([0, 0.5, 2, 10, math.inf, math.inf]))
    options = {} if restricted else {"restricted": False}
    if rules:
        options |= _random_rules(rng, cost, rules, demand)
    if max_offered:
        options["max_offered"] = int(rng.integers(1, 5))
    return Case(demand, attraction, outside, cost, gamma, options)


def mask(case, sites):
    return np.isin(np.arange(len(case.cost)), list(sites))


def presolved_instance(problem):
    return start_of(problem)[0]


def start_of(problem):
    """The instance as the solver gets it, and a first plan."""
    return presolved_start(problem, None, Clock(60))
