import math
import signal
import subprocess
import sys

import numpy as np
import pytest

from llptl_oss import (
    Assumptions,
    InputError,
    InputWarning,
    Problem,
    build_problem,
    dataset,
    evaluate,
    solve,
)
from llptl_oss.territory.datasets import scatter

MODES = ["exact", "heuristic"]
DS1_OPTIMUM = 17_804.79  # cost 1000, xi 0.5, gamma 3; the paper prints 17,805


@pytest.fixture(scope="module")
def ds1():
    return build_problem(dataset("ds1"), Assumptions(cost=1000, xi=0.5, gamma=3))


@pytest.mark.parametrize("mode", MODES)
def test_the_papers_instance_gives_the_papers_plan(ds1, mode):
    result = solve(ds1, mode=mode)
    assert result.status == "optimal"
    assert (result.profit, len(result.open_sites)) == (pytest.approx(DS1_OPTIMUM, abs=0.01), 23)
    assert result.gap == pytest.approx((result.bound - result.profit) / result.profit)


@pytest.mark.parametrize("mode", MODES)
def test_a_free_site_that_lowers_revenue_stays_closed_when_choice_is_unrestricted(mode):
    example = ([50, 50], [[2, 2, 3.1]] * 2, 4, 0, 0.5)
    result = solve(Problem(*example, restricted=False), mode=mode)
    assert (result.open_sites, result.profit) == ([0, 1], pytest.approx(50))
    forced = solve(Problem(*example, restricted=False, required=[2]), mode=mode)
    assert forced.profit == pytest.approx(100 * 3.1 / 7.1)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    "problem",
    [
        Problem([10, 10], [[1, 1], [1, 0]], 1, 11, 2, omitted=1e-9),
        Problem([0, 0], [[1, 1], [1, 0]], 1, 1, 2),
        Problem([10, 10], np.zeros((2, 2)), 1, 1, math.inf),
        Problem([10, 10], np.ones((2, 2)), 1, 1, 0, max_sites=0),
    ],
    ids=["too dear", "no demand", "out of reach", "none allowed"],
)
def test_opening_nothing_is_an_ordinary_optimum(problem, mode):
    result = solve(problem, mode=mode)
    assert (result.status, result.open_sites) == ("optimal", [])
    assert (result.profit, result.bound, result.gap) == (0, 0, 0)


def test_the_bound_allows_for_omitted_pairs():
    result = solve(Problem([100], [[1]], 1, 10, math.inf, omitted=0.5))
    assert result.status == "feasible"
    assert result.bound >= 100 * 1.5 / 2.5 - 10


@pytest.mark.parametrize("mode", MODES)
def test_no_time_still_gives_a_plan_and_a_bound(ds1, mode):
    result = solve(ds1, mode=mode, time_limit=0, warm_start=[3, 17])
    assert (result.status, result.open_sites) == ("time_limit", [3, 17])
    assert DS1_OPTIMUM <= result.bound <= ds1.demand.sum()


@pytest.mark.parametrize("bound_below", [math.inf, 1.1 * DS1_OPTIMUM, 1.01 * DS1_OPTIMUM])
def test_ctrl_c_at_any_stage_ends_with_the_best_plan_and_a_valid_bound(ds1, bound_below):
    def press(step):
        if step.bound < bound_below:
            signal.raise_signal(signal.SIGINT)

    result = solve(ds1, progress=press)
    assert result.status == "interrupted"
    assert result.profit == evaluate(ds1, result.open_sites).profit
    assert DS1_OPTIMUM - 0.01 <= result.bound < bound_below
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_progress_only_improves_and_its_errors_reach_the_caller(ds1):
    steps = []
    result = solve(ds1, progress=steps.append)
    assert steps == list(result.history[:-1])
    _, profits, bounds = zip(*steps, strict=True)
    assert list(profits) == sorted(profits)
    assert list(bounds) == sorted(bounds, reverse=True)
    with pytest.raises(ZeroDivisionError):
        solve(ds1, progress=lambda step: 1 / (step.gap > 0.01))


@pytest.mark.parametrize("threads", [1, 2])
def test_the_seed_fixes_every_step_on_a_large_problem(threads):
    problem = build_problem(scatter(1600, 340, 55), Assumptions(cost=1200, max_sites=80))
    runs = [solve(problem, "heuristic", gap=0.004, seed=7, threads=threads) for _ in range(2)]
    assert runs[0].status == "optimal"
    assert len(runs[0].open_sites) == 80
    assert runs[0].open_sites == runs[1].open_sites
    assert [step[1:] for step in runs[0].history] == [step[1:] for step in runs[1].history]


def test_a_warm_start_that_breaks_the_rules_is_adjusted_with_a_warning():
    problem = Problem([10], [[1, 2, 3]], 1, 1, 0, max_sites=1, forbidden=[0])
    with pytest.warns(InputWarning, match="opens 2 and max_sites is 1"):
        assert solve(problem, warm_start=[0, 1], time_limit=0).open_sites == [1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mode": "fast"}, "mode must be one of exact, heuristic"),
        ({"method": "gurobi"}, "method must be one of"),
        ({"mode": "heuristic", "method": "micqp-a"}, "belongs to exact mode"),
        ({"plain": True}, "plain applies only"),
        ({"time_limit": -1}, "time_limit must be 0 or more"),
        ({"gap": math.nan}, "gap must be a number"),
        ({"threads": 0}, "threads must be 1 or more"),
        ({"seed": 1.5}, "seed must be a whole number"),
        ({"warm_start": [100]}, "warm_start: no site has the id 100"),
    ],
)
def test_bad_options_are_refused(ds1, options, message):
    with pytest.raises(InputError, match=message):
        solve(ds1, **options)


def test_kernels_compile_and_say_so_once_where_no_cache_can_be_written():
    program = (
        "from numba.core import caching; caching.CacheImpl._locator_classes.clear()\n"
        "from llptl_oss import Problem, evaluate\n"
        "print(evaluate(Problem([10], [[1]], 1, 2, 0), [0]).profit)"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    assert done.stdout == "3.0\n"
    assert done.stderr.count("Compiling") == 1
