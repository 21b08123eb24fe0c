"""The problem as arrays: each zone's sites by falling attraction, the costs and the rules."""

from typing import NamedTuple

import numpy as np

from llptl_heuristics.core.rules import Rules, of_plan
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, IndexArray, OffsetArray

TIE_TOLERANCE = 1e-12
"""Attractions whose ratio is 1 + gamma to within this relative error count together."""


class Choice(NamedTuple):
    """How zones choose. Site j dominates site k when attraction j > ratio * attraction k."""

    ratio: float
    restricted: bool
    max_offered: int
    """The number of sites when there is no limit."""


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
    """The most that pairs left out of the problem can add to an offer: see `Monitor.allowance`."""
    cost: FloatArray
    """Sites × options. Closed costs nothing, and without capacity there is one other option."""
    choice: Choice
    rules: Rules

    def cost_of(self, plan: np.ndarray) -> float:
        return float(of_plan(self.cost, plan.astype(np.int64))[plan > 0].sum())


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


def is_single(choice: Choice) -> bool:
    """Say whether a zone uses one site at a time, unless several tie."""
    return choice.ratio <= 1.0 + TIE_TOLERANCE or choice.max_offered == 1


def single_zones(instance: Instance) -> BoolArray:
    """Say which zones never use two sites, and so always the best that is open."""
    choice, attraction = instance.choice, instance.attraction
    single = np.full(len(instance.value), is_single(choice))
    if single.any() and choice.max_offered > 1:
        tied = 1 + np.flatnonzero(attraction[:-1] <= choice.ratio * attraction[1:])
        zone = np.searchsorted(instance.zone_start, tied, side="right") - 1
        single[zone[instance.zone_start[zone] < tied]] = False
    return single


def mix_of(opening: FloatArray) -> FloatArray:
    """Return how far each site is closed and open, as sites × options."""
    return np.column_stack([1.0 - opening, opening])
