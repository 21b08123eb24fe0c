"""Each goal against enumeration, written from its definition."""

import math

import numpy as np
import pandas as pd
import pytest

from llptl_oss import Assumptions, InputError, Problem, build_problem, read_territory, solve
from llptl_oss.solving import goals
from tests.cases import random_case, street_case
from tests.enumeration import allowed_profits, coverage, profits
from tests.sized_cases import ranked_plans, sized_case, tolerance

TERMS = {"years": 3, "period_days": 73, "discount_rate": "10%"}


def npv(revenue, cost, capital, growth=0.0):
    flows = (5 * (revenue * (1 + growth) ** (year - 1) - cost) / 1.1**year for year in (1, 2, 3))
    return sum(flows) - capital


def case_for(seed):
    make, rules = [random_case, street_case][seed % 2], [True, "rows", "network"][seed % 3]
    case, rng = make(seed, rules=rules, restricted=seed % 5 > 0), np.random.default_rng(seed)
    case.options.setdefault("today", np.flatnonzero(rng.random(len(case.cost)) < 0.4).tolist())
    case.demand = case.demand + (case.demand.sum() == 0)
    return case, rng


def with_a_limit(case, rng):
    counts = sorted({len(sites) for sites in allowed_profits(case)} - {0}) or [0]
    case.options["max_sites"] = counts[rng.integers(min(3, len(counts)))]


def assert_is_best(result, values, sign=1, slack=1e-9):
    best = sign * max(sign * value for value in values.values())
    assert result.goal_value == pytest.approx(values[(*result.open_sites,)], abs=slack)
    assert result.goal_value == pytest.approx(best, rel=1e-4, abs=slack)
    assert all(sign * (step.bound - best) >= -slack for step in result.history)
    assert result.status == "optimal" or result.settings.mode == "heuristic"


@pytest.fixture(params=["exact", "heuristic", "exact, without enumeration"])
def mode(request):
    if "without" in request.param:
        request.getfixturevalue("without_enumeration")
    return request.param.split(",")[0]


@pytest.mark.parametrize("seed", range(30))
def test_the_best_net_present_value(seed, mode):
    (case, rng), growth = case_for(seed), [0.0, 0.2, -0.1][seed % 3]
    scale, today = 15 * case.cost.mean() + 1, (*case.options["today"],)
    opening, closing = (
        scale * rng.random(len(case.cost)),
        scale * rng.uniform(-1, 2, len(case.cost)),
    )
    earned = {s: profit + case.cost[[*s]].sum() for s, profit in profits(case).items()}
    capital = {
        s: opening[[*{*s} - {*today}]].sum() + closing[[*{*today} - {*s}]].sum()
        for s in allowed_profits(case)
    }
    budget = max(0.0, np.median([*capital.values()])) if seed % 4 == 0 else math.inf
    values = {
        s: npv(
            earned[s] - earned[today],
            case.cost[[*s]].sum() - case.cost[[*today]].sum(),
            paid,
            growth,
        )
        for s, paid in capital.items()
        if paid <= budget * (1 + 1e-12)
    }
    case.options |= TERMS | {"growth": growth, "opening_cost": opening, "closing_cost": closing}
    case.options["capital_budget"] = budget
    result = solve(case.problem(), mode)
    assert_is_best(result, values, slack=1e-7)
    assert result.profit == pytest.approx(profits(case)[(*result.open_sites,)])
    assert result.business_case.capital == pytest.approx(capital[(*result.open_sites,)])


@pytest.mark.parametrize("method", ["micqp-a", "cvx-d"])
def test_a_site_that_is_dearer_to_close_than_to_keep_stays(method, without_enumeration):
    money = {"today": [1], "closing_cost": 500, "years": 1, "period_days": 365}
    result = solve(Problem([100], [[3, 0]], 1, 10, 1, **money), method=method)
    assert (result.open_sites, result.goal_value) == ([0, 1], pytest.approx(65))


@pytest.mark.parametrize("seed", range(30))
def test_the_most_coverage(seed, mode):
    case, rng = case_for(seed)
    case.options.setdefault("covered_by", rng.random(case.attraction.shape) < 0.3)
    with_a_limit(case, rng)
    values = {sites: coverage(case, sites) for sites in allowed_profits(case)}
    case.options["goal"] = "coverage"
    result = solve(case.problem(), mode)
    assert_is_best(result, values)
    assert result.profit == pytest.approx(profits(case)[(*result.open_sites,)])
    for idle in set(result.opened):
        assert values.get(tuple(s for s in result.open_sites if s != idle), -1) < result.coverage


