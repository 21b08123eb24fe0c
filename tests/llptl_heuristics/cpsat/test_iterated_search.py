import math

import numpy as np
import pytest

from llptl_heuristics.cpsat.exact_moves import MovingPlan
from llptl_heuristics.cpsat.iterated_search import search
from llptl_heuristics.cpsat.zone_solver import ZoneSolver
from llptl_heuristics.runtime.monitor import Clock, Monitor
from llptl_oss import solve
from llptl_oss.model.problem import dominance_of, instance_of
from llptl_oss.territory.assumptions import Assumptions
from llptl_oss.territory.build import build_problem
from llptl_oss.territory.datasets import scatter
from tests.cases import random_case, start_of
from tests.enumeration import allowed, optimum, profits


def searched(problem, seed=0, on_change=None):
    solver = ZoneSolver(instance_of(problem), dominance_of(problem), always=True)
    start = start_of(problem)[1] > 0
    monitor = Monitor(Clock(math.inf), 1e-4, start, solver.profit(start), on_change)
    search(solver, monitor, seed)
    return monitor


def sites_of(is_open):
    return tuple(np.flatnonzero(is_open).tolist())


@pytest.mark.parametrize("rules", [False, True, "rows"])
@pytest.mark.parametrize("seed", range(16))
def test_the_search_alone_finds_the_optimum_within_the_rules(seed, rules):
    case = random_case(seed, rules=rules, dominance=True, max_offered=seed % 3 == 0)
    monitor = searched(case.problem())
    assert allowed(case, sites_of(monitor.is_open))
    assert monitor.profit == pytest.approx(profits(case)[sites_of(monitor.is_open)], abs=1e-9)
    assert monitor.profit == pytest.approx(optimum(case), abs=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_no_move_gains_more_than_its_screening_bound(seed):
    case = random_case(seed, dominance=True, max_offered=seed % 3 == 0)
    problem, table, rng = case.problem(), profits(case), np.random.default_rng(seed)
    solver = ZoneSolver(instance_of(problem), dominance_of(problem), always=False)
    plan = MovingPlan(solver, np.zeros(len(case.cost), dtype=bool), lambda: False)

    def gain(*flipped):
        return table[tuple(sorted({*sites_of(plan.is_open)} ^ {*flipped}))] - plan.profit()

    for step, site in enumerate(rng.integers(len(case.cost), size=15).tolist()):
        plan.flip(site)
        if step % 4 == 3:
            plan.undo(plan.mark() - 2)
        assert gain() == pytest.approx(0, abs=1e-9)
        closed = sites_of(~plan.is_open)
        assert all(gain(other) <= plan.add_bounds()[other] + 1e-9 for other in closed)
        for dropped in sites_of(plan.is_open):
            first, then = plan.drop_bounds(dropped)
            assert gain(dropped) <= first + 1e-9
            assert all(gain(dropped, other) <= first + then[other] + 1e-9 for other in closed)


def test_a_seed_fixes_every_step():
    problem = build_problem(scatter(30, 15, 10), Assumptions(cost=300))
    runs = [[], []]
    for steps in runs:
        searched(problem, 3, lambda monitor, steps=steps: steps.append(sites_of(monitor.is_open)))
    assert len(runs[0]) > 3
    assert runs[0] == runs[1]


def test_an_interrupt_ends_the_search_with_the_plan_so_far():
    def interrupt(monitor):
        monitor.clock.interrupted = True

    monitor = searched(build_problem(scatter(30, 15, 10), Assumptions(cost=300)), 0, interrupt)
    assert monitor.is_open.sum() == 1


@pytest.mark.parametrize("zone_solver", ["auto", "cp-sat"])
@pytest.mark.parametrize("seed", range(20, 28))
def test_heuristic_mode_honours_pairs_and_bounds_the_optimum(seed, zone_solver):
    case = random_case(seed, rules=seed % 2 == 0, dominance=True)
    result, best = solve(case.problem(), "heuristic", zone_solver=zone_solver), optimum(case)
    assert result.profit == pytest.approx(best, rel=1e-4, abs=1e-9)
    assert result.bound >= best - 1e-9
