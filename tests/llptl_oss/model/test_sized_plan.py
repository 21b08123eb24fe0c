"""Scoring a plan with capacity, and what its tables say."""

import math

import numpy as np
import pytest
from scipy.optimize import linprog

from llptl_oss import InputError, Problem, evaluate
from llptl_oss.model.text.summary import describe
from tests.enumeration import subsets
from tests.sized_cases import (
    plans_of,
    revenue_of,
    rooms_of,
    shares_under,
    sized_case,
    tolerance,
)


def some_plan(seed):
    case = sized_case(seed)
    plans = sorted(plans_of(case), key=len)
    sizes = plans[-1 - seed % max(1, len(plans) // 2)]
    return case, rooms_of(case, sizes), evaluate(case.problem(), sizes)


@pytest.mark.parametrize("seed", range(60))
def test_the_tables_agree_with_the_lp_over_every_offer(seed):
    case, rooms, plan = some_plan(seed)
    revenue, close = revenue_of(case, rooms), tolerance(case)
    assert plan.revenue == pytest.approx(revenue, abs=close)
    assert plan.sites["revenue"].sum() == pytest.approx(revenue, abs=close)
    assert plan.zones["revenue"].sum() == pytest.approx(revenue, abs=close)
    for site in plan.sites.query("open").itertuples():
        room = rooms[site.site]
        assert site.capacity == room
        assert site.demand <= room * (1 + 1e-12)
        without = revenue_of(case, {s: r for s, r in rooms.items() if s != site.site})
        assert site.loss_if_closed == pytest.approx(revenue - without - site.cost, abs=2 * close)
        for step in (1.0, -min(1.0, room)):  # revenue is concave in room, and this is its slope
            change = revenue_of(case, rooms | {site.site: room + step}) - revenue
            assert change <= site.value_of_room * step + 1e-3 * abs(step) + close


@pytest.mark.parametrize("seed", [seed for seed in range(60) if seed % 4 != 1])
def test_some_mix_of_offers_gives_each_zone_its_shares_and_times(seed):
    case, rooms, plan = some_plan(seed)
    base, sites = case.base, len(case.base.cost)
    offers = [o for o in subsets(rooms) if len(o) <= base.options.get("max_offered", math.inf)]
    for zone, rows in plan.choices.groupby("zone"):
        wanted = np.zeros((2, sites))
        wanted[:, rows["site"]] = rows[["probability", "time_offered"]].T
        shares = np.array([shares_under(base, zone, offer) for offer in offers]).T
        effects = np.vstack([shares, shares > 0])
        band = np.concatenate([wanted.ravel() + 1e-5, 1e-5 - wanted.ravel(), [1]])
        mix = linprog(
            np.zeros(len(offers)), np.vstack([effects, -effects, np.ones(len(offers))]), band
        )
        assert mix.success


def test_a_locker_with_next_to_no_room_beside_an_endless_one_is_scored():
    pull = [[2e-16, 0], [0, 1e-4]]
    problem = Problem([15, 30], pull, 1, 0, 2, capacity=[5e-16, math.inf], margin=[1, 0])
    assert evaluate(problem, [0, 1]).revenue == pytest.approx(5e-16, rel=1e-3, abs=0)


@pytest.mark.parametrize("seed", range(40))
def test_rooms_that_differ_by_any_factor_are_scored_as_closely(seed):
    case, rng = sized_case(seed), np.random.default_rng(seed)
    case.capacity *= 10.0 ** rng.choice([0, 0, -4, -9, -16], case.capacity.shape)
    case.base.options.pop("required", None)
    sizes = max(plans_of(case), key=len)
    rooms = {site: room for site, room in rooms_of(case, sizes).items() if room > 1e-8}
    revenue = evaluate(case.problem(), sizes).revenue
    assert revenue == pytest.approx(revenue_of(case, rooms), abs=tolerance(case))


def test_a_full_locker_by_hand():
    """A and B would win 40 each. A is shown half of the time, and alone B wins two thirds."""
    problem = Problem([100], [[2, 2]], 1, 3, 2, capacity=[20, 100], margin=2, site_ids=["A", "B"])
    plan = evaluate(problem, ["A", "B"])
    sites = plan.sites
    assert sites["demand"].tolist() == pytest.approx([20, 20 + 100 / 3])
    assert sites["use"].tolist() == pytest.approx([1, 0.2 + 1 / 3])
    assert sites["turned_away"].tolist() == pytest.approx([20, 0])
    assert sites["share_turned_away"].tolist() == pytest.approx([0.5, 0])
    assert "The most crowded, A, turns away 50% of those who would choose it." in describe(plan)
    assert sites["value_of_room"].tolist() == pytest.approx([2 * (80 - 200 / 3) / 40, 0])
    assert plan.choices.set_index("site")["time_offered"].to_dict() == pytest.approx(
        {"A": 0.5, "B": 1}
    )
    assert (plan.full_sites, plan.demand_lost) == (["A"], pytest.approx(20 / 3))
    assert plan.sizes == {"A": 0, "B": 0}


def test_room_at_a_locker_that_has_none_is_worth_its_first_parcel():
    plan = evaluate(Problem([100], [[2, 2]], 1, 3, 2, capacity=[0, 100], margin=2), [0, 1])
    assert plan.sites["value_of_room"].tolist() == pytest.approx([2 / 3, 0], abs=1e-5)


def test_a_plan_without_capacity_has_no_sizes_and_no_columns_for_them():
    plan = evaluate(Problem([100], [[2, 2]], 1, 3, 2), {0: "large"})
    assert (plan.open_sites, plan.sizes, plan.full_sites) == ([0], {}, [])
    assert list(plan.choices) == ["zone", "site", "probability", "demand"]
    assert list(plan.sites)[:6] == ["site", "open", "cost", "demand", "revenue", "loss_if_closed"]
    assert "size" not in plan.sites


@pytest.mark.parametrize(
    ("cost", "options", "message"),
    [
        (1, {"capacity": -1}, "capacity of site 0 is -1"),
        (1, {"capacity": [5, math.nan]}, "capacity of site 1 is nan"),
        (1, {"capacity": [1, 2, 3]}, r"capacity has shape \(3,\), but attraction has 2 sites"),
        (1, {"capacity": "big"}, "capacity must hold numbers"),
        ([1, 2], {"capacity": [[1, 2], [3, 4]]}, "Give the cost of each size at each site"),
        ([[1, 2], [3, 4]], {"capacity": [1, 2]}, r"cost has shape \(2, 2\)"),
        ([[1, 2], [3, -4]], {"capacity": [[1, 2], [3, 4]]}, "cost of size 1 at site 1 is -4"),
        (1, {"capacity": 5, "size_ids": ["S", "L"]}, "size_ids must list 1 different ids"),
        (1, {"size_ids": ["S"]}, "no capacity is given"),
        (1, {"capacity": [[5], [math.nan]], "required": [1]}, "1 is required, but no size"),
        ([[7, 9], [1, 1]], {"capacity": np.ones((2, 2)), "required": [0], "budget": 6}, "costs 7"),
    ],
)
def test_bad_sizes_are_refused(cost, options, message):
    with pytest.raises(InputError, match=message):
        Problem([100], [[2, 2]], 1, cost, 2, **options)


@pytest.mark.parametrize(
    ("sites", "sizes", "message"),
    [
        ([0], None, "Site 0 is open, but its size is not given. It can be 'S', 'L'"),
        ([0], {0: "XL"}, "no size has the id 'XL'"),
        ([1], {1: "L"}, "size 'L' is not on offer at 1"),
        ([1], {0: "L"}, "site 0 has a size, but is not open"),
        ([2], None, "no size is on offer at site 2"),
        ([0], ["S"], "sizes must map"),
    ],
)
def test_a_plan_must_give_sizes_that_are_on_offer(sites, sizes, message):
    capacity = [[1, 2], [1, math.nan], [math.nan, math.nan]]
    problem = Problem(
        [9], [[2, 2, 2]], 1, np.ones((3, 2)), 2, capacity=capacity, size_ids=["S", "L"]
    )
    with pytest.raises(InputError, match=message):
        evaluate(problem, sites, sizes=sizes)
