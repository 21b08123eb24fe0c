"""What each open site is worth to a plan."""

import numpy as np

from llptl_heuristics.core.instance import DominancePairs, Instance, pair_zones
from llptl_heuristics.core.offers import best_window, share
from llptl_heuristics.cpsat.zone_solver import ZoneSolver
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, IndexArray
from llptl_heuristics.runtime.compiled import kernel


def revenue_lost_by_closing(
    instance: Instance, is_open: BoolArray, pairs: DominancePairs | None = None
) -> FloatArray:
    """Return, for each site, the revenue lost if it alone were closed."""
    if pairs is not None:
        return _losses_with_pairs(ZoneSolver(instance, pairs, always=False), is_open)
    sites = len(instance.cost)
    lost = np.zeros(sites)
    _add_losses(instance, is_open, lost, np.empty((2, sites)), np.empty(sites, dtype=np.int32))
    return lost


def _losses_with_pairs(solver: ZoneSolver, is_open: BoolArray) -> FloatArray:
    instance, others = solver.instance, is_open.copy()
    weight, used = solver.best_offers(is_open)
    lost = np.zeros(len(is_open))
    for zone, site in zip(pair_zones(instance)[used].tolist(), instance.site[used], strict=True):
        others[site] = False
        rest = instance.attraction[solver.offer(zone, others)].sum()
        others[site] = True
        lost[site] += instance.value[zone] * (share(weight[zone]) - share(rest))
    return lost


@kernel
def _add_losses(
    instance: Instance, is_open: BoolArray, lost: FloatArray, lists: FloatArray, site: IndexArray
) -> None:
    """Closing a site changes only the zones that use it."""
    attraction, others = lists[0], lists[1]
    for zone in range(len(instance.value)):
        count = 0
        for pair in range(instance.zone_start[zone], instance.zone_start[zone + 1]):
            if is_open[instance.site[pair]]:
                attraction[count], site[count] = instance.attraction[pair], instance.site[pair]
                count += 1
        weight, top, end = best_window(attraction, 0, count, instance.choice)
        for closed in range(top, end):
            for place in range(count - 1):
                others[place] = attraction[place + (place >= closed)]
            rest = best_window(others, 0, count - 1, instance.choice)[0]
            lost[site[closed]] += instance.value[zone] * (share(weight) - share(rest))
