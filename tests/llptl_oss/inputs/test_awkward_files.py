"""Made-up files in the shapes that planners' tools write. `cases.csv` gives each one's profit."""

import csv
import shlex
from pathlib import Path

import pytest

from tests.planner import llptl

FOLDER = Path(__file__).parent / "awkward"
with open(FOLDER / "cases.csv", encoding="utf-8") as file:
    CASES = {row["case"]: row for row in csv.DictReader(file)}

# The cases that are ambiguous, with the flags that their messages advise.
ADVICE = {
    "seconds-as-minutes": ["--distance-unit s"],
    "flags-in-metres": ["--outside-distance 500m", "--alpha 2", "--max-distance 800m"],
    "rival-weights": ["--rival-weight area"],
    "mass-as-demand": ["--demand 1"],
    "x-is-northing": ["--zone-coordinates x=Y,y=X"],
    "json-list": ["--crs EPSG:4326"],
    "unsaved-formulas": [],
}


@pytest.fixture(autouse=True)
def in_the_folder(monkeypatch):
    monkeypatch.chdir(FOLDER)


def solve(flags):
    return llptl("solve", *shlex.split(flags), "--json")


def assert_profit(run, case):
    within = 0.02 if case == "x-is-northing" else 0.006  # its points are rounded to 0.1 m
    assert run.record["profit"] == pytest.approx(float(CASES[case]["profit"]), abs=within)


@pytest.mark.parametrize("case", CASES)
def test_the_clean_twin_gives_the_profit(case):
    assert_profit(solve(CASES[case]["clean_flags"]), case)


@pytest.mark.parametrize("case", [case for case in CASES if case not in ADVICE])
def test_a_plain_case_gives_the_profit(case):
    assert_profit(solve(CASES[case]["flags"]), case)


@pytest.mark.parametrize("case", ADVICE)
def test_an_ambiguous_case_stops_and_its_advice_gives_the_profit(case):
    flags = CASES[case]["flags"]
    run = solve(flags)
    assert run.status == 2
    assert CASES[case]["or_a_message_naming"] in run.err
    for advice in ADVICE[case]:
        assert advice in run.err
        run = solve(flags := f"{flags} {advice}")
    if ADVICE[case]:
        assert_profit(run, case)
