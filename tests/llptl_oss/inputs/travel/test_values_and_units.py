"""Which column holds the distances, in what unit and in what form."""

import datetime

import pandas as pd
import pytest

from llptl_oss import InputError, InputWarning, read_territory
from tests.planner import matrix, sites, zones
from tests.trips import assert_distances, pairs, read, roads, unplaced

pytestmark = pytest.mark.filterwarnings("error::llptl_oss.InputWarning")
KM = pairs(roads())["distance_km"]
STRAIGHT = pairs(matrix())["distance_km"]
SECONDS = (roads() * 180).round()  # 20 km/h
BARE = {"zones": unplaced(zones()), "sites": unplaced(sites())}


def table(**columns):
    return pairs(roads())[["from", "to"]].assign(**columns)


@pytest.mark.parametrize(
    ("columns", "factor"),
    [
        ({"Shape_Length": STRAIGHT / 90, "Total_Kilometers": KM}, 1),
        ({"straight_line_distance": STRAIGHT, "road_km": KM}, 1),
        ({"entry_cost": 0.01, "network_cost": KM - 0.02, "exit_cost": 0.01, "total_cost": KM}, 1),
        ({"snap_distance": 12.5, "travel_time_p50": KM * 12}, 12),
        ({"departure_time": "14:00:00", "wait_time": 1, "total_time": KM * 12}, 12),
        ({"HubDist": KM, "mode": "walk", "geometry": "LINESTRING (0 0, 1 1)"}, 1),
        ({"d": KM, "geometry": "LINESTRING (0 0, 1 1)"}, 1),
        ({"distance_on_foot": KM, "distance_unit": "km"}, 1),
    ],
)
def test_the_trip_is_told_from_its_parts_and_from_the_straight_line(tmp_path, columns, factor):
    assert_distances(read(tmp_path, distances=table(**columns)), roads() * factor)


@pytest.mark.parametrize("other", ["road_distance", "Total_Miles", "walk_min", "travel_time_p75"])
def test_two_measures_are_refused(tmp_path, other):
    with pytest.raises(InputError, match=f'"duration" and "{other}".*--distance-column'):
        read(tmp_path, distances=table(duration=KM * 3, **{other: KM}))


@pytest.mark.parametrize("other", ["cost", "weg", "air_distance"])
def test_a_usual_header_is_taken_before_others(tmp_path, other):
    assert_distances(read(tmp_path, distances=table(distance=KM, **{other: KM * 1.1})), roads())


@pytest.mark.parametrize(
    ("header", "factor", "message"),
    [
        ("time", 12 / 1440, "spreadsheet's days"),
        ("minutes", 180, "are seconds, correct the header"),
        ("distance_m", 3281, "are feet, correct the header"),
    ],
)
def test_an_unlikely_unit_is_refused(tmp_path, header, factor, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, distances=table(**{header: KM * factor}))


def test_an_unlikely_unit_that_the_flag_confirms_is_used(tmp_path):
    with pytest.warns(InputWarning, match="--distance-unit min"):
        territory = read(tmp_path, {"distance_unit": "s"}, distances=table(duration=KM * 3))
    assert_distances(territory, roads() / 20)


CLOCKS = {
    "h:mm:ss": lambda s: str(datetime.timedelta(seconds=s)),
    "pandas": lambda s: str(pd.Timedelta(seconds=s)),
    "ISO 8601": lambda s: f"PT{s // 60:.0f}M{s % 60:.0f}S",
    "words": lambda s: f"{s // 60:.0f} mins {s % 60:.0f} secs",
    "suffix": lambda s: f"{s:.0f}s",
}


@pytest.mark.parametrize("form", CLOCKS)
def test_times_as_text(tmp_path, form):
    written = SECONDS.map(CLOCKS[form])
    for source in (pairs(written, value="duration"), pairs(written, value="v"), written.to_csv()):
        assert_distances(read(tmp_path, distances=source), SECONDS / 60)


@pytest.mark.parametrize("unit", [None, "s"])
def test_times_as_typed_values(unit):
    spans = SECONDS.apply(pd.to_timedelta, unit="s")
    clocks = spans.map(lambda span: (pd.Timestamp(0) + span).time())
    arrow = pairs(spans, value="time").astype({"time": "duration[ms][pyarrow]"})
    for source in (spans, pairs(spans, value="time"), pairs(clocks, value="time"), arrow):
        territory = read_territory(zones(), sites(), distances=source, distance_unit=unit)
        assert_distances(territory, SECONDS / 60)


def test_a_clock_of_two_parts_needs_its_unit(tmp_path):
    minutes = (roads() * 12).round()
    written = minutes.map(lambda count: f"{count // 60:.0f}:{count % 60:02.0f}")
    assert_distances(read(tmp_path, distances=pairs(written, value="time (h:mm)"), **BARE), minutes)
    with pytest.raises(InputError, match="--distance-unit min or --distance-unit h"):
        read(tmp_path, distances=pairs(written, value="time"), **BARE)
    for unit, expected in (("h", minutes), ("min", minutes / 60)):
        options = {"distance_unit": unit}
        assert_distances(read(tmp_path, options, distances=written.to_csv(), **BARE), expected)


def test_a_bare_number_among_clocks_is_refused(tmp_path):
    written = SECONDS.map(CLOCKS["h:mm:ss"])
    written.iloc[2, 2] = "7"
    with pytest.raises(InputError, match='row 4, column "S3": "7" is no time'):
        read(tmp_path, distances=written.to_csv())


@pytest.mark.parametrize(
    ("header", "factor", "cell"), [("km", 1, -1e-9), ("meters", 1000, -8.7), ("seconds", 180, -0.4)]
)
def test_a_tiny_negative_is_zero_and_a_code_for_no_route_is_not(tmp_path, header, factor, cell):
    written, expected = roads() * factor, roads() * (3 if header == "seconds" else 1)
    written.iloc[0, 0], expected.iloc[0, 0] = cell, 0
    assert_distances(read(tmp_path, distances=pairs(written, value=header)), expected)
    for code in (-1, -999):
        written.iloc[0, 0] = code
        with pytest.raises(InputError, match=r"row 2, .*negative. Leave it empty"):
            read(tmp_path, distances=pairs(written, value=header))
