import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from tests import planner
from tests.maps import CM, grid, river
from tests.planner import llptl, save

ZONES, SITES, RIVALS = [(0.2, 0), (1.8, 0)], [(0.2, 0.2), (1.2, 0)], [(1.9, 0.2)]
KM = np.array([[3.8, 1.0, 2.1], [2.2, 0.6, 0.5]])  # to the sites, then the rival, on foot
PROFIT = sum(100 / (1 + (math.exp(-1) + math.exp(-r)) / math.exp(-s)) for _, s, r in KM) - 30
"""Of opening s1 alone. In straight lines, s0 would be worth opening too."""


def files(folder, **changes):
    drawn = river()
    tables = {
        "zones": drawn.table("z", ZONES, demand=100),
        "sites": drawn.table("s", SITES, cost=30),
        "rivals": drawn.table("r", RIVALS),
    }
    return save(folder, **tables | changes), ["--streets", drawn.save(folder)]


def test_every_command_measures_along_the_streets(tmp_path):
    tables, streets = files(tmp_path)
    assert "s0" in llptl("solve", *tables, "--json").record["open_sites"]
    flags, profit = [*tables, *streets, "--threads", 2], pytest.approx(PROFIT, rel=1e-4)
    plan = llptl("solve", *flags, "--json").record
    assert (plan["open_sites"], plan["profit"], plan["travel"]) == (["s1"], profit, "walk")
    assert "OpenStreetMap contributors" in plan["notes"][-1]
    assert llptl("evaluate", *flags, "--open-sites", "s1", "--json").record["profit"] == profit
    for study, more in (("sweep", ["--gamma", "1,2", "--workers", 2]), ("compare", [])):
        run = llptl(study, *flags, *more, "--out", tmp_path / study)
        assert run.status == 0, run.err
        assert pd.read_csv(tmp_path / study / f"{study}.csv")["profit"][0] == profit
    models = []
    assert llptl("distances", *flags, "--out", tmp_path / "km.csv").status == 0
    for source in (streets, ["--distances", tmp_path / "km.csv"]):
        assert llptl("export", *tables, *source, "--out", tmp_path / "model.lp").status == 0
        models.append((tmp_path / "model.lp").read_text())
    assert models[0] == models[1]


def test_scoring_a_saved_plan_says_if_distances_are_measured_another_way(tmp_path):
    tables, streets = files(tmp_path)
    assert llptl("solve", *tables, *streets, "--out", tmp_path / "plan").status == 0
    plan = tmp_path / "plan/plan.json"
    (ids := tmp_path / "ids.txt").write_text("s1")
    for flags in (["--plan", plan], ["--plan", plan, "--assumptions", plan], ["--plan", ids]):
        same = llptl("evaluate", *tables, *streets, *flags, "--json")
        assert (same.record["profit"], same.err) == (pytest.approx(PROFIT, rel=1e-4), "")
        for other in ([], [*streets, "--travel", "drive"]):
            said = llptl("evaluate", *tables, *other, *flags).err
            assert ("was made with --streets and --travel walk" in said) == (plan in flags)


def test_a_fit_finds_the_decay_per_km_of_street_and_refuses_straight_lines(tmp_path):
    drawn, random = grid(12, 0.3), np.random.default_rng(0)
    zones, sites = (random.integers(0, 12, (count, 2)) * 0.3 for count in (60, 6))
    pull = np.exp(-1.5 * (cdist(zones, sites, "cityblock") - 0.8))
    shares = np.column_stack([pull, np.ones(60)]) / (1 + pull.sum(axis=1, keepdims=True))
    counts = pd.DataFrame(random.multinomial(3000, shares), [f"z{n}" for n in range(60)])
    counts.columns = [*(f"s{n}" for n in range(6)), "home"]
    orders = counts.stack().rename_axis(["zone", "site"]).reset_index(name="count")
    zones, sites = drawn.table("z", zones, demand=3000), drawn.table("s", sites, cost=9000)
    tables = save(tmp_path, zones=zones, sites=sites, orders=orders)
    streets = ["--streets", drawn.save(tmp_path)]
    held = ["--gamma", "inf", "--decay", "exponential"]
    fit = llptl("fit", *tables, *streets, *held, "--json", "--out", tmp_path / "fit").record
    assert fit["assumptions"]["alpha"] == pytest.approx(1.5, rel=0.02)
    assert fit["assumptions"]["outside_distance"] == pytest.approx(0.8, rel=0.02)

    fitted = [*tables[:4], "--assumptions", tmp_path / "fit/fit.json"]
    assert "was made with --streets and --travel walk" in llptl("solve", *fitted).err
    plan = llptl("solve", *fitted, *streets, "--json")
    assert "was made" not in plan.err
    assert llptl("robust", *fitted, *streets, "--draws", 3, "--out", tmp_path / "r").status == 0
    profits = pd.read_csv(tmp_path / "r/robust.csv")["profit"]
    assert profits.to_numpy() == pytest.approx(plan.record["profit"], rel=0.05)


