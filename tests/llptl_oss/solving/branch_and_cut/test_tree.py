"""Branch-and-cut with no help from the search, which would otherwise settle small cases alone."""

import math

import pytest

from llptl_heuristics.bounds.fixings import Fixings
from llptl_heuristics.bounds.prices.repricing import Repricing
from llptl_heuristics.core.offers import profit_of
from llptl_heuristics.runtime.monitor import Clock, Monitor
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_heuristics.schedule import Context, report_first_bounds
from llptl_heuristics.uncapacitated import Uncapacitated
from llptl_oss.solving.branch_and_cut import handler, tree
from tests.cases import VARIANTS, random_case, start_of, street_case
from tests.enumeration import optimum


def run_unaided(case, gap, polish=lambda best, rounded: best, work_limit=math.inf):
    instance, start = start_of(case.problem())
    monitor = Monitor(Clock(60), gap, start, profit_of(instance, start))
    with ThreadPool(1, monitor.clock) as pool:
        report_first_bounds(Uncapacitated(Context(instance, monitor, 0, pool)))
        if not monitor.done():
            prices = Repricing(Fixings(instance, monitor), pool)
            prices.relaxation.step(monitor.profit)
            tree.run(instance, prices, polish, pool, 0, work_limit)
    return monitor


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


def test_a_tree_that_closes_the_gap_briskly_outlasts_its_limit(monkeypatch):
    cases = [street_case(seed) for seed in range(20)]
    going_on = [run_unaided(case, 0, work_limit=1) for case in cases]
    monkeypatch.setattr(handler, "_BRISK", math.inf)
    stopped = [run_unaided(case, 0, work_limit=1) for case in cases]
    for case, longer, shorter in zip(cases, going_on, stopped, strict=True):
        best = optimum(case)
        assert best - 1e-11 * (abs(best) + case.cost.sum()) <= longer.bound <= shorter.bound
    assert sum(each.bound for each in going_on) < sum(each.bound for each in stopped)
    assert not all(each.proved() for each in going_on)


def test_an_exception_in_a_callback_reaches_the_caller():
    def broken(best, rounded):
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        run_unaided(random_case(2), 0, broken)
