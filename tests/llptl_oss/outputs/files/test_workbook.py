"""plan.xlsx, the groups and the distances."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.planner import TOWN, llptl, matrix, save, sites, zones

OWN = {
    "name": ["=1+1", "http://x.example", "<b>", "@a", "+49 30"],
    "postcode": ["01234", "10115", "", "4020", "4020"],
    "area": ["12,5", "7", "", "1.200,5", "3"],
    "district": ["North", "north ", "South", "South", ""],
    "status": ["current", "", "current", "", ""],
}
PLAN = ["--open-sites", "Mühle,S3", "--cover-distance", "3km"]


def sheets(path):
    book = openpyxl.load_workbook(path)
    assert all(c.data_type != "f" and not c.hyperlink for s in book for row in s for c in row)
    return {sheet.title: [[cell.value for cell in row] for row in sheet] for sheet in book}


def columns(rows):
    return {header: cells for header, *cells in zip(*rows, strict=True)}


def test_text_stays_text_and_numbers_are_numbers(tmp_path):
    files = save(tmp_path, sites=sites().assign(**OWN))
    years = ["--years", 2, "--period-days", 365, "--opening-cost", 900, "--summary-by", "district"]
    record = llptl("evaluate", *files, *PLAN, *years, "--json", "--out", tmp_path / "out").record
    book = sheets(tmp_path / "out/plan.xlsx")
    assert [*book] == ["Summary", "Open and close", "Sites", "Groups", "Cash by year"]
    table, summary = columns(book["Sites"]), {row[0]: row[1:] for row in book["Summary"]}
    assert (table["name"], table["id"]) == (OWN["name"], sites()["id"].tolist())
    assert table["postcode"] == ["01234", "10115", None, "4020", "4020"]
    assert table["area"] == [12.5, 7, None, 1200.5, 3]
    assert summary["Profit"][:2] == pytest.approx([record["today"]["profit"], record["profit"]])
    assert summary["Net present value"][1] == pytest.approx(record["business_case"]["npv"])
    changes = columns(book["Open and close"])
    assert (changes["change"], changes["site"]) == (["open", "close"], ["Mühle", "Café 1"])
    assert changes["capital"] == [900, 0]


def test_out_may_name_the_workbook(tmp_path):
    path = tmp_path / "new/result.xlsx"
    for _ in range(2):
        assert f"Wrote {path}." in llptl("solve", *TOWN, "--out", path).out
    assert [each.name for each in path.parent.glob("[!.]*")] == ["result.xlsx"]
    assert len(sheets(path)["Open and close"]) == 1 + 13
    openpyxl.load_workbook(path).save(path)
    assert "has been changed" in llptl("solve", *TOWN, "--out", path).err
    assert "give --out a folder" in llptl("sweep", *TOWN, "--out", tmp_path / "x.xlsx").err
    assert "end its name in .xlsx" in llptl("solve", *TOWN, "--out", tmp_path / "x.ods").err


def test_distances_and_groups_agree_with_great_circles(tmp_path):
    people = zones().assign(district=["North"] * 5 + ["South"] * 7, ward=[10, 9] * 6)
    files, out = save(tmp_path, zones=people, sites=sites().assign(**OWN)), tmp_path / "out"
    run = ["evaluate", *files, *PLAN, "--json", "--out", out, "--summary-by"]
    record, away = llptl(*run, "District").record, matrix()[["Mühle", "S3"]]
    by_zone, near, demand = (
        pd.read_csv(out / "zones.csv"),
        away.min(axis=1).to_numpy(),
        people["demand"],
    )
    assert by_zone["nearest_site"].tolist() == away.idxmin(axis=1).tolist()
    assert by_zone["nearest_distance"].to_numpy() == pytest.approx(near)
    assert record["mean_distance"] == pytest.approx(np.average(near, weights=demand))
    assert record["today"]["worst_distance"] == pytest.approx(
        matrix()[["Café 1", "S3"]].min(axis=1).max()
    )
    groups = pd.read_csv(out / "groups.csv", index_col=0)
    assert groups[["sites", "cost", "cost_today"]].to_dict("index") == {
        "North": {"sites": 1, "cost": 3100, "cost_today": 2500.5},
        "South": {"sites": 1, "cost": 1800.25, "cost_today": 1800.25},
        "(empty)": {"sites": 0, "cost": 0, "cost_today": 0},
    }
    assert groups["revenue"].sum() == pytest.approx(record["revenue"])
    assert groups["mean_distance"]["North"] == pytest.approx(
        np.average(near[:5], weights=demand[:5])
    )
    assert groups["coverage"]["South"] == pytest.approx(
        np.average(near[5:] <= 3, weights=demand[5:])
    )
    wards = llptl(*run, "ward").record["groups"]
    assert [ward["ward"] for ward in wards] == ["9", "10"]
    assert wards[0]["revenue"] == pytest.approx(by_zone["revenue"][1::2].sum())
    home = people["ward"].to_numpy()[away.to_numpy().argmin(axis=0)]
    assert [ward["sites"] for ward in wards] == [sum(home == 9), sum(home == 10)]
    llptl(*run[:-1])
    assert not (out / "groups.csv").exists()
