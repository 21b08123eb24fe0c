"""Every argument that names some of the sites reads the same forms, or refuses them."""

import numpy as np
import pandas as pd
import pytest

from llptl_oss import Assumptions, InputError, Problem, evaluate, solve


def problem(ids=None, **keywords):
    """Each site has a zone to itself, and wins 50 there at a cost of 60."""
    return Problem(100, np.eye(3), 1, **{"cost": 60, "gamma": 2, "site_ids": ids} | keywords)


def started_from(ids, sites):
    """All plans earn 0, so the search has no cause to leave its start."""
    return solve(problem(ids, cost=50), warm_start=sites).open_sites


READERS = {
    "required": lambda ids, sites: solve(problem(ids, required=sites)).open_sites,
    "forbidden": lambda ids, sites: list(problem(ids, forbidden=sites).forbidden),
    "today": lambda ids, sites: solve(problem(ids, today=sites)).closed,
    "open_sites": lambda ids, sites: evaluate(problem(ids), sites).open_sites,
    "warm_start": started_from,
}


@pytest.mark.parametrize("name", READERS)
@pytest.mark.parametrize("ids", [[0, 1, 2], ["a", "b", "c"]])
@pytest.mark.parametrize("kind", [int, bool, float])
@pytest.mark.parametrize("form", [dict, pd.Series])
def test_flags_by_id_name_the_sites_at_1(name, ids, kind, form):
    flags = form({site: kind(site == ids[2]) for site in reversed(ids)})
    assert READERS[name](ids, flags) == [ids[2]]


@pytest.mark.parametrize("name", READERS)
def test_a_column_of_ids_is_read_by_its_values(name):
    assert READERS[name]([0, 1, 2], pd.Series([2], index=[0])) == [2]


@pytest.mark.parametrize("name", READERS)
@pytest.mark.parametrize(
    ("sites", "message"),
    [
        ([0, 0, 1], "mask"),
        (np.array([1, 0, 1]), "mask"),
        (np.array([True, False, True]), "mask"),
        (pd.Series([0, 0, 1]), "ids or row numbers"),
        ({0: 0, 2: 1}, "may be a size"),
        ({0: 0.2, 1: 1, 2: 0}, "holds 0.2"),
        (pd.DataFrame([[0, 1]]), "not a table"),
    ],
)
def test_what_may_or_may_not_be_a_mask_is_refused(name, sites, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        READERS[name]([2, 0, 1], sites)


@pytest.mark.parametrize("sites", [[0, 0, 1], {0: 0, 1: 1}, pd.Series({"a": 1, "b": 1, "c": 0})])
def test_assumptions_refuse_a_mask(sites):
    with pytest.raises(InputError, match="mask"):
        Assumptions(required=sites)


def test_with_capacity_a_mapping_or_a_series_gives_sizes():
    table = {"capacity": [[10, 40]] * 3, "cost": [[1, 2]] * 3}
    numbered, named = problem(**table), problem([*"abc"], size_ids=["S", "L"], **table)
    assert evaluate(numbered, {0: 0, 1: 1, 2: 0}).profit == pytest.approx(9 + 38 + 9)
    assert evaluate(named, pd.Series({"c": "L", "a": "S"})).sizes == {"a": "S", "c": "L"}
    assert evaluate(named, ["c"], sizes=pd.Series({"a": None, "c": "L"})).sizes == {"c": "L"}
    with pytest.raises(InputError, match="may list ids"):
        evaluate(numbered, pd.Series([1, 0]))


def test_flags_open_sites_that_have_one_size():
    assert evaluate(problem(capacity=20), {0: 0, 1: 0, 2: 1}).open_sites == [2]
