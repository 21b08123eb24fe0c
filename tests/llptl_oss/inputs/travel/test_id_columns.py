"""The ids of a distance table are told from ranks, serial numbers, leftovers and slips."""

import numpy as np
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


def test_coordinates_tell_them_where_headers_do_not(tmp_path):
    table = ranked("a", "b", "c", "e")
    assert_distances(read(tmp_path, zones=ZONES, sites=SITES, distances=table), KM)
    bare = {"zones": unplaced(ZONES), "sites": unplaced(SITES), "distances": table}
    with pytest.raises(InputError, match="--distance-site"):
        read(tmp_path, **bare)
    # Once a site is deleted, the rank fits the ids better than the true column does.
    for change in ({}, {"sites": unplaced(SITES)[:4], "distances": table[table.c < 5]}):
        with pytest.raises(InputError, match=r'"c" and "b".*--distance-site'):
            read(tmp_path, {"distance_zone": "a"}, **bare | change)
    assert_distances(read(tmp_path, {"distance_zone": "a", "distance_site": "b"}, **bare), KM)


def test_a_rank_under_a_misleading_header_is_known_by_its_values(tmp_path):
    table = ranked("zone", "target", "site_no", "n")
    assert_distances(read(tmp_path, zones=ZONES, sites=SITES, distances=table), KM)
    with pytest.raises(InputError, match=r'"site_no" and "target".*--distance-site'):
        read(tmp_path, zones=unplaced(ZONES), sites=unplaced(SITES), distances=table)


def test_a_constant_that_happens_to_be_an_id_is_not_taken_for_the_zones(tmp_path):
    table = pairs(roads(ZONES, sites()[:1]), "id", "site").assign(speed=5)
    territory = read(tmp_path, zones=unplaced(ZONES), sites=unplaced(sites()[:1]), distances=table)
    assert_distances(territory, roads(ZONES, sites()[:1]))


def test_coordinates_overrule_headers_aloud(tmp_path):
    table = pairs(KM[:5], "site", "zone")
    with pytest.warns(InputWarning, match=r'read with zones in "site".*suggest zones in "zone"'):
        assert_distances(read(tmp_path, zones=ZONES[:5], sites=SITES, distances=table), KM[:5])


def test_coordinates_tell_which_of_the_sites_columns_the_table_uses(tmp_path):
    both = SITES.assign(id=[3, 5, 1, 2, 4], OBJECTID=range(1, 6))
    with pytest.warns(InputWarning, match='by their "OBJECTID"'):
        assert_distances(read(tmp_path, zones=ZONES, sites=both, distances=pairs(KM)), KM)


def test_ids_that_were_dealt_out_anew_are_questioned(tmp_path):
    with pytest.warns(InputWarning, match="ids still mean the same"):
        read(tmp_path, zones=ZONES, sites=SITES.assign(id=[3, 5, 1, 2, 4]), distances=pairs(KM))


def test_coordinates_tell_which_way_round_equal_ids_are(tmp_path):
    square = KM[:5]
    for table in (pairs(square.T), square.T.to_csv(), square.to_csv()):
        assert_distances(read(tmp_path, zones=ZONES[:5], sites=SITES, distances=table), square)


def test_one_id_more_tells_it_too(tmp_path):
    end = zones()[:11].assign(cost=1, latitude=51.5)
    km, bare = roads(zones(), end), {"zones": unplaced(zones()), "sites": unplaced(end)}
    for table in (km.to_csv(), km.T.to_csv(), pairs(km, "to", "from")):
        assert_distances(read(tmp_path, distances=table, **bare), km)


@pytest.mark.parametrize("placed", [True, False])
@pytest.mark.parametrize("form", ["matrix", "long", "long, to first", "one way", "triangle"])
def test_a_table_over_all_points_is_read_from_zone_to_site(tmp_path, form, placed):
    every = roads(POINTS, POINTS)
    half = every.where(np.triu(np.ones(every.shape)) > 0).T
    table = {
        "matrix": every.rename(columns=str.upper).to_csv(),
        "long": pairs(every, "from_id", "to_id"),
        "long, to first": pairs(every).iloc[:, ::-1],
        "one way": pairs(half).dropna(),
        "triangle": half.to_csv(),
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
    with pytest.warns(InputWarning, match=r"\d+ pairs are left out, since no"):
        territory = read(tmp_path, zones=kept[0], sites=kept[1], distances=form(roads(start, end)))
    assert_distances(territory, roads(*kept))
    assert f"({60 - len(rows) * len(columns)} other pairs left out)" in territory.notes[2]


def respelt(old, new, rows=slice(None)):
    table = pairs(roads())
    table.loc[table.index[table["to"] == old][rows], "to"] = new
    return table


def nearest(table):
    return table.sort_values("distance_km").groupby("from").head(3)


SLIPS = {
    '"S7" is unknown.*"S3" has no distance': {"distances": respelt("S3", "S7")},
    '"S7" is unknown.*where a pair is missing': {"distances": respelt("S3", "S7", slice(1))},
    '"S-03" is unknown.*There is "S3"': {"distances": nearest(respelt("S3", "S-03", slice(6)))},
    '"Muhle" is unknown.*There is "Mühle"': {"distances": respelt("Mühle", "Muhle", slice(6))},
    '"Caffé 1" is unknown': {"distances": nearest(respelt("Café 1", "Caffé 1"))},
    "has rounded it": {"distances": respelt("060816029.00", "6.08E+07")},
    "Remove the totals": {"distances": roads().assign(Total=1).to_csv()},
    "look swapped": {"distances": nearest(pairs(roads())).to_csv(index=False) + "S3,001,2.5\n"},
    '"0" is unknown': {
        "zones": ZONES,
        "sites": SITES,
        "distances": nearest(pairs(KM)).eval("to = to - 1"),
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
