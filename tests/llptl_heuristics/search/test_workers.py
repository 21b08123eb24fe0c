import numpy as np
import pytest

from llptl_heuristics.core.offers import profit_of
from llptl_heuristics.runtime.monitor import Clock
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_heuristics.search import districts
from llptl_heuristics.search.annealing import change
from llptl_heuristics.search.cooling import Effort
from llptl_heuristics.search.far_sites import NearPairs
from llptl_heuristics.search.moves import MOVES, empty_state
from llptl_heuristics.search.neighbours import nearest_sites, reach_of
from llptl_heuristics.search.workers import Worker
from llptl_oss import Problem
from tests.cases import presolved_instance, start_of, street_case
from tests.enumeration import allowed_profits

STOP = np.zeros(1, dtype=bool)


def worker_at(instance, plan, neighbours, seed=0):
    state = empty_state(instance, reach_of(instance))
    change(MOVES, state, np.array(plan), np.flatnonzero(plan), -np.inf)
    evaluator = NearPairs(instance, 0.0, None)
    return Worker(evaluator, state, neighbours, np.random.default_rng(seed), STOP)


def test_parts_of_two_plans_that_break_a_rule_alone_are_taken_in_pairs():
    problem = Problem([10, 30, 40, 20], np.eye(4), 1, 0, 1, min_sites=2, max_sites=2)
    worker = worker_at(presolved_instance(problem), [1, 0, 1, 0], np.arange(4)[:, None])
    worker.penalty[:, 1] = 12.0
    worker._recombine(np.array([0, 1, 0, 1]))
    assert worker.position.plan.tolist() == [0, 1, 1, 0]


@pytest.mark.parametrize("length", [1.0, 5.0])
def test_annealing_that_may_break_rules_ends_within_them_and_never_worse(length):
    improved = 0
    for seed in range(30):
        case, rng = street_case(seed, rules="rows"), np.random.default_rng(seed)
        (instance, plan), profits = start_of(case.problem()), allowed_profits(case)
        worker = worker_at(instance, plan, np.tile(np.arange(9), (9, 1)), seed)
        worker.worth, before = 10.0, profits[tuple(np.flatnonzero(plan))]
        worker.penalty[:, 1] = rng.uniform(-5, 5, 9)
        for _ in range(4):
            worker.improve(rng.permutation(9), Effort(1.0, length, 1.0))
            now = profits[tuple(np.flatnonzero(worker.position.plan))]
            assert now >= before - 1e-9, seed
            assert worker.position.profit == pytest.approx(now), seed
            improved, before = improved + (now > before), now
    assert improved > 10


def test_long_rounds_and_their_polish_find_the_best_plan(monkeypatch):
    monkeypatch.setattr(districts, "_SHORT_WORK", 0.0)
    monkeypatch.setattr(districts, "_LONG_PART", 2.0)
    for seed in range(6):
        case = street_case(seed, rules=True)
        (instance, plan), profits = start_of(case.problem()), allowed_profits(case)
        with ThreadPool(1 + seed % 2, Clock(60)) as pool:
            search = districts.Search(NearPairs(instance, 0.0, pool), plan, seed, pool)
            while search.rounds < 6:
                search.step(1e8)
        assert search._parts
        assert profit_of(instance, search.plan) == pytest.approx(max(profits.values())), seed


def test_a_zone_whose_near_sites_all_close_falls_back_on_the_next_and_not_on_nothing():
    attraction = [np.linspace(1.0, 0.95, 6)]
    instance = presolved_instance(Problem([100], attraction, 1, 0, 0))
    plan = np.array([1, 1, 1, 0, 0, 1])
    with ThreadPool(1, Clock(60)) as pool:
        evaluator = NearPairs(instance, 0.0, pool)
        near = evaluator.focus(plan)
        evaluator.load(state := evaluator.new_state(near, reach_of(near)), plan)
    assert len(near.site) < 6
    change(MOVES, state, 0 * plan, np.arange(3), -np.inf)
    assert 100 * (0.95 / 1.95 - 1 / 2) <= state.position.profit < 0


@pytest.mark.parametrize(("opened", "width"), [(100, 10), (5, 80)])
def test_neighbours_are_the_nearest_sites_and_more_where_fewer_are_open(opened, width):
    along = np.arange(200.0)
    attraction = np.exp(-np.abs(along[:, None] - along) / 3)
    instance = presolved_instance(Problem(np.ones(200), attraction, 1, 0, 1))
    with ThreadPool(2, Clock(60)) as pool:
        neighbours = nearest_sites(instance, opened, pool)
    assert neighbours.shape == (200, width)
    away = np.abs(neighbours - along[:, None])
    assert away.min() > 0
    assert np.median(away[:, 0]) == 1
    assert np.median(away.max(axis=1)) <= width
