import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from llptl_oss import InputError, InputWarning
from llptl_oss.studies import runner, site_frequency, sweep
from llptl_oss.territory.assumptions import Assumptions
from tests.studies import TERRITORY, profits

BASE = Assumptions(cost=300)


def run(territory=TERRITORY, assumptions=BASE, **keywords):
    return sweep(territory, assumptions, workers=1, **keywords)


@pytest.fixture
def solved(monkeypatch):
    """The gamma of each case that is solved, rather than loaded."""
    gammas, solve_case = [], runner.solve_case
    monkeypatch.setattr(
        runner,
        "solve_case",
        lambda case, study: gammas.append(case.gamma) or solve_case(case, study),
    )
    return gammas


def test_every_case_of_a_grid_equals_enumeration():
    table = run(gamma=[0, math.inf], alpha=np.array([0.5, 1]), xi=2, cost=[150, 300])
    assert len(table.drop_duplicates(["gamma", "alpha", "cost"])) == len(table) == 8
    for case in table.itertuples():
        best = max(profits(case.gamma, case.alpha, 2, case.cost).values())
        assert case.profit == pytest.approx(best)
        assert case.total_cost == case.cost * case.site_count


def test_the_number_of_sites_is_swept_exactly_or_as_a_limit():
    every = profits()
    best = [max(p for plan, p in every.items() if len(plan) == count) for count in range(8)]
    assert list(run(site_count=[0, 1, 7]).profit) == pytest.approx([0, best[1], best[7]])
    assert list(run(max_sites=[1, 7]).profit) == pytest.approx([best[1], max(best)])


def test_an_impossible_case_is_marked_and_left_out_of_the_frequencies():
    with pytest.warns(InputWarning, match="1 of 3 cases could not be solved"):
        table = run(site_count=[1, 7, 8])
    assert table.status[2] == "refused"
    assert "min_sites is 8" in table.notes[2]
    sites = site_frequency(table, TERRITORY)
    assert [sites.site[0]] == table.open_sites[0]
    assert list(sites.frequency) == [1] + [0.5] * 6


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"gamma": []}, "gamma has no values"),
        ({"xi": [1, -1]}, "xi must be 0 or more"),
        ({"alpha": "0.5"}, "alpha must be a number"),
        ({"site_count": 2.5}, "whole number"),
        ({"site_count": 2, "max_sites": 3}, "cannot go with"),
        ({"gamma": range(400), "xi": range(400)}, "160,000 cases"),
        ({"min_sites": 5}, "min_sites is not an option"),
        ({"mode": "quick"}, "mode must be one of"),
        ({"scheduler": "127.0.0.1:1"}, "not both"),
    ],
)
def test_bad_grids_and_options_are_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        run(**keywords)


def test_a_larger_grid_solves_only_its_new_cases(tmp_path, solved):
    first = run(gamma=[1, math.inf], folder=tmp_path)
    second = run(replace(TERRITORY, notes=("moved",)), gamma=[1.0, math.inf, 3], folder=tmp_path)
    assert solved == [1, math.inf, 3]
    pd.testing.assert_frame_equal(second.head(2), first)


@pytest.mark.filterwarnings("ignore:.*other data or solver options")
@pytest.mark.parametrize(
    "change",
    [
        {"territory": replace(TERRITORY, demand=TERRITORY.demand + np.eye(12)[5] * 1e-6)},
        {"territory": replace(TERRITORY, site_ids=tuple("0123456"))},
        {"territory": replace(TERRITORY, forbidden=(0,))},
        {"assumptions": replace(BASE, restricted=False)},
        {"gap": 0.5},
    ],
)
def test_cases_from_other_input_are_kept_but_never_used(tmp_path, solved, change):
    for keywords in ({}, change, {}):
        run(folder=tmp_path, **keywords)
    assert len(solved) == 2


def test_a_longer_time_limit_solves_again_only_what_was_unproved(tmp_path, solved):
    assert run(folder=tmp_path, time_limit=1e-9).status[0] == "time_limit"
    run(folder=tmp_path, time_limit=1e-9)
    assert len(solved) == 1
    assert run(folder=tmp_path, time_limit=60).status[0] == "optimal"
    run(folder=tmp_path, time_limit=600)
    assert len(solved) == 2


@pytest.mark.parametrize("damage", [lambda text: text[:50], lambda text: text.replace("1", "2", 2)])
def test_a_damaged_case_is_solved_again(tmp_path, damage):
    first = run(folder=tmp_path)
    (path,) = tmp_path.rglob("*.json")
    head, rest = path.read_text().split('"profit"')
    path.write_text(head + '"profit"' + damage(rest))
    with pytest.warns(InputWarning, match="damaged"):
        assert run(folder=tmp_path).profit[0] == first.profit[0]


def test_a_case_in_a_later_format_is_refused_and_kept(tmp_path):
    run(folder=tmp_path)
    (path,) = tmp_path.rglob("*.json")
    path.write_text('{"format_version": 2}')
    with pytest.raises(InputError, match="format version 2"):
        run(folder=tmp_path)
    assert json.loads(path.read_text()) == {"format_version": 2}
