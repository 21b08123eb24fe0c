from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from llptl_heuristics.bounds.prices.level_steps import price_levels
from llptl_heuristics.runtime.monitor import Clock
from llptl_heuristics.runtime.threads import Span, ThreadPool
from llptl_oss import Problem, solve
from tests.cases import VARIANTS, mask, presolved_instance, random_case, street_case
from tests.enumeration import Case, allowed_profits, zone_shares
from tests.runs import solver_at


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
    solver = solver_at(presolved_instance(problem), plan, pool)
    solver.monitor.cutoff = lambda: -np.inf  # no site is fixed
    solver.settled_prices()
    return solver


@pytest.mark.parametrize("gamma", [None, 0.0, np.inf])
@pytest.mark.parametrize("variant", VARIANTS)
def test_no_offer_wins_more_than_the_level_and_the_prices_of_its_sites(variant, gamma):
    for seed in range(30):
        case = (street_case if seed < 8 else random_case)(seed, **VARIANTS[variant])
        case = case if gamma is None else replace(case, gamma=gamma)
        instance, profits = presolved_instance(case.problem()), allowed_profits(case)
        plans = np.array([mask(case, plan) for plan in profits])
        with ThreadPool(1, Clock(60)) as pool:
            zones = solver_at(instance, plans[-1], pool).levels.zones
            zones.average[:] = np.random.default_rng(seed).random(len(zones.average)) ** 3
            for zone in range(len(case.demand))[:2]:
                income = np.zeros((2, len(case.cost), 2))
                price_levels(instance, zones, Span(zone, zone + 1, pool.stop), income)
                value, shares = instance.value[zone], zone_shares(case, zone)
                most = value * zones.surplus[zone] + plans @ income.sum(axis=0)[:, 0]
                assert ([value * shares[plan] for plan in profits] <= most + 1e-9).all(), seed


@pytest.mark.parametrize("seed", range(4))
def test_levels_reach_the_best_bound_of_their_form(seed, tuned):
    """That is a concave programme in the openings, here solved by SciPy with a grid of levels."""
    tuned(settled=1e-3)
    case = replace(points_case(seed, max_sites=3), gamma=1)
    pull, limit = (case.attraction / 0.3)[:, None], np.geomspace(0.02, 20, 150)[:, None]
    level = (limit / (1 + limit)) ** 2
    price = np.where(pull > limit, pull / (1 + pull) - level, pull / (1 + limit) ** 2)
    rows = np.hstack([np.repeat(np.eye(30), 150, axis=0), -price.reshape(-1, 12)])
    rows, sides = np.vstack([rows, np.arange(42) >= 30]), [*np.tile(level.ravel(), 30), 3]
    best = -linprog(np.append(-case.demand, np.zeros(12)), rows, sides, bounds=(0, 1)).fun
    with ThreadPool(1, Clock(60)) as pool:
        levels = settled(case.problem(), np.arange(12) < 3, pool).levels
    assert levels.bound == pytest.approx(best, rel=2e-3)


@pytest.mark.parametrize("seed", range(6))
def test_levels_reach_the_textbook_lp_and_dive_to_a_plan_near_the_best(seed, tuned):
    tuned(settled=1e-3)
    case, start = points_case(seed, max_sites=3), np.arange(12) < 3
    with ThreadPool(1, Clock(60)) as pool:
        levels = settled(case.problem(), start, pool).levels
        opening, _ = levels.dive(start, np.random.default_rng(seed))
    assert levels.bound == pytest.approx(textbook_lp(case, 3), rel=1e-3)
    profits = allowed_profits(case)
    assert levels.bound >= max(profits.values()) - 1e-9
    assert profits[tuple(np.flatnonzero(opening > 0.5))] >= 0.99 * max(profits.values())


def test_a_dive_makes_whole_what_the_relaxation_opens_by_halves():
    # Two triangles: each site reaches two of its triangle's three zones. Three sites may open.
    triangle = np.array([[1, 0.999, 0], [0, 1, 0.999], [0.999, 0, 1]])
    problem = Problem(np.ones(6), np.kron(np.eye(2), triangle), 1, 0, 0, max_sites=3)
    start = np.arange(6) < 3
    with ThreadPool(1, Clock(60)) as pool:
        levels = settled(problem, start, pool).levels
        opening, _ = levels.dive(start, np.random.default_rng(0))
    assert levels.zones.opening == pytest.approx(0.5, abs=0.02)
    assert sorted([opening[:3].sum(), opening[3:].sum()]) == pytest.approx([1, 2], abs=0.2)
    assert opening == pytest.approx(opening.round(), abs=0.2)


def test_where_sites_tie_the_prices_go_on_from_the_levels_and_close_the_gap():
    # Twins at one place are offered together: one wins 1/2 of 12, and both 2/3.
    problem = Problem([12, 12], np.kron(np.eye(2), [1, 1]), 1, 3, 0)
    with ThreadPool(1, Clock(60)) as pool:
        prices = settled(problem, np.array([True, False, True, False]), pool).prices
    assert 2 * (6 - 3) - 1e-9 <= prices.bound <= 6.01


def test_levels_settle_where_most_sites_tie():
    """In this covering problem, steps of the full length cycle, with a bound far above 1."""
    random = np.random.default_rng(3)
    points = random.uniform(0, 1, (1000, 2))
    near = np.linalg.norm(points[:, None] - points, axis=2) < 0.1
    people = random.lognormal(0, 1, 1000)
    problem = Problem(2 * people / people.sum(), 1.0 * near, 1, 0, 0, max_sites=35, max_offered=1)
    assert solve(problem, "heuristic", gap=0.02).bound < 1.02
