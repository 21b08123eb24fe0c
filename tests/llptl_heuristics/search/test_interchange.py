"""The fast interchange's tables, against the profits of every plan."""

import dataclasses
import itertools

import numpy as np
import pytest

from llptl_heuristics.runtime.monitor import Clock
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_heuristics.search import interchange
from llptl_heuristics.search.annealing import change
from llptl_heuristics.search.cooling import cold_sweeps
from llptl_heuristics.search.districts import Search
from llptl_heuristics.search.far_sites import NearPairs
from llptl_heuristics.search.interchange import MOVES, empty_tables, revenues_of, slots_for
from llptl_heuristics.search.workers import Charges, Worker
from llptl_oss import Problem
from llptl_oss.model.internals import instance_of
from tests.cases import presolved_instance, random_case, start_of, street_case
from tests.enumeration import allowed_profits, profits


def one_at_a_time(seed, **options):
    """Ties are common, and `max_offered` 1 keeps tied sites from being used together."""
    case = (random_case if seed % 3 else street_case)(seed, **options)
    return dataclasses.replace(case, options=case.options | {"max_offered": 1})


def tables_of(instance, slots):
    return empty_tables(instance, revenues_of(instance, 0 * instance.value, 0.0), slots)


def key(plan):
    return tuple(np.flatnonzero(plan).tolist())


@pytest.mark.parametrize("slots", [1, 3, 10])
def test_profits_and_quotes_follow_enumeration_through_changes_kept_and_undone(slots):
    for seed in range(40):
        case, rng = one_at_a_time(seed), np.random.default_rng(seed)
        expected, count = profits(case), len(case.cost)
        state = tables_of(instance_of(case.problem()), slots)
        plan = state.position.plan
        for _ in range(30):
            before, other = plan.copy(), plan ^ (rng.random(count) < 0.3)
            is_kept = rng.random() < 0.7
            change(MOVES, state, other, rng.permutation(count), -np.inf if is_kept else np.inf)
            assert key(plan) == key(other if is_kept else before), seed
            for site in rng.permutation(key(plan))[:2]:
                MOVES.install(state, int(site), 0)
            assert state.position.profit == pytest.approx(expected[key(plan)], abs=1e-9), seed
            for site in np.flatnonzero(plan == 0):
                MOVES.quote(state, site, lead := np.zeros(2))
                gain = expected[key(plan | (np.arange(count) == site))] - expected[key(plan)]
                assert lead[1] - case.cost[site] == pytest.approx(gain, abs=1e-9), seed
            MOVES.settle(state, np.inf)


def test_the_screen_lets_through_every_swap_that_pays_within_the_rules():
    moved = 0
    for seed in range(60):
        case = one_at_a_time(seed, rules="rows")
        (instance, plan), expected = start_of(case.problem()), allowed_profits(case)
        evaluator, sites = NearPairs(instance, 0.0, None), np.arange(len(plan))
        evaluator.moves, evaluator.scope = MOVES, interchange.SCOPE
        change(MOVES, state := tables_of(instance, 10), plan, sites, -np.inf)
        everyone, stop = np.tile(sites, (len(sites), 1)), np.zeros(1, dtype=bool)
        worker = Worker(evaluator, state, everyone, np.random.default_rng(seed), stop)
        worker._anneal(sites, cold_sweeps(np.zeros(20)))
        ours = set(key(state.position.plan))
        for closed, opened in itertools.product(ours, set(sites.tolist()) - ours):
            swapped = expected.get(tuple(sorted(ours ^ {closed, opened})), -np.inf)
            assert swapped <= expected[tuple(sorted(ours))] + 1e-9, seed
        moved += bool(ours - set(key(plan)) and set(key(plan)) - ours)
    assert moved > 2


@pytest.mark.parametrize("threads", [1, 2])
def test_the_search_alone_finds_the_best_plan(threads):
    for seed in range(30):
        case = one_at_a_time(seed, rules=True)
        (instance, plan), expected = start_of(case.problem()), allowed_profits(case)
        with ThreadPool(threads, Clock(60)) as pool:
            evaluator = NearPairs(instance, 0.0, pool)
            search = Search(evaluator, plan, Charges(), seed, pool)
            while search.rounds < 8:
                search.step(1e8)
        assert evaluator.moves is MOVES
        assert expected[key(search.plan)] == pytest.approx(max(expected.values())), seed


@pytest.mark.parametrize(
    ("attraction", "gamma", "options", "suits"),
    [
        ([2, 1], 0, {}, True),
        ([2, 2], 0, {}, False),
        ([2, 1], 1, {}, False),
        ([2, 2], 1, {"max_offered": 1}, True),
        ([2, 1], 0, {"cover": 1.0, "covered_by": [[True, True]]}, False),
    ],
)
def test_tables_serve_only_where_no_zone_uses_two_sites(attraction, gamma, options, suits):
    instance = presolved_instance(Problem([1], [attraction], 1, 0.1, gamma, **options))
    assert bool(slots_for(instance, 1)) == suits


def test_tables_that_would_be_too_large_are_not_kept(tuned):
    tuned(most_entries=5)
    assert not slots_for(presolved_instance(Problem([1], [[2, 1]], 1, 0.1, 0)), 1)
