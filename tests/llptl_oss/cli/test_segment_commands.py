"""Segments in each command, and what a plan says of the fit that it comes from."""

import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import llptl_oss
from tests import planner
from tests.planner import llptl

SEGMENTS = "segment,share,alpha,margin\n<i>walk</i>,60%,2,\n=drive,40%,,3\n"
RUN = ["--alpha", 0.4, "--margin", 1.5]
NEAR, FAR = {"name": "near", "alpha": 2.0}, {"name": "far", "alpha": 0.4, "outside_distance": 2.0}
ONE = ["--workers", 1, "--json"]


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("segments.csv").write_text(SEGMENTS)
    return planner.save(tmp_path, zones=planner.zones().assign(area=["near", "far", "far"] * 4))


def save_fit(shares=(0.6, 0.4), **more):
    def values(factor):
        segments = [
            kind | {"share": share, "alpha": kind["alpha"] * factor}
            for kind, share in zip((NEAR, FAR), shares, strict=True)
        ]
        return {"alpha": 2 * factor, "outside_distance": 1.0, "gamma": 2.0, "segments": segments}

    record = {"assumptions": values(1) | {"decay": "exponential"}, "distance_unit": "km"}
    draws = [values(factor) for factor in (1, 0.5, 2)]
    Path("fit.json").write_text(json.dumps(record | {"draws": draws} | more))
    return ["--assumptions", "fit.json"]


def logit_share(alpha, outside_distance, sites):
    pull = np.exp(-alpha * (planner.matrix()[sites] - outside_distance)).sum(axis=1).to_numpy()
    return pull / (1 + pull)


def test_an_empty_cell_takes_the_flag(files):
    flags = ["--segments", "segments.csv", *RUN, "--gamma", "inf", "--open", "S3,Mühle", "--json"]
    record, demand = llptl("evaluate", *files, *flags).record, planner.zones()["demand"]
    walk, drive = (demand @ logit_share(alpha, 1, ["S3", "Mühle"]) for alpha in (2, 0.4))
    revenues = [each["revenue"] for each in record["segments"]]
    assert revenues == pytest.approx([0.6 * walk * 1.5, 0.4 * drive * 3])
    assert record["demand_won"] == pytest.approx(0.6 * walk + 0.4 * drive)
    assert (record["zone_count"], record["demand"]) == (12, pytest.approx(demand.sum()))


def test_a_saved_plan_carries_its_segments(files):
    run = llptl("solve", *files, "--segments", "segments.csv", *RUN, "--out", "plan")
    saved = json.loads(Path("plan/plan.json").read_text("utf-8"))
    assert "With every open site offered to everyone, the profit is" in run.out
    assert f"{saved['segments'][1]['share_won']:.1%}" in run.out.split("=drive")[-1]
    plan = ["--plan", "plan/plan.json", "--json"]
    again = llptl("evaluate", *files, "--assumptions", "plan/plan.json", *plan)
    assert "Warning" not in again.err
    assert again.record["segments"] == saved["segments"]
    assert "was made with --segments" in llptl("evaluate", *files, *RUN, *plan).err


@pytest.mark.parametrize(
    ("gamma", "words"),
    [
        (0.5, "tell them apart.\nWith every open site offered to everyone, the profit is 43.66."),
        ("inf", "\n\nWith every open site offered to everyone, the profit is the same."),
    ],
)
def test_the_summary_says_what_offers_by_segment_are_worth(tmp_path, gamma, words):
    """The paper's example: a site of 3.1 hides two of 2, against an outside option of 4."""
    zones = pd.DataFrame({"id": ["z"], "demand": 100, "x": 0, "y": 0})
    sites = pd.DataFrame(
        {"id": list("abc"), "x": [1, 0, -1], "y": [0, 1, 0], "weight": [2, 2, 3.1]}
    )
    files = planner.save(tmp_path, zones=zones, sites=sites, segments="segment,share\na,.5\nb,.5")
    flags = ["--distance-unit", "km", "--cost", 0, "--xi", 4, "--gamma", gamma, "--open", "a,b,c"]
    assert words in llptl("evaluate", *files, *flags).out


def test_a_fit_by_zone_finds_its_column_again(files):
    fit = save_fit((None, None), zone_segment="area")
    record = llptl("evaluate", *files, *fit, "--gamma", "inf", "--open", "S3", "--json").record
    share = np.where([1, 0, 0] * 4, logit_share(2, 1, ["S3"]), logit_share(0.4, 2, ["S3"]))
    assert record["revenue"] == pytest.approx(planner.zones()["demand"] @ share)
    assert record["zone_segment"] == "area"


def test_flags_and_a_table_override_a_fits_segments(files):
    fit, plan = save_fit(), ["--open", "S3", "--json"]
    alike = ["--alpha", 1, "--outside-distance", 1.5]
    run = llptl("evaluate", *files, *fit, *alike, *plan)
    assert "differ in alpha, and the one given replaces it in all" in run.err
    plain = llptl("evaluate", *files, *alike, *plan).record
    assert run.record["profit"] == pytest.approx(plain["profit"])
    record = llptl("evaluate", *files, *fit, "--segments", "segments.csv", *plan).record
    assert [each["segment"] for each in record["segments"]] == ["<i>walk</i>", "=drive"]


