"""Undoing the changes to today's network that gain nothing.

The search sees only profit. So it may close a locker that costs nothing, or move one to a site that
is just as good.
"""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from llptl_heuristics.core.rules import of_plan
from llptl_heuristics.runtime.arrays import PlanArray
from llptl_heuristics.runtime.monitor import Clock
from llptl_oss.model.evaluation import scored_plan
from llptl_oss.model.internals import instance_of, sized_cheaply, today_of
from llptl_oss.model.plan import Plan
from llptl_oss.model.plan_internals import options_of

_MOST_PAIRS = 2e7
"""That all the trials may score together: a fraction of a second."""
_OVERHEAD = 5_000
"""What any scoring costs, in pairs."""
_BY_A_SOLVER = 200
"""How many times dearer scoring is with capacity or dominance pairs."""
_ROUNDING = 1e-13
"""Profits that differ by this part of revenue and cost are equal."""


def with_fewest_changes(phases: Sequence[Plan], clock: Clock) -> Sequence[Plan]:
    """Return plans that earn as much and obey the rules, with more sites left as they are today.

    A site is put back in all the phases at once, so a roll-out stays nested.
    """
    problem = phases[0].problem
    if not problem.today:
        return phases
    instances = [instance_of(plan.problem) for plan in phases]
    today, known = sized_cheaply(problem, today_of(problem)), today_of(problem) >= 0
    cost = of_plan(instances[0].cost, today)
    found = options = np.array([options_of(plan) for plan in phases])

    def put_back(sites: list[int]) -> PlanArray | None:
        trial, own = options.copy(), options[:, sites]
        trial[:, sites] = np.where(known[sites] | (own == 0), today[sites], own)
        obeys = all(each.rules.allow(row) for each, row in zip(instances, trial, strict=True))
        return trial if obeys and (trial != options).any() else None

    def scored(rows: PlanArray) -> list[Plan]:
        return [scored_plan(plan.problem, row) for plan, row in zip(phases, rows, strict=True)]

    closed = np.flatnonzero((today > 0) & (found == 0).any(axis=0))
    if problem.restricted:  # one more site need not be offered, so a free one loses nothing
        for site in closed[cost[closed] == 0].tolist():
            trial = put_back([site])
            options = options if trial is None else trial
        phases = phases if options is found else scored(options)

    least = sum(plan.profit - _ROUNDING * (plan.revenue + abs(plan.cost)) for plan in phases)
    work = sum(len(each.site) + _OVERHEAD for each in instances)
    work *= _BY_A_SOLVER if problem.size_ids or problem.dominance else 1
    steps = _steps(options[-1], today, np.flatnonzero((options != today).any(axis=0)), problem.cost)
    for sites in islice(steps, int(_MOST_PAIRS // work)):
        if clock.expired():
            break
        if (trial := put_back(sites)) is not None:
            plans = scored(trial)
            if sum(plan.profit for plan in plans) >= least:
                phases, options = plans, trial
    return phases


def _steps(
    plan: PlanArray, today: PlanArray, changed: np.ndarray, cost: np.ndarray
) -> Iterator[list[int]]:
    """Yield each changed site, cheapest first, and then each closed one with a new one as dear."""
    yield from ([site] for site in changed[np.argsort(cost[changed], kind="stable")].tolist())
    for old in np.flatnonzero((today > 0) & (plan == 0)).tolist():
        twins = np.flatnonzero((today == 0) & (plan > 0) & (cost == cost[old]))
        yield from ([old, new] for new in twins.tolist())
