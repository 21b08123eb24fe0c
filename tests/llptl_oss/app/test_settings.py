"""Loading files and filling in the form, with what people get wrong."""

import io
import math

import pandas as pd
import pytest

from llptl_oss.app.page import fields
from llptl_oss.cli.commands.solve import solve
from llptl_oss.cli.groups import flags_of
from tests.app_user import TOWN, RefusedError, text_of
from tests.planner import llptl, long_table, sites, zones

ROWS = (TOWN / "network.csv").read_text()


def fault(state):
    ((field, message),) = state["faults"].items()
    return field, text_of(message)


def test_each_flag_of_solve_has_a_field_or_another_way():
    others = {"json", "out", "quiet", "dataset", "within", "today", "warm_start"}
    decisions = {"required", "forbidden", "add_site"}
    assert flags_of(solve).keys() - fields.FIELDS.keys() == others | decisions


def test_an_unclear_column_is_settled_from_a_menu(user):
    user.load("zones", "zones.csv")
    state = user.load("sites", ROWS.replace("cost", "Cost per parcel", 1).encode(), "ours.csv")
    field, message = fault(state)
    assert (field, message.partition(" may")[0]) == ("sites", 'ours.csv, column "Cost per parcel"')
    assert "Cost per parcel" in state["menus"]["columns"]["sites"]
    state = user.set(site_cost="Cost per parcel")
    assert 'cost "Cost per parcel"' in text_of(state["notes"]["sites"])
    assert state["isScored"]


def test_unknown_statuses_are_settled_from_a_menu(user):
    user.load("zones", "zones.csv")
    state = user.load("sites", ROWS.replace("current", "Live").encode())
    assert (fault(state)[0], state["menus"]["words"]) == ("sites", [["Live", ""]])
    assert user.set(status_words="Live=current")["menus"]["words"] == [["Live", "current"]]
    assert len(user.open_sites()) == 14


def test_a_sheet_is_chosen_from_a_menu(user):
    with pd.ExcelWriter(book := io.BytesIO()) as writer:
        zones().to_excel(writer, sheet_name="Zones", index=False)
        for name in ("May", "June"):
            sites().to_excel(writer, sheet_name=name, index=False)
    user.load("zones", book.getvalue(), "all.xlsx")
    state = user.load("sites", book.getvalue(), "all.xlsx")
    assert (fault(state)[0], state["menus"]["parts"]["sites"]) == (
        "sites",
        ["Zones", "May", "June"],
    )
    state = user.set(sites="all.xlsx#June")
    assert state["menus"]["parts"]["sites"] == ["Zones", "May", "June"]
    assert state["map"]["sites"]["id"] == sites()["id"].tolist()


@pytest.mark.parametrize(
    ("field", "value", "words"),
    [
        ("margin", "1,5", "must be one number"),
        ("margin", "-2", "margin"),
        ("max_sites", "2.5", "whole number"),
        ("outside_distance", "far", "with a unit"),
        ("cover", "180%", "cover"),
        ("opening_cost", "900", "Years to look ahead"),
        ("time_limit", "soon", "must be one number"),
    ],
)
def test_a_bad_value_is_answered_at_its_field_and_loses_nothing(planner, field, value, words):
    planner.act("decide", verb="close", site="S04")
    was, figures = planner.look()["values"].get(field, ""), planner.figures()
    state = planner.set(**{field: value})
    assert (fault(state)[0], state["values"][field]) == (field, value)
    assert words in fault(state)[1]
    assert "Closed" in state["panels"]["decisions"]
    assert sum(state["map"]["sites"]["open"]) == 13
    planner.set(**{field: was})
    assert planner.figures() == figures


def test_a_bad_file_replaces_no_good_one(planner):
    planner.finish("plan")
    figures = planner.figures()
    state = planner.load("zones", b"id,demand,lat,lon\nA,12O0,52.2,-1\n", "zones.csv")
    field, message = fault(state)
    assert (field, "row 2" in message, str(planner.folder) in message) == ("zones", True, False)
    assert (planner.folder / "zones.csv").read_bytes() == (TOWN / "zones.csv").read_bytes()
    planner.act("undo")
    assert planner.figures() == figures


def test_a_decision_on_a_site_that_is_gone_waits_to_be_taken_back(planner):
    planner.act("decide", verb="open", site="S43")
    planner.load("sites", "sites.csv")
    assert "no site has the id 'S43'" in planner.panel("status")
    assert planner.act("forget", site="S43")["isScored"]


def test_the_plain_questions_give_alpha_and_gamma(planner):
    planner.set(halving="100m")
    assert planner.command("evaluate")["parameters"]["gamma"] == 2
    state = planner.set(detour="800m", halving="250m")
    parameters = planner.command("evaluate")["parameters"]
    assert math.exp(-parameters["alpha"] * 0.25) == pytest.approx(0.5, rel=1e-5)
    assert math.exp(parameters["alpha"] * 0.8) == pytest.approx(1 + parameters["gamma"], rel=1e-4)
    assert (state["values"]["halving"], state["values"]["detour"]) == ("250m", "800m")
    for answer in ("0", "5min", "500"):
        with pytest.raises(RefusedError, match="The answer"):
            planner.set(halving=answer)


def test_a_fit_to_todays_sites_is_that_of_the_command_line(planner):
    planner.finish("fit")
    assert "The model fits these orders" in planner.panel("fitted")
    assert "went to 14 lockers" in planner.panel("fitted")
    files = {"zones": "zones", "sites": "lockers", "rivals": "rivals", "orders": "orders"}
    flags = [part for role, name in files.items() for part in (f"--{role}", TOWN / f"{name}.csv")]
    theirs = llptl("fit", *flags, "--json").record["assumptions"]
    ours = planner.command("evaluate")["parameters"]
    for name in ("alpha", "gamma", "outside_distance"):
        assert ours[name] == pytest.approx(theirs[name], rel=1e-3)
    assert b"The model fits" in planner.send("GET", "download/fit.html")


def test_a_fit_asks_which_lockers_there_were(planner):
    planner.load("sites", "sites.csv")
    assert fault(planner.finish("fit"))[0] == "lockers"


def test_a_table_of_distances_is_planned_without_a_map(user):
    tables = {"zones": zones().iloc[:, :2], "sites": sites().iloc[:, :2], "distances": long_table()}
    for role, table in tables.items():
        user.load(role, table.to_csv(index=False).encode())
    user.act("decide", verb="open", site="Mühle")
    state = user.finish("plan")
    assert (state["mapKey"], state["canAdd"]) == ("", False)
    assert user.figures()["Profit"] == f"{user.command('solve')['profit']:,.0f}"
    assert "Open in this plan" in user.panel("card", site="Mühle")
