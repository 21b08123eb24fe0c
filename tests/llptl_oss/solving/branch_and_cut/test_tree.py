"""Branch-and-cut with no help from the search, which would otherwise settle small cases alone."""

import threading

import numpy as np
import pytest

from llptl_heuristics.runtime.monitor import Clock
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_oss.solving.branch_and_cut import tree
from tests.cases import VARIANTS, mask, random_case, start_of, street_case
from tests.enumeration import allowed_profits, optimum
from tests.runs import solver_at


def unaided(case, gap, polish=lambda best, rounded: best):
    """Yield the monitor before the first turn, and after each."""
    with ThreadPool(1, Clock(60)) as pool:
        solver = solver_at(*start_of(case.problem()), pool, gap)
        solver.improvement.polished, solver.settled_prices = polish, lambda: solver.prices
        yield solver
        if not solver.monitor.done():
            solver.prices.relaxation.step(solver.monitor.profit)
            for _ in tree.turns(solver):
                yield solver


def run_unaided(*arguments):
    return [*unaided(*arguments)][-1].monitor


@pytest.mark.parametrize("gap", [0, 0.05])
@pytest.mark.parametrize("variant", VARIANTS)
def test_the_tree_alone_finds_and_proves_the_optimum(variant, gap):
    for seed in range(100, 160):
        case = (random_case if seed < 150 else street_case)(seed, **VARIANTS[variant])
        monitor, best = run_unaided(case, gap), optimum(case)
        noise = 1e-11 * (abs(best) + case.cost.sum())
        assert monitor.proved(), seed
        assert monitor.bound >= best - noise, seed
        assert monitor.profit >= best - max(gap, 1e-8) * abs(best) - noise, seed


def test_a_tree_that_pauses_often_takes_up_better_plans_and_fixed_sites(tuned):
    tuned(turn=1.0)
    pauses = 0
    for seed in range(20):
        case = street_case(seed)
        plan, best = next(iter(allowed_profits(case).items()))
        for turn, solver in enumerate(unaided(case, 0)):
            pauses += turn > 0
            assert solver.monitor.bound >= best - 1e-9 * abs(best), seed
            if turn == 2:
                solver.offer(mask(case, plan).astype(int))
            if turn == 3 and seed % 2:  # as if a bound had ruled out most other options
                regret = np.eye(2)[1 - mask(case, plan)] * 1e9
                regret[:3] = 0
                solver.fixings.fix(solver.monitor.bound, regret)
        assert solver.monitor.proved(), seed
        assert solver.monitor.profit == pytest.approx(best, rel=1e-7), seed
    assert pauses > 40


def test_a_tree_that_is_left_paused_lets_its_thread_end(tuned):
    tuned(turn=1.0)
    turns = unaided(street_case(0), 0)
    next(turns), next(turns)
    assert "SCIP" in [thread.name for thread in threading.enumerate()]
    turns.close()
    assert "SCIP" not in [thread.name for thread in threading.enumerate()]


def test_an_exception_in_a_callback_reaches_the_caller():
    def broken(best, rounded):
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        run_unaided(random_case(2), 0, broken)
