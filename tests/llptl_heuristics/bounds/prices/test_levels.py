import numpy as np
import pytest
from scipy.optimize import linprog

from llptl_heuristics.bounds.fixings import Fixings
from llptl_heuristics.bounds.prices.repricing import Repricing
from llptl_heuristics.core.offers import profit_of
from llptl_heuristics.runtime.monitor import Clock, Monitor
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_oss import Problem
from tests.cases import presolved_instance
from tests.enumeration import Case, allowed_profits


def points_case(seed, sites=12, **options):
    """Gamma 0 with no ties, and a candidate at some of the zones."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 4, (30, 2))
    attraction = np.exp(-np.linalg.norm(points[:, None] - points[:sites], axis=2))
    return Case(rng.uniform(1, 9, 30), attraction, np.full(30, 0.3), np.zeros(sites), 0, options)


def textbook_lp(case, count):
    """Each zone is assigned once at most, and only as far as a site is open."""
    zones, sites = case.attraction.shape
    won = case.demand[:, None] * case.attraction / (case.attraction + case.outside[:, None])
    rows = [
        [np.kron(np.eye(zones), np.ones(sites)), np.zeros((zones, sites))],
        [np.eye(zones * sites), -np.tile(np.eye(sites), (zones, 1))],
        [np.zeros((1, zones * sites)), np.ones((1, sites))],
    ]
    sides = np.concatenate([np.ones(zones), np.zeros(zones * sites), [count]])
    return -linprog(np.append(-won, np.zeros(sites)), np.block(rows), sides, bounds=(0, 1)).fun


def settled(problem, plan, pool):
    instance = presolved_instance(problem)
    monitor = Monitor(Clock(60), 0, plan, profit_of(instance, plan))
    monitor.cutoff = lambda: -np.inf  # no site is fixed
    prices = Repricing(Fixings(instance, monitor), pool)
    for _ in range(8):
        prices.turn()
    return prices


@pytest.mark.parametrize("seed", range(6))
def test_levels_reach_the_textbook_lp_and_dive_to_a_plan_near_the_best(seed):
    case, start = points_case(seed, max_sites=3), np.arange(12) < 3
    with ThreadPool(1, Clock(60)) as pool:
        prices = settled(case.problem(), start, pool)
        opening = prices.relaxation.suggestion(start, np.random.default_rng(seed))
    assert prices.bound == pytest.approx(textbook_lp(case, 3), rel=1e-3)
    profits = allowed_profits(case)
    assert prices.bound >= max(profits.values()) - 1e-9
    assert profits[tuple(np.flatnonzero(opening > 0.5))] >= 0.99 * max(profits.values())


def test_a_dive_makes_whole_what_the_relaxation_opens_by_halves():
    # Two triangles: each site reaches two of its triangle's three zones. Three sites may open.
    triangle = np.array([[1, 0.999, 0], [0, 1, 0.999], [0.999, 0, 1]])
    problem = Problem(np.ones(6), np.kron(np.eye(2), triangle), 1, 0, 0, max_sites=3)
    start = np.arange(6) < 3
    with ThreadPool(1, Clock(60)) as pool:
        relaxation = settled(problem, start, pool).relaxation
        opening = relaxation.suggestion(start, np.random.default_rng(0))
    assert relaxation.opening == pytest.approx(0.5, abs=0.02)
    assert sorted([opening[:3].sum(), opening[3:].sum()]) == pytest.approx([1, 2], abs=0.2)
    assert opening == pytest.approx(opening.round(), abs=0.2)


def test_where_sites_tie_the_prices_leave_the_levels_and_close_the_gap():
    # Twins at one place are offered together: one wins 1/2 of 12, and both 2/3.
    problem = Problem([12, 12], np.kron(np.eye(2), [1, 1]), 1, 3, 0)
    with ThreadPool(1, Clock(60)) as pool:
        prices = settled(problem, np.array([True, False, True, False]), pool)
    assert 2 * (6 - 3) - 1e-9 <= prices.bound <= 6.01
