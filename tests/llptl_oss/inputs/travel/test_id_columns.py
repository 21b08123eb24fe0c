"""The ids of a distance table are told from ranks, serial numbers, leftovers and slips."""

import pandas as pd
import pytest

from llptl_oss import InputError, InputWarning, read_territory
from tests.planner import sites, zones
from tests.trips import assert_distances, numbered, pairs, read, roads, unplaced

pytestmark = pytest.mark.filterwarnings("error::llptl_oss.InputWarning")
ZONES, SITES = numbered(zones()), numbered(sites())
KM = roads(ZONES, SITES)
POINTS = pd.concat([zones(), sites()])


def ranked(start, end, rank, serial):
    table = pairs(KM, start, end).sort_values([start, "distance_km"])
    table.insert(0, rank, table.groupby(start).cumcount() + 1)
    table.insert(0, serial, range(1, len(table) + 1))
    return table


@pytest.mark.parametrize("placed", [True, False])
@pytest.mark.parametrize(
    "headers",
    [
        ("OriginID", "DestinationID", "DestinationRank", "ObjectID"),
        ("OriginOID", "DestinationOID", "SiteRank", "OID"),
        ("IN_FID", "NEAR_FID", "NEAR_RANK", "OBJECTID"),
        ("InputID", "TargetID", "k", "fid"),
        ("from_id", "to_id", "option_id", "id"),
    ],
)
def test_headers_tell_ids_from_a_rank_and_a_serial_number(tmp_path, headers, placed):
    keep = (lambda frame: frame) if placed else unplaced
    territory = read(tmp_path, zones=keep(ZONES), sites=keep(SITES), distances=ranked(*headers))
    assert_distances(territory, KM)


def test_where_headers_do_not_tell_them_the_flags_do(tmp_path):
    tables = {"zones": ZONES, "sites": SITES, "distances": ranked("a", "b", "c", "e")}
    with pytest.raises(InputError, match="--distance-zone and --distance-site"):
        read(tmp_path, **tables)
    assert_distances(read(tmp_path, {"distance_zone": "a", "distance_site": "b"}, **tables), KM)


def test_a_rank_under_a_misleading_header_is_questioned(tmp_path):
    table = ranked("zone", "target", "site_no", "n")
    with pytest.raises(InputError, match=r'"site_no" and "target".*--distance-site'):
        read(tmp_path, zones=ZONES, sites=SITES, distances=table)


def test_a_constant_that_happens_to_be_an_id_is_not_taken_for_the_zones(tmp_path):
    table = pairs(roads(ZONES, sites()[:1]), "zone", "site").assign(speed=5)
    territory = read(tmp_path, zones=unplaced(ZONES), sites=unplaced(sites()[:1]), distances=table)
    assert_distances(territory, roads(ZONES, sites()[:1]))


def test_distances_that_do_not_follow_the_coordinates_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"do not follow.*--distance-zone"):
        read(tmp_path, zones=ZONES[:5], sites=SITES, distances=pairs(KM[:5], "site", "zone"))
    anew = {"zones": ZONES, "sites": SITES.assign(id=[3, 5, 1, 2, 4], OBJECTID=range(1, 6))}
    with pytest.raises(InputError, match=r"ids still mean the same.*--site-id"):
        read(tmp_path, distances=pairs(KM), **anew)
    assert_distances(read(tmp_path, {"site_id": "OBJECTID"}, distances=pairs(KM), **anew), KM)


def test_a_flag_tells_which_way_round_equal_ids_are(tmp_path):
    square, own = KM[:5], {"zones": ZONES[:5], "sites": SITES}
    ways = {"to": pairs(square.T), "columns": square.T.to_csv(), "rows": square.to_csv()}
    for way, table in ways.items():
        with pytest.raises(InputError, match="--distance-zone"):
            read(tmp_path, distances=table, **own)
        assert_distances(read(tmp_path, {"distance_zone": way}, distances=table, **own), square)


def test_one_id_more_tells_it_too(tmp_path):
    end = zones()[:11].assign(cost=1, latitude=51.5)
    km, bare = roads(zones(), end), {"zones": unplaced(zones()), "sites": unplaced(end)}
    for table in (km.to_csv(), km.T.to_csv(), pairs(km, "to", "from")):
        assert_distances(read(tmp_path, distances=table, **bare), km)


@pytest.mark.parametrize("placed", [True, False])
@pytest.mark.parametrize("form", ["matrix", "long", "long, to first"])
def test_a_table_over_all_points_is_read_from_zone_to_site(tmp_path, form, placed):
    every = roads(POINTS, POINTS)
    table = {
        "matrix": every.rename(columns=str.upper).to_csv(),
        "long": pairs(every, "from_id", "to_id"),
        "long, to first": pairs(every).iloc[:, ::-1],
    }[form]
    keep = (lambda frame: frame) if placed else unplaced
    assert_distances(
        read(tmp_path, zones=keep(zones()), sites=keep(sites()), distances=table), roads()
    )


