"""The JSON replies of OSRM and Valhalla, made up in their documented shapes."""

import json

import numpy as np
import pandas as pd
import pytest

from llptl_oss import InputError, InputWarning
from tests.planner import sites, zones
from tests.trips import assert_distances, read, roads, unplaced

pytestmark = pytest.mark.filterwarnings("error::llptl_oss.InputWarning")
POINTS = pd.concat([sites(), zones()])
TIMES = {"distance_column": "durations"}


def snapped(frame):
    return (frame[["longitude", "latitude"]].to_numpy() + 1e-4).tolist()


def osrm(starts, ends):
    km = roads(starts, ends).to_numpy()
    reply = {"code": "Ok", "durations": (km * 180).tolist(), "distances": (km * 1000).tolist()}
    for key, frame in (("sources", starts), ("destinations", ends)):
        reply[key] = [{"name": "", "distance": 13.1, "location": at} for at in snapped(frame)]
    return reply


def osrm_without_waypoints(starts, ends):
    return osrm(starts, ends) | {"sources": [], "destinations": []}


def valhalla(starts, ends):
    rows = [
        [
            {"from_index": i, "to_index": j, "time": km * 180, "distance": km / 1.609344}
            for j, km in enumerate(row)
        ]
        for i, row in enumerate(roads(starts, ends).to_numpy().tolist())
    ]
    reply = {"sources_to_targets": rows, "units": "miles"}
    for key, frame in (("sources", starts), ("targets", ends)):
        reply[key] = [{"lon": lon, "lat": lat} for lon, lat in snapped(frame)]
    return reply


def valhalla_slim(starts, ends):
    km = roads(starts, ends).to_numpy()
    matrices = {"durations": (km * 180).tolist(), "distances": km.tolist()}
    return {"sources_to_targets": matrices, "units": "kilometers"}


ENGINES = [osrm, osrm_without_waypoints, valhalla, valhalla_slim]


@pytest.mark.parametrize("engine", ENGINES)
def test_times_or_lengths_are_chosen_by_a_flag(tmp_path, engine):
    reply = json.dumps(engine(zones(), sites()))
    with pytest.raises(InputError, match=r'"durations" and "distances".*--distance-column'):
        read(tmp_path, distances=reply)
    for options in (TIMES, {"distance_column": "time"}, {"distance_unit": "min"}):
        assert_distances(read(tmp_path, options, distances=reply), roads() * 3)
    for options in ({"distance_column": "distances"}, {"distance_unit": "km"}):
        assert_distances(read(tmp_path, options, distances=reply), roads())


@pytest.mark.parametrize("engine", ENGINES)
def test_any_order_of_whole_files(tmp_path, engine):
    for starts, ends, expected in (
        (sites(), zones(), roads(sites(), zones()).T),
        *[(POINTS, POINTS, roads()), (zones(), POINTS, roads())] * (engine in (osrm, valhalla)),
    ):
        reply = json.dumps(engine(starts, ends))
        assert_distances(read(tmp_path, TIMES, distances=reply), expected * 3)
    reply = json.dumps(engine(zones(), sites()))
    territory = read(tmp_path, TIMES, sites=sites()[:3], rivals=sites()[3:], distances=reply)
    assert_distances(territory, roads().iloc[:, :3] * 3)
    assert territory.rival_distances.distance == pytest.approx(
        roads().to_numpy()[:, 3:].ravel() * 3
    )


def test_a_square_reply_with_the_sites_as_sources_needs_a_flag(tmp_path):
    five, expected = zones()[:5], roads(sites(), zones()[:5]).T * 3
    reply = json.dumps(valhalla_slim(sites(), five))
    with pytest.raises(InputError, match=r"do not follow.*--distance-zone"):
        read(tmp_path, TIMES, zones=five, distances=reply)
    with pytest.raises(InputError, match="--distance-zone columns"):
        read(tmp_path, TIMES, zones=unplaced(five), distances=reply)
    options = TIMES | {"distance_zone": "columns"}
    assert_distances(read(tmp_path, options, zones=unplaced(five), distances=reply), expected)


@pytest.mark.parametrize("rows", [[1, 0, 2, 3, 4], [4, 2, 0]])
@pytest.mark.parametrize("engine", [osrm, valhalla])
def test_sites_that_were_sorted_or_deleted_since_are_found_by_place(tmp_path, engine, rows):
    reply, now = json.dumps(engine(zones(), sites())), sites().iloc[rows]
    assert_distances(read(tmp_path, TIMES, sites=now, distances=reply), roads(None, now) * 3)


