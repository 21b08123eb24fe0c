"""The problem as arrays: each zone's sites by falling attraction, and the planning rules."""

from typing import NamedTuple

import numpy as np

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, IndexArray, OffsetArray

TIE_TOLERANCE = 1e-12
"""Attractions whose ratio is 1 + gamma to within this relative error count together."""

BUDGET_TOLERANCE = 1e-12
"""A plan may pass the budget by this fraction, so that 0.1 + 0.2 fits into 0.3."""


class Choice(NamedTuple):
    """How zones choose. Site j dominates site k when attraction j > ratio * attraction k."""

    ratio: float
    restricted: bool
    max_offered: int
    """The number of sites when there is no limit."""


class Rules(NamedTuple):
    """Which sets of sites may be opened. Required sites count toward the limits."""

    min_sites: int
    max_sites: int
    budget: float
    """With its tolerance included; infinite when there is none."""
    required: BoolArray
    forbidden: BoolArray


class Instance(NamedTuple):
    """A problem with attractions in units of each zone's outside option.

    The pairs of zone i are `zone_start[i]:zone_start[i + 1]`, most attractive first.
    """

    value: FloatArray
    """What each zone would bring if it were won whole: demand times margin."""
    zone_start: OffsetArray
    site: IndexArray
    attraction: FloatArray
    tail: FloatArray
    """The most that pairs left out of a zone's list can add to the weight of one offer."""
    cost: FloatArray
    choice: Choice
    rules: Rules


class DominancePairs(NamedTuple):
    """Dominance beyond the threshold: for each site, all the sites that it dominates."""

    shared: dict[int, frozenset[int]]
    own: dict[int, dict[int, frozenset[int]]]
    """The whole relation, shared pairs included, of each zone that has pairs of its own."""

    def of(self, zone: int) -> dict[int, frozenset[int]]:
        return self.own.get(zone, self.shared)


def dominance_ratio(gamma: float) -> float:
    """Return the `Choice.ratio` of a threshold gamma."""
    return (1.0 + gamma) * (1.0 + TIE_TOLERANCE)


def pair_zones(instance: Instance) -> IndexArray:
    """Return the zone of each pair."""
    zones = np.arange(len(instance.value), dtype=np.int32)
    return np.repeat(zones, np.diff(instance.zone_start))


def obeys_rules(instance: Instance, is_open: BoolArray) -> bool:
    """Say whether the rules allow this plan."""
    rules = instance.rules
    return bool(
        rules.min_sites <= np.count_nonzero(is_open) <= rules.max_sites
        and instance.cost[is_open].sum() <= rules.budget
        and is_open[rules.required].all()
        and not is_open[rules.forbidden].any()
    )


def cheapest_plan(instance: Instance) -> BoolArray:
    """Return the required sites plus the cheapest others that make up `min_sites`.

    If this plan breaks a rule, so does every other.
    """
    rules = instance.rules
    is_open = rules.required.copy()
    free = np.flatnonzero(~rules.required & ~rules.forbidden)
    missing = max(0, rules.min_sites - int(is_open.sum()))
    is_open[free[np.argsort(instance.cost[free], kind="stable")[:missing]]] = True
    return is_open


def nearest_plan(instance: Instance, opening: FloatArray) -> BoolArray:
    """Round fractional openings to a plan that obeys the rules, most open sites first."""
    rules = instance.rules
    is_open = rules.required.copy()
    order = np.argsort(-opening, kind="stable")
    order = order[~(rules.required | rules.forbidden)[order]]
    wanted = np.count_nonzero(opening[order] > 0.5) + is_open.sum()
    count = min(max(wanted, rules.min_sites), rules.max_sites) - is_open.sum()
    affordable = np.cumsum(instance.cost[order]) + instance.cost[is_open].sum() <= rules.budget
    is_open[order[affordable][:count]] = True
    return is_open if obeys_rules(instance, is_open) else cheapest_plan(instance)
