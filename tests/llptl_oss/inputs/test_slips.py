"""A mistake in the files must never become a confident plan."""

import re

import pandas as pd
import pytest

from llptl_oss import limits
from tests.planner import llptl, long_table, matrix, save, sites, zones


def changed(frame, row, **cells):
    frame = frame.astype(object)
    frame.loc[row, list(cells)] = list(cells.values())
    return frame


def swapped(frame):
    return frame.rename(columns={"latitude": "longitude", "longitude": "latitude"})


def flat(frame, scale=1.0, shift=0.0):
    x, y = frame.longitude * scale + shift, frame.latitude * scale
    return frame.drop(columns=["latitude", "longitude"]).assign(x=x, y=y)


def moved(frame, north, east):
    return frame.assign(latitude=frame.latitude + north, longitude=frame.longitude + east)


def csv(frame):
    return frame.to_csv(index=False)


def in_metres(table):
    return table.assign(distance=table.distance * 1000)


REFUSED = {
    'zones.csv, row 6, column "id": the id "002" is a duplicate of row 3': {
        "zones": changed(zones(), 4, id="002")
    },
    'sites.csv, row 3, column "id": the id is empty': {"sites": changed(sites(), 1, id="")},
    'zones.csv, row 4, column "demand": the demand is empty': {
        "zones": changed(zones(), 2, demand="")
    },
    'row 4, column "demand": the demand "-5" is negative': {
        "zones": changed(zones(), 2, demand=-5)
    },
    'row 7, column "demand": "1.2O0" is not a number': {
        "zones": "Title\n\n\n" + csv(changed(zones(), 2, demand="1.2O0"))
    },
    '"NaN" is not a number': {"zones": changed(zones(), 2, demand="NaN")},
    'row 2, column "demand": "1,234" could be 1234 or .*--decimal': {
        "zones": "demand;x;y\n1,234;0;0\n950;1;1\n"
    },
    '"1.234" could be 1234': {"zones": "demand;x;y\n1.234;0.5;0\n950;1;1\n"},
    'row 4, column "cost": "1,5" has a decimal comma, but': {
        "sites": changed(sites(), 2, cost="1,5")
    },
    'columns "parcels" and "population": each could be the demand.*--demand': {
        "zones": zones().rename(columns={"demand": "parcels"}).assign(population=1)
    },
    'no column that looks like demand. It has "id", "q"': {
        "zones": zones().rename(columns={"demand": "q"})
    },
    "sites.csv has no coordinates.*--distances": {"sites": sites()[["id", "cost"]]},
    "sites.csv has no coordinates.*--site-coordinates": {"sites": sites().iloc[:, :3]},
    'row 3, columns .*"latitude": the coordinate is empty': {
        "sites": changed(sites(), 1, latitude="")
    },
    'row 3, column "status": the status "maybe"': {
        "sites": changed(sites().assign(status=""), 1, status="maybe")
    },
    "sites.csv, row 2, columns .*look swapped": {"sites": swapped(sites())},
    "zones.csv, row 5, columns .*swapped": {
        "zones": changed(zones(), 3, latitude=-0.1, longitude=51.5)
    },
    "row 2, columns .*impossible; latitude and longitude look swapped": {
        "zones": swapped(moved(zones(), -14, -122))
    },
    "polar ice; latitude and longitude look swapped": {
        "zones": swapped(moved(zones(), -11, -74)),
        "sites": swapped(moved(sites(), -11, -74)),
    },
    r"sites.csv, row 4, columns .*\(0, 0\)": {
        "sites": changed(sites(), 2, latitude=0, longitude=0)
    },
    r'zones.csv, row 4, columns "x" and "y": .*\(0, 0\)': {
        "zones": changed(flat(zones(), 1e5, 5e5), 2, x=0, y=0)
    },
    "No site is within reach of any zone: the nearest is .*--distance-unit m": {
        "zones": flat(zones(), 1e5),
        "sites": flat(sites(), 1e5),
    },
    "x and y look like degrees.*--crs EPSG:4326": {"zones": flat(zones()), "sites": flat(sites())},
    "on the globe, but .*sites.csv is not.*--crs": {"sites": flat(sites(), 1e5)},
    "row 14 has 6 cells": {"zones": csv(zones()) + "013,5,51,5,-0,1\n"},
    "row 3, column 1: a quote opens here": {"zones": csv(zones()).replace("\n002", '\n"002')},
    "row 2 has 6 cells and the header has 5": {
        "zones": "id,demand,x,y,notes\nA,1,200,0,0,\nB,20,1,1,\n"
    },
    'column "id" suggests a totals row, but': {"zones": csv(zones()) + "Total,9999,51.5,-0.1\n"},
    "zones.csv is empty": {"zones": "\n \n"},
    "zones.csv has a header but no zones": {"zones": zones()[:0]},
    "zones.csv is not a text file": {"zones": bytes(range(1, 128)) + b"\0a"},
    "zones.csv is damaged": {"zones": b"PK\x03\x04 half a workbook"},
    "zones.csv is damaged or cut off": {"zones": b"\xd0\xcf\x11\xe0"},
    "distances.csv: .*1,000 times the straight line.*--distance-unit m": {
        "distances": in_metres(long_table())
    },
    'distances.csv, row 9, column "to": the id "S9" is unknown': {
        "distances": changed(long_table(), 7, to="S9")
    },
    'row 2, column "from": the id "1" is unknown.*"001".*dropped zeros': {
        "distances": long_table().astype({"from": int})
    },
    'column "S9": the id "S9" is unknown': {
        "distances": matrix().rename(columns={"S3": "S9"}).to_csv()
    },
    'row 3, column "S4": the distance "-1" is negative': {
        "distances": changed(matrix(), "002", S4=-1).to_csv()
    },
    "row 62, .*a duplicate of the pair at .*row 2,": {
        "distances": csv(long_table()) + "001,Café 1,9\n"
    },
    'columns "distance" and "time".*--distance-column': {"distances": long_table().assign(time=3)},
    "none of the rivals": {
        "distances": long_table().rename(columns={"distance": "minutes"}),
        "rivals": sites().assign(id=list("abcde")),
    },
    'dominance.csv, row 2, column "loser": the id "S9" is unknown': {
        "dominance": "winner,loser\nS3,S9\n"
    },
    'column "required" may mark such sites': {"sites": sites().assign(required="yes")},
    "distances are 0, at": {"distances": (matrix() * (matrix() < 3)).to_csv()},
    "0.6214 times the straight line": {"distances": (matrix() / 1.609344).to_csv()},
    "none of the rivals.*--rival-detour": {
        "distances": long_table(),
        "rivals": sites().assign(id=list("abcde")),
    },
    'column "size" would make a typical site attract 60': {"sites": sites().assign(size=60)},
    "Only 1 of 12 zones have a site within reach.*--distance-unit m": {
        "zones": flat(changed(zones(), 0, demand=10), 1e5),
        "sites": flat(pd.concat([sites(), zones()[:1].assign(cost=1)]), 1e5),
    },
    "cycle": {"dominance": "winner,loser\nS3,S4\nS4,S3\n"},
}

