"""Who may go where. The expected values are those of OpenStreetMap's wiki.

routability.csv is model-labelled, from that wiki and the rules of OSRM, Valhalla and GraphHopper.
Valhalla differs on a few of its rows.
"""

import csv
from pathlib import Path

import numpy as np
import pytest

from llptl_oss.inputs.maps.access import RULE_KEYS, directions, passable
from tests.maps import CM, Map

ROUTABILITY = Path(__file__).with_name("routability.csv").read_text("utf-8").splitlines()
SIGNS = {(True, True): "=", (True, False): ">", (False, True): "<", (False, False): "-"}


@pytest.mark.parametrize(
    ("tags", "walk_bike_drive"),
    [
        ("highway=residential", "==="),
        ("highway=motorway", "-->"),
        ("highway=motorway oneway=no", "--="),
        ("highway=trunk", "==="),
        ("highway=trunk motorroad=yes", "--="),
        ("highway=footway", "=--"),
        ("highway=footway access=yes", "=--"),
        ("highway=footway bicycle=designated", "==-"),
        ("highway=steps", "=--"),
        ("highway=pedestrian", "=--"),
        ("highway=path", "==-"),
        ("highway=cycleway", "-=-"),
        ("highway=cycleway foot=yes oneway=yes", "=>-"),
        ("highway=bridleway", "---"),
        ("highway=construction foot=yes", "---"),
        ("highway=service access=private", "---"),
        ("highway=service access=no foot=permissive", "=--"),
        ("highway=service access=customers", "==="),
        ("highway=road vehicle=no", "=--"),
        ("highway=road vehicle=no bicycle=yes", "==-"),
        ("highway=road motor_vehicle=agricultural;forestry", "==-"),
        ("highway=road motor_vehicle=no motorcar=yes", "==="),
        ("highway=primary foot=use_sidepath", "-=="),
        ("highway=road oneway=yes", "=>>"),
        ("highway=road oneway=-1", "=<<"),
        ("highway=road junction=roundabout", "=>>"),
        ("highway=road oneway=yes oneway:bicycle=no", "==>"),
        ("highway=road oneway=yes cycleway=opposite_lane", "==>"),
        ("highway=road motor_vehicle:backward=no", "==>"),
        ("highway=footway oneway:foot=yes", ">--"),
        ("railway=rail", "---"),
        ("public_transport=platform", "=--"),
        ("highway=steps conveying=yes oneway=-1", "<--"),
        ("highway=road oneway=True", "=>>"),
        ("highway=road oneway=yes access:backward=yes", "=>>"),
        ("highway=road status=impassable", "---"),
        ("highway=footway cycleway:left=lane access=private", "---"),
        ("highway=road maxheight=6'2\"", "==-"),
        ("highway=road maxheight=6'11\"", "==="),
        ("highway=road maxheight=default", "==="),
        ("highway=road maxwidth:physical=1,6m", "==-"),
        ("highway=road maxweight=1500kg", "==-"),
        ("highway=road maxweight=3.5", "==="),
    ],
)
def test_ways(tags, walk_bike_drive):
    tags = dict(tag.split("=") for tag in tags.split())
    found = "".join(SIGNS[directions(tags, travel)] for travel in ("walk", "bike", "drive"))
    assert found == walk_bike_drive
    assert tags.keys() <= RULE_KEYS


@pytest.mark.parametrize(
    ("tags", "passes"),
    [
        ("barrier=bollard bollard=rising", "walk bike drive"),
        ("barrier=height_restrictor maxheight=1.8", "walk bike"),
        ("entrance=main access=private", ""),
        ("railway=level_crossing vehicle=no", "walk"),
    ],
)
def test_nodes(tags, passes):
    tags = dict(tag.split("=") for tag in tags.split())
    assert [mode for mode in ("walk", "bike", "drive") if passable(tags, mode)] == passes.split()


@pytest.mark.parametrize(
    "row", list(csv.DictReader(ROUTABILITY)), ids=lambda row: " ".join(list(row.values())[:3])
)
def test_a_short_cut_is_taken_just_where_the_routers_take_it(tmp_path, row):
    way, node = (
        dict(tag.split("=") for tag in row[column].split(";") if tag)
        for column in ("way_tags", "node_tags")
    )
    drawn, ends = Map(), [(0, 0), (0.2, 0)]
    drawn.way((0, 0), (0, 1), (0.2, 1), (0.2, 0))
    drawn.way((0, 0), (0.1, 0), (0.2, 0), **way)
    drawn.node((0.1, 0), **node)
    there, back = (0.2 if row[column] == "yes" else 2.2 for column in ("forward", "backward"))
    found = drawn.km(tmp_path, ends, ends, travel=row["travel"])
    assert found == pytest.approx(np.array([[0, there], [back, 0]]), abs=CM)
