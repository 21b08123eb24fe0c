"""Holding a solve near a given plan, by a local branching row (Fischetti and Lodi)."""

from contextlib import suppress

import numpy as np

from llptl_heuristics.core.presolve import presolved
from llptl_heuristics.runtime.arrays import PlanArray
from llptl_heuristics.runtime.monitor import Clock
from llptl_oss.model.internals import ground_of, instance_of, rules_in
from llptl_oss.model.plan import Plan
from llptl_oss.model.plan_internals import open_mask
from llptl_oss.model.problem import Problem
from llptl_oss.model.rules.limit import Limit, limit_rules
from llptl_oss.model.variants import with_rules
from llptl_oss.solving.feasibility import feasible_plan
from llptl_oss.solving.first_plan import presolved_start

_TRIAL_PART = 0.1
"""Of the time, for each number of changes that is tried."""


def near(plan: Plan, changes: int, clock: Clock) -> tuple[Problem, int, PlanArray]:
    """Return its problem with at most so many sites opened or closed, or as few more as will do.

    Also return that number, and a plan within it that obeys the rules.
    """
    problem, is_open = plan.problem, open_mask(plan)

    def within(count: int) -> Problem:
        limit = Limit(1.0 - 2 * is_open, max=count - int(is_open.sum()), name="changes")
        rows = limit_rules([limit], problem.site_ids, ground_of(problem).offered[:, 1:])
        return with_rules(problem, (*rules_in(problem), *rows))

    def distance(other: PlanArray) -> int:
        return int(np.count_nonzero((other > 0) != is_open))

    best, too_few = presolved_start(problem, plan.sizes or plan.open_sites, clock)[1], changes - 1
    while distance(best) > too_few + 1:
        instance, found = instance_of(within(count := (distance(best) + too_few) // 2)), None
        with suppress(TimeoutError):
            if (rules := presolved(instance.rules)) is not None:
                trial = Clock(_TRIAL_PART * clock.time_limit, clock)
                found = feasible_plan(instance._replace(rules=rules), best, trial)
        best, too_few = (best, count) if found is None else (found, too_few)
    return within(count := max(changes, distance(best))), count, best
