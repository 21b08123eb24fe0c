"""Dates and capacities, named and not."""

import datetime
import io

import numpy as np
import pandas as pd
import pytest

from llptl_oss import InputError, InputWarning, read_territory
from llptl_oss.inputs.columns.times import read_days
from llptl_oss.inputs.orders.order_file import read_orders
from llptl_oss.inputs.orders.order_rows import Layout
from llptl_oss.inputs.sources.frames import read_frame

pytestmark = pytest.mark.filterwarnings("error")

ORDERS = (
    "zone,site,day|Z,A,2025-03-01|Z,A,2025-03-10|Z,B,2025-03-05|Z,home,2025-03-04|Z,B,2025-03-07"
)
NAMED = {"order_date": "day", "site_opened": "opened", "site_closed": "closed"}


def days(*cells):
    table = read_frame(pd.DataFrame({"day": cells}), "orders")
    return read_days(table, table.columns[0]).tolist()


@pytest.fixture
def read(tmp_path):
    def from_text(sites, orders=ORDERS, site_capacity=None, rhythm=(), **layout):
        (tmp_path / "orders.csv").write_text(orders.replace("|", "\n"))
        lockers = pd.DataFrame({"id": ["A", "B"], "lat": 48.2, "lon": [16.3, 16.31]} | sites)
        lockers.to_csv(tmp_path / "lockers.csv", index=False)
        zones = pd.read_csv(io.StringIO("id,demand,lat,lon\nZ,20,48.2,16.3"))
        room = dict(rhythm, site_capacity=site_capacity)
        city = read_territory(zones, tmp_path / "lockers.csv", **room)
        return read_orders(tmp_path / "orders.csv", city, Layout(**layout))

    return from_text


@pytest.mark.parametrize(
    "cells",
    [
        ("2025-03-04", "2025-3-28"),
        ("2025-03-04T23:59:59.5+01:00", "2025/03/28 7:05"),
        ("04/03/2025", "28/03/2025"),
        ("3/4/2025 1:30 PM", "3/28/2025 11:00:00 AM"),
        ("4.3.2025", "28. 3. 2025"),
        ("4-Mar-2025", "March 28, 2025"),
        (20250304, 20250328),
        (datetime.date(2025, 3, 4), pd.Timestamp("2025-03-28 23:30", tz="America/New_York")),
    ],
    ids=str,
)
def test_dates_are_read_as_people_and_programs_write_them(cells):
    assert days(*cells) == [
        (datetime.date(2025, 3, day) - datetime.date(1970, 1, 1)).days for day in (4, 28)
    ]


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (
            ("01/01/2025", "04/03/2025"),
            'row 1, column "day": "04/03/2025" could have the day first',
        ),
        (("28/03/2025", "03/29/2025"), "row 1, .*month first, unlike others"),
        (("2025-03-04", "2025-02-30"), 'row 1, column "day": "2025-02-30" is not a date'),
        (("28/03/25",), "a full year"),
        (("2025-03",), "not a date"),
        ((45720,), "not a date"),
        (("soon",), "not a date"),
    ],
)
def test_a_doubtful_date_is_refused_by_its_cell(cells, words):
    with pytest.raises(InputError, match=words):
        days(*cells)


def test_the_log_is_cut_where_a_locker_opens_or_closes(read):
    orders = read({"opened": ["2019-01-01", "2025-03-05"], "closed": ["", "2025-03-07"]}, **NAMED)
    assert orders.by_period.toarray().tolist() == [[1, 0, 1], [0, 2, 0], [1, 0, 0]]
    assert np.array(orders.open_in).tolist() == [[0, 1], [3, 2]]


def test_an_order_to_a_shut_locker_is_left_out(read):
    with pytest.warns(InputWarning, match='row 4, column "site": the locker was not open.*1 of 5'):
        orders = read({"opened": ["", "2025-03-06"], "closed": ""}, **NAMED)
    assert (orders.not_open, orders.totals.tolist()) == (1, [2, 1])


@pytest.mark.parametrize(
    ("opened", "orders", "layout", "words"),
    [
        ("2025-03-09", ORDERS, NAMED, 'row 2, column "closed": "2025-03-08" is before'),
        ("03/02/2025", ORDERS, NAMED, 'lockers.csv, row 2, column "opened"'),
        ("", ORDERS + "|Z,A,", NAMED, 'row 7, column "day": the date is empty'),
        ("", ORDERS, NAMED | {"order_date": None}, "needs --order-date"),
        ("", ORDERS, NAMED | {"site_opened": "since"}, 'no column "since"'),
        ("", "site,count,day|A,1,2025-03-01|B,2,2025-03-01", NAMED, "totals by locker"),
    ],
)
def test_dates_that_cannot_be_used_are_refused(read, opened, orders, layout, words):
    with pytest.raises(InputError, match=words):
        read({"opened": opened, "closed": "2025-03-08"}, orders, **layout)


@pytest.mark.parametrize(
    ("sites", "layout", "cure"),
    [
        ({"Live since": ["", "2025-03-05"]}, {}, 'add --order-date day --site-opened "Live since"'),
        (
            {"opened": "", "end": ["", "07/03/2025"]},
            NAMED | {"site_closed": None},
            "--site-closed end",
        ),
        ({"capacity": [2, 9]}, {}, "filled up.* add --site-capacity capacity"),
        ({"room": [1, 9]}, {"site_capacity": "room"}, "'A' took 2 orders, far over its capacity"),
    ],
)
def test_columns_that_would_matter_are_asked_about(read, sites, layout, cure):
    with pytest.raises(InputError, match=cure):
        read(sites, **layout)


@pytest.mark.parametrize(
    ("sites", "layout"),
    [
        ({"opened": "2025-03-01", "closed": "2025-03-10", "capacity": 50}, {}),
        ({"inspected": "2025-03-05", "opening_hours": "8-20", "compartments": 2}, {}),
        ({"opened": "2025-03-05"}, {"site_opened": "none"}),
    ],
)
def test_columns_that_would_not_matter_pass_in_silence(read, sites, layout):
    assert read(sites, **layout).by_period.shape == (1, 3)


def test_a_crowded_locker_may_take_far_more_than_the_capacity_of_its_compartments(read):
    rhythm = {"dwell_days": 2, "period_days": 10}
    assert read({"doors": [1, 30]}, ORDERS, "doors", rhythm).maybe_full.tolist() == [True, False]
    with pytest.raises(InputError, match="far over its capacity"):
        read({"doors": [1, 30]}, ORDERS, "doors", rhythm | {"period_days": 2})


def test_only_a_locker_near_its_capacity_may_have_been_full(read):
    assert read({"room": [2, 3]}, site_capacity="room").maybe_full.tolist() == [True, False]
