"""A locker that takes no parcel meets no rule. Wall has no room; Hall wins 50 and costs 80."""

import pandas as pd
import pytest

from llptl_oss import (
    Assumptions,
    InputError,
    Limit,
    Problem,
    build_problem,
    evaluate,
    read_territory,
    solve,
)

COVER = {"covered_by": [[True, True]], "cover": 1}


def problem(**keywords):
    given = {"cost": [1, 80], "capacity": [0, 99], "site_ids": ["Wall", "Hall"]}
    return Problem([100], [[1, 1]], 1, gamma=2, **given | keywords)


@pytest.mark.parametrize("rule", [COVER, {"min_sites": 1}, {"limits": [Limit([1, 1], min=1)]}])
def test_it_is_not_opened_to_meet_a_rule(rule):
    result = solve(problem(**rule))
    assert (result.open_sites, result.profit) == (["Hall"], pytest.approx(-30))


def test_nor_is_a_size_with_no_room():
    result = solve(problem(capacity=[[0, 10], [0, 99]], cost=[[1, 70], [2, 80]], **COVER))
    assert (result.sizes, result.profit) == ({"Hall": 1}, pytest.approx(-30))


@pytest.mark.parametrize("kept", [{"required": ["Wall"]}, {"today": ["Wall"], "max_closed": 0}])
def test_one_that_must_stay_covers_nobody(kept):
    assert solve(problem(**kept, **COVER)).open_sites == ["Wall", "Hall"]
    assert evaluate(problem(**kept, **COVER), ["Wall"]).coverage == 0


def test_a_clash_names_it():
    with pytest.raises(InputError, match="capacity of 0 at 'Wall'"):
        solve(problem(min_sites=2))


def test_a_locker_of_weight_0_covers_nobody():
    zones = pd.DataFrame({"id": ["z"], "demand": [100], "x": [1], "y": [1]})
    sites = pd.DataFrame(
        {"id": ["Wall", "Hall"], "cost": [1, 80], "x": 1, "y": 2, "weight": [0, 1]}
    )
    territory = read_territory(zones, sites, distance_unit="km", site_weight="weight")
    result = solve(build_problem(territory, Assumptions(cover=1, cover_distance=2)))
    assert (result.open_sites, result.profit) == (["Hall"], pytest.approx(-30))
