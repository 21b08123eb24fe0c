import numpy as np
import pytest

from llptl_heuristics.core.offers import profit_of
from llptl_heuristics.runtime.monitor import Clock
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_heuristics.search import cooling, districts
from llptl_heuristics.search.annealing import change
from llptl_heuristics.search.cooling import Effort
from llptl_heuristics.search.far_sites import NearPairs
from llptl_heuristics.search.moves import MOVES, empty_state
from llptl_heuristics.search.neighbours import Scope, nearest_sites, reach_of, regions
from llptl_heuristics.search.workers import Charges, Worker
from llptl_oss import Problem
from tests.cases import presolved_instance, start_of, street_case
from tests.enumeration import allowed_profits

STOP = np.zeros(1, dtype=bool)


def worker_at(instance, plan, neighbours, seed=0):
    state = empty_state(instance, reach_of(instance))
    change(MOVES, state, np.array(plan, dtype=int), np.flatnonzero(plan), -np.inf)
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


def test_long_rounds_and_their_polish_find_the_best_plan(monkeypatch, tuned):
    tuned(turn=1.0)
    monkeypatch.setattr(districts, "_LONG_PART", 2.0)
    for seed in range(6):
        case = street_case(seed, rules=True)
        (instance, plan), profits = start_of(case.problem()), allowed_profits(case)
        with ThreadPool(1 + seed % 2, Clock(60)) as pool:
            search = districts.Search(NearPairs(instance, 0.0, pool), plan, Charges(), seed, pool)
            while search.rounds < 6:
                search.step(1e8)
        assert search._parts
        assert profit_of(instance, search.plan) == pytest.approx(max(profits.values())), seed


@pytest.mark.parametrize("other_zone", [np.zeros(6), np.ones(6)], ids=["untied", "tied"])
def test_a_zone_whose_near_sites_all_close_falls_back_on_the_next_and_not_on_nothing(other_zone):
    attraction = [np.linspace(1.0, 0.95, 6), other_zone]
    instance = presolved_instance(Problem([100, 1e-3], attraction, 1, 0, 0))
    plan = np.array([1, 1, 1, 0, 0, 1])
    with ThreadPool(1, Clock(60)) as pool:
        evaluator = NearPairs(instance, 0.0, pool)
        near = evaluator.focus(plan)
        evaluator.load(state := evaluator.new_states(near, 1)[0], plan)
    assert near.zone_start[1] < 6
    change(evaluator.moves, state, 0 * plan, np.arange(3), -np.inf)
    assert 100 * (0.95 / 1.95 - 1 / 2) <= state.position.profit < 0


def test_a_list_is_not_cut_among_sites_that_all_but_tie():
    instance = presolved_instance(Problem([100], [[*(1 - 1e-9 * np.arange(6)), 0.5]], 1, 0, 0))
    with ThreadPool(1, Clock(60)) as pool:
        evaluator, plan = NearPairs(instance, 0.0, pool), np.array([1, 1, 1, 1, 0, 0, 0])
        near = evaluator.focus(plan)
        evaluator.load(state := evaluator.new_states(near, 1)[0], plan)
    change(evaluator.moves, state, 0 * plan, np.arange(4), -np.inf)
    assert state.position.profit == pytest.approx(100 * (1 / 3 - 1 / 2))


def test_a_hot_locker_among_equal_sites_does_not_drift_along_the_district():
    instance = presolved_instance(Problem([10], np.ones((1, 9)), 1, 0, 1, min_sites=1, max_sites=1))
    worker = worker_at(instance, np.arange(9) == 4, np.tile(np.arange(9), (9, 1)))
    sweeps, places = np.array([[1.0, 0.0, np.inf]]), []
    worker._partners = worker._partners._replace(thinning=1000)
    for _ in range(1000):
        worker._anneal(np.arange(9), sweeps)
        places.append(worker.position.plan.argmax())
    assert np.mean(places) == pytest.approx(4, abs=0.4)  # five standard errors


def test_a_penalty_that_is_too_high_leaves_no_room_unused_once_its_rate_has_risen(monkeypatch):
    monkeypatch.setattr(cooling, "_LEVEL_PART", 0.0)
    instance = presolved_instance(Problem(np.full(40, 2.0), np.eye(40), 1, 0, 1, max_sites=4))
    worker = worker_at(instance, np.arange(40) < 4, np.tile(np.arange(40), (40, 1)))
    worker.penalty[:, 1] = 1.5  # a site earns 1
    sweeps = worker._evaluator.cooling.drawn(Effort(1.0, 10.0, 1.0), 1.0, True, worker._random)
    worker._partners = worker._partners._replace(thinning=40)
    worker._anneal(np.arange(40), sweeps)
    assert worker.position.plan.sum() == 4


def test_where_two_threads_move_one_locker_their_other_changes_are_still_joined():
    # The first moves locker 0 to site 1. The second moves it to 2, and locker 3 to site 4.
    problem = Problem([2, 20, 10, 2, 10, 6], np.eye(6), 1, 0, 1, max_sites=3)
    instance, everyone = presolved_instance(problem), np.tile(np.arange(6), (6, 1))
    first = worker_at(instance, [0, 1, 0, 1, 0, 1], everyone)
    first.worth = 5.0
    first.absorb(worker_at(instance, [0, 0, 1, 0, 1, 1], everyone), np.array([1, 0, 0, 1, 0, 1]))
    assert first.position.plan[[1, 4]].all()
    assert first.position.plan.sum() == 3


def test_regions_are_stretches_of_a_street_whatever_the_order_of_its_sites():
    along = np.random.default_rng(0).permutation(300)
    neighbours = np.argsort(np.abs(along[:, None] - along), axis=1)[:, 1:11]
    region = regions(neighbours, 3)
    assert np.bincount(region).tolist() == [100, 100, 100]
    assert (region[neighbours] == region[:, None]).mean() > 0.9


@pytest.mark.parametrize(("opened", "width"), [(100, 10), (5, 80)])
def test_neighbours_are_the_nearest_sites_and_more_where_fewer_are_open(opened, width):
    along = np.arange(200.0)
    attraction = np.exp(-np.abs(along[:, None] - along) / 3)
    instance = presolved_instance(Problem(np.ones(200), attraction, 1, 0, 1))
    with ThreadPool(2, Clock(60)) as pool:
        neighbours = nearest_sites(instance, opened, Scope(), pool)
    assert neighbours.shape == (200, width)
    away = np.abs(neighbours - along[:, None])
    assert away.min() > 0
    assert np.median(away[:, 0]) == 1
    assert np.median(away.max(axis=1)) <= width
