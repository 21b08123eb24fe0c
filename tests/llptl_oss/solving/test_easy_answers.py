"""Cases with an answer that anyone could see, which a run must not miss."""

import math
import signal

import numpy as np
import pytest

from benchmarks.easy_answers import greedy, random_case
from llptl_heuristics.capacity import capacitated
from llptl_heuristics.capacity.allocation import Allocation
from llptl_heuristics.capacity.branching import Tree
from llptl_heuristics.capacity.capacitated import Capacitated
from llptl_heuristics.capacity.common_price import CommonPrice
from llptl_heuristics.runtime.monitor import Clock
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_heuristics.search.districts import Search
from llptl_heuristics.search.greedy import greedy_plans
from llptl_oss import Assumptions, Limit, Problem, build_problem, dataset, evaluate, solve
from llptl_oss.model.internals import instance_of
from llptl_oss.territory.datasets import scatter

MODES = ["exact", "heuristic"]


def ds1(**options):
    return build_problem(dataset("ds1"), Assumptions(**{"cost": 500} | options))


def press_ctrl_c_above(profit):
    return lambda step: step.profit > profit and signal.raise_signal(signal.SIGINT)


@pytest.fixture
def scoring_steps(monkeypatch):
    """Counts the steps of all scorings. None is given time past a limit or Ctrl-C."""
    steps, advance = [], Allocation.advance
    monkeypatch.setattr(Allocation, "advance", lambda self: steps.append(advance(self)))
    monkeypatch.setattr(capacitated, "_OVERTIME", -1.0)
    return steps


@pytest.mark.parametrize(
    "choice", [{"decay": "power", "alpha": 2, "gamma": math.inf}, {"alpha": 0.3, "gamma": 2}]
)
def test_a_plan_counts_before_its_scoring_has_had_a_step(choice, scoring_steps):
    """Every site nearly fills, and 300 full ones earn 1,500 - 500 apiece."""
    problem = build_problem(scatter(2000, 300, 40), Assumptions(cost=500, capacity=1500, **choice))
    result = solve(problem, progress=press_ctrl_c_above(290_000))
    assert 290_000 < result.profit <= 300_000 * (1 + 1e-12) <= result.bound * (1 + 1e-9)
    assert scoring_steps == []


def all_required(capacity, shape=(1000, 150, 30)):
    options = {"alpha": 0.3, "gamma": math.inf, "required": range(shape[1])}
    return build_problem(scatter(*shape), Assumptions(cost=500, capacity=capacity, **options))


def test_required_sites_that_all_fill_need_no_lp(scoring_steps):
    result = solve(all_required(1500), time_limit=1)
    assert (result.status, result.profit) == ("optimal", pytest.approx(150 * (1500 - 500)))
    assert scoring_steps == []


def assert_is_really_earned(result):
    """Shown for those times, no site overflows, and none wins more than logit choice allows."""
    plan, problem = result.plan, result.plan.problem
    choices, capacity = plan.choices, problem.capacity[:, 0]
    assert (plan.sites["demand"] <= capacity * (1 + 1e-9)).all()
    assert choices["demand"].sum() - plan.cost == pytest.approx(result.profit, rel=1e-6)
    outside = 1 - plan.zones["share"].to_numpy()[choices["zone"]]
    pull = problem.attraction[choices["zone"].to_numpy(), choices["site"].to_numpy()]
    assert (choices["probability"] <= pull * outside * (1 + 1e-9)).all()
    assert choices["time_offered"].between(0, 1).all()


def test_the_time_limit_ends_a_long_scoring_with_a_profit_that_is_earned(scoring_steps):
    result = solve(all_required(3000), time_limit=0)
    assert (result.status, scoring_steps) == ("time_limit", [])
    assert 0.98 * 150 * 2500 < result.profit < result.bound
    assert "Time ran out while it was being scored" in result.summary()
    assert_is_really_earned(result)


