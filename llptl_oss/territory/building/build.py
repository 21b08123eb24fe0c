"""From a territory and assumptions to a problem."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss import checks
from llptl_oss.errors import InputError, warn
from llptl_oss.model.internals import annotate
from llptl_oss.model.problem import Labels, Problem
from llptl_oss.model.ranking import Surrendered
from llptl_oss.model.segments import Segmentation
from llptl_oss.model.sizes import Sizes
from llptl_oss.model.variants import varied, with_pairs_of
from llptl_oss.territory.assumptions import BY_PHASE, Assumptions, Money, Rules, inherited
from llptl_oss.territory.building import attraction, segment_rows
from llptl_oss.territory.building.access import access_to
from llptl_oss.territory.building.attraction import Attraction
from llptl_oss.territory.building.decay import Decay
from llptl_oss.territory.building.one_off import one_off_keywords
from llptl_oss.territory.building.rule_keywords import (
    cover_distance_text,
    covered_by,
    rule_keywords,
)
from llptl_oss.territory.cropping import cropped
from llptl_oss.territory.customers import Customers
from llptl_oss.territory.datasets import MadeUp
from llptl_oss.territory.proximity import Effort, checked_effort
from llptl_oss.territory.scales import check_scales, distance_unit
from llptl_oss.territory.segments import customers_of, naming
from llptl_oss.territory.territory import ONLY_SIZE, Territory

_TOLERANCE = 2e-7
"""The attraction that a zone may lose, as a part of the share that its nearest site would win."""

_IN_REACH = 1e-6
"""For the check on units, a site that wins less of a zone than this does not reach it."""


def build_problem(
    territory: Territory,
    assumptions: Assumptions | None = None,
    *,
    threads: int = 1,
    progress: Callable[[str], None] | None = None,
) -> Problem:
    """Return the problem that a territory poses under these assumptions.

    Its attractions are in units of each zone's outside option, so its `outside` is 1. Time and
    memory grow with the pairs in reach: a large problem drops pairs too weak to matter, and
    its bounds allow for them. Routing along streets runs on `threads`, and calls `progress` with
    its stage in words. With segments, the problem has a row for each segment of each zone.
    """
    if not isinstance(assumptions, Assumptions | None):
        kind = type(assumptions).__name__
        cure = " Call its assumptions()." * hasattr(assumptions, "assumptions")
        raise InputError(f"build_problem needs Assumptions, not a {kind}.{cure}")
    return build_phases(territory, [assumptions or Assumptions()], threads, progress)[0]


def build_phases(
    territory: Territory,
    cases: Sequence[Assumptions],
    threads: int,
    progress: Callable[[str], None] | None,
    known: Problem | None = None,
) -> list[Problem]:
    """Return a problem for each case. They differ only in `BY_PHASE`, and share their attractions.

    So a pair is dropped only if it is too weak to matter in any of them. A `known` problem is
    the same but for the territory's last sites, and then only those are measured.
    """
    assumptions = inherited(territory, cases[0])
    effort, segments = checked_effort(threads, progress), assumptions.segments
    for segment in segments:
        with naming(segment):
            check_scales(territory, customers_of(segment, assumptions))
    if not segments:
        check_scales(territory, assumptions)
    rules = rule_keywords(territory, assumptions)
    territory = replace(
        territory,
        forbidden=rules["forbidden"],
        site_weight=_raised(territory.site_weight, assumptions.weight_exponent),
        rival_weight=_raised(territory.rival_weight, assumptions.weight_exponent),
    )
    cost = _cost(territory, assumptions, cases)
    sizes = _sizes(territory, assumptions.capacity, cost)
    tolerance = min(_tolerance(sizes.least_cost if sizes else cost, case) for case in cases)
    demand, margin = territory.demand * assumptions.demand_factor, _margin(territory, assumptions)
    rows, row_ids, dominance = None, territory.zone_ids, territory.dominance
    fresh, check = territory, _check_reach
    if known is not None:  # the few new sites need not reach every zone, nor lose any pair
        fresh = cropped(territory, sites=np.arange(len(cost)) >= len(known.site_ids))
        tolerance, check = 1e-12 * tolerance, lambda *_: None
    if segments:
        rows = segment_rows.split_zones(territory, segments, demand)
        matrix, omitted = _attraction_by_segment(fresh, assumptions, rows, tolerance, effort, check)
        own = np.array([segment.margin for segment in segments], dtype=np.float64)[rows.segment]
        demand = demand[rows.zone] * rows.share
        margin = np.where(np.isnan(own), margin[rows.zone], own)
        row_ids, dominance = rows.row_ids(), segment_rows.dominance_by_row(dominance, rows)
    else:
        matrix, omitted = _attraction(fresh, assumptions, tolerance, effort)
        check(matrix, territory, assumptions)
    if known is not None:
        matrix = sparse.hstack([sparse.csr_array((len(demand), len(known.cost))), matrix], "csr")
    access = access_to(territory, assumptions, rows, effort.threads)
    problem = Problem(
        demand,
        Surrendered(matrix),
        1.0,
        sizes.cost if sizes else cost,
        assumptions.gamma,
        zone_ids=row_ids,
        site_ids=territory.site_ids,
        restricted=assumptions.restricted,
        max_offered=assumptions.max_offered,
        dominance=dominance or None,
        margin=margin,
        omitted=omitted,
        capacity=sizes.capacity if sizes else None,
        size_ids=sizes.ids if sizes else None,
        covered_by=covered_by(territory, assumptions.cover_distance, access, len(demand)),
        distance=access,
        **rules,
        **one_off_keywords(territory, assumptions, rules["today"]),
    )
    problem = problem if known is None else with_pairs_of(problem, known)
    words = assumptions.currency, assumptions.period
    near = cover_distance_text(territory, assumptions.cover_distance)
    labels = Labels(tuple(assumptions.cautions), *words, near, distance_unit(territory))
    annotate(problem, rows, labels)
    phases = [problem]
    for case in cases[1:]:
        demand = territory.demand * case.demand_factor
        if rows:
            rows, demand = rows._replace(zone_demand=demand), demand[rows.zone] * rows.share
        phases.append(varied(problem, demand, {name: getattr(case, name) for name in BY_PHASE}))
        annotate(phases[-1], rows, labels)
    return phases


def _attraction(
    territory: Territory, customers: Customers, tolerance: float, effort: Effort
) -> Attraction:
    decay = Decay(customers)
    outside = attraction.outside_utility(territory, decay, customers.xi, effort)
    if territory.site_distances is not None:
        return attraction.from_table(territory, decay, outside)
    if territory.zone_points is None or territory.site_points is None:
        raise InputError("Zones and sites need coordinates, or a table of distances.")
    return attraction.from_points(territory, decay, outside, tolerance, effort)


def _attraction_by_segment(
    territory: Territory,
    assumptions: Assumptions,
    rows: Segmentation,
    tolerance: float,
    effort: Effort,
    check: Callable[[sparse.csr_array, Territory, Customers], None],
) -> Attraction:
    """One segment may be out of reach, as walkers in the country are. All of them may not."""
    parts, unreached = [], []
    for place in np.unique(rows.segment):
        segment = assumptions.segments[place]
        customers = customers_of(segment, assumptions)
        with naming(segment):
            own = segment_rows.seen_by(territory, segment, rows.zone[rows.segment == place])
            parts.append(_attraction(own, customers, tolerance, effort))
        try:
            with naming(segment):
                check(parts[-1].matrix, own, customers)
        except InputError as error:
            unreached.append(error)
    if len(unreached) == len(parts):
        raise unreached[0]
    for fault in unreached:
        warn(str(fault))
    return segment_rows.interleaved(parts, rows)


def _raised(weight: FloatArray | None, exponent: float) -> FloatArray | None:
    """A weight of 0 means a locker that nobody uses, so it stays 0 at an exponent of 0."""
    if weight is None or exponent == 1:
        return weight
    with np.errstate(over="ignore"):
        raised = np.where(weight > 0, weight**exponent, 0.0)
    if raised.max(initial=0) > checks.LARGEST:
        raise InputError(
            f"A weight of {weight.max():g} to the power {exponent:g} is over 1e100. Check "
            "--weight-exponent, or scale the weights to about 1."
        )
    return raised


def _margin(territory: Territory, money: Money) -> FloatArray:
    given = territory.zone_margin if money.margin is None else money.margin
    return checks.vector("margin", 1.0 if given is None else given, "zone", territory.zone_ids)


def _cost(territory: Territory, given: Money, cases: Sequence[Rules]) -> FloatArray:
    if given.cost is not None:
        return np.full(len(territory.site_ids), float(given.cost))
    if territory.site_cost is not None:
        return territory.site_cost
    if territory.sizes and (territory.sizes.ids != (ONLY_SIZE,) or np.nansum(territory.sizes.cost)):
        return np.zeros(len(territory.site_ids))
    needs_cost = given.goal not in ("coverage", "distance")
    unlimited = needs_cost and any(c.max_sites is None and c.max_new is None for c in cases)
    if unlimited or any(case.budget is not None for case in cases):
        raise InputError(
            "The sites have no cost. Give one for all with --cost (0 if opening is free), "
            "or add a cost column to the sites; --site-cost names it."
        )
    message = "The sites have no cost, so opening one is free. --cost or --site-cost gives one."
    warn(message)
    return np.zeros(len(territory.site_ids))


def _sizes(territory: Territory, capacity: float | None, cost: FloatArray) -> Sizes | None:
    """Return the sizes on offer, with each site's own cost added."""
    if capacity is None:
        sizes = territory.sizes
        return sizes and sizes._replace(cost=sizes.cost + cost[:, None])
    if territory.sizes:
        raise InputError("Give --capacity, or else --sizes or --site-capacity, not both.")
    return Sizes((ONLY_SIZE,), np.full((len(cost), 1), float(capacity)), cost[:, None])


