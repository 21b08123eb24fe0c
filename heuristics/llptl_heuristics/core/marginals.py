"""What each pair is worth at the margin of a plan: the scale for temperatures and prices."""

from functools import reduce

import numpy as np

from llptl_heuristics.core.instance import Choice, Instance
from llptl_heuristics.core.offers import (
    OpenSites,
    best_window,
    gather_open,
    over_zones,
    room_for_sites,
    share,
)
from llptl_heuristics.core.rules import Rules
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_heuristics.runtime.compiled import kernel
from llptl_heuristics.runtime.threads import Span, ThreadPool

_MOST_SKEW = 1.25
"""A typical worth is the mean, but no more than so many times the median."""


def lone_revenues(instance: Instance, pool: ThreadPool | None = None) -> FloatArray:
    """Return what each site would earn if it were the only one."""

    def add_up(span: Span) -> FloatArray:
        _add_lone_revenues(instance, span, revenue := np.zeros(len(instance.cost)))
        return revenue

    return reduce(np.add, over_zones(instance, add_up, pool))


def closing_losses(instance: Instance, is_open: BoolArray) -> FloatArray:
    """Return, for each site, the revenue lost if it alone were closed."""
    _add_losses(instance, is_open, room_for_sites(instance), lost := np.zeros(len(is_open)))
    return lost


def typical_worth(marginal_revenue: FloatArray, is_open: BoolArray) -> float:
    """Return the revenue that hangs on a typical open site, or failing that on the best site."""
    worth = np.abs(marginal_revenue)
    typical = worth[is_open].mean() if is_open.any() else 0.0
    if typical:  # a few sites that have a town to themselves should not set the scale
        typical = min(typical, _MOST_SKEW * np.median(worth[is_open & (worth > 0)]))
    return float(typical or worth.max())


def cost_of_cover(rules: Rules, cost: FloatArray, plan: np.ndarray) -> float:
    """Return the least worth of a typical open site: one that covers people is worth its cost."""
    paid = np.abs(cost[plan > 0, 1:].max(axis=1))
    return float(paid.mean()) if rules.covers and len(paid) else 0.0


@kernel
def weight_after(sites: OpenSites, count: int, place: int, added: float, choice: Choice) -> float:
    """Return the weight of a zone's offer once its `count` open sites have gained or lost one.

    A site of attraction `added` goes in at `place`. If that is 0, the one at `place` comes out.
    """
    step, ranked, changed = 1 if added else -1, sites.ranked, sites.spare
    for other in range(place):
        changed[other] = ranked[other]
    changed[place] = added
    for other in range(place + (step < 0), count):
        changed[other + step] = ranked[other]
    return best_window(changed, 0, count + step, choice)[0]


@kernel
def _add_losses(instance: Instance, is_open: BoolArray, sites: OpenSites, lost: FloatArray) -> None:
    """Closing a site changes only the zones that use it."""
    for zone in range(len(instance.value)):
        count = gather_open(instance, zone, is_open, sites)
        weight, top, end = best_window(sites.ranked, 0, count, instance.choice)
        is_all = end - top == count
        for place in range(top, end):
            left = weight - sites.ranked[place]  # unless that cancels, or another window is better
            if not (is_all and 2 * left > weight):
                left = weight_after(sites, count, place, 0.0, instance.choice)
            fall = share(weight) - share(left)
            lost[instance.site[sites.pairs[place]]] += instance.value[zone] * fall


@kernel
def _add_lone_revenues(instance: Instance, span: Span, revenue: FloatArray) -> None:
    for zone in range(span.first, span.end):
        for pair in range(instance.zone_start[zone], instance.zone_start[zone + 1]):
            revenue[instance.site[pair]] += instance.value[zone] * share(instance.attraction[pair])
