"""Orders in each shape, and the slips that are made in them."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from llptl_oss import InputError, InputWarning, Territory
from llptl_oss.inputs.orders.order_file import read_orders
from llptl_oss.inputs.orders.order_rows import Layout

pytestmark = pytest.mark.filterwarnings("error")

TOWN = Territory(
    zone_ids=("001", "002", "003"),
    demand=np.array([10.0, 20.0, 30.0]),
    zone_points=np.array([[16.30, 48.20], [16.31, 48.20], [16.32, 48.21]]),
    site_ids=("A", "B"),
    site_points=np.array([[16.30, 48.21], [16.32, 48.20]]),
    geographic=True,
    rival_ids=("R1",),
)
COUNTS, OUTSIDE = [[2, 0], [0, 1], [0, 0]], [1, 0, 1]


@pytest.fixture
def read(tmp_path):
    def from_text(text, territory=TOWN, **layout):
        (tmp_path / "orders.csv").write_text(text.replace("|", "\n"), "utf-8")
        return read_orders(tmp_path / "orders.csv", territory, Layout(**layout))

    return from_text


@pytest.mark.parametrize(
    ("text", "layout"),
    [
        ("zone,site|001,A|001,A|002,B|001,home|003,", {}),
        ("zone,site,count|001,A,1|002,B,1|001,HOME,1|003,R1,1|001,a,1|003,B,0", {}),
        ("Orders in May||Zone ID;Locker;Parcels|001;A;2,0|002;B;1|001;;1|003;;1", {}),
        ("zone,site|001,A|001,A|002,B|001,door|003,Shop", {"outside_label": ["door,shop"]}),
        (
            "id,customer,postcode,delivered_to|1,c1,001,A|2,c1,001,A|3,c2,002,B|4,c3,001,|5,c4,003,",
            {},
        ),
        (
            "a,b,c|001,A,2|002,B,1|001,home,1|003,home,1",
            {"order_zone": "a", "order_site": "b", "order_count": "c"},
        ),
        (
            "lat,lon,site|48.201,16.299,A|48.2,16.302,A|48.2,16.309,B|48.199,16.3,|48.212,16.321,",
            {},
        ),
    ],
)
def test_a_log_is_counted_however_it_is_written(read, text, layout):
    orders = read(text, **layout)
    assert orders.counts.toarray().tolist() == COUNTS
    assert orders.outside.tolist() == OUTSIDE
    assert (orders.unknown_zone, orders.unknown_site) == (0, 0)


def test_a_frame_with_integer_ids_and_missing_sites_is_counted():
    frame = pd.read_csv(io.StringIO("zone,site\n1,7\n1,7\n2,8\n1,\n3,"))
    orders = read_orders(frame, replace(TOWN, zone_ids=(1, 2, 3), site_ids=(7, 8)), Layout())
    assert (orders.counts.toarray().tolist(), orders.outside.tolist()) == (COUNTS, OUTSIDE)


def test_numbers_that_only_look_like_ids_are_not_taken_for_them(read):
    numbered = replace(TOWN, zone_ids=("1", "2", "3"), rival_ids=("1", "2"))
    text = "customer_id,lat,lon,site|3,48.201,16.3,A|2,48.2,16.3,A|1,48.2,16.31,B|1,48.2,16.31,2"
    with pytest.warns(InputWarning, match='commonest such is "2"'):
        assert read(text, numbered).counts.toarray().tolist() == COUNTS


def test_a_row_of_totals_is_not_an_order(read):
    with pytest.warns(InputWarning, match="totals row"):
        orders = read("zone,site,count|001,A,2|002,B,1|001,,1|003,,1|Total,,5")
    assert (orders.outside.tolist(), orders.unknown_zone) == (OUTSIDE, 0)


def test_the_rest_of_the_demand_took_the_outside_option_but_unknown_lockers_did_not(read):
    with pytest.warns(InputWarning, match='commonest such is "C"'):
        orders = read("zone,site,count|001,A,2|001,home,3|002,B,1|002,C,4", rest_outside=True)
    assert orders.outside.tolist() == [8, 15, 30]


@pytest.mark.parametrize(
    "text", ["site,count|A,5|B,7", "id,lat,lon,orders|B,48.2,16.32,7|A,48.21,16.3,5"]
)
def test_totals_take_the_zones_demand(read, text):
    orders = read(text)
    assert orders.counts is None
    assert (orders.totals.tolist(), orders.demand.tolist()) == ([5, 7], [10, 20, 30])


def test_a_total_for_home_scales_the_demand(read):
    assert read("site,count|A,50|B,70|home,480").demand.tolist() == [100, 200, 300]


def test_a_log_can_be_read_as_totals(read):
    orders = read("zone,site|x,A|y,A|z,B", order_zone="none")
    assert (orders.counts, orders.totals.tolist()) == (None, [2, 1])


@pytest.mark.parametrize(
    ("text", "words", "zones", "sites"),
    [
        (
            "zone,site,n|001,A,2|009,A,3|,B,1",
            'row 3, column "zone": no zone has .*"009"',
            4,
            0,
        ),
        ("zone,site,n|001,A,2|2,A,3", 'There is "002": a spreadsheet may have dropped', 3, 0),
        ("zone,site,n|001,A,2|002,door,3", "--outside-label.*leaves out 3 of 5 orders", 0, 3),
        ("lat,lon,site|48.2,16.3,A|48.2,16.31,A|47,16,A|,,B|0,0,B", "row 4.*far from every", 3, 0),
        ("site,count|A,5|B,7|C,2", 'commonest such is "C"', 0, 2),
    ],
)
def test_what_is_left_out_is_reported(read, text, words, zones, sites):
    with pytest.warns(InputWarning, match=words):
        orders = read(text)
    assert (orders.unknown_zone, orders.unknown_site) == (zones, sites)


@pytest.mark.parametrize(
    ("text", "layout", "words"),
    [
        ("zone,site", {}, "no orders under it"),
        ("zone,site,total|001,A,19.99|001,A,5", {}, "--order-count total.*--order-count none"),
        ("zone,site,menge|001,A,2|002,B,1", {}, "--order-count menge"),
        ("site,count|A,5", {}, "no total for 'B'"),
        ("zone,site,n|001,A,50|002,Door,30", {}, '"Door".*--outside-label.*--order-site site'),
        ("zone,count|001,4", {}, "no column of locker ids.*--order-site"),
        ("ward,site|x,A|y,A", {}, "no column of zone ids.*--order-zone"),
        ("site,lat,lon|A,48.21,16.3|A,48.21,16.3|B,48.2,16.32", {}, "the customers' places"),
        ("site,menge|A,4|B,5", {}, "--order-count"),
        ("zone,site|x,A|y,B", {}, "None of the orders can be placed"),
        ("lon,lat,site|48.2,16.3,A|48.21,16.3,A", {}, "None of the orders can be placed"),
        ("x,y,site|4000,9000,A|4100,9000,A", {}, "--crs"),
        ("zone,site|001,home|002,", {}, "no order that went to one of the lockers"),
        ("zone,site,count|001,A,-2", {}, 'row 2, column "count": the count "-2" is negative'),
        ("zone,site,count|001,A,1|002,B,", {}, 'row 3, column "count": the count is empty'),
        ("zone,site,orders,parcels|001,A,1,2", {}, "each could be the count"),
        ("zone,site,count|001,A,11", {"rest_outside": True}, "zone '001', with a demand of 10"),
        ("site,count|A,50|B,70", {}, "120 orders, but the zones' demand is only 60"),
    ],
)
def test_what_cannot_be_read_is_refused(read, text, layout, words):
    with pytest.raises(InputError, match=words):
        read(text, **layout)
