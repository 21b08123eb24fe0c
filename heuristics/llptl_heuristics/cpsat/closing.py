"""What each open site is worth to a plan."""

import numpy as np

from llptl_heuristics.core.instance import DominancePairs, Instance, pair_zones
from llptl_heuristics.core.marginals import closing_losses
from llptl_heuristics.core.offers import share
from llptl_heuristics.cpsat.zone_solver import ZoneSolver
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray


def revenue_lost_by_closing(
    instance: Instance, is_open: BoolArray, pairs: DominancePairs | None = None
) -> FloatArray:
    """Return, for each site, the revenue lost if it alone were closed."""
    if pairs is not None:
        return _losses_with_pairs(ZoneSolver(instance, pairs, always=False), is_open)
    return closing_losses(instance, is_open)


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
