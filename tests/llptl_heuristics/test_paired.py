import math

import numpy as np
import pytest

from llptl_heuristics.cpsat.exact_moves import ExactOffers
from llptl_heuristics.cpsat.zone_solver import ZoneSolver
from llptl_heuristics.paired import Paired
from llptl_heuristics.runtime.monitor import Clock, Monitor
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_heuristics.solver import Context
from llptl_oss import solve
from llptl_oss.model.internals import dominance_of, instance_of
from llptl_oss.territory.assumptions import Assumptions
from llptl_oss.territory.building.build import build_problem
from llptl_oss.territory.datasets import scatter
from tests.cases import random_case, start_of
from tests.enumeration import allowed, optimum, profits

pytestmark = pytest.mark.usefixtures("without_enumeration")


def searched(problem, seed=0, on_change=None):
    instance, start = start_of(problem)
    monitor = Monitor(Clock(math.inf), 1e-4, start, on_change=on_change)
    with ThreadPool(1, monitor.clock) as pool:
        zones = ZoneSolver(instance, dominance_of(problem), always=True)
        Paired(Context(instance, monitor, seed, pool), zones, None).run()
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
    if rules != "rows":  # under which no chain of moves need lead to the best plan
        assert monitor.profit == pytest.approx(optimum(case), abs=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_no_move_gains_more_than_its_quote(seed):
    case = random_case(seed, dominance=True, max_offered=seed % 3 == 0)
    problem, table, rng = case.problem(), profits(case), np.random.default_rng(seed)
    solver = ZoneSolver(instance_of(problem), dominance_of(problem), always=False)
    state = ExactOffers(solver, np.zeros(1, dtype=bool))
    plan = state.position.plan
    for step, site in enumerate(rng.integers(len(case.cost), size=15).tolist()):
        state.install(site, 1 - plan[site])
        if step % 2:
            state.settle(math.inf if step % 4 == 3 else -math.inf)
            assert state.position.profit == pytest.approx(table[sites_of(plan)], abs=1e-9)
        for other in sites_of(plan == 0):
            state.quote(other, lead := np.array([0, -case.cost[other]]))
            true = table[tuple(sorted([*sites_of(plan), other]))]
            assert true <= state.position.profit + lead[1] + 1e-9


def test_a_seed_fixes_every_step():
    problem = build_problem(scatter(30, 15, 10), Assumptions(cost=300))
    runs = [[], []]
    for steps in runs:
        searched(problem, 3, lambda monitor, steps=steps: steps.append(sites_of(monitor.is_open)))
    assert len(runs[0]) > 3
    assert runs[0] == runs[1]


def test_an_interrupt_ends_the_search_with_the_plan_so_far():
    def interrupt(monitor):
        monitor.clock.interrupted |= monitor.profit > 0

    monitor = searched(build_problem(scatter(30, 15, 10), Assumptions(cost=300)), 0, interrupt)
    assert monitor.profit > 0
    assert not monitor.proved()


@pytest.mark.parametrize("zone_solver", ["auto", "cp-sat"])
@pytest.mark.parametrize("seed", range(20, 28))
def test_heuristic_mode_honours_pairs_and_bounds_the_optimum(seed, zone_solver):
    case = random_case(seed, rules=seed % 2 == 0, dominance=True)
    result, best = solve(case.problem(), "heuristic", zone_solver=zone_solver), optimum(case)
    assert result.profit == pytest.approx(best, rel=1e-4, abs=1e-9)
    assert result.bound >= best - 1e-9
