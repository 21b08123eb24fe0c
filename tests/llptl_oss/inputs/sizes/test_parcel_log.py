"""Reading a log of parcels, and the flags of the rhythm."""

import pandas as pd
import pytest

from llptl_oss import InputError, InputWarning, build_problem, read_territory
from tests.parcels import parcel_log
from tests.planner import sites, zones

LOG = parcel_log(6, days=70)
MENU = pd.DataFrame({"size": ["M"], "compartments": [40], "cost": [1]})


def read(log, **options):
    return read_territory(zones(), sites(), sizes=MENU, period_days=1, parcel_log=log, **options)


def capacity(log, **options):
    return build_problem(read(log, **options)).capacity[0, 0]


@pytest.mark.parametrize(
    "style", ["%Y-%m-%dT%H:%M:%S+01:00", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M:%S %p"]
)
def test_times_may_be_written_in_any_usual_way_and_rows_in_any_order(tmp_path, style):
    LOG.sample(frac=1, random_state=0).to_csv(tmp_path / "log.csv", index=False, date_format=style)
    assert capacity(tmp_path / "log.csv") == capacity(LOG)


def test_workbooks_parquet_and_time_zones_give_the_same(tmp_path):
    zoned = LOG.apply(lambda column: column.dt.tz_localize("Asia/Tokyo"))
    zoned.to_parquet(tmp_path / "log.parquet")
    LOG.to_excel(tmp_path / "log.xlsx", index=False)
    for log in (zoned, tmp_path / "log.parquet", tmp_path / "log.xlsx"):
        assert capacity(log) == capacity(LOG)


def test_the_notes_say_what_the_log_shows():
    named = LOG.set_axis(["A", "B"], axis=1).assign(C="Mill Lane")
    notes = read(named, parcel_delivered="A", parcel_collected="B", parcel_locker="C").notes
    assert any(f"{len(LOG)} of {len(LOG)} parcels, at 1 locker, 2024-01-01" in n for n in notes)
    assert f"stay {(LOG.collected - LOG.delivered).mean() / pd.Timedelta('1D'):.3g} d" in notes[-1]
    assert "Monday brings 4" in notes[-1]


def test_parcels_collected_too_soon_or_never_are_counted_and_left_out():
    odd = LOG[:3].assign(collected=[pd.NaT, pd.NaT, pd.Timestamp("2023-12-01")])
    with pytest.warns(InputWarning, match="1 collected before delivery and 2 never"):
        assert capacity(pd.concat([LOG, odd], ignore_index=True)) == capacity(LOG)


AMBIGUOUS = LOG[LOG["collected"] < "2024-01-13"].apply(lambda c: c.dt.strftime("%d/%m/%Y %H:%M"))


@pytest.mark.parametrize(
    ("log", "options", "message"),
    [
        (parcel_log(50, days=4), {}, "too short to show a week"),
        (LOG[::20], {}, "too short to show a week"),
        (LOG, {"size_for": "peak"}, "at least 26 weeks, to show a season"),
        (AMBIGUOUS, {}, "day.*month"),
        (LOG.set_axis(["collected", "delivered"], axis=1), {}, "collected before delivery"),
        (LOG[["delivered"]], {}, "Name it with --parcel-collected"),
        (LOG, {"dwell_days": 2}, "--parcel-log replaces --dwell-days"),
        (None, {"dwell_days": 2, "parcel_locker": "C"}, "needs --parcel-log"),
        (None, {"dwell_days": 2, "size_for": "peak"}, "There is no log"),
        (None, {"dwell_days": 2, "delivery_days": 8}, "at most 7"),
        (None, {"dwell_days": 2, "daily_spread": 30}, "30% is 0.3"),
    ],
)
def test_what_cannot_give_a_rhythm_is_refused_with_the_cause(log, options, message):
    with pytest.raises(InputError, match=message):
        read(log, **options)