def test_saved_cases_belong_to_one_network_and_one_way_of_travelling(tmp_path):
    tables, streets = files(tmp_path)
    bridged, renamed = river(), river()
    bridged.way((0, 0), (0, 0.2))
    renamed.ways[0][1]["name"] = "New Quay"
    sources = [
        [],
        streets,
        [*streets, "--travel", "drive"],
        ["--streets", bridged.save(tmp_path, "bridged.osm")],
        ["--streets", renamed.save(tmp_path, "renamed.osm")],
    ]
    saved = []
    for source in sources:
        assert llptl("sweep", *tables, *source, "--gamma", 1, "--out", tmp_path / "out").status == 0
        saved.append(len(list(tmp_path.glob("out/cases/*/*.json"))))
    assert saved == [1, 2, 3, 4, 4]


@pytest.mark.parametrize(
    "ids", [["z0", "z1"], ["007", "7"], ["=1+1", "-2a"], ['Köln, "Süd"', "NA"], ["s1", "s0"]]
)
@pytest.mark.parametrize("limit", [math.inf, 0.8])
def test_the_table_of_distances_gives_the_same_plan_as_the_streets(tmp_path, ids, limit):
    tables, streets = files(tmp_path, zones=river().table("z", ZONES, demand=100).assign(id=ids))
    flags, out = [*tables, "--max-distance", limit], tmp_path / "km.csv"
    assert llptl("distances", *flags, *streets, "--out", out).status == 0
    table = pd.read_csv(out, keep_default_na=False, dtype={"zone": str})
    assert list(table) == ["zone", "site", "distance_km"]
    assert table["distance_km"].to_numpy() == pytest.approx(KM[limit >= KM], abs=CM)
    assert not table["zone"].str.startswith(("=", "-")).any()
    routed = llptl("solve", *flags, *streets, "--json").record
    read = llptl("solve", *tables, "--distances", out, "--json").record
    assert (read["open_sites"], read["profit"]) == (["s1"], pytest.approx(routed["profit"]))


def test_distances_need_no_streets_demand_or_cost(tmp_path):
    zones, sites = planner.zones().drop(columns="demand"), planner.sites().drop(columns="cost")
    run = llptl("distances", *save(tmp_path, zones=zones, sites=sites), "--out", tmp_path / "d.csv")
    assert "Wrote 60 pairs" in run.out
    km = pd.read_csv(tmp_path / "d.csv")["distance_km"].to_numpy()
    assert km == pytest.approx(planner.matrix().to_numpy().ravel())


def test_distances_replace_no_input_and_write_nothing_on_failure(tmp_path):
    tables, streets = files(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for words, more in {
        "is an input": ["--out", tmp_path / "zones.csv"],
        "must name a .csv file": ["--out", tmp_path / "km.xlsx"],
        "No site is within 0.01": ["--out", tmp_path / "km.csv", "--max-distance", "10m"],
        "is a time": ["--out", tmp_path / "km.csv", "--max-distance", "10min"],
        "threads": ["--out", tmp_path / "km.csv", "--threads", 0],
    }.items():
        run = llptl("distances", *tables, *streets, *more)
        assert (run.status, words in run.err) == (2, True), run.err
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


def test_candidates_then_solve_makes_a_plan_and_names_stay_text(tmp_path):
    drawn = river()
    drawn.node(SITES[0], shop="supermarket", name="=cmd|' /C calc'!A0")
    drawn.node(SITES[1], amenity="post_office", name="Büro <b>")
    drawn.node(RIVALS[0], amenity="parcel_locker", operator="@Red")
    zones, streets = files(tmp_path)[0][:2], ["--streets", drawn.save(tmp_path)]
    assert "would be replaced" in llptl("candidates", *streets, "--out", tmp_path).err
    for _ in range(2):
        run = llptl("candidates", *streets, "--out", (found := tmp_path / "found"))
        assert "1 mapped parcel locker: @Red 1" in run.out
    assert pd.read_csv(found / "sites.csv")["name"].tolist() == ["'=cmd|' /C calc'!A0", "Büro <b>"]
    assert pd.read_csv(found / "rivals.csv")["operator"].tolist() == ["'@Red"]
    tables = [*zones, "--sites", found / "sites.csv", "--rivals", found / "rivals.csv"]
    assert llptl("solve", *tables, *streets, "--cost", 30, "--out", tmp_path / "plan").status == 0
    plan = json.loads((tmp_path / "plan/plan.json").read_text())
    assert plan["profit"] == pytest.approx(PROFIT, rel=1e-4)
