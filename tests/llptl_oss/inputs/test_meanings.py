"""Columns of zones and sites that could be taken for something else."""

import numpy as np
import pandas as pd
import pytest

from llptl_oss import InputError, InputWarning, read_territory
from tests.planner import sites, zones
from tests.trips import assert_distances, pairs, read, roads, unplaced

pytestmark = pytest.mark.filterwarnings("error::llptl_oss.InputWarning")
DEMAND = zones()["demand"].tolist()
POINTS = zones()[["longitude", "latitude"]].to_numpy()


@pytest.mark.parametrize(
    "header",
    [
        *("Weight (kg)", "weight [lb]", "Volume (m3)", "Orders (EUR)", "Orders (€)", "demand_id"),
        *("DemandOID", "demand_rank", "On demand", "Population (%)", "Population (per km²)"),
        *("parcels_per_capita", "demand growth"),
    ],
)
def test_a_column_that_resembles_demand_is_not_taken(tmp_path, header):
    lookalike = zones().rename(columns={"demand": header})
    with pytest.raises(InputError, match=r"looks like .*--demand 1"):
        read(tmp_path, zones=lookalike)
    assert read(tmp_path, {"demand": header}, zones=lookalike).demand.tolist() == DEMAND
    assert read(tmp_path, zones=lookalike.assign(households=7)).demand.tolist() == [7] * 12


@pytest.mark.parametrize(
    "header",
    ["Demand (kg)", "parcels per year", "Volume", "quantity", "demand_2026", "Demand forecast"],
)
def test_a_count_under_a_similar_header_still_is(tmp_path, header):
    assert (
        read(tmp_path, zones=zones().rename(columns={"demand": header})).demand.tolist() == DEMAND
    )


def test_the_rest_of_the_table_shows_a_list_of_orders(tmp_path):
    for header in ("weight", "Quantity"):
        orders = zones().rename(columns={"demand": header, "id": "Tracking no"})
        with pytest.raises(InputError, match=r"of an order.*--demand 1"):
            read(tmp_path, zones=orders)
    for numbers in (range(5001, 5013), 4_100_000 + zones().demand):
        with pytest.raises(InputError, match="serial numbers"):
            read(tmp_path, zones=zones().drop(columns="demand").assign(Orders=numbers))


def test_a_number_is_the_demand_of_each_row_unless_a_column_has_that_name(tmp_path):
    assert read(tmp_path, {"demand": 2.5}).demand.tolist() == [2.5] * 12
    assert read(tmp_path, {"demand": 2020}, zones=zones().assign(**{"2020": 3})).demand[0] == 3
    with pytest.raises(InputError, match='no column "2021"'):
        read(tmp_path, {"demand": 2021}, zones=zones().assign(**{"2020": 3}))
    with pytest.raises(InputError, match="--demand must be above 0"):
        read(tmp_path, {"demand": "-1"})


def test_orders_may_share_a_zone(tmp_path):
    orders = (
        zones().drop(columns="demand").rename(columns={"id": "zone"}).iloc[[*range(12), 2, 2, 5]]
    )
    assert read(tmp_path, {"demand": 1}, zones=orders).demand.tolist() == [1] * 15
    listed = unplaced(orders).assign(order_id=range(700, 715))
    territory = read(tmp_path, {"demand": 1}, zones=listed, distances=pairs(roads()))
    assert territory.demand.tolist() == [1, 1, 3, 1, 1, 2, 1, 1, 1, 1, 1, 1]
    assert_distances(territory, roads())


@pytest.mark.parametrize(
    ("cells", "marks"),
    [
        ([-1, -1], -1),
        (["-1.0", "x"], "-1,X"),
        (["–", "-9999"], ["-", -9999]),
        (["", "..."], ",..."),
    ],
)
def test_cells_with_no_data_are_zero_and_counted(tmp_path, cells, marks):
    grid = zones().assign(demand=[*cells, *DEMAND[2:]])
    with pytest.raises(InputError, match="--no-data="):
        read(tmp_path, zones=grid)
    for territory in (
        read(tmp_path, {"no_data": marks}, zones=grid),
        read_territory(grid, sites(), no_data=marks),
    ):
        assert territory.demand.tolist() == [0, 0, *DEMAND[2:]]
        assert "(2 with no data" in territory.notes[0]


@pytest.mark.parametrize(
    "headers",
    [
        ("x_mp_1km", "y_mp_1km"),
        ("Grid X", "Grid Y"),
        ("X_KOORD", "Y_KOORD"),
        ("Rechtswert", "Hochwert"),
        ("E_KOORD", "N_KOORD"),
        ("laea_x", "laea_y"),
    ],
)
def test_coordinates_are_found_by_their_twin_headers(tmp_path, headers):
    grid = zones().rename(columns=dict(zip(("longitude", "latitude"), headers, strict=True)))
    assert (read(tmp_path, {"crs": "EPSG:4326"}, zones=grid).zone_points == POINTS).all()


@pytest.mark.parametrize("headers", [("area_x", "area_y"), ("x_max", "y_max"), ("X_LLC", "Y_LLC")])
def test_twins_that_are_not_the_point_are_not_taken(tmp_path, headers):
    grid = zones().rename(columns=dict(zip(("longitude", "latitude"), headers, strict=True)))
    with pytest.raises(InputError, match="has no coordinates"):
        read(tmp_path, zones=grid)


@pytest.mark.parametrize("latitude", [0, sites().latitude])
def test_twins_beside_a_table_neither_stop_a_run_nor_change_its_saved_cases(tmp_path, latitude):
    spare = unplaced(sites()).assign(shop_lat=latitude, shop_lon=sites().longitude * (latitude > 1))
    territory = read(tmp_path, sites=spare, distances=pairs(roads()))
    assert_distances(territory, roads())
    assert (territory.zone_points, territory.site_points) == (None, None)


