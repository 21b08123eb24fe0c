"""Which solver takes a problem, and which exact method it is given."""

import math
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from functools import partial

import numpy as np

from llptl_heuristics.core.instance import Instance
from llptl_heuristics.parameters import PARAMETERS
from llptl_heuristics.runtime.arrays import PlanArray
from llptl_heuristics.runtime.monitor import Clock, Monitor
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_heuristics.schedule import Turn
from llptl_heuristics.solver import Context
from llptl_heuristics.uncapacitated import Proof, Uncapacitated
from llptl_oss.model.internals import dominance_of, offset_of, room_for, sizes_of
from llptl_oss.model.plan import Plan
from llptl_oss.model.problem import Problem
from llptl_oss.model.run import Settings

_BRIEF_TREE = 20 * PARAMETERS.turn
"""The most work for a tree in heuristic mode: a few seconds."""
_ROUNDING = 1e-12
"""Sums of revenue and cost are trusted to this fraction of their size."""


def best_plan(
    problem: Problem,
    settings: Settings,
    clock: Clock,
    start: tuple[Instance, PlanArray],
    on_change: Callable[[Monitor], None] | None = None,
) -> tuple[Plan, Monitor]:
    """Run from a presolved instance and a plan that obeys its rules. The monitor has the bound."""
    instance, plan = start
    allowance = float((instance.value * np.minimum(instance.tail, 1.0)).sum())
    monitor = Monitor(
        clock, settings.gap, plan, -math.inf, on_change, allowance, offset_of(problem)
    )
    with ThreadPool(settings.threads, clock) as pool:
        return _solved(problem, settings, Context(instance, monitor, settings.seed, pool)), monitor


def size_of(plans: Sequence[Plan]) -> float:
    return sum(plan.revenue + abs(plan.cost) + abs(offset_of(plan.problem)) for plan in plans)


def checked_bound(bound: float, profit: float, size: float) -> float:
    """Remove rounding error from a bound that meets a known profit. One below it is a fault."""
    if bound < profit - 1e-6 * size:
        raise RuntimeError(
            f"The bound {bound!r} is below the profit {profit!r} of a known plan. "
            "This is a fault in llptl-oss; please report it."
        )
    return profit if bound <= profit + _ROUNDING * size else float(bound)


def _solved(problem: Problem, settings: Settings, context: Context) -> Plan:
    instance, monitor = context.instance, context.monitor
    proof, zones = _proof(problem, settings), None
    is_as_printed = settings.plain or settings.method == "cvx-d"
    if sizes := sizes_of(problem):
        from llptl_heuristics.capacity.capacitated import Capacitated
        from llptl_oss.model.sized.sized_plan import SizedPlan

        (sized := Capacitated(context, proof, room_for(problem, sizes, instance))).run()
        return SizedPlan(problem, sizes, monitor.plan, sized.best, instance)
    if is_as_printed or problem.dominance or settings.zone_solver == "cp-sat":
        from llptl_heuristics.cpsat.zone_solver import ZoneSolver
        from llptl_heuristics.paired import Paired

        always = settings.zone_solver == "cp-sat"
        zones = ZoneSolver(instance, dominance_of(problem), always)
        paired = Paired(context, zones, proof)
        if is_as_printed:
            paired.offer(monitor.plan)
            paired.report_first_bounds()
            _solve_as_printed(problem, settings, monitor)
        else:
            paired.run()
    else:
        if proof is None and instance.rules.are_tangled:
            proof = Proof("cuts", _brief_tree, can_pause=False)
        Uncapacitated(context, proof, thorough=settings.method == "cuts").run()
    return Plan(problem, monitor.is_open, problem.restricted, zones, instance)


def _proof(problem: Problem, settings: Settings) -> Proof | None:
    if settings.method is None:
        return None
    if settings.method == "cuts":
        return Proof("cuts", _tree, can_pause=True)
    return Proof(settings.method, partial(_micqp, problem, settings.method), can_pause=False)


def _tree(solver: Uncapacitated) -> Generator[Turn, None, None]:
    from llptl_oss.solving.branch_and_cut import tree

    yield from tree.turns(solver)


def _brief_tree(solver: Uncapacitated) -> Generator[Turn, None, None]:
    """Under several equalities no short move leads from one plan to another, but a tree does."""
    work = 0.0
    with closing(_tree(solver)) as turns:
        while solver.is_narrow() and work < _BRIEF_TREE and (turn := next(turns, None)):
            work += turn.work
            yield turn


def _micqp(problem: Problem, method: str, solver: Uncapacitated) -> Generator[Turn, None, None]:
    from llptl_oss.solving.micqp import methods

    methods.run(problem, solver, method)
    yield Turn(0.0)


def _solve_as_printed(problem: Problem, settings: Settings, monitor: Monitor) -> None:
    if monitor.done():
        return
    monitor.method = str(settings.method)
    if settings.method == "cvx-d":
        from llptl_oss.solving.micqp import cvx

        cvx.run(problem, monitor, seed=settings.seed)
    else:
        from llptl_oss.solving.micqp import methods

        methods.run_as_printed(problem, monitor, monitor.method, settings.seed)
