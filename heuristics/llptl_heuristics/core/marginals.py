"""What each pair is worth at the margin of a plan: the scale for temperatures and prices."""

import numpy as np

from llptl_heuristics.core.instance import Choice, Instance
from llptl_heuristics.core.offers import OpenSites, best_window, gather_open, room_for_sites, share
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_heuristics.runtime.compiled import kernel

_MOST_SKEW = 1.25
"""A typical worth is the mean, but no more than so many times the median."""


def lone_revenues(instance: Instance) -> FloatArray:
    """Return what each site would earn if it were the only one."""
    _add_lone_revenues(instance, revenue := np.zeros(len(instance.cost)))
    return revenue


def closing_losses(instance: Instance, is_open: BoolArray) -> FloatArray:
    """Return, for each site, the revenue lost if it alone were closed."""
    _add_losses(instance, is_open, room_for_sites(instance), lost := np.zeros(len(is_open)))
    return lost


def worth_of(instance: Instance, plan: BoolArray) -> float:
    """Return what a typical open site is worth. One that covers people is worth its cost."""
    lost = closing_losses(instance, plan)
    worth = typical_worth(lost if lost.any() else lone_revenues(instance), plan)
    paid = np.abs(instance.cost[plan, 1:].max(axis=1))
    return max(worth, float(paid.mean())) if instance.rules.covers and plan.any() else worth


def typical_worth(marginal_revenue: FloatArray, is_open: BoolArray) -> float:
    """Return the revenue that hangs on a typical open site, or failing that on the best site."""
    worth = np.abs(marginal_revenue)
    typical = worth[is_open].mean() if is_open.any() else 0.0
    if typical:  # a few sites that have a town to themselves should not set the scale
        typical = min(typical, _MOST_SKEW * np.median(worth[is_open & (worth > 0)]))
    return float(typical or worth.max())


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
def _add_lone_revenues(instance: Instance, revenue: FloatArray) -> None:
    for zone in range(len(instance.value)):
        for pair in range(instance.zone_start[zone], instance.zone_start[zone + 1]):
            revenue[instance.site[pair]] += instance.value[zone] * share(instance.attraction[pair])
