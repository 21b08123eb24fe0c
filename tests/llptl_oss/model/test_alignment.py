"""Series, frames and mappings are matched by label. Plain arrays are the reference."""

import numpy as np
import pandas as pd
import pytest

from llptl_oss import InputError, Limit, Problem, solve

ZONES, SITES, SIZES = ["mill", "west", "east", "dock"], ["wharf", "market", "abbey"], ["S", "L"]
RANDOM = np.random.default_rng(1)
GIVEN = {
    "demand": pd.Series([100, 900, 20, 300], ZONES),
    "attraction": pd.DataFrame(RANDOM.uniform(0.1, 3, (4, 3)), ZONES, SITES),
    "outside": pd.Series([1, 2, 3, 4], ZONES),
    "margin": pd.Series([2, 1, 3, 0.5], ZONES),
    "omitted": pd.Series([0, 1e-3, 0, 2e-3], ZONES),
    "cost": pd.DataFrame([[10, 30], [25, 45], [5, 90]], SITES, SIZES),
    "capacity": pd.DataFrame([[50, 200], [80, 400], [20, 100]], SITES, SIZES),
    "site_points": pd.DataFrame([[0, 0], [0, 1], [9, 9]], SITES, ["x", "y"]),
    "covered_by": pd.DataFrame(np.tril(np.ones((4, 3), dtype=bool)), ZONES, SITES),
}
IDS = {"zone_ids": ZONES, "site_ids": SITES, "size_ids": SIZES}
PULL = pd.DataFrame([[1, 0], [0, 3]], ["a", "b"], ["X", "Y"])


def outcome(**keywords):
    result = solve(Problem(gamma=2, min_spacing=2, **keywords))
    return result.sizes, pytest.approx([result.profit, result.bound, result.coverage], rel=1e-6)


def shuffled(value):
    value = value.iloc[[*range(1, len(value)), 0]]
    return value.iloc[:, ::-1] if value.ndim == 2 else value


@pytest.mark.parametrize("ids", [{}, IDS], ids=["labels", "ids"])
@pytest.mark.parametrize("name", GIVEN)
def test_the_order_of_an_argument_makes_no_difference(name, ids):
    sizes, figures = outcome(**{key: value.to_numpy() for key, value in GIVEN.items()}, **IDS)
    found = outcome(**GIVEN | {name: shuffled(GIVEN[name])}, **ids)
    assert (found[0], found[1].expected) == (sizes, figures)


@pytest.mark.parametrize("name", GIVEN)
def test_labels_that_do_not_match_are_refused(name):
    stray = GIVEN[name].rename(index={"west": "wets", "market": "markte"})
    with pytest.raises(InputError, match=f"labels of {name} include '(wets|markte)'"):
        Problem(gamma=2, **GIVEN | {name: stray}, **IDS)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"demand": pd.Series([1], ["a"])}, "labels of demand lack 'b'"),
        ({"demand": pd.Series([1, 2], ["a", "a"])}, "list 'a' more than once"),
        ({"demand": pd.Series([1, 2])}, "include 0, which attraction lacks"),
        ({"demand": pd.Series([1, 2]), "zone_ids": PULL.index}, "include 0, which zone_ids lacks"),
        ({"demand": {"b": 1, "a": 2}, "outside": [1, 2]}, "outside has no labels"),
        ({"cost": {"Y": 1, "X": 2}, "limits": [Limit([1, 0], max=0)]}, "weights has no labels"),
        ({"attraction": [row for _, row in PULL.iterrows()]}, "Make it a DataFrame"),
        (
            {"attraction": np.eye(2), "demand": pd.Series([1, 2]), "zone_ids": [1, 0]},
            "ids or row numbers",
        ),
    ],
)
def test_what_could_be_matched_in_two_ways_or_in_none_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        Problem(**{"demand": 1, "attraction": PULL, "outside": 1, "cost": 1, "gamma": 2} | changes)


def test_mappings_are_matched_too():
    result = solve(Problem({"b": 40, "a": 100}, PULL, 1, {"Y": 31, "X": 5}, 2))
    assert (result.open_sites, result.profit) == (["X"], 100 / 2 - 5)


@pytest.mark.parametrize("index", [[0, 1], [7, 3], [0, 0]])
def test_columns_of_one_table_go_with_its_column_of_ids(index):
    zones = pd.DataFrame({"id": ["b", "a"], "demand": [40, 100]}, index)
    result = solve(Problem(zones["demand"], PULL, 1, 35, 2, zone_ids=zones["id"]))
    assert (result.open_sites, result.profit) == (["X"], 100 / 2 - 35)


def test_a_series_that_only_numbers_its_rows_takes_the_ids_given():
    problem = Problem(pd.Series([40, 100]), np.eye(2), 1, 1, 2, zone_ids=["b", "a"])
    assert dict(zip(problem.zone_ids, problem.demand, strict=True)) == {"b": 40, "a": 100}


@pytest.mark.parametrize(
    "limit",
    [
        Limit(pd.Series({"Y": 1}), max=0),
        Limit(pd.DataFrame([[1], [0]], ["Y", "X"]), max=0),
        Limit({"X": 1, "Y": 1}, max=0, by=pd.Series({"Y": "centre", "X": None})),
        Limit({"X": 1, "Y": 1}, max=0, by={"Y": "centre", "X": None}),
    ],
)
def test_a_limit_falls_on_the_site_that_it_labels(limit):
    assert solve(Problem(100, PULL, 1, 1, 2, limits=[limit])).open_sites == ["X"]