def test_a_number_that_no_segment_takes_is_refused_or_swept_in_all(files):
    Path("own.csv").write_text("segment,share,alpha\na,0.5,1\nb,0.5,2\n")
    own = [*files, "--segments", "own.csv"]
    run = llptl("evaluate", *own, "--alpha", 3, "--open", "S3")
    assert (run.status, "--alpha would not be used" in run.err) == (2, True)
    run = llptl("sweep", *own, "--alpha", "0.3,0.5", *ONE)
    assert run.err.count("replaces it in all") == 1
    plain = llptl("sweep", *files, "--alpha", "0.3,0.5", *ONE).record["cases"]
    profits = [[case["profit"] for case in cases] for cases in (run.record["cases"], plain)]
    assert profits[0] == pytest.approx(profits[1])
    assert [each["alpha"] for each in run.record["parameters"]["segments"]] == [None, None]


def test_the_report_shows_the_segments_and_the_fits_cautions(files, visit, tmp_path):
    fit = save_fit(fits_well=False, far_share=0.048, misfits=["Long <b>trips</b> are too many."])
    run = llptl("solve", *files, *fit, "--segments", "segments.csv", "--out", "plan")
    page = visit(tmp_path / "plan/report.html")
    for text in (" ".join(run.out.split()), page.inner_text("header")):
        assert "does not fit the orders" in text
        assert "Long <b>trips</b> are too many." in text
        assert "4.8% of customers" in text
    totals = json.loads(Path("plan/plan.json").read_text("utf-8"))["segments"]
    rows = [row.split("\t") for row in page.locator("#segments tbody tr").all_inner_texts()]
    assert [(row[0], row[3].strip()) for row in rows] == [
        (each["segment"], f"{each['share_won']:.1%}") for each in totals
    ]
    assert len(json.loads(page.inner_text("#map-data"))["zones"]["id"]) == 12
    assert "does not fit" in llptl("solve", *files, "--assumptions", "plan/plan.json").out


def test_a_fit_that_fits_brings_no_caution(files):
    run = llptl("solve", *files, *save_fit(fits_well=True, far_share=0), "--json")
    assert (run.record["parameters"]["cautions"], "Warning" in run.err) == ([], False)


def test_the_studies_solve_with_segments_and_tell_them_apart(files):
    flags = [*files, "--segments", "segments.csv", *RUN]
    best = llptl("solve", *flags, "--json").record["profit"]
    swept = llptl("sweep", *flags, "--gamma", "2,inf", "--out", "study", *ONE).record
    compared = llptl("compare", *flags, "--gamma", 2, *ONE).record
    assert swept["cases"][0]["profit"] == compared["cases"][1]["profit"] == pytest.approx(best)
    Path("segments.csv").write_text(SEGMENTS.replace(",3", ",4"))
    dearer = llptl("sweep", *flags, "--gamma", "2,inf", "--out", "study", *ONE).record
    assert dearer["cases"][0]["profit"] > best


def test_robust_solves_each_draws_own_segments(files):
    fit = save_fit(fits_well=False)
    record = llptl("robust", *files, *fit, "--draws", 3, "--out", "robust", *ONE).record
    assert [case["alpha_of_far"] for case in record["cases"]] == [0.4, 0.2, 0.8]
    assert record["travel"] is None
    Path("last.csv").write_text("segment,share,alpha,outside_distance\na,.6,4,1\nb,.4,.8,2\n")
    last = llptl("solve", *files, "--segments", "last.csv", "--json").record
    assert record["cases"][2]["profit"] == pytest.approx(last["profit"])
    territory = llptl_oss.read_territory("zones.csv", "sites.csv")
    with pytest.warns(llptl_oss.InputWarning, match="does not fit"):
        table = llptl_oss.robust(territory, "fit.json", draws=3, folder="robust", workers=1)
    assert list(table["seconds"]) == [case["seconds"] for case in record["cases"]]  # resumed
    summary = llptl("robust", *files, *fit, "--draws", 3, "--out", "robust", "--workers", 1).out
    assert "does not fit the orders" in summary


def test_a_built_in_data_set_takes_segments_and_a_model_is_exported(files):
    flags = ["--dataset", "ds1", "--cost", 500, "--segments", "segments.csv", "--open", 1, "--json"]
    assert len(llptl("evaluate", *flags).record["segments"]) == 2
    run = llptl("export", *files, "--segments", "segments.csv", "--out", "model.lp")
    assert run.status == 0, run.err


def test_the_example_in_the_docs_runs(capsys, monkeypatch):
    monkeypatch.chdir(planner.ROOT)
    exec(Path("docs/segments.md").read_text("utf-8").split("```python")[1].split("```")[0], {})
    assert "walkers" in capsys.readouterr().out


def test_the_studies_take_a_fit():
    town = planner.ROOT / "examples/town"
    lockers = llptl_oss.read_territory(town / "zones.csv", town / "lockers.csv")
    fit = llptl_oss.fit(lockers, town / "orders.csv", gamma=2)
    territory = llptl_oss.read_territory(planner.zones(), planner.sites())
    for study, axes in ((llptl_oss.sweep, [0, 1, math.inf]), (llptl_oss.compare, 1)):
        table = study(territory, fit, gamma=axes, margin=3, workers=1)
        expected = study(territory, fit.assumptions(margin=3), gamma=axes, workers=1)
        pd.testing.assert_series_equal(table["profit"], expected["profit"])
        assert (table["profit"] > 0).all()
    with pytest.raises(llptl_oss.InputError, match=r"not a Fit. Call its assumptions\(\)"):
        llptl_oss.build_problem(territory, fit)
