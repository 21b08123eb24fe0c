"""Any plan that meets the rules: by rounding, by covering as much as the rows allow, or by SCIP."""

import math

import numpy as np

from llptl_heuristics.core.instance import Choice, Instance
from llptl_heuristics.core.presolve import without_sizes
from llptl_heuristics.core.rounding import nearest_plan
from llptl_heuristics.runtime.arrays import FloatArray, PlanArray
from llptl_heuristics.runtime.monitor import Clock, Monitor
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_heuristics.solver import Context
from llptl_heuristics.uncapacitated import Uncapacitated

_WHOLE_ZONE = 1e17
"""An attraction that wins all of a zone."""
_SEARCH_PART = 0.6
"""Of the time. SCIP, which can prove more, has the rest."""


def feasible_plan(instance: Instance, wanted: PlanArray, clock: Clock) -> PlanArray | None:
    """Return a plan near the one `wanted` that meets presolved rules, or None if there is none.

    Raises:
        TimeoutError: If the clock runs out before either is known.
    """
    mix, cost = _mix(instance, wanted), instance.cost
    if (plan := nearest_plan(instance, mix)) is not None:
        return plan
    if instance.rules.covers:
        plan = feasible_plan(instance._replace(rules=instance.rules.uncovered()), wanted, clock)
        if plan is None or instance.rules.allow(plan):
            return plan
        is_open = _most_cover(instance, plan, Clock(_SEARCH_PART * clock.remaining(), clock))
        if is_open is None:
            return None
        cheapest = 1 + np.where(instance.rules.allowed, cost, np.inf)[:, 1:].argmin(axis=1)
        mix = _mix(instance, is_open * cheapest)
        if (plan := nearest_plan(instance, mix)) is not None:
            return plan
    from llptl_oss.solving.scip.rows import any_plan

    return any_plan(instance.rules, mix, clock)


def _mix(instance: Instance, plan: PlanArray) -> FloatArray:
    """Of the closed sites, the cheap ones are the nearest to open."""
    mix, cost = np.eye(instance.cost.shape[1])[plan], instance.cost.max(axis=1)
    mix[:, 0] *= 0.6 + 0.4 * cost / (cost.max() or 1.0)
    return mix


def _most_cover(instance: Instance, start: PlanArray, clock: Clock) -> PlanArray | None:
    """Solve maximal covering until enough is covered. Return None if a bound shows that none is.

    Each group is a zone that any of its sites wins whole.
    """
    cover, rules = instance.rules.cover, without_sizes(instance.rules.uncovered())
    lists = cover.start, cover.site.astype(np.int32), np.full(len(cover.site), _WHOLE_ZONE)
    free, choice = np.zeros(rules.allowed.shape), Choice(math.inf, True, 1)
    covering = Instance(cover.weight, *lists, 0 * cover.weight, free, choice, rules)
    enough = float(cover.least.sum()) * (1 - 1e-9)

    def follow(monitor: Monitor) -> None:
        clock.interrupted |= monitor.bound < enough or not cover.shortfall(monitor.plan).any()

    monitor = Monitor(clock, 0.0, np.minimum(start, 1), on_change=follow)
    with ThreadPool(1, clock) as pool:
        Uncapacitated(Context(covering, monitor, 0, pool)).run()
    return None if monitor.bound < enough else monitor.plan