def test_sites_may_be_some_of_the_zones_and_rivals_among_all_points(tmp_path):
    chosen = zones()[3:6].assign(cost=1)
    table = pairs(roads(zones(), zones()), "from_id", "to_id")
    assert_distances(read(tmp_path, sites=chosen, distances=table), roads(zones(), chosen))
    every = roads(POINTS, POINTS).to_csv()
    territory = read(tmp_path, sites=sites()[:4], rivals=sites()[4:], distances=every)
    assert territory.rival_distances.distance == pytest.approx(roads().iloc[:, 4].to_numpy())


@pytest.mark.parametrize("ids", [lambda frame: frame, numbered])
@pytest.mark.parametrize("form", [pairs, pd.DataFrame.to_csv, lambda km: km.T.to_csv()])
@pytest.mark.parametrize(
    ("rows", "columns"), [(range(12), [0, 2, 3]), ([1, 4, 8], range(5)), (range(2, 12), [1])]
)
def test_ids_that_are_gone_are_left_out_and_counted(tmp_path, ids, form, rows, columns):
    start, end = ids(zones()), ids(sites())
    kept = start.iloc[list(rows)], end.iloc[list(columns)]
    with pytest.warns(InputWarning, match=r"leaves out \d+ pairs whose"):
        territory = read(tmp_path, zones=kept[0], sites=kept[1], distances=form(roads(start, end)))
    assert_distances(territory, roads(*kept))
    assert f"({60 - len(rows) * len(columns)} other pairs left out)" in territory.notes[2]


def respelt(old, new, rows=slice(None)):
    table = pairs(roads())
    table.loc[table.index[table["to"] == old][rows], "to"] = new
    return table


def nearest(table):
    return table.sort_values("distance_km").groupby(table.columns[0]).head(3)


SLIPS = {
    '"S7" is unknown.*"S3" has no distance': {"distances": respelt("S3", "S7")},
    '"S7" is unknown.*A pair is missing': {"distances": respelt("S3", "S7", slice(1))},
    '"S-03" is unknown.*There is "S3"': {"distances": nearest(respelt("S3", "S-03", slice(6)))},
    '"Muhle" is unknown.*There is "Mühle"': {"distances": respelt("Mühle", "Muhle", slice(6))},
    '"Caffé 1" is unknown': {"distances": nearest(respelt("Café 1", "Caffé 1"))},
    "has rounded it": {"distances": respelt("060816029.00", "6.08E+07")},
    '"0" is unknown': {
        "zones": ZONES,
        "sites": SITES,
        "distances": nearest(pairs(KM, "zone", "site")).eval("site = site - 1"),
    },
    "go by row number": {
        "sites": SITES[:4].drop(columns="id"),
        "distances": pairs(roads(None, SITES)),
    },
}


@pytest.mark.parametrize("message", SLIPS)
def test_an_unknown_id_that_looks_like_a_slip_is_refused(tmp_path, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, **SLIPS[message])


@pytest.mark.parametrize("spell", ["{:.1f}", "{:.6f}", "{:.18e}"])
def test_ids_that_became_floats_are_found(tmp_path, spell):
    floats = KM.rename(index=spell.format, columns=spell.format)
    for table in (pairs(floats), floats.to_csv()):
        assert_distances(read(tmp_path, zones=ZONES, sites=SITES, distances=table), KM)
    own = ZONES.assign(id=ZONES["id"].map("{:.1f}".format))
    assert_distances(read(tmp_path, zones=own, sites=SITES, distances=pairs(KM)), KM)


def test_an_id_with_a_non_breaking_space_is_found(tmp_path):
    assert_distances(read(tmp_path, distances=respelt("Café 1", "Café\xa01", slice(3))), roads())


def test_census_tracts_that_became_floats_are_found():
    tracts = zones().assign(id=[f"0607504{number:02}.{number % 3}0" for number in range(12)])
    table = pairs(roads(tracts)).astype({"from": float})
    assert_distances(read_territory(tracts, sites(), distances=table), roads())


@pytest.mark.parametrize("place", [0, 2, 6])
def test_a_matrix_may_describe_its_rows_anywhere(tmp_path, place):
    table = roads().reset_index(names="zone")
    table.insert(place, "shape", "POINT (0 51)")
    table.insert(place, "latitude", zones().latitude)
    table.insert(place, "OBJECTID", range(1, 13))
    assert_distances(read(tmp_path, distances=table), roads())