def _tolerance(cost: FloatArray, rules: Rules) -> float:
    """A plan held to few of the sites earns little, so less may be dropped beside its profit."""
    most = len(cost) if rules.max_sites is None else rules.max_sites
    if rules.max_new is not None:
        most = min(most, rules.max_new)
    if rules.budget is not None:
        most = min(most, int(np.sum(np.cumsum(np.sort(cost)) <= rules.budget)))
    return _TOLERANCE * min(1.0, 50 * max(most, 1) / len(cost))


def _check_reach(matrix: sparse.csr_array, territory: Territory, customers: Customers) -> None:
    """Catch distances in the wrong unit, which would give a confident plan of nothing."""
    best = np.zeros(matrix.shape[0])
    filled = np.diff(matrix.indptr) > 0
    best[filled] = np.maximum.reduceat(matrix.data, matrix.indptr[:-1][filled])
    reached = best >= _IN_REACH
    if reached.any() and territory.demand[reached].sum() >= 0.1 * territory.demand.sum():
        return
    if (table := territory.site_distances) is not None:
        nearest = np.full(len(best), np.inf)
        np.minimum.at(nearest, table.zone, table.distance)
    else:
        assert territory.site_points is not None
        nearest = attraction.neighbours(territory, territory.site_points).nearest()[0]
    settings = f"alpha is {customers.alpha:g} per unit"
    if customers.max_distance is not None:
        settings += f", with a furthest distance of {customers.max_distance:g}"
    if table is None and (territory.geographic or territory.unit):
        cure = "The unit is km. Check the coordinates, --alpha, --xi and --outside-distance."
    else:
        cure = "If distances are in metres, add --distance-unit m; in seconds, --distance-unit s."
    if territory.streets and np.isinf(nearest).all():
        raise InputError(
            "No route leads from any zone to a site. Check --travel, or give a larger extract."
        )
    if not reached.any():
        raise InputError(
            f"No site is within reach of any zone: the nearest is {nearest.min():,.4g} away and "
            f"{settings}. {cure}"
        )
    message = (
        f"Only {reached.sum():,} of {len(best):,} zones have a site within reach: a typical "
        f"zone's nearest is {np.median(nearest):,.4g} away and {settings}. {cure}"
    )
    if distance_unit(territory) is None and not isinstance(territory, MadeUp):
        raise InputError(f"{message} If they are in km, --distance-unit km confirms it.")
    warn(message)
