import math

import numpy as np
import pytest

from llptl_heuristics.core import offers
from llptl_heuristics.cpsat.zone_solver import OutOfTime, ZoneSolver
from llptl_oss import Problem
from llptl_oss.model.internals import dominance_of, instance_of
from tests.cases import random_case
from tests.enumeration import profits


def solver_of(problem, always=True):
    return ZoneSolver(instance_of(problem), dominance_of(problem), always)


@pytest.mark.parametrize("always", [True, False])
@pytest.mark.parametrize("seed", range(16))
def test_plans_score_as_enumerated_with_pairs(seed, always):
    case = random_case(seed, dominance=True, max_offered=seed % 3 == 0)
    solver = solver_of(case.problem(), always)
    for sites, profit in list(profits(case).items())[::-5]:
        is_open = np.isin(np.arange(len(case.cost)), sites)
        assert solver.profit(is_open) == pytest.approx(profit, abs=1e-10)


@pytest.mark.parametrize("limit", [None, 3])
@pytest.mark.parametrize("gamma", [0, 1, 30, math.inf])
def test_cp_sat_agrees_with_the_sweep_on_long_lists(gamma, limit):
    rng = np.random.default_rng(1)
    spread = np.array([[1e-9], [0.3], [2], [18]])  # from near ties to 36 orders of magnitude
    attraction = 10 ** (spread * rng.uniform(-1, 1, (4, 25)))
    problem = Problem(np.ones(4), attraction, 1, 0, gamma, max_offered=limit)
    is_open = np.ones(25, dtype=bool)
    weight, _ = solver_of(problem).best_offers(is_open)
    np.testing.assert_allclose(
        weight, offers.best_offers(instance_of(problem), is_open)[0], rtol=1e-13
    )


@pytest.mark.parametrize("scale", [1e-20, 1, 1e17])
@pytest.mark.parametrize(("excess", "offer"), [(1e-12, [1, 2]), (-1e-12, [0])])
def test_a_difference_far_below_one_integer_unit_decides(scale, excess, offer):
    attraction = scale * np.array([[1, 0.7, 0.3 + excess]])
    problem = Problem([1], attraction, 1, 0, math.inf, dominance=[(0, 1), (0, 2)])
    _, used = solver_of(problem).best_offers(np.ones(3, dtype=bool))
    assert np.flatnonzero(used).tolist() == offer


def test_auto_calls_cp_sat_only_where_the_sweep_meets_a_pair():
    problem = Problem([1, 1], [[4, 3, 3], [4, 1, 1]], 1, 0, 0.5, dominance=[(0, 1), (0, 2)])
    auto = solver_of(problem, always=False)
    is_open = np.ones(3, dtype=bool)
    assert auto.profit(is_open) == pytest.approx(6 / 7 + 4 / 5)
    assert auto.solves == 1


def test_opening_a_far_site_reuses_the_cached_offer():
    solver = solver_of(Problem([1], [[4, 3, 1e-3]], 1, 0, 1, dominance=[(0, 1)]))
    for far in (False, True):
        assert solver.profit(np.array([True, True, far])) == pytest.approx(0.8)
    assert solver.solves == 1


def test_scoring_gives_up_when_told_to_stop():
    solver = solver_of(Problem([1], [[4, 3]], 1, 0, 1, dominance=[(0, 1)]))
    with pytest.raises(OutOfTime):
        solver.profit(np.ones(2, dtype=bool), stop=lambda: True)


@pytest.mark.parametrize("seed", range(4))
def test_auto_agrees_with_cp_sat_among_many_pairs(seed):
    rng = np.random.default_rng(seed)
    pairs = [sorted(rng.choice(20, 2, replace=False).tolist()) for _ in range(16)]
    attraction = np.exp(rng.uniform(-3, 0, (10, 20)))
    problem = Problem(np.ones(10), attraction, 1, 0, math.inf, dominance=pairs)
    is_open = rng.random(20) < 0.8
    auto, always = (solver_of(problem, always).best_offers(is_open)[0] for always in (False, True))
    np.testing.assert_allclose(auto, always, rtol=1e-13)
