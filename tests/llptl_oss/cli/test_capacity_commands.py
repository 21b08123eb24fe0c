"""The commands with capacity, and their files."""

import json

import pandas as pd
import pytest

from llptl_oss import read_plan_sizes
from tests.planner import llptl, sites, zones

LARGE = "=<b>large</b>"


@pytest.fixture
def data(tmp_path):
    zones().to_csv(tmp_path / "zones.csv", index=False)
    sites().to_csv(tmp_path / "sites.csv", index=False)
    return ["--zones", tmp_path / "zones.csv", "--sites", tmp_path / "sites.csv", "--alpha", 0.5]


@pytest.fixture
def sized(tmp_path, data):
    (tmp_path / "sizes.csv").write_text(f"size,capacity,cost\nsmall,4000,0\n{LARGE},9000,1500\n")
    return [*data, "--sizes", tmp_path / "sizes.csv"]


@pytest.fixture
def plan(tmp_path, sized):
    record = llptl("solve", *sized, "--json", "--out", tmp_path / "plan").record
    assert set(record["sizes"].values()) == {"small", LARGE}
    return record


def test_the_files_agree_on_each_lockers_size_and_load(tmp_path, plan):
    table = pd.read_csv(tmp_path / "plan/sites.csv", dtype={"site": str}).query("open")
    assert table["capacity"].tolist() == [
        4000 if s == "small" else 9000 for s in plan["sizes"].values()
    ]
    assert set(table["size"]) == {"small", f"'{LARGE}"}
    assert table["use"].to_numpy() == pytest.approx(table["demand"] / table["capacity"])
    assert (table["demand"].sum(), table["cost"].sum()) == pytest.approx(
        (plan["revenue"], plan["cost"])
    )
    assert table.query("use == 1")["site"].tolist() == plan["full_sites"] != []
    layer = json.loads((tmp_path / "plan/plan.geojson").read_text())
    points = [feature["properties"] for feature in layer["features"]]
    assert {point["id"]: point["size"] for point in points if point.get("open")} == plan["sizes"]
    assert read_plan_sizes(tmp_path / "plan/plan.json") == plan["sizes"]


def test_a_saved_plan_scores_and_starts_as_it_was_made(tmp_path, sized, plan):
    saved = tmp_path / "plan/plan.json"
    scored = llptl("evaluate", *sized, "--plan", saved, "--assumptions", saved, "--json")
    assert (scored.record["profit"], scored.err) == (pytest.approx(plan["profit"]), "")
    started = llptl("solve", *sized, "--warm-start", saved, "--time-limit", 0, "--json").record
    assert started["sizes"] == plan["sizes"]
    typed = ["--open", ",".join(plan["sizes"]), "--open-sizes", ",".join(plan["sizes"].values())]
    assert llptl("evaluate", *sized, *typed, "--json").record["profit"] == pytest.approx(
        plan["profit"]
    )
    assert "its size is not given" in llptl("evaluate", *sized, *typed[:2]).err


def test_leaving_out_a_saved_plans_sizes_is_pointed_out(tmp_path, data, plan):
    saved = tmp_path / "plan/plan.json"
    assert "this run has no capacity" in llptl("evaluate", *data, "--plan", saved).err
    assert "was made with capacity" in llptl("solve", *data, "--assumptions", saved).err


def test_a_saved_cost_for_all_sites_is_not_added_twice(tmp_path, sized):
    first = llptl("solve", *sized, "--cost", 900, "--json", "--out", tmp_path / "plan").record
    again = llptl("solve", *sized, "--assumptions", tmp_path / "plan/plan.json", "--json").record
    assert (again["parameters"]["cost"], again["profit"]) == (900, pytest.approx(first["profit"]))


@pytest.mark.parametrize("capacity", [3000, "inf"])
def test_one_capacity_for_all_is_saved_with_the_plan(tmp_path, data, capacity):
    flags = ["--capacity", capacity, "--demand-factor", 2, "--json"]
    first = llptl("solve", *data, *flags, "--out", tmp_path / "plan").record
    again = llptl("solve", *data, "--assumptions", tmp_path / "plan/plan.json", "--json").record
    assert first["demand"] == 2 * zones()["demand"].sum()
    assert bool(first["full_sites"]) == (capacity == 3000)
    assert (again["sizes"], again["profit"]) == (first["sizes"], pytest.approx(first["profit"]))


def test_a_sweep_keeps_its_sizes_and_resumes_only_with_the_same_table(tmp_path, sized, plan):
    command = [
        "sweep",
        *sized,
        "--gamma",
        "0,2",
        "--workers",
        1,
        "--out",
        tmp_path / "study",
        "--json",
    ]
    cases = llptl(*command).record["cases"]
    assert (cases[1]["sizes"], cases[1]["profit"]) == (plan["sizes"], pytest.approx(plan["profit"]))
    assert llptl(*command).record["cases"] == cases
    opened = pd.read_csv(tmp_path / "study/sweep_sites.csv")
    assert list(opened) == ["case", "site", "size"]
    (tmp_path / "sizes.csv").write_text("size,capacity,cost\nsmall,4000,0\n")
    assert "other data" in llptl(*command).err


def test_compare_scores_each_plan_at_its_own_sizes(tmp_path, sized, plan):
    rows = llptl("compare", *sized, "--gamma", 2, "--workers", 1, "--json").record["cases"]
    scored = llptl(
        "evaluate", *sized, "--gamma", 0, "--plan", tmp_path / "plan/plan.json", "--json"
    )
    assert rows[1]["profit_under_BNL"] == pytest.approx(scored.record["profit"])


def test_a_built_in_data_set_takes_sizes_and_the_summary_states_the_conversion(tmp_path):
    (menu := tmp_path / "sizes.csv").write_text("size,compartments,cost\nS,30,500\n")
    days = ["--dwell-days", 2, "--period-days", 30]
    run = llptl("evaluate", "--dataset", "ds1", "--sizes", menu, *days, "--open", "1,2")
    assert "one van a day on 5 days a week" in run.out
    assert "2 of 2 lockers are full" in run.out


def test_the_report_marks_full_lockers_and_keeps_a_sizes_name_as_text(tmp_path, plan, visit):
    page = visit(tmp_path / "plan/report.html")
    assert page.locator("#sites .tag.full").count() == len(plan["full_sites"])
    assert LARGE in page.locator("#sites").inner_text()
    page.locator("#sites tbody tr", has=page.locator(".tag.full")).first.click()
    assert "open, full" in page.locator("#details").inner_text()
    assert "Turned away" in page.locator("#details").inner_text()
