"""Plans, decisions and scenarios, held against the command line."""

import io
import itertools
import json
import re

import openpyxl
import pandas as pd
import pytest

from llptl_oss import Assumptions, build_problem, evaluate, read_territory
from tests.app_user import TOWN, RefusedError, User, text_of
from tests.planner import llptl


def assert_as_on_the_command_line(user, command="evaluate"):
    record, shown = user.command(command), user.figures()
    assert user.open_sites() == [*map(str, record["open_sites"])]
    keys = {"Profit": "profit", "Revenue": "revenue", "Cost": "cost", "Parcels": "demand_won"}
    assert {label: shown[label] for label in keys} == {
        label: f"{record[key]:,.0f}" for label, key in keys.items()
    }
    assert float(shown["Coverage"][:-1]) == pytest.approx(100 * record["coverage"], abs=0.1)
    return record


@pytest.mark.parametrize(
    "settings",
    [
        {"streets": "streets.osm.pbf"},
        {"unrestricted": "yes", "min_spacing": "200m"},
        {"goal": "distance", "max_new": 4},
        {"years": 5, "period_days": 365, "opening_cost": 20000, "discount_rate": "8%"},
        {"sizes": "sizes.csv", "dwell_days": 2, "period_days": 365, "max_new": 3, "max_closed": 2},
    ],
    ids=lambda settings: next(iter(settings)),
)
def test_every_figure_is_the_command_lines(planner, settings):
    if "sizes" in settings:
        planner.load("sizes", "sizes.csv")
    planner.set(**settings)
    assert_as_on_the_command_line(planner)
    planner.act("decide", verb="close", site="S04")
    planner.act("decide", verb="open", site="S02")
    planner.act("add", x="400000", y="300000")
    planner.act("describe", site="new-1", field="cost", value="1234.5")
    record = assert_as_on_the_command_line(planner)
    if "years" in settings:
        assert planner.figures()["Net present value"] == f"{record['business_case']['npv']:,.0f}"
    planner.finish("plan")
    assert "Proving this took" in planner.panel("status")
    ours = assert_as_on_the_command_line(planner)
    assert {"S02", "new-1"} <= {*ours["open_sites"]} - {"S04"} == {*ours["open_sites"]}
    assert planner.command("solve")["goal_value"] == pytest.approx(ours["goal_value"], rel=1e-4)
    path = planner.folder / planner.scenario / "plan.json"
    planner.until(lambda _: path.exists() and json.loads(path.read_text())["status"] == "optimal")
    assert json.loads(path.read_text())["profit"] == pytest.approx(ours["profit"], rel=1e-6)


def test_a_closure_shows_which_lockers_gain(planner, tmp_path):
    def parcels():
        planner.command("evaluate", "--out", tmp_path)
        return pd.read_csv(tmp_path / "sites.csv").set_index("site")["demand"]

    before = parcels()
    state = planner.act("decide", verb="close", site="S04")
    change = (parcels() - before).round()
    shown = re.findall(
        r'data-pick="(\w+)".*?class="change \w+">([^<]*)', state["panels"]["changes"]
    )
    expected = {site: f"{n:+,.0f}".replace("-", "−") for site, n in change.items() if n}
    assert dict(shown) == expected
    assert len(expected) > 2
    assert shown[0][0] == state["marks"][0]["site"] == "S04"


def test_decisions_are_listed_taken_back_and_undone(planner):
    planner.finish("plan")
    best, first = planner.open_sites(), planner.figures()
    closed = best[-1]
    planner.act("decide", verb="close", site=closed)
    planner.act("decide", verb="insist", site=best[-2])
    assert re.search("Closed .* Insisted on", planner.panel("decisions"))
    assert "a better plan may exist" in planner.panel("status")
    planner.act("forget", site=closed)
    assert planner.figures() == first
    planner.act("undo")
    assert closed not in planner.open_sites()
    planner.act("undo")
    planner.act("undo")
    assert "Proving this took" in planner.panel("status")
    planner.act("redo")
    assert planner.open_sites() == best[:-1]


