"""Reading capacities, compartments and tables of sizes."""

import math

import numpy as np
import pandas as pd
import pytest

from llptl_oss import Assumptions, InputError, InputWarning, build_problem, read_territory
from tests.planner import sites, zones

NO = math.nan
MENU = "size,capacity,cost\nsmall,1000,200\nlarge,2500,450\n"


@pytest.fixture
def read(tmp_path):
    def read_with(menu=None, columns=None, **options):
        if menu is not None:
            (file := tmp_path / "sizes.csv").write_text(menu, encoding="utf-8")
            options["sizes"] = file
        return read_territory(zones(), sites().assign(**columns or {}), **options)

    return read_with


def test_a_sizes_cost_adds_to_the_sites_own_if_it_has_one(read):
    problem = build_problem(read(MENU))
    assert problem.size_ids == ("small", "large")
    assert problem.capacity.tolist() == [[1000, 2500]] * 5
    assert problem.size_costs[0].tolist() == [2700.5, 2950.5]
    assert build_problem(read(MENU, site_cost="none")).size_costs[0].tolist() == [200, 450]
    assert build_problem(read(MENU), Assumptions(cost=7)).size_costs[0].tolist() == [207, 457]


def test_a_site_with_rows_of_its_own_offers_only_those(read):
    menu = (
        "Site;Size;Capacity;Cost (EUR)\n;S;1000,5;200\n;L;2500;450\nS3;L;2400;0\nS3;XL;4000;300\n"
    )
    capacity = build_problem(read(menu)).capacity
    np.testing.assert_equal(capacity[1:3], [[1000.5, 2500, NO], [NO, 2400, 4000]])


def test_an_existing_locker_keeps_its_size_for_nothing_or_takes_a_larger_one(read):
    problem = build_problem(read(MENU, {"room": [1000, None, 0, 3000, 500]}, site_capacity="room"))
    assert problem.size_ids == ("existing", "small", "large")
    wanted = [
        [1000, NO, 2500],
        [NO, 1000, 2500],
        [NO, 1000, 2500],
        [3000, NO, NO],
        [500, 1000, 2500],
    ]
    np.testing.assert_equal(problem.capacity, wanted)
    np.testing.assert_equal(problem.size_costs[0], [2500.5, NO, 2950.5])


def test_a_capacity_column_is_only_mentioned_until_it_is_named(read):
    territory = read(columns={"Capacity": [1, 2, 3, 4, "many"]})
    assert build_problem(territory).capacity is None
    assert '"Capacity" is not used; to use it, add --site-capacity Capacity.' in territory.notes[1]
    named = read(columns={"Capacity": [1, 2, 3, 4, 5]}, site_capacity="capacity")
    assert build_problem(named).capacity.ravel().tolist() == [1, 2, 3, 4, 5]


def test_sizes_may_be_a_frame_and_demand_may_be_scaled():
    menu = pd.DataFrame({"size": [30], "capacity": [12], "cost": [19]})
    territory = read_territory(zones(), sites(), sizes=menu)
    problem = build_problem(territory, Assumptions(demand_factor=0.04))
    assert problem.size_ids == ("30",)
    assert problem.capacity[0, 0] == 12
    assert problem.demand == pytest.approx(0.04 * zones()["demand"].to_numpy())


DAYS = {"dwell_days": 2, "period_days": 1}


@pytest.mark.parametrize(
    ("menu", "options", "message"),
    [
        (MENU + "huge,-5,1\n", {}, 'row 4, column "capacity": the capacity "-5" is negative'),
        (MENU + "huge,9,\n", {}, 'row 4, column "cost": the cost is empty'),
        (MENU + ",9,1\n", {}, "row 4.*the size has no name"),
        (MENU + "small,9,1\n", {}, 'row 4.*"small" is listed twice'),
        ("site,size,capacity,cost\nS9,S,1,1\n", {}, 'row 2, column "site".*S9'),
        ("size,capacity,cost\n", {}, "no sizes under it"),
        ("size,cost\nS,1\n", {}, "needs these columns: size, capacity"),
        ("size,capacity,compartments,cost\nS,1,2,3\n", DAYS, "each could be the capacity"),
        ("size,compartments,cost\nS,30,1\n", {"dwell_days": 2}, "Add --period-days"),
        ("size,Capacity (compartments),cost\nS,30,1\n", {}, "counts compartments"),
        ("size,compartments,cost\nS,30.5,1\n", DAYS, "not a whole number"),
        ("size,compartments,cost\nS,25000,1\n", DAYS, "too many"),
        ("size,compartments,cost\nS,30,1\n", DAYS | {"time_full": 5}, "5% is 0.05"),
        ("size,compartments,cost\nS,30,1\n", DAYS | {"dwell_days": 0}, "must be above 0"),
        (MENU, DAYS, "converts compartments"),
        (None, DAYS, "converts compartments"),
        (None, {"columns": {"c": [1, 2, None, 4, 5]}, "site_capacity": "c"}, "capacity is empty"),
    ],
)
def test_bad_sizes_are_refused_with_their_place(read, menu, options, message):
    with pytest.raises(InputError, match=message):
        read(menu, **options)


def test_a_required_site_needs_a_size_and_other_sites_without_one_stay_shut(read):
    territory = read("site,size,capacity,cost\nS3,S,1000,1\n")
    assert "No size is on offer at 4 of the sites" in territory.notes[-1]
    with pytest.raises(InputError, match="'S4' is required, but no size is on offer"):
        build_problem(territory, Assumptions(required=["S4"]))
    with pytest.raises(InputError, match="not both"):
        build_problem(territory, Assumptions(capacity=5))


def test_a_column_that_might_hold_sites_and_a_row_of_totals_are_pointed_out(read):
    with pytest.raises(InputError, match=r"holds sites. Call it site"):
        read("where,size,capacity,cost\nS3,S,1000,1\n")
    with pytest.warns(InputWarning, match="totals row"):
        assert build_problem(read(MENU + "Total,3500,650\n")).size_ids == ("small", "large")
