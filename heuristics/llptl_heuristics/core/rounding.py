"""From a mix of options at each site to a plan."""

import numpy as np

from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.position import Position, position_at, take, violation
from llptl_heuristics.runtime.arrays import FloatArray, OffsetArray, PlanArray
from llptl_heuristics.runtime.compiled import kernel


def nearest_plan(instance: Instance, mix: FloatArray) -> PlanArray | None:
    """Round to a plan that obeys the rules, or fail to."""
    plan = rounded(instance, mix)
    return plan if instance.rules.allow(plan) else None


def rounded(instance: Instance, mix: FloatArray) -> PlanArray:
    """Round to a plan that meets the rows if that is easy. The cover is left to the search.

    The most open sites get their sizes while the rules have room, and the others their cheapest.
    """
    rules = instance.rules
    cheapest = np.argsort(np.where(rules.allowed, instance.cost, np.inf)[:, 1:], kind="stable") + 1
    sizes = np.where(rules.allowed, mix, 0.0)[:, 1:]
    size = np.where(sizes.any(axis=1), 1 + sizes.argmax(axis=1), cheapest[:, 0])
    wanted = size * (rules.required | ((mix[:, 0] < 0.5) & ~rules.forbidden))
    if not rules.excess(wanted).any():
        return wanted
    position = position_at(instance, cheapest[:, 0] * rules.required)
    order = np.argsort(mix[:, 0], kind="stable")
    _fill(position, order, wanted, np.column_stack([size, cheapest, 0 * size]))
    return position.plan


@kernel
def _fill(position: Position, order: OffsetArray, wanted: PlanArray, ranked: PlanArray) -> None:
    """Open the wanted sites where that does no harm. Then, twice, make any change that mends."""
    for sweep in range(3):
        for site in order:
            for option in ranked[site]:
                harm = violation(position, site, option)[1]
                fits = harm < 0 if sweep else harm <= 0 and wanted[site] > 0
                if fits and position.rules.allowed[site, option]:
                    take(position, site, option)
                    break