@pytest.mark.parametrize("seed", range(30))
def test_the_least_mean_distance(seed, mode):
    case, rng = case_for(seed)
    distance = rng.integers(0, 9, case.attraction.shape) * rng.choice([1, 0.001, 1000])
    distance = np.where(rng.random(distance.shape) < 0.3 * (seed % 4 == 0), math.inf, distance)
    with_a_limit(case, rng)
    counts = (case.demand > 0) & (distance.min(axis=1) < math.inf)
    values = {
        sites: np.average(
            distance[counts][:, [*sites]].min(axis=1, initial=math.inf), weights=case.demand[counts]
        )
        for sites in allowed_profits(case)
    }
    case.options |= {"goal": "distance", "distance": distance}
    if min(values.values()) == math.inf:
        with pytest.raises(InputError, match="no known way to an open site"):
            solve(case.problem(), mode)
    else:
        assert_is_best(solve(case.problem(), mode), values, sign=-1)


@pytest.mark.parametrize("seed", range(6))
def test_distances_that_were_not_measured_at_first_are_measured_later(seed, monkeypatch):
    monkeypatch.setattr(goals, "_FEW_PAIRS", 0)
    monkeypatch.setattr(goals, "_SPARE_SITES", 1)
    rng = np.random.default_rng(seed)
    zones = pd.DataFrame(rng.uniform(0, 5, (30, 2)), columns=["x", "y"]).assign(
        demand=rng.random(30)
    )
    sites = pd.DataFrame(rng.uniform(0, 5, (9, 2)), columns=["x", "y"])
    territory = read_territory(zones, sites, distance_unit="km")
    result = solve(build_problem(territory, Assumptions(goal="distance", max_sites=2, cost=1)))
    away = np.linalg.norm(zones[["x", "y"]].to_numpy()[:, None] - sites.to_numpy(), axis=2)
    pairs = np.minimum(away[:, :, None], away[:, None, :])
    best = np.average(pairs, axis=0, weights=zones["demand"]).min()
    assert (result.status, result.goal_value) == ("optimal", pytest.approx(best, rel=1e-4))
    assert result.bound <= best + 1e-12


@pytest.mark.parametrize("seed", range(16))
def test_the_best_net_present_value_with_sizes(seed):
    case, rng = sized_case(seed), np.random.default_rng(seed)
    purchase, today = 20 * rng.random(case.cost.shape), case.base.options.get("today", ())
    case.base.options = case.base.options | TERMS | {"purchase": purchase, "opening_cost": 3.0}
    problem = case.problem()
    result = solve(problem)
    before = result.today.profit if today else 0.0
    known = {
        s: int(np.nanargmax(case.capacity[s]))
        for s in today
        if np.isfinite(case.cost[s]).sum() == 1
    }
    known |= today if isinstance(today, dict) else {}

    def capital(site, size):
        is_new = site not in today
        return 3.0 * is_new + purchase[site, size] * (is_new or known.get(site, size) != size)

    values = [
        npv(profit - before, 0, sum(capital(*each) for each in sizes.items()))
        for profit, sizes in ranked_plans(seed)
    ]
    assert result.goal_value == pytest.approx(max(values), rel=2e-4, abs=20 * tolerance(case))
    assert result.bound >= max(values) - 20 * tolerance(case)


@pytest.mark.parametrize("goal", ["coverage", "distance"])
def test_a_goal_that_ignores_sizes_gets_those_that_earn_most_within_the_budget(goal):
    distance = np.array([[0.0, 5, 9], [5, 0, 9], [9, 9, 0]])
    menu = {"capacity": [[50, 10]] * 3, "cost": [[8, 4]] * 3, "size_ids": ["large", "small"]}
    near = {"distance": distance, "covered_by": distance < 1, "goal": goal}
    result = solve(Problem([30, 100, 1], np.eye(3), 1, gamma=1, budget=16, **menu, **near))
    assert (result.status, result.sizes) == ("optimal", {0: "small", 1: "large", 2: "small"})


@pytest.mark.parametrize("rules", [{}, {"min_sites": 1}, {"today": [0], "max_closed": 1}])
def test_a_goal_with_nothing_to_limit_the_sites_is_refused(rules):
    problem = Problem([1], [[1, 1]], 1, 1, 1, goal="distance", distance=[[1, 2]], **rules)
    with pytest.raises(InputError, match=r"nothing limits them.*--max-sites"):
        solve(problem)


def test_a_cover_that_cannot_be_met_names_the_zones_that_no_site_covers():
    near = {"covered_by": [[1, 0], [0, 0], [0, 1]], "zone_ids": ["a", "b", "c"], "forbidden": [1]}
    with pytest.raises(InputError, match=r"No site can cover the zones 'c', 'b', with 50.0% of"):
        solve(Problem([5, 2, 3], np.ones((3, 2)), 1, 1, 1, cover=0.9, **near))
