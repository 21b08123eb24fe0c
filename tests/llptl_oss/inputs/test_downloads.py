"""Made-up files in the shapes of shops' exports, published grids and maps.

A case's `flags` give its `value`, as its `clean_flags` do. An ambiguous one may be refused.
"""

import csv
import re
import shlex
from functools import reduce
from pathlib import Path

import pytest

from tests.planner import llptl

FOLDER = Path(__file__).parent / "downloads"


def rows(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


CASES = {
    case["case"]: case | {"folder": path.parent}
    for path in sorted(FOLDER.glob("*/cases.csv"))
    for case in rows(path)
}


def answer(case, run, out):
    if case["command"] == "distances":
        pairs = {f"{row['zone']}>{row['site']}": row["distance_km"] for row in rows(out)}
        return float(pairs.get(case["field"], "inf"))
    if case["command"] == "candidates":
        path = out / f"{case['field']}.csv"
        return len(rows(path)) if path.exists() else 0
    return reduce(dict.get, case["field"].split("."), run.record)


@pytest.mark.parametrize("flags", ["flags", "clean_flags"])
@pytest.mark.parametrize("name", CASES)
def test_a_case_gives_its_value_or_names_its_doubt(name, flags, tmp_path, monkeypatch):
    case = CASES[name]
    monkeypatch.chdir(case["folder"])
    out = tmp_path / ("out.csv" if case["command"] == "distances" else "out")
    output = ["--out", out] if case["command"] in ("distances", "candidates") else ["--json"]
    run = llptl(case["command"], *shlex.split(case[flags]), *output)
    doubt = flags == "flags" and case["or_a_message_naming"]
    if not (
        run.status == 2 and doubt and re.search(doubt, " ".join(run.err.split()), re.IGNORECASE)
    ):
        assert run.status == 0, run.err
        right = pytest.approx(float(case["value"]), rel=float(case["tolerance"]))
        assert answer(case, run, out) == right
