"""Today's network and the planner's rules, from files to files."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest

from llptl_oss import (
    Assumptions,
    InputWarning,
    build_problem,
    read_territory,
    rollout,
    solve,
    sweep,
)
from llptl_oss.outputs.plots.sweep_plots import plot_sweep
from tests import planner
from tests.planner import ROOT, haversine, llptl, save

TOWN = ROOT / "examples/town"
FILES = ["--zones", TOWN / "zones.csv", "--sites", TOWN / "network.csv"]
LIMITS = "column,value,min,max\n"


def sites():
    status = ["existing", "current", "", "Current", "required"]
    return planner.sites().assign(status=status, area=["N", "N", "S", "s", ""])


@pytest.fixture
def files(tmp_path):
    return save(tmp_path, sites=sites())


def test_statuses_say_what_is_open_today_and_what_must_stay(files, tmp_path):
    record = llptl("solve", *files, "--json", "--out", tmp_path / "out").record
    today = llptl("evaluate", *files, "--open-sites", "Café 1,Mühle,S4", "--json").record
    assert record["today"] == {name: today[name] for name in record["today"]}
    assert record["today"].keys() == {
        "profit",
        "revenue",
        "cost",
        "demand_won",
        "open_sites",
        "mean_distance",
        "worst_distance",
    }
    assert {"Café 1", "060816029.00"} <= set(record["open_sites"])
    assert "060816029.00" in record["opened"]
    assert "S4" in record["closed"]
    table = pd.read_csv(tmp_path / "out/sites.csv").set_index("site")
    assert table["change"][["Café 1", "S4", "060816029.00"]].tolist() == [
        "kept",
        "closed",
        "opened",
    ]
    assert table["demand_today"].sum() == pytest.approx(today["demand_won"])
    assert llptl("solve", *files, "--max-closed", 0, "--json").record["closed"] == []


def test_with_no_network_today_nothing_is_compared(tmp_path):
    run = llptl("solve", *save(tmp_path), "--json")
    assert not run.record.keys() & {"today", "opened", "closed", "coverage"}
    run = llptl("solve", *save(tmp_path), "--max-closed", 1)
    assert (run.status, "name them with --today" in run.err) == (2, True)


def test_today_takes_ids_or_a_plan_in_place_of_the_statuses(files, tmp_path):
    (tmp_path / "a.json").write_text(json.dumps({"open_sites": ["S3"]}))
    for today in ("S3", tmp_path / "a.json"):
        record = llptl("evaluate", *files, "--open", "S4", "--today", today, "--json").record
        assert (record["opened"], record["closed"]) == (["S4"], ["S3"])
    assert "no site has the id 'S9'" in llptl("solve", *files, "--today", "S3,S9").err
    assert "gone.json" in llptl("solve", *files, "--today", "gone.json").err


def test_every_rule_holds_by_its_definition_and_comes_back_from_the_saved_plan(tmp_path):
    rules = shlex.split("--min-spacing 1.5km --cover 50% --cover-distance 1000m --max-closed 7")
    rules += ["--limits", TOWN / "limits.csv", "--max-new", 14, "--currency", "EUR"]
    record = llptl("solve", *FILES, *rules, "--json", "--out", tmp_path).record
    table, zones = pd.read_csv(TOWN / "network.csv"), pd.read_csv(TOWN / "zones.csv")
    opened = table[table["id"].isin(record["open_sites"])]
    points, homes = (frame[["longitude", "latitude"]].to_numpy() for frame in (opened, zones))
    is_new = (opened["status"] == "candidate").to_numpy()
    assert (haversine(points, points) + 9 * np.eye(len(points)))[is_new].min() >= 1.5
    covered = haversine(homes, points).min(axis=1) <= 1
    assert record["coverage"] == pytest.approx(
        zones["demand"][covered].sum() / zones["demand"].sum()
    )
    assert record["coverage"] >= 0.5
    assert pd.read_csv(tmp_path / "zones.csv")["covered"].tolist() == covered.tolist()
    counts = opened["district"].value_counts().reindex(table["district"].unique(), fill_value=0)
    assert counts.between(1, 4).all()
    assert is_new.sum() <= 14
    again = llptl("solve", *FILES, "--assumptions", tmp_path / "plan.json", "--json")
    assert (again.record["parameters"], again.err) == (record["parameters"], "")


def test_each_segment_is_covered_in_its_own_way_of_travelling(tmp_path):
    flags = [*FILES, "--streets", TOWN / "streets.osm.pbf", "--cover-distance", "13km", "--json"]
    flags = ["evaluate", *flags, "--open", "S01,S31"]
    walk, drive = (llptl(*flags, "--travel", how).record["coverage"] for how in ("walk", "drive"))
    (tmp_path / "s.csv").write_text("segment,share,travel\nA,70%,walk\nB,30%,drive\n")
    mixed = llptl(*flags, "--segments", tmp_path / "s.csv").record["coverage"]
    assert walk != drive
    assert mixed == pytest.approx(0.7 * walk + 0.3 * drive)


def test_a_table_of_times_gives_coverage_and_the_sites_own_points_the_spacing(tmp_path):
    times = planner.long_table().assign(distance=lambda table: 12 * table["distance"])
    times = times.rename(columns={"distance": "minutes"})
    flags = save(tmp_path, zones=planner.zones()[["id", "demand"]], distances=times)
    flags += ["--alpha", 0.1, "--outside-distance", "10min", "--cost", 1]
    record = llptl("solve", *flags, "--cover-distance", "20min", "--json").record
    near = (12 * planner.matrix().to_numpy() <= 20).any(axis=1)
    assert record["coverage"] == pytest.approx(np.average(near, weights=planner.zones()["demand"]))
    assert len(llptl("solve", *flags, "--min-spacing", "50km", "--json").record["open_sites"]) == 1
    assert "is a length, but" in llptl("solve", *flags, "--cover-distance", "500m").err


def test_crowded_sites_are_pointed_out_only_without_a_spacing():
    flags = ["solve", *FILES, "--required", "S05,S41"]
    assert "open sites are within 50 m of another" in llptl(*flags).out
    assert "within 50 m" not in llptl(*flags, "--min-spacing", "10m").out


@pytest.mark.parametrize(
    ("flags", "limits", "message"),
    [
        ("", "ward,*,1,", 'limits.csv, row 2, column "column": .*sites.csv has no column "ward"'),
        ("", "area,E,1,", "row 2, column \"value\": No site has 'E' .* They have 'N', 'S'"),
        ("", "area,N,,1\narea,S,3,2", "row 3, .*The min for area = S is 3, above its max of 2"),
        ("", "area,N,1.5,", '"1.5" is not a whole number'),
        ("", "area,N,-1,", "negative"),
        ("", "area,,1,", 'column "value": it is empty'),
        ("", "area,*,3,", "None has a min of 3 for limit 'each area' in '[NS]'"),
        ("--cover 80%", "", "--cover needs --cover-distance"),
        ("--cover 80 --cover-distance 1km", "", "Write a share, as in 80% or 0.8"),
        ("--cover most --cover-distance 1km", "", "cover must be a share"),
        ("--min-spacing 5min", "", "--min-spacing is a length"),
        ("--min-spacing 200", "", "write --min-spacing 200m; to confirm it, 200km"),
        ("--min-spacing -1", "", "min_spacing must be 0 or more"),
        ("--max-new 0", "", "max_new 0 and the required site '060816029.00'.* with max_new 1"),
    ],
)
def test_bad_rules_are_refused_with_their_cause(flags, limits, message, tmp_path):
    tables = {"sites": sites()} | ({"limits": f"{LIMITS}{limits}\n"} if limits else {})
    run = llptl("solve", *save(tmp_path, **tables), *flags.split())
    assert run.status == 2
    assert pd.Series([run.err]).str.contains(message).all(), run.err


def test_a_spacing_with_a_unit_needs_that_of_the_coordinates(tmp_path):
    tables = {"zones": "id,demand,x,y\nz,900,0,0\n", "sites": "id,cost,x,y\na,1,0,0\nb,1,0,0.1\n"}
    flags = ["solve", *save(tmp_path, **tables), "--min-spacing", "200m", "--json"]
    run = llptl(*flags)
    assert (run.status, "--distance-unit" in run.err) == (2, True)
    assert llptl(*flags, "--distance-unit", "km").record["open_sites"] == ["a"]


def test_a_spacing_needs_coordinates(tmp_path):
    flags = save(tmp_path, sites=planner.sites()[["id", "cost"]], distances=planner.long_table())
    assert "needs the coordinates of the sites" in llptl("solve", *flags, "--min-spacing", 1).err


@pytest.mark.parametrize(
    ("cell", "most"), [("1,200", 1200), ("1.200", 1200), ("1,000", None), ("1,2", None)]
)
def test_a_limit_is_a_thousand_only_where_it_can_be_nothing_else(cell, most, tmp_path):
    flags = save(tmp_path, sites=sites(), limits=f"column;value;max\narea;*;{cell}\n")
    run = llptl("solve", *flags, "--json")
    assert (None if run.status else run.record["parameters"]["limits"][0]["max"]) == most


@pytest.mark.parametrize(
    "text",
    [
        "Column;Value;Min;Max\r\nAREA;n;;1,0\r\narea;*;1;\r\n",
        "Limits for 2027\n\nmax\tvalue\tcolumn\tmin\n1.0\tN\tarea\t\n\t*\tarea\t1\n",
        "column,value,min,max\narea,N\u00a0,,1\narea,*,1,\n",
        "\ufeffcolumn, value, minimum, maximum\narea, N , ,1\narea,*,1e0,\n",
    ],
)
def test_a_table_of_limits_may_be_spelt_in_any_usual_way(text, tmp_path):
    record = llptl("solve", *save(tmp_path, sites=sites(), limits=text), "--json").record
    plain = save(tmp_path, sites=sites(), limits=f"{LIMITS}area,N,,1\narea,*,1,\n")
    assert record["open_sites"] == llptl("solve", *plain, "--json").record["open_sites"]
    assert [(each["min"], each["max"]) for each in record["parameters"]["limits"]] == [
        (None, 1),
        (1, None),
    ]
    assert "Mühle" not in record["open_sites"]


def test_what_a_saved_plan_had_and_this_run_lacks_is_pointed_out(files, tmp_path):
    (tmp_path / "s.csv").write_text("segment,share,alpha\nA,0.5,1\nB,0.5,2\n")
    made = ["--rivals", TOWN / "rivals.csv", "--segments", tmp_path / "s.csv", "--max-new", 2]
    llptl("solve", *files, *made, "--out", tmp_path / "out")
    command = ["evaluate", "--plan", tmp_path / "out/plan.json", *files]
    warned = llptl(*command).err
    assert "was made with --rivals, --max-new 2, --segments, unlike this run" in warned
    assert "was made with" not in llptl(*command, *made).err
    assert "was made with rivals" in llptl("solve", *files, "--assumptions", command[2]).err


def test_an_older_plan_tells_of_its_rivals_in_a_note(files, tmp_path):
    record = {"open_sites": ["S3"], "notes": ['r.csv: 1,204 rivals; id "id".']}
    (tmp_path / "plan.json").write_text(json.dumps(record))
    assert "with --rivals" in llptl("evaluate", *files, "--plan", tmp_path / "plan.json").err


def test_a_withdrawn_site_is_dropped_from_a_warm_start(files, tmp_path):
    (start := tmp_path / "plan.json").write_text(json.dumps({"open_sites": ["S3", "Gone"]}))
    run = llptl("solve", *files, "--warm-start", start, "--json")
    assert run.record["status"] == "optimal"
    assert "Dropped from the warm start, as not among the sites: 'Gone'" in run.err
    assert llptl("evaluate", *files, "--plan", start).status == 2
    problem = build_problem(read_territory(planner.zones(), planner.sites()))
    with pytest.warns(InputWarning, match="not among the sites: 'Gone'"):
        solve(problem, warm_start=["S3", "Gone"])


def test_a_sweep_over_coverage_agrees_with_single_solves_and_resumes(tmp_path):
    flags = [*FILES, "--cover-distance", "1km", "--margin", 1.5, "--json"]
    command = ["sweep", *flags, "--cover", "50%:60%:10%", "--workers", 1, "--out", tmp_path]
    record = llptl(*command).record
    single = llptl("solve", *flags, "--cover", "60%").record
    assert [case["cover"] for case in record["cases"]] == [0.5, 0.6]
    last = record["cases"][1]
    assert last["profit"] == pytest.approx(single["profit"], rel=1e-4)
    assert last["profit_today"] == single["today"]["profit"]
    assert last["coverage"] >= 0.6
    assert record["parameters"]["margin"] == 1.5
    assert llptl(*command, "--currency", "EUR").record["cases"] == record["cases"]


def test_a_saved_case_is_not_used_for_another_network_or_other_districts(tmp_path):
    def opened(table, limits=None, **rules):
        territory = read_territory(planner.zones(), table, limits=limits)
        cases = sweep(territory, Assumptions(**rules), gamma=[2], folder=tmp_path, workers=1)
        return cases["open_sites"][0]

    plain = planner.sites()
    for today in ("S3", "S4"):
        table = plain.assign(status=np.where(plain["id"] == today, "current", ""))
        assert opened(table, max_new=0, max_closed=0) == [today]
    limits = pd.DataFrame({"column": ["area"], "value": ["N"], "max": [0]})
    for free in ("Mühle", "S3"):
        assert opened(plain.assign(area=np.where(plain["id"] == free, "S", "N")), limits) == [free]


@pytest.mark.parametrize(
    ("axis", "values", "label"),
    [
        ("budget", [3000, 6000], "Budget (EUR per month)"),
        ("margin", [1, 2], "Margin per parcel (EUR)"),
        ("outside_distance", ["500m", "1km"], "Outside distance (km)"),
        ("max_new", [1, 2], "Most new sites"),
        ("cover", ["10%", 0.2], "Coverage required (demand within 2 km of a site)"),
        ("site_count", [1, 2], "Number of sites"),
    ],
)
def test_each_axis_of_a_sweep_has_its_label(axis, values, label):
    given = Assumptions(currency="EUR", period="month", cover_distance=2)
    table = sweep(
        read_territory(planner.zones(), planner.sites()), given, workers=1, **{axis: values}
    )
    profit = plot_sweep(table).axes[0]
    assert (profit.get_xlabel(), profit.get_title("left")) == (label, "Profit (EUR per month)")


def test_the_rollout_command_writes_what_the_function_returns(files, tmp_path):
    flags = ["--max-new", "1,2", "--demand-factor", "1,1.5", "--out", tmp_path / "out"]
    record = llptl("rollout", *files, *flags, "--json").record
    found = rollout(
        read_territory(planner.zones(), sites()), max_new=[1, 2], demand_factor=[1, 1.5]
    )
    assert record == json.loads((tmp_path / "out/rollout.json").read_text())
    assert [phase["open_sites"] for phase in record["phases"]] == [
        p.open_sites for p in found.phases
    ]
    assert record["profit"] == pytest.approx(sum(phase["profit"] for phase in record["phases"]))
    assert (record["format_version"], record["status"]) == (1, "optimal")
    assert record["phases"][0]["opened"] == ["060816029.00"]
    last = ["--demand-factor", 1.5, "--open", ",".join(record["phases"][1]["open_sites"])]
    scored = llptl("evaluate", *files, *last, "--json").record
    assert scored["profit"] == pytest.approx(record["phases"][1]["profit"])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "Give a value for each phase"),
        ("--max-new 1,2,3 --budget 9000,9500", "budget has 2 values, and max_new has 3"),
        ("--max-new 1,2.5", "max_new must be a whole number"),
        ("--cover 50%,60 --cover-distance 1", "write the unit after every value"),
        ("--max-new 0,2", "Phase 1: No plan meets all the rules"),
    ],
)
def test_bad_phases_are_refused(flags, message, files):
    run = llptl("rollout", *files, *flags.split())
    assert (run.status, message in run.err) == (2, True), run.err


def test_todays_lockers_count_at_their_own_size_or_else_at_one_that_suits_them(tmp_path):
    sizes = "size,capacity,cost\nS,100,0\nL,90000,500\n"
    flags = save(tmp_path, sites=sites().assign(room=[50, 0, 0, 0, 0]), sizes=sizes)
    flags += ["--site-capacity", "room"]
    today = llptl("solve", *flags, "--json").record["today"]
    assert today["sizes"] == {"Café 1": "existing", "Mühle": "L", "S4": "L"}
    assert "The size of 2 of today's sites is not given" in llptl("solve", *flags).out
