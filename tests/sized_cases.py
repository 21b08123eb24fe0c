"""Small cases with capacity, scored by an LP over every subset of sites as an offer.

It is written from the definition, and shares no solver code.
"""

import functools
import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linprog

from llptl_oss import Problem
from tests.cases import network_rules, random_case, random_limits, street_case
from tests.enumeration import Case, allowed, subsets

WITH_ROWS, WITH_NETWORK = 1000, 2000
"""Cases from these seeds on have random rows too, or else the rules of a network."""


@dataclass
class SizedCase:
    base: Case
    capacity: np.ndarray
    """Sites × sizes, NaN where a size is not on offer."""
    cost: np.ndarray
    margin: np.ndarray

    def problem(self):
        base = self.base
        options = base.options | {"capacity": self.capacity, "margin": self.margin}
        return Problem(base.demand, base.attraction, base.outside, self.cost, base.gamma, **options)

    def cost_of(self, sizes):
        return math.fsum(self.cost[site, size] for site, size in sizes.items())


def sized_case(seed, shape=None):
    """Up to 5 sites with up to 3 sizes, some absent, empty or endless. Most have rules.

    With a `shape`, there are that many sites and sizes, and every zone reaches every site.
    """
    rng = np.random.default_rng(seed)
    make = street_case if shape or seed % 5 == 4 else random_case
    base = make(seed, max_offered=seed % 3 == 2)
    sites, sizes = shape or [(5, 1), (4, 2), (3, 3)][rng.integers(3)]
    base = replace(base, attraction=base.attraction[:, :sites], cost=base.cost[:sites])
    shape = (len(base.cost), sizes)
    alone = base.demand @ (base.attraction / (base.attraction + base.outside[:, None]))
    part = rng.uniform(0.05, 0.9, shape)
    capacity = alone[:, None] * part
    cost = capacity * rng.uniform(0.1, 0.6, shape) + 0.05 * alone.mean() * rng.random(shape)
    oddity = rng.random(shape)
    capacity = np.select(
        [oddity < 0.04, oddity < 0.1, oddity < 0.18], [0, np.inf, np.nan], capacity
    )
    margin = (
        rng.choice([0, 0.7, 1, 2.5], len(base.demand)) if seed % 2 else np.ones(len(base.demand))
    )
    case = SizedCase(base, capacity, cost, margin)
    if rng.random() < 0.6:
        base.options |= _rules_around(rng, case)
    if seed >= WITH_ROWS:
        plans = [plan for plan in plans_of(case) if is_allowed(case, plan)]
        plan = plans[rng.integers(len(plans))]
        if seed < WITH_NETWORK:
            base.options["limits"] = random_limits(rng, plan, shape)
        else:
            rules = network_rules(rng, np.isin(range(shape[0]), [*plan]), base.demand)
            bare = np.flatnonzero(np.isnan(capacity).all(axis=1))
            base.options |= rules | {"today": sorted(set(rules["today"]) - set(bare))}
    return case


def _rules_around(rng, case):
    plans = [plan for plan in plans_of(case) if all(rooms_of(case, plan).values())]
    sizes = plans[rng.integers(len(plans))]
    rules = {
        "min_sites": max(0, len(sizes) - int(rng.integers(2))),
        "max_sites": len(sizes) + int(rng.integers(2)),
        "budget": case.cost_of(sizes) * rng.choice([1, 1.2]),
        "required": [site for site in sizes if rng.random() < 0.4],
        "forbidden": [s for s in range(len(case.cost)) if s not in sizes and rng.random() < 0.4],
    }
    return {name: value for name, value in rules.items() if rng.random() < 0.5}


def plans_of(case):
    """Every plan, as a mapping from its open sites to their sizes."""
    options = [[None, *np.flatnonzero(~np.isnan(row)).tolist()] for row in case.capacity]
    for choice in itertools.product(*options):
        yield {site: size for site, size in enumerate(choice) if size is not None}


def shares_under(base, zone, offer):
    """What each site wins of a zone that is shown `offer`."""
    row, shares = base.attraction[zone], np.zeros(len(base.cost))
    for site in (site for site in offer if row[site] > 0):
        if not any(row[other] > (1 + base.gamma) * row[site] * (1 + 1e-12) for other in offer):
            shares[site] = row[site]
    return shares / (shares.sum() + base.outside[zone])


def revenue_of(case, rooms):
    """The most that zones bring when each splits the period among offers of these open sites."""
    base, zones = case.base, len(case.base.demand)
    offers = [o for o in subsets(rooms) if len(o) <= base.options.get("max_offered", math.inf)]
    parcels = np.array(
        [base.demand[z] * shares_under(base, z, o) for z in range(zones) for o in offers]
    )
    earned = np.repeat(case.margin, len(offers)) * parcels.sum(axis=1)
    tight = [site for site, room in rooms.items() if room < parcels[:, site].sum()]
    scale = parcels[:, tight].max(axis=0)
    if not earned.any():
        return 0.0
    rows = np.vstack([np.kron(np.eye(zones), np.ones(len(offers))), (parcels[:, tight] / scale).T])
    limits = np.append(np.ones(zones), [rooms[site] for site in tight] / scale)
    fine = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    return -linprog(-earned / earned.max(), rows, limits, options=fine).fun * earned.max()


def rooms_of(case, sizes):
    return {site: case.capacity[site, size] for site, size in sizes.items()}


def is_allowed(case, sizes):
    cost = np.array([case.cost[s, sizes[s]] if s in sizes else 0 for s in range(len(case.cost))])
    options, has_room = dict(case.base.options), (case.capacity > 0).any(axis=1)
    given = {*options.get("required", ()), *options.get("today", ())}
    if any(
        not room and (has_room[s] or s not in given) for s, room in rooms_of(case, sizes).items()
    ):
        return False
    if "covered_by" in options:
        options["covered_by"] = options["covered_by"] & has_room
    return allowed(replace(case.base, cost=cost, options=options), sizes)


@functools.cache
def ranked_plans(seed):
    """The profit and the sizes of every plan that obeys the rules, best first."""
    case = sized_case(seed)
    plans = [sizes for sizes in plans_of(case) if is_allowed(case, sizes)]
    scored = [(revenue_of(case, rooms_of(case, s)) - case.cost_of(s), s) for s in plans]
    return sorted(scored, key=lambda plan: -plan[0])


def tolerance(case):
    return 1e-7 * float(case.base.demand @ case.margin) + 1e-12