def test_without_waypoints_such_changes_are_refused(tmp_path):
    reply = json.dumps(osrm_without_waypoints(zones(), sites()))
    with pytest.raises(InputError, match=r"12 sources and 5 destinations.*12 zones and 4 sites"):
        read(tmp_path, TIMES, sites=sites()[:4], distances=reply)
    for rows in ([2, 4, 1, 0, 3], [0, 1, 3, 2, 4]):
        with pytest.raises(InputError, match="do not follow the straight lines"):
            read(tmp_path, TIMES, sites=sites().iloc[rows], distances=reply)
    moved = sites().assign(latitude=sites().latitude.to_numpy()[::-1], longitude=-0.12)
    with pytest.raises(InputError, match="--site-coordinates none"):
        read(tmp_path, TIMES, sites=moved, distances=reply)
    options = TIMES | {"site_coordinates": "none"}
    assert_distances(read(tmp_path, options, sites=moved, distances=reply), roads() * 3)


def test_a_site_that_moved_since_is_questioned(tmp_path):
    moved = sites()
    moved.loc[0, "latitude"] += 0.004
    with pytest.warns(InputWarning, match=r"row 2, .*far from its point"):
        read(tmp_path, TIMES, sites=moved, distances=json.dumps(osrm(zones(), sites())))


def test_null_is_out_of_reach(tmp_path):
    reply, expected = osrm(zones(), sites()), roads() * 3
    reply["durations"][1][2], expected.iloc[1, 2] = None, np.nan
    with pytest.warns(InputWarning, match="1 of 60"):
        assert_distances(read(tmp_path, TIMES, distances=json.dumps(reply)), expected)


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ({"code": "TooBig", "message": "Too many table coordinates"}, "error .*Too many"),
        ({"error_code": 154, "error": "Path distance exceeds the limit"}, "error .*Path distance"),
        ({"code": "Ok", "durations": [[1, 2], [3]]}, "damaged or cut off"),
        (
            {"sources_to_targets": [[{"from_index": 0, "to_index": 1, "time": 5}]]},
            "damaged or cut off",
        ),
    ],
)
def test_a_failed_or_partial_reply_is_refused(tmp_path, reply, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, distances=json.dumps(reply))


def test_0_between_far_points_is_no_route(tmp_path):
    reply, km = osrm(zones(), sites()), roads().to_numpy(copy=True)
    zone, site = np.unravel_index(km.argmax(), km.shape)
    reply["durations"][zone][site] = reply["distances"][zone][site] = 0
    with pytest.warns(InputWarning, match="1 of 60 zone-site pairs are missing"):
        found = read(tmp_path, TIMES, distances=json.dumps(reply)).site_distances
    assert found.distance == pytest.approx(3 * np.delete(km, km.argmax()))


def unrouted(shape):
    """Return a reply in which the first pair has 0 for no route, and the second is truly 0 away."""
    if shape == "verbose":
        reply = valhalla(zones(), sites())
        reply["sources_to_targets"][0][0] |= {"time": None, "distance": 0}
        reply["sources_to_targets"][0][1] |= {"time": 0, "distance": 0}
        return reply
    reply = (valhalla_slim if shape == "concise" else osrm)(zones(), sites())
    matrices = reply.get("sources_to_targets", reply)
    matrices["durations"][0][:2], matrices["distances"][0][:2] = [None, 0], [0, 0]
    if shape in ("times", "hints"):
        reply["times"] = reply.pop("durations")
    if shape == "hints":
        reply["times"][0][0], reply["hints"] = 0, [{"point_pairs": [[0, 0]]}]
    return reply


@pytest.mark.parametrize("shape", ["verbose", "concise", "osrm", "times", "hints"])
def test_a_length_of_0_beside_no_time_is_no_route(tmp_path, shape):
    reply = json.dumps(unrouted(shape))
    options = {"distance_column": "distances", "site_coordinates": "none"}
    with pytest.warns(InputWarning, match=r"1 of \d+ zone-site pairs are missing"):
        territory = read(tmp_path, options, distances=reply)
    zone, site, km = territory.site_distances
    assert (zone[0], site[0], km[0]) == (0, 1, 0)
