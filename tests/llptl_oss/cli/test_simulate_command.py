"""`llptl simulate`, and its files."""

import json

import pandas as pd
import pytest

from tests.parcels import parcel_log
from tests.planner import llptl, sites, zones

LARGE = "=<b>large</b>"


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    zones().to_csv("zones.csv", index=False)
    sites().to_csv("sites.csv", index=False)
    parcel_log(10, december=2).to_csv("log.csv", index=False)
    (tmp_path / "sizes.csv").write_text(f"size,compartments,cost\nsmall,30,0\n{LARGE},90,900\n")
    files = "--zones zones.csv --sites sites.csv --sizes sizes.csv --parcel-log log.csv"
    return [*files.split(), "--period-days", 365, "--alpha", 0.5]


def test_a_saved_plan_is_played_beside_its_promise(tmp_path, data, visit):
    plan = llptl("solve", *data, "--json", "--out", "plan").record
    played = llptl("simulate", *data, "--plan", "plan/plan.json", "--json", "--out", "plan").record
    for figure in ("revenue", "profit", "demand_won"):
        assert played["promised"][figure] == pytest.approx(plan[figure])
    assert played["revenue"] == pytest.approx(plan["revenue"], rel=0.1)
    assert played["profit"] == pytest.approx(played["revenue"] - plan["cost"])
    assert json.loads((tmp_path / "plan/simulation.json").read_text()) == played
    table = pd.read_csv("plan/simulation_sites.csv")
    assert table["site"].tolist() == plan["open_sites"]
    assert table["turned_away"].sum() == pytest.approx(played["turned_away"])
    assert f"'{LARGE}" in set(table["size"])

    page = visit(tmp_path / "plan/simulation.html")
    assert page.locator("#months rect.refused").count() == 12
    assert page.locator("#places circle").count() == len(table)
    assert LARGE in page.locator("#sites").inner_text()
    assert "2024-12, the worst month" in page.locator("header").inner_text()


def test_a_plan_with_no_lockers_has_nothing_to_turn_away(data):
    assert llptl("solve", *data, "--max-sites", 0, "--out", "plan").status == 0
    run = llptl("simulate", *data, "--plan", "plan/plan.json", "--out", "year")
    assert "No parcel found its locker full." in run.out