def test_a_site_that_its_file_keeps_open_can_be_tried_closed(planner):
    planner.act("decide", verb="close", site="S01")
    assert "leaves required sites closed" in planner.panel("results")
    assert_as_on_the_command_line(planner)
    planner.finish("plan")
    assert "S01" in planner.open_sites()
    assert "Closed" not in planner.panel("decisions")


def test_few_changes_give_the_best_plan_of_those_so_near(planner):
    planner.finish("plan")
    planner.act("decide", verb="close", site="S42")
    start = set(planner.open_sites())
    planner.finish("plan", few="yes")
    assert "No plan that changes at most 1 site" in planner.panel("status")

    town = read_territory(TOWN / "zones.csv", TOWN / "network.csv", rivals=TOWN / "rivals.csv")
    problem = build_problem(town, Assumptions(alpha=1.4, outside_distance=0.8, margin=1.5))
    others = set(town.site_ids) - {"S42", *town.required}
    trials = [start, *(start ^ {site} for site in others)]
    best = max(trials, key=lambda sites: evaluate(problem, sorted(sites)).profit)
    assert set(planner.open_sites()) == best != start


def test_few_changes_are_as_many_as_the_rules_need(planner):
    start = planner.open_sites()
    planner.set(max_sites=len(start) - 3)
    planner.finish("plan", few="yes")
    assert len(set(start) ^ set(planner.open_sites())) == 3


def test_rules_that_clash_are_shown_with_numbers_that_would_work(planner):
    before = planner.open_sites()
    planner.set(cover="80%", max_sites=12)
    planner.finish("plan")
    said = llptl("solve", "--project", planner.folder / planner.scenario).err
    numbers = re.findall(r"\d+(?:\.\d+)?%?", said)
    assert len(numbers) > 3
    assert re.findall(r"\d+(?:\.\d+)?%?", planner.panel("status"))[-len(numbers) :] == numbers
    assert planner.open_sites() == before


def test_a_decision_that_no_plan_could_keep_is_refused(planner):
    required = planner.command("evaluate")["parameters"]["required"]
    planner.set(max_sites=len(required))
    with pytest.raises(RefusedError, match=f"{len(required) + 1} sites are required"):
        planner.act("decide", verb="open", site="S02")
    assert "Opened" not in planner.panel("decisions")


def test_a_proof_ends_with_a_change_to_a_file_on_disk(planner):
    planner.load("zones", (TOWN / "zones.csv").read_bytes(), "edited.csv")
    planner.finish("plan")
    planner.set(currency="GBP", time_limit=30)
    assert "Proving this took" in planner.panel("status")
    file = planner.folder / "edited.csv"
    file.write_text(file.read_text().replace(",2036,", ",92036,"))
    assert "a better plan may exist" in planner.panel("status")
    assert_as_on_the_command_line(planner)


def test_scenarios_are_named_compared_and_downloaded(planner):
    first = planner.scenario
    before = planner.command("evaluate")["profit"]
    planner.act("copy", name="No")
    planner.act("rename", name='Landlord <b>says</b>: "no"/never?')
    planner.act("decide", verb="close", site="S04")
    assert (planner.folder / planner.scenario).parent == planner.folder
    record = planner.command("evaluate")
    state = planner.look(compare=first)
    row = f"Profit {before:,.0f} {record['profit']:,.0f} {record['profit'] - before:+,.0f}"
    assert row.replace("-", "−") in text_of(state["panels"]["results"])
    assert "<b>" not in "".join(state["panels"].values())
    sites = state["map"]["sites"]
    assert sites["layers"][sites["layer"][sites["id"].index("S04")]]["label"].startswith(
        "Only in t"
    )
    assert f"{record['profit']:,.0f}" in planner.send("GET", "download/report.html").decode()
    book = openpyxl.load_workbook(io.BytesIO(planner.send("GET", "download/plan.xlsx")))
    cells = itertools.chain(*book.worksheets[0].iter_rows(values_only=True))
    assert pytest.approx(record["profit"]) in [cell for cell in cells if isinstance(cell, float)]
    name = planner.scenario
    planner.act("delete")
    assert (planner.folder / ".deleted" / name / "project.toml").exists()
    planner.scenario = first