TOTAL = zones().demand.sum()
SAME_PLAN = {
    "zones.csv, row 14 is a totals row": {"zones": csv(zones()) + f"Total,{TOTAL},,\n"},
    "14 is a totals row": {"zones": csv(zones()) + f"GRAND TOTAL:,{TOTAL},618,-1\n"},
    "is a totals row": {"zones": csv(zones()) + f",{TOTAL},,\n"},
    "sites.csv, row 8 is a totals row": {"sites": csv(sites()) + "\nSumme,18400.75,,\n"},
    'row 15: "Source: made up" is taken for a footnote': {
        "zones": csv(zones()) + "\nSource: made up\n"
    },
    "row 3 has 4 cells and the header has 5": {
        "sites": csv(changed(sites().assign(notes="a"), 1, notes="")).replace(",\n", "\n")
    },
}
OTHER_PLAN = {
    '7 of 60 zone-site pairs are missing.*"001" has no distance': {"distances": long_table()[7:]},
    "1 of 60 zone-site pairs are missing": {"distances": changed(matrix(), "002", S4="").to_csv()},
    "sites.csv, row 3, .* km from most zones": {"sites": changed(sites(), 1, longitude=30)},
}


def score(folder, tables, *flags):
    return llptl("evaluate", *save(folder, **tables), "--open", "S3,Mühle", "--json", *flags)


@pytest.mark.parametrize("message", REFUSED)
def test_a_slip_exits_2_with_its_place_and_cause(tmp_path, message):
    run = llptl("solve", *save(tmp_path, **REFUSED[message]), "--json")
    assert (run.status, run.out) == (2, "")
    assert re.search(f"Error: .*{message}", run.err), run.err


@pytest.mark.parametrize("message", SAME_PLAN | OTHER_PLAN)
def test_a_slip_that_leaves_a_sensible_plan_is_a_warning(tmp_path, message):
    run = score(tmp_path, (SAME_PLAN | OTHER_PLAN)[message])
    assert re.search(f"Warning: .*{message}", run.err), run.err
    assert (run.record["profit"] == score(tmp_path, {}).record["profit"]) == (message in SAME_PLAN)


@pytest.mark.parametrize(
    ("tables", "flags"),
    [
        ({"zones": zones().rename(columns={"demand": "Q 1"})}, ["--demand", "q 1"]),
        ({"sites": sites().assign(status="odd")}, ["--site-status", "none"]),
        ({"zones": flat(zones()), "sites": flat(sites())}, ["--crs", "EPSG:4326"]),
        ({"sites": swapped(sites())}, ["--site-coordinates", "lat=longitude,lon=latitude"]),
        ({"distances": in_metres(long_table())}, ["--distance-unit", "m"]),
    ],
)
def test_the_flag_that_an_error_names_cures_it(tmp_path, tables, flags):
    assert score(tmp_path, tables).status == 2
    cured = score(tmp_path, tables, *flags).record["profit"]
    assert cured == pytest.approx(score(tmp_path, {}).record["profit"])


def test_a_cost_flag_leaves_a_faulty_cost_column_unread(tmp_path):
    assert score(tmp_path, {"sites": sites().assign(cost="ask")}, "--cost", 7).record["cost"] == 14


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ("MOST_ZONES", "zones.csv has 12 rows; the limit is 3"),
        ("MOST_SITES", "sites.csv has 5 rows; the limit is 3"),
        ("MOST_COLUMNS", "zones.csv has 4 columns; the limit is 3"),
        ("MOST_PAIRS", "distances.csv has 60 rows; the limit is 3"),
    ],
)
def test_limits(tmp_path, monkeypatch, limit, message):
    monkeypatch.setattr(limits, limit, 3)
    run = score(tmp_path, {"distances": long_table()})
    assert run.status == 2
    assert message in run.err


@pytest.mark.parametrize(("size", "message"), [(21e9, "the limit is 20 GB"), (3e9, "GB is free")])
def test_a_huge_file_is_refused_unread(tmp_path, monkeypatch, size, message):
    monkeypatch.setattr(limits, "free_memory", lambda: 10**10)
    flags = save(tmp_path)
    with open(tmp_path / "zones.csv", "r+b") as file:
        file.truncate(int(size))  # a hole, which takes no disk
    run = llptl("solve", *flags)
    (tmp_path / "zones.csv").unlink()
    assert run.status == 2
    assert message in run.err
