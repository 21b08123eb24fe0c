"""From orders to a plan on the command line: fit, --assumptions and robust."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from llptl_oss import fit, read_assumptions, read_territory, robust
from llptl_oss.fitting.search.contest import Contest
from llptl_oss.studies import runner
from tests import enumeration
from tests.orders import Customers, draw, one_a_row, town
from tests.planner import ROOT, TOWN, llptl

SMALL = town(40, 7, side=3)
DATA = ["--zones", "zones.csv", "--sites", "sites.csv", "--distance-unit", "km"]
FITTED = ["--assumptions", "fit/fit.json"]


def loaded(path):
    return json.loads(Path(path).read_text("utf-8"))


def altered(**changes):
    record = loaded("fit/fit.json")
    record["assumptions"] |= changes.pop("assumptions", {})
    Path("other.json").write_text(json.dumps(record | changes))
    return ["--assumptions", "other.json"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Work beside a small town and a fit to 600 of its orders."""
    monkeypatch.chdir(tmp_path)
    zones = pd.DataFrame(SMALL.zone_points, SMALL.zone_ids, ["x", "y"]).assign(demand=SMALL.demand)
    zones.to_csv("zones.csv", index_label="id")
    sites = pd.DataFrame(SMALL.site_points, SMALL.site_ids, ["x", "y"]).assign(area=range(1, 8))
    sites.assign(cost=300).to_csv("sites.csv", index_label="id")
    orders = one_a_row(draw(SMALL, Customers(alpha=2))).sample(600, random_state=0)
    orders.to_csv("orders.csv", index=False)
    assert (
        llptl(
            "fit", *DATA, "--orders", "orders.csv", "--out", "fit", "--decay", "exponential"
        ).status
        == 0
    )


def profits(alpha, outside_distance, gamma, weight=1.0, **_):
    attraction = weight * np.exp(-alpha * cdist(SMALL.zone_points, SMALL.site_points))
    outside = np.full(40, math.exp(-alpha * outside_distance))
    case = enumeration.Case(SMALL.demand, attraction, outside, np.full(7, 300.0), float(gamma))
    return enumeration.profits(case)


def test_the_made_up_town_gives_back_the_customers_that_it_was_made_with():
    town = ROOT / "examples/town"
    files = ["--sites", town / "lockers.csv", "--rivals", town / "rivals.csv"]
    record = llptl("fit", *TOWN[:2], *files, "--orders", town / "orders.csv", "--json").record
    assert (record["format_version"], record["assumptions"]["decay"]) == (1, "exponential")
    assert record["intervals"].keys() == record["assumptions"].keys()
    for key, truth in {"alpha": 1.4, "outside_distance": 0.8, "gamma": 2}.items():
        assert record["intervals"][key][0] < truth < record["intervals"][key][1]
    assert [model["model"] for model in record["models"]] == ["threshold", "nearest", "logit"]


def test_a_fit_feeds_every_command_and_flags_override_it():
    fitted = loaded("fit/fit.json")["assumptions"]
    plan = llptl("solve", *DATA, *FITTED, "--json").record
    assert plan["profit"] == pytest.approx(max(profits(**fitted).values()), rel=1e-4)
    plan = llptl("solve", *DATA, *FITTED, "--alpha", 1, "--json").record
    assert plan["parameters"].items() >= (fitted | {"alpha": 1}).items()
    for study in (["compare", "--gamma", 1], ["sweep", "--cost", "200,300"]):
        record = llptl(*study, *DATA, *FITTED, "--workers", 1, "--json").record
        assert (record["parameters"] | record["cases"][0])["alpha"] == fitted["alpha"]
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in fitted.items()]
    for name, model in (("a.lp", FITTED), ("b.lp", flags)):
        assert llptl("export", *DATA, *model, "--out", name).status == 0
    assert Path("a.lp").read_text() == Path("b.lp").read_text()
    assert read_assumptions("fit/fit.json", cost=5).gamma == fitted["gamma"]


def test_a_plan_is_scored_under_its_own_assumptions():
    flags = ["--gamma", "inf", "--alpha", 2, "--xi", 3, "--margin", 4, "--cost", 250]
    flags += ["--unrestricted", "--required", "S1", "--max-sites", 3, "--max-distance", "2km"]
    plan = llptl("solve", *DATA, *flags, "--out", "plan", "--json").record
    own = [*DATA, "--plan", "plan/plan.json", "--assumptions", "plan/plan.json", "--json"]
    scored = llptl("evaluate", *own)
    assert scored.err == ""
    assert scored.record["profit"] == plan["profit"]
    assert scored.record["parameters"].items() <= plan["parameters"].items()
    other = llptl("evaluate", *own, "--restricted", "--site-cost", "cost").record["parameters"]
    assert (other["restricted"], other["cost"]) == (True, 300)


