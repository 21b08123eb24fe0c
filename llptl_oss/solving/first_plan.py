"""The plan that a solve starts from, which obeys the rules."""

import warnings
from collections.abc import Iterable, Mapping

import numpy as np

from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.position import nearest_plan
from llptl_heuristics.core.presolve import presolved
from llptl_heuristics.runtime.arrays import PlanArray
from llptl_heuristics.runtime.monitor import Clock
from llptl_oss.checks import Id
from llptl_oss.errors import InputError, InputWarning
from llptl_oss.model.problem import Problem, instance_of, rules_broken_by, site_mask, sizes_of
from llptl_oss.model.sizes import size_positions

_NO_PLAN = "No plan meets all the rules together. Loosen or leave out one of the limits."


def presolved_start(
    problem: Problem, warm_start: Iterable[Id] | None, clock: Clock
) -> tuple[Instance, PlanArray]:
    """Return the instance with its rules presolved, and a plan as near the warm start as they let.

    With no warm start that is a cheap plan. A site whose size is not given starts at its cheapest.
    """
    instance = instance_of(problem)
    if (rules := presolved(instance.rules)) is None:
        raise InputError(_NO_PLAN)
    wanted = _wanted_plan(problem, warm_start)
    if warm_start is not None and (broken := rules_broken_by(problem, wanted)):
        message = f"The warm start was adjusted to fit the rules: {'; '.join(broken)}."
        warnings.warn(message, InputWarning, stacklevel=3)
    instance = instance._replace(rules=rules)
    mix = np.eye(instance.cost.shape[1])[wanted]
    mix[:, 0] *= 0.6 + 0.4 * problem.cost / (problem.cost.max() or 1.0)  # cheap ones open first
    if (plan := nearest_plan(instance, mix)) is None:
        from llptl_oss.solving.scip.rows import any_plan

        if (plan := any_plan(rules, mix, clock)) is None:
            raise InputError(_NO_PLAN)
    return instance, plan


def _wanted_plan(problem: Problem, warm_start: Iterable[Id] | None) -> PlanArray:
    is_open = site_mask(problem, "warm_start", () if warm_start is None else warm_start)
    if (sizes := sizes_of(problem)) is None:
        return is_open.astype(np.int64)
    given = warm_start if isinstance(warm_start, Mapping) else {}
    plan = size_positions("warm_start", sizes, problem.site_ids, is_open, given)
    cheapest = np.lexsort((-sizes.capacity, sizes.cost))[:, 0]
    return np.where(plan < 0, 1 + cheapest, plan)
