"""In any order of columns, and beside any decoys, the answer is the same or is questioned."""

import warnings

import numpy as np
import pytest

from llptl_oss import InputError, InputWarning
from tests.planner import sites, zones
from tests.trips import found, numbered, pairs, read, roads, unplaced

ENDS = [
    ("from_id", "to_id"),
    ("OriginID", "DestinationID"),
    ("zone", "site"),
    ("a", "b"),
    ("i", "j"),
]
VALUES = ["distance_km", "Total_Kilometers", "distance", "total_cost", "road_km"]
PLACE_DECOYS = [
    *("OBJECTID", "Unnamed: 0", "rank", "Weight (kg)", "demand_rank", "area_x", "area_y", "x_max"),
    *("y_max", "Shape_Length", "floor", "Population (%)", "postcode", "order", "fixed"),
]


def trip_decoys(table, random):
    start, end, km = (table.iloc[:, place] for place in range(3))
    rank = km.groupby(start).rank(method="first").astype(int)
    serial = np.arange(1, len(table) + 1)
    return {
        **dict.fromkeys(("DestinationRank", "k", "option", "site_no"), rank),
        **dict.fromkeys(("ObjectID", "id", "n"), serial),
        "": serial - 1,
        "transfers": random.integers(1, 4, len(table)),
        "Shape_Length": km / 130,
        "straight_km": km / 1.3,
        "entry_cost": 0.01,
        "fare": random.uniform(1, 3, len(table)).round(2),
        "duration": km * 200,
        "Name": start.astype(str) + " - " + end.astype(str),
        "geometry": "LINESTRING (0 0, 1 1)",
    }


def spoiled(frame, decoys, random):
    extra = random.choice(list(decoys), random.integers(4), replace=False)
    frame = frame.assign(**{str(header): decoys[header] for header in extra})
    return frame.iloc[:, random.permutation(frame.shape[1])]


def made_up(seed):
    """Return the three tables as text, and the zones and sites that they describe."""
    random = np.random.default_rng(seed)
    start, end = (
        numbered(frame) if random.random() < 0.7 else frame for frame in (zones(), sites())
    )
    if random.random() < 0.3:
        table = roads(start, end).reset_index(names="zone")
        decoys = {"geometry": "POINT (0 0)", "OBJECTID": range(12, 0, -1), "demand": start.demand}
    else:
        table = pairs(roads(start, end), *ENDS[random.integers(len(ENDS))], random.choice(VALUES))
        table = table.iloc[random.permutation(60)] if random.random() < 0.5 else table
        decoys = trip_decoys(table, random)
    if random.random() < 0.3:
        end = end.drop(index=random.integers(5))
    placed = random.random() < 0.7
    tables = {"distances": spoiled(table, decoys, random)}
    for name, frame in (("zones", start), ("sites", end)):
        decoys = {header: random.permutation(len(frame)) + 1 for header in PLACE_DECOYS}
        tables[name] = spoiled(frame if placed else unplaced(frame), decoys, random)
    separator, decimal = [",.", ";,", "\t."][random.integers(3)]
    options = {"index": False, "sep": separator, "decimal": decimal}
    return {name: table.to_csv(**options) for name, table in tables.items()}, start, end


def outcome(folder, seed):
    tables, start, end = made_up(seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        try:
            territory = read(folder, **tables)
        except InputError as error:
            return "refused", str(error)
    same = (
        territory.demand.tolist() == start.demand.tolist()
        and territory.site_cost.tolist() == end.cost.tolist()
        and np.allclose(found(territory), roads(start, end), rtol=1e-9)
    )
    warned = " ".join(str(entry.message) for entry in caught if "--distance-" in str(entry.message))
    return ("same" if same else "questioned" if warned else "misread"), warned


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_the_answer_is_the_same_or_a_message_names_a_flag(tmp_path, first):
    outcomes = {seed: outcome(tmp_path, seed) for seed in range(first, first + 50)}
    for seed, (kind, message) in outcomes.items():
        assert kind == "same" or " --" in message, (seed, kind, message)
    assert sum(kind == "same" for kind, _ in outcomes.values()) >= 35
