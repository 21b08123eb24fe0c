"""Columns of zones and sites that could be taken for something else."""

import numpy as np
import pytest

from llptl_oss import InputError, read_territory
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
        *("parcels_per_capita", "demand growth", "Demand (kg)", "quantity", "weight"),
    ],
)
def test_a_column_that_resembles_demand_is_not_taken(tmp_path, header):
    lookalike = zones().rename(columns={"demand": header})
    with pytest.raises(InputError, match=r"--demand.*--demand 1"):
        read(tmp_path, zones=lookalike)
    assert read(tmp_path, {"demand": header}, zones=lookalike).demand.tolist() == DEMAND
    assert read(tmp_path, zones=lookalike.assign(households=7)).demand.tolist() == [7] * 12


@pytest.mark.parametrize(
    "header",
    ["parcels per year", "Volume", "demand_2026", "Total population"],
)
def test_a_count_under_a_similar_header_still_is(tmp_path, header):
    assert (
        read(tmp_path, zones=zones().rename(columns={"demand": header})).demand.tolist() == DEMAND
    )


def test_the_numbers_of_orders_are_no_counts(tmp_path):
    for numbers in (range(5001, 5013), 4_100_000 + zones().demand):
        with pytest.raises(InputError, match="orders' numbers"):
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
        assert "taken as 0: 2." in territory.notes[0]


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
    turned = joined(sites().assign(latitude=sites().longitude, longitude=sites().latitude), "gps")
    with pytest.raises(InputError, match="--site-coordinates lon=gps,lat=gps"):
        read(tmp_path, sites=turned)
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
def test_an_x_that_may_be_the_northing_is_asked_about(tmp_path, crs):
    start, end = (near(frame, *GRIDS[crs]) for frame in (zones(), sites()))
    expected = pytest.approx(start[["longitude", "latitude"]].to_numpy(), abs=1e-6)
    official = {"zones": on_grid(start, crs, "Y", "X"), "sites": end}
    with pytest.raises(InputError, match=r"could be north.*--zone-coordinates x=Y,y=X"):
        read(tmp_path, {"crs": crs}, **official)
    named = read(tmp_path, {"crs": crs, "zone_coordinates": "x=Y,y=X"}, **official)
    headed = read(
        tmp_path, {"crs": crs}, zones=on_grid(start, crs, "easting", "northing"), sites=end
    )
    assert named.zone_points == expected
    assert headed.zone_points == expected


@pytest.mark.parametrize("crs", ["EPSG:31467", "EPSG:3006"])
def test_an_x_that_can_only_be_the_easting_is_read(tmp_path, crs):
    start, end = (near(frame, *GRIDS[crs]) for frame in (zones(), sites()))
    found = read(tmp_path, {"crs": crs}, zones=on_grid(start, crs, "X", "Y"), sites=end)
    assert found.zone_points == pytest.approx(start[["longitude", "latitude"]].to_numpy(), abs=1e-6)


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
            with pytest.raises(InputError, match="--status-words"):
                reader(sites().assign(**{header: marks}), site_status=header)


def test_a_weight_that_one_side_has_is_asked_of_the_other(tmp_path):
    both = {"sites": sites().assign(area=2), "rivals": sites()[:2].assign(id=["a", "b"], Area=3)}
    with pytest.raises(InputError, match="--site-weight area to weigh both alike"):
        read(tmp_path, {"rival_weight": "area"}, **both)
    territory = read(tmp_path, {"site_weight": "area", "rival_weight": "area"}, **both)
    assert (territory.site_weight[0], territory.rival_weight[0]) == (2, 3)
    assert (
        read(tmp_path, {"site_weight": "area", "rival_weight": "none"}, **both).rival_weight is None
    )


@pytest.mark.parametrize(
    ("role", "header", "field"),
    [
        ("sites", "Cost per parcel", "site_cost"),
        ("sites", "Lease years", "site_cost"),
        ("sites", "Size (m2)", "site_weight"),
        ("sites", "Weight (t)", "site_weight"),
        ("zones", "Margin (%)", "zone_margin"),
    ],
)
def test_a_header_that_is_nearly_a_usual_one_is_asked_about(tmp_path, role, header, field):
    table = {role: {"zones": zones(), "sites": sites().drop(columns="cost")}[role]}
    table[role][header] = 2
    flag = f"--{field.replace('_', '-')}"
    with pytest.raises(InputError) as caught:
        read(tmp_path, **table)
    assert f'{flag} "{header}"' in str(caught.value)
    assert f"{flag} none" in str(caught.value)
    assert set(getattr(read(tmp_path, {field: header}, **table), field)) == {2}
    assert getattr(read(tmp_path, {field: "none"}, **table), field) is None


def test_a_cost_is_brought_to_the_period_of_demand(tmp_path):
    tables = {
        "zones": zones().rename(columns={"demand": "Parcels per year"}),
        "sites": sites().rename(columns={"cost": "Monthly rent"}),
    }
    with pytest.raises(InputError, match=r"for a year, but .* for a month\. Add --period-days"):
        read(tmp_path, **tables)
    territory = read(tmp_path, {"period_days": 365}, **tables)
    assert territory.site_cost == pytest.approx(12 * sites().cost)
    assert territory.demand.tolist() == DEMAND
    with pytest.raises(InputError, match='"Parcels per year" is not for 30 days'):
        read(tmp_path, {"period_days": 30}, **tables)


def test_a_demand_that_dwarfs_the_rest_is_no_data_or_is_confirmed(tmp_path):
    grid = zones().assign(demand=[32767, *DEMAND[1:]])
    with pytest.raises(InputError, match=r"--no-data=32767.*--no-data=none"):
        read(tmp_path, zones=grid)
    assert read(tmp_path, {"no_data": 32767}, zones=grid).demand[0] == 0
    assert read(tmp_path, {"no_data": "none"}, zones=grid).demand[0] == 32767
