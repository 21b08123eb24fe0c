"""What each pair is worth at the margin of a plan: the scale for temperatures and prices."""

import numpy as np

from llptl_heuristics.core.instance import Choice, Instance
from llptl_heuristics.core.offers import best_window, gather_open, share
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray
from llptl_heuristics.runtime.compiled import kernel


def lone_revenues(instance: Instance) -> FloatArray:
    """Return what each site would earn if it were the only one."""
    revenue = np.zeros(len(instance.cost))
    _add_lone_revenues(instance, revenue)
    return revenue


def closing_losses(instance: Instance, is_open: BoolArray) -> FloatArray:
    """Return, for each site, the revenue lost if it alone were closed."""
    sites = len(is_open)
    lost, pairs = np.zeros(sites), np.empty(sites, dtype=np.int64)
    _add_losses(instance, is_open, np.empty((3, sites + 1)), pairs, lost)
    return lost


def typical_worth(marginal_revenue: FloatArray, is_open: BoolArray) -> float:
    """Return the revenue that hangs on a typical open site, or failing that on the best site."""
    worth = np.abs(marginal_revenue)
    typical = worth[is_open].mean() if is_open.any() else 0.0
    return float(typical or worth.max())


@kernel
def share_after(
    ranked: FloatArray,
    count: int,
    place: int,
    added: float,
    background: float,
    choice: Choice,
    changed: FloatArray,
) -> float:
    """Return a zone's share once its `count` open sites have gained or lost one.

    A site of attraction `added` goes in at `place`. If that is 0, the one at `place` comes out.
    """
    step = 1 if added else -1
    for other in range(place):
        changed[other] = ranked[other]
    changed[place] = added
    for other in range(place + (step < 0), count):
        changed[other + step] = ranked[other]
    return share(background + best_window(changed, 0, count + step, choice)[0])


@kernel
def _add_losses(
    instance: Instance, is_open: BoolArray, lists: FloatArray, pairs: OffsetArray, lost: FloatArray
) -> None:
    """Closing a site changes only the zones that use it."""
    ranked, choice = lists[0], instance.choice
    for zone in range(len(instance.value)):
        count = gather_open(instance, zone, is_open, ranked, pairs)
        weight, top, end = best_window(ranked, 0, count, choice)
        for place in range(top, end):
            rest = share_after(ranked, count, place, 0.0, 0.0, choice, lists[1])
            lost[instance.site[pairs[place]]] += instance.value[zone] * (share(weight) - rest)


@kernel
def _add_lone_revenues(instance: Instance, revenue: FloatArray) -> None:
    for zone in range(len(instance.value)):
        for pair in range(instance.zone_start[zone], instance.zone_start[zone + 1]):
            revenue[instance.site[pair]] += instance.value[zone] * share(instance.attraction[pair])