def test_the_weight_exponent_raises_the_weights():
    plan = llptl("solve", *DATA, "--site-weight", "area", "--weight-exponent", 0.5, "--json").record
    best = max(profits(1, 1, 2, weight=np.sqrt(np.arange(1, 8))).values())
    assert plan["profit"] == pytest.approx(best, rel=1e-4)


def test_a_saved_case_is_not_reused_for_another_exponent():
    sweep = ["sweep", *DATA, "--site-weight", "area", "--out", "study", "--workers", 1, "--json"]
    first, second = (llptl(*sweep, "--weight-exponent", e).record["cases"][0] for e in (1, 0.5))
    assert second["profit"] < first["profit"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"distance_unit": "min"}, "is for distances in minutes, but these are in km"),
        ({"assumptions": {"gamma": None}}, "could not tell gamma. Add --gamma"),
        ({"assumptions": {"alpha": "3"}}, "other.json: alpha must be a number"),
        ({"assumptions": {"alfa": 3}}, "'alfa' is not one of the assumptions"),
        ({"format_version": 2}, "upgrade"),
        ({"rival_count": 3}, "was made with rivals"),
        ({"assumptions": {"weight_exponent": 0.5}}, "was fitted with weights"),
    ],
)
def test_assumptions_that_do_not_apply_are_refused(changes, words):
    run = llptl("solve", *DATA, *altered(**changes))
    assert (run.status, words in run.err) == (2, True), run.err


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"distance_unit": None}, "with no unit"),
        ({"status": "interrupted"}, "interrupted"),
    ],
)
def test_assumptions_that_may_not_apply_are_questioned(changes, words):
    run = llptl("evaluate", *DATA, "--open-sites", "S1", *altered(**changes))
    assert (run.status, words in run.err) == (0, True), run.err


def test_ctrl_c_writes_the_fit_so_far(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Contest, "held_out", interrupt)
    assert llptl("fit", *DATA, "--orders", "orders.csv", "--out", "cut").status == 130
    assert loaded("cut/fit.json")["status"] == "interrupted"


def test_the_orders_are_never_written_over():
    Path("fit/fit_sites.csv").write_text(text := Path("orders.csv").read_text())
    run = llptl("fit", *DATA, "--orders", "fit/fit_sites.csv", "--out", "fit")
    assert (run.status, Path("fit/fit_sites.csv").read_text()) == (2, text)


def test_robust_finds_the_least_expected_regret_and_resumes(monkeypatch):
    command = ["robust", *DATA, *FITTED, "--draws", 8, "--gap", 0, "--workers", 1, "--out", "study"]
    record = llptl(*command, "--json").record
    tables = [profits(**drawn) for drawn in loaded("fit/fit.json")["draws"][:8]]
    plans = [max(table, key=table.get) for table in tables]
    assert len(set(plans)) > 1
    earned = np.array([[table[plan] for table in tables] for plan in plans])
    best = earned.mean(axis=1).argmax()
    assert record["open_sites"] == [f"S{site}" for site in sorted(plans[best])]
    regret = earned.diagonal() - earned[best]
    assert record["expected_regret"] == pytest.approx(regret.mean())
    assert record["worst_regret"] == pytest.approx(regret.max())
    assert record["least_profit"] == pytest.approx(earned[best].min())
    assert record["most_profit"] == pytest.approx(earned[best].max())
    always = set.intersection(*map(set, plans))
    assert set(record["nearly_always"]) == {f"S{site}" for site in always}

    monkeypatch.setattr(runner, "solve_case", None)
    assert "least expected regret" in llptl(*command).out
    scored = llptl("evaluate", *DATA, *FITTED, "--plan", "study/robust.json", "--json").record
    assert scored["profit"] == pytest.approx(earned[best, 0])


def test_robust_spreads_an_unknown_gamma_and_holds_what_is_given():
    territory = read_territory("zones.csv", "sites.csv", distance_unit="km")
    found = fit(territory, "orders.csv")
    found = replace(found, estimates=found.estimates | {"gamma": None})
    table = robust(territory, found, draws=3, alpha=1.5, max_sites=2, workers=1)
    assert table["gamma"].tolist() == [drawn["gamma"] for drawn in found.draws[:3]]
    assert (set(table["alpha"]), table["site_count"].max()) == ({1.5}, 2)


def test_robust_needs_a_fit():
    llptl("solve", *DATA, "--out", "plan")
    assert "--assumptions FILE" in llptl("robust", *DATA).err
    assert "has no draws" in llptl("robust", *DATA, "--assumptions", "plan/plan.json").err