def test_its_folder_is_brought_up_to_date_as_out_writes_it(planner, tmp_path):
    planner.finish("plan")
    path, sites = planner.folder / planner.scenario / "plan.json", planner.open_sites()
    planner.until(lambda _: path.exists() and json.loads(path.read_text())["status"] == "optimal")
    planner.command("solve", "--out", tmp_path)
    assert json.loads(path.read_text())["open_sites"] == sites
    theirs = {file.name for file in tmp_path.iterdir()}
    planner.until(lambda _: {file.name for file in path.parent.iterdir()} == theirs)


def test_a_second_tab_adds_to_the_decisions_of_the_first(planner, running):
    other = User(*running, planner.scenario)
    seen = other.look()["version"]
    planner.act("decide", verb="close", site="S04")
    assert other.look(seen=seen)["version"] != seen
    other.act("decide", verb="open", site="S02")
    parameters = planner.command("evaluate")["parameters"]
    assert ("S02" in parameters["required"], parameters["forbidden"]) == (True, ["S04"])


def test_what_the_command_line_wrote_or_a_hand_has_edited_is_a_scenario(planner):
    out, folder = planner.folder / "from a script", planner.folder
    files = "--zones", folder / "zones.csv", "--sites", folder / "network.csv"
    record = llptl("solve", *files, "--forbidden", "S05", "--json", "--out", out).record
    user = User(planner.address, folder, out.name)
    assert user.open_sites() == record["open_sites"]
    assert "Refused" in user.panel("decisions")
    project = out / "project.toml"
    assert "[app]" not in project.read_text()  # looking changes nothing
    project.write_text("# mine\n" + project.read_text().replace('"S05"', '"S05,S06"'))
    user.set(margin=2)
    assert user.panel("decisions").count("Refused") == 2
    assert project.read_text().startswith("# mine\n")
    project.write_text("margin = = 2")
    assert "is not valid TOML" in user.panel("status")
    user.act("delete")


def test_a_sites_card_gives_the_worth_that_the_command_line_does(planner, tmp_path):
    planner.set(max_new=5)
    planner.finish("plan")
    planner.command("evaluate", "--out", tmp_path)
    rows = pd.read_csv(tmp_path / "sites.csv").dropna(subset=["max_cost", "substitute"])
    assert len(rows) > 5
    for row in rows.itertuples():
        card = planner.send("GET", "worth", site=row.site)
        assert f"Profit lost if closed {row.loss_if_closed:,.0f} " in text_of(card)
        assert f"Most it should cost {row.max_cost:,.0f} " in text_of(card)
        assert re.search(r'id="fallback-(\w+)', card)[1] == row.substitute


def test_a_solve_on_the_command_line_replaces_the_apps_plan(planner):
    planner.act("decide", verb="close", site="S04")
    path = planner.folder / planner.scenario / "plan.json"
    planner.until(
        lambda _: path.exists() and "S04" not in json.loads(path.read_text())["open_sites"]
    )
    solved = planner.command("solve", "--out", path.parent)
    assert planner.open_sites() == solved["open_sites"]
    assert "Refused" in planner.panel("decisions")
    assert_as_on_the_command_line(planner)


def test_decisions_replace_the_lists_of_a_saved_plan_as_flags_do(planner):
    saved = planner.command("solve", "--forbidden", "S41,S42")
    planner.load("assumptions", json.dumps(saved).encode(), "earlier.json")
    planner.act("decide", verb="refuse", site="S05")
    assert "No longer forbidden" in planner.panel("results")
    planner.finish("plan")
    assert_as_on_the_command_line(planner, "solve")
