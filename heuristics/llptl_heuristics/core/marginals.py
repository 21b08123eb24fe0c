"""What each pair is worth at the margin of a plan: the scale for temperatures and prices."""

import numpy as np

from llptl_heuristics.core.instance import Instance, pair_zones
from llptl_heuristics.core.offers import best_window, gather_open, share
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray
from llptl_heuristics.runtime.compiled import kernel


def marginal_shares(
    instance: Instance, is_open: BoolArray, stop: BoolArray, closed_too: bool = True
) -> FloatArray:
    """Return each pair's zone's share with its site open, less that with it closed.

    Without `closed_too`, the pairs of closed sites are left at 0.
    """
    marginal = np.zeros(len(instance.site))
    lists, open_pairs = np.empty((2, len(is_open))), np.empty(len(is_open), dtype=np.int64)
    _fill_marginals(instance, is_open, marginal, lists, open_pairs, closed_too, stop)
    return marginal


def site_sums(instance: Instance, shares: FloatArray) -> FloatArray:
    """Return, for each site, the revenue that these shares by pair stand for."""
    revenue = instance.value[pair_zones(instance)] * shares
    return np.bincount(instance.site, revenue, len(instance.cost)).astype(np.float64)


def typical_worth(marginal_revenue: FloatArray, is_open: BoolArray) -> float:
    """Return the revenue that hangs on a typical open site, or failing that on the best site."""
    worth = np.abs(marginal_revenue)
    typical = worth[is_open].mean() if is_open.any() else 0.0
    return float(typical or worth.max())


@kernel
def _fill_marginals(
    instance: Instance,
    is_open: BoolArray,
    marginal: FloatArray,
    lists: FloatArray,
    open_pairs: OffsetArray,
    closed_too: bool,
    stop: BoolArray,
) -> None:
    ranked, changed = lists[0], lists[1]
    for zone in range(len(instance.value)):
        if stop[0]:
            return
        start, end = instance.zone_start[zone], instance.zone_start[zone + 1]
        count = gather_open(instance, zone, is_open, ranked, open_pairs)
        now = share(best_window(ranked, 0, count, instance.choice)[0])
        above = 0
        for pair in range(start, end):
            step = -1 if is_open[instance.site[pair]] else 1
            if step > 0 and not closed_too:
                continue
            changed[above] = instance.attraction[pair]
            for place in range(above + (step < 0), count):
                changed[place + step] = ranked[place]
            weight = best_window(changed, 0, count + step, instance.choice)[0]
            marginal[pair] = step * (share(weight) - now)
            if step < 0:
                changed[above] = ranked[above]
                above += 1


def lone_revenues(instance: Instance) -> FloatArray:
    """Return what each site would earn if it were the only one."""
    revenue = np.zeros(len(instance.cost))
    _add_lone_revenues(instance, revenue)
    return revenue


@kernel
def _add_lone_revenues(instance: Instance, revenue: FloatArray) -> None:
    for zone in range(len(instance.value)):
        for pair in range(instance.zone_start[zone], instance.zone_start[zone + 1]):
            revenue[instance.site[pair]] += instance.value[zone] * share(instance.attraction[pair])