def test_two_degrees_in_one_cell_need_evidence_of_their_order(tmp_path):
    def joined(frame, header):
        return unplaced(frame).assign(
            **{header: frame.latitude.map("{}, ".format) + frame.longitude.map(str)}
        )

    tables = {"zones": joined(zones(), "location"), "sites": joined(sites(), "location")}
    with pytest.raises(InputError, match="--zone-coordinates lat=location,lon=location or"):
        read(tmp_path, **tables)
    told = read(tmp_path, {"zone_coordinates": "lat=location,lon=location"}, **tables)
    headed = read(tmp_path, **tables | {"zones": joined(zones(), "Latitude, Longitude")})
    for territory in (told, headed):
        assert (territory.zone_points == POINTS).all()
        assert (territory.site_points[:, 1] == sites().latitude).all()


def near(frame, latitude, longitude):
    return frame.assign(
        latitude=frame.latitude - 51.5 + latitude, longitude=frame.longitude + longitude
    )


def on_grid(frame, crs, east, north):
    transformer = pytest.importorskip("pyproj").Transformer.from_crs(4326, crs, always_xy=True)
    x, y = transformer.transform(frame.longitude, frame.latitude)
    return unplaced(frame).assign(**{east: x, north: y})


GRIDS = {
    "EPSG:2180": (54.3, 18.7),
    "EPSG:31467": (50.1, 8.8),
    "EPSG:3006": (59.3, 18.1),
    "EPSG:6677": (35.6, 140.4),
}


@pytest.mark.parametrize("crs", GRIDS)
def test_the_other_table_shows_whether_x_is_the_northing(tmp_path, crs):
    start, end = (near(frame, *GRIDS[crs]) for frame in (zones(), sites()))
    expected = pytest.approx(start[["longitude", "latitude"]].to_numpy(), abs=1e-6)
    official = {"zones": on_grid(start, crs, "Y", "X"), "sites": end}
    with pytest.warns(InputWarning, match=r"read as the northing.*--zone-coordinates x=Y,y=X"):
        assert read(tmp_path, {"crs": crs}, **official).zone_points == expected
    with pytest.raises(InputWarning, match="write --zone-coordinates x=Y,y=X"):
        read(tmp_path, {"crs": crs, "zone_coordinates": "x=X,y=Y"}, **official)
    assert (
        read(tmp_path, {"crs": crs, "zone_coordinates": "x=Y,y=X"}, **official).zone_points
        == expected
    )
    assert (
        read(tmp_path, {"crs": crs}, zones=on_grid(start, crs, "X", "Y"), sites=end).zone_points
        == expected
    )


def test_with_no_other_evidence_the_grids_area_shows_it_or_it_is_questioned(tmp_path):
    def both(crs, east, north):
        start, end = (near(frame, *GRIDS[crs]) for frame in (zones(), sites()))
        return {"zones": on_grid(start, crs, east, north), "sites": on_grid(end, crs, east, north)}

    with pytest.warns(InputWarning, match="read as the northing"):
        territory = read(tmp_path, {"crs": "EPSG:31467"}, **both("EPSG:31467", "Y", "X"))
    assert territory.site_points.mean(axis=0) == pytest.approx((8.68, 50.1), abs=0.1)
    with pytest.warns(InputWarning, match=r"--zone-coordinates x=X,y=Y.*check the map"):
        territory = read(tmp_path, {"crs": "EPSG:2180"}, **both("EPSG:2180", "X", "Y"))
    confirmed = read(
        tmp_path, {"crs": "EPSG:2180", "zone_coordinates": "x=X,y=Y"}, **both("EPSG:2180", "X", "Y")
    )
    for each in (territory, confirmed):
        assert each.site_points.mean(axis=0) == pytest.approx((18.58, 54.3), abs=0.1)


@pytest.mark.parametrize(
    ("true", "false"),
    [
        (True, False),
        (1, 0),
        (1.0, np.nan),
        ("Yes", "no"),
        ("T", "F"),
        ("x", ""),
        ("WAHR", "FALSCH"),
        ("Ja", "Nej"),
        (-1, 0),
    ],
)
def test_true_marks_what_its_header_says(tmp_path, true, false):
    marks = [false, false, true, true, false]
    for reader in (
        lambda frame, **o: read(tmp_path, o, sites=frame),
        lambda frame, **o: read_territory(zones(), frame, **o),
    ):
        assert reader(sites().assign(open=marks), site_status="open").required == ("S3", "S4")
        shut = reader(sites().assign(is_excluded=marks), site_status="is_excluded")
        assert (shut.required, shut.forbidden) == ((), ("S3", "S4"))
        for header in ("candidate", "can_open", "removed", "unavailable"):
            with pytest.raises(InputError, match="does not say which sites exist"):
                reader(sites().assign(**{header: marks}), site_status=header)


def test_a_weight_that_one_side_has_is_asked_of_the_other(tmp_path):
    both = {"sites": sites().assign(area=2), "rivals": pd.concat([sites()[:2]]).assign(Area=3)}
    with pytest.raises(InputError, match="--site-weight area to weigh the sites alike"):
        read(tmp_path, {"rival_weight": "area"}, **both)
    territory = read(tmp_path, {"site_weight": "area", "rival_weight": "area"}, **both)
    assert (territory.site_weight[0], territory.rival_weight[0]) == (2, 3)
    assert (
        read(tmp_path, {"site_weight": "area", "rival_weight": "none"}, **both).rival_weight is None
    )