def test_the_last_plan_of_the_search_is_scored_whole_before_the_time_is_up(monkeypatch):
    """On this clock only scoring, searching and branching take time, and a scoring many steps."""
    now, advance, step = [0.0], Allocation.advance, Search.step

    def taking(seconds, method):
        def timed(*arguments):
            now[0] += seconds
            method(*arguments)

        return timed

    monkeypatch.setattr(Clock, "seconds", lambda _: now[0])
    monkeypatch.setattr(Allocation, "advance", taking(1, advance))
    monkeypatch.setattr(Tree, "turn", taking(15, Tree.turn))
    monkeypatch.setattr(Search, "step", taking(5, step))
    only_once = property(lambda own: math.inf if own.scoring_seconds else 0, lambda *_: None)
    monkeypatch.setattr(Capacitated, "scoring_work", only_once)
    options = Assumptions(cost=500, capacity=1300, alpha=0.5)
    problem = build_problem(scatter(200, 60, 20), options)
    result = solve(problem, time_limit=300)
    assert result.status == "time_limit"
    assert result.history[-1].profit > max(s.profit for s in result.history if s.seconds < 200)
    assert result.profit == pytest.approx(evaluate(problem, result.open_sites).profit, rel=1e-9)


def test_ctrl_c_ends_a_scoring_at_its_next_step(scoring_steps, monkeypatch):
    advance = Allocation.advance

    def interrupted(allocation):
        advance(allocation)
        if len(scoring_steps) == 12:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Allocation, "advance", interrupted)
    result = solve(problem := all_required(3300, (200, 30, 14)))
    assert (result.status, len(scoring_steps)) == ("interrupted", 12)
    assert_is_really_earned(result)
    assert result.profit < evaluate(problem, result.open_sites).profit <= result.bound


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("rule", [{"budget": 5250}, {"budget": 5499.99, "max_sites": 12}])
def test_a_budget_on_equal_costs_runs_step_for_step_as_the_count_that_it_is(rule, mode):
    counted, budgeted = solve(ds1(max_sites=10), mode), solve(ds1(**rule), mode)
    assert budgeted.status == "optimal"
    assert [step[1:] for step in budgeted.history] == [step[1:] for step in counted.history]


def test_a_budget_on_nearly_equal_costs_is_proved_too():
    base, cost = ds1(), np.random.default_rng(0).uniform(495, 505, 100)
    result = solve(Problem(base.demand, base.attraction, 1, cost, 2, budget=5250), "heuristic")
    assert (result.status, len(result.open_sites)) == ("optimal", 10)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("rule", [{"max_sites": 10}, {"budget": 5250}])
def test_ten_full_lockers_are_proved_by_the_first_bound(rule, mode):
    result = solve(ds1(capacity=900, **rule), mode)
    assert (result.status, result.profit) == ("optimal", pytest.approx(10 * (900 - 500)))
    assert result.history[0].bound == pytest.approx(4000)


@pytest.mark.parametrize(
    "rule", [{"budget": 1e300}, {"max_sites": 10**30}, {"limits": [Limit(np.ones(100), max=1e99)]}]
)
def test_a_rule_that_cannot_bind_changes_nothing(rule):
    base = ds1()
    free, ruled = (
        solve(Problem(base.demand, base.attraction, 1, 500, 2, capacity=900, **given), gap=0.05)
        for given in ({}, rule)
    )
    assert (ruled.sizes, ruled.bound) == (free.sizes, free.bound)


def test_the_greedy_plan_counts_many_weak_sites():
    """Decay is so slow here that sites under 2% of home delivery decide the choice."""
    case = random_case(21)
    instance = instance_of(case.problem)
    with ThreadPool(1, Clock(60)) as pool:
        plans = greedy_plans(instance, np.full(instance.cost.shape, 1e9), pool)
    assert plans[0].tolist() == greedy(case).tolist()


def test_a_slow_choice_of_the_common_price_leaves_time_to_search(monkeypatch):
    trial, trials = CommonPrice._trial, []

    def slow_trial(self, *prices):
        trials.append(prices)
        self._pool.clock._start -= 1000
        return trial(self, *prices)

    monkeypatch.setattr(CommonPrice, "_trial", slow_trial)
    problem = build_problem(scatter(40, 20, 10), Assumptions(cost=500, capacity=900))
    result = solve(problem, time_limit=7500, gap=0.05)
    assert (len(trials), result.status) == (3, "optimal")
