import numpy as np
import pytest

from llptl_heuristics.core.marginals import closing_losses
from llptl_heuristics.search.annealing import change
from llptl_heuristics.search.far_sites import NearPairs
from llptl_heuristics.search.moves import MOVES, empty_state
from llptl_heuristics.search.neighbours import reach_of
from llptl_heuristics.search.workers import Worker
from llptl_oss import Problem
from llptl_oss.model.internals import instance_of
from tests.cases import random_case, street_case
from tests.enumeration import profits

STOP = np.zeros(1, dtype=bool)


def flip(state, site):
    change(MOVES, state, 1 - state.position.plan, np.array([site]), -np.inf)


@pytest.mark.parametrize("options", [{}, {"restricted": False}, {"max_offered": True}])
def test_incremental_gains_follow_enumeration_along_a_random_walk(options):
    for seed in range(40):
        case = (random_case if seed < 30 else street_case)(seed, **options)
        expected, instance = profits(case), instance_of(case.problem())
        state, plan = empty_state(instance, reach_of(instance)), set()
        for site in np.random.default_rng(seed).integers(len(case.cost), size=60).tolist():
            gain = expected[tuple(sorted(plan ^ {site}))] - expected[tuple(sorted(plan))]
            if site in plan:
                lost = closing_losses(instance, state.position.plan > 0)[site]
                assert case.cost[site] - lost == pytest.approx(gain, abs=1e-9)
            else:
                MOVES.quote(state, site, lead := np.array([0.0, -case.cost[site]]))
                assert lead[1] == pytest.approx(gain, abs=1e-9)
            before = state.position.profit
            flip(state, site)
            assert state.position.profit - before == pytest.approx(gain, abs=1e-9)
            plan ^= {site}


def test_at_a_limit_a_site_is_traded_for_a_better_one_that_is_no_neighbour():
    instance = instance_of(Problem([10, 30, 20], np.eye(3), 1, 0, 1, max_sites=1))
    state = empty_state(instance, reach_of(instance))
    flip(state, 0)
    evaluator, alone = NearPairs(instance, 0.0, None), np.arange(3)[:, None]
    worker = Worker(evaluator, state, alone, np.random.default_rng(0), STOP)
    worker.descend(np.arange(3))
    assert state.position.plan.tolist() == [0, 1, 0]
