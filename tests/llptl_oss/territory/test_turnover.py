"""From compartments to parcels, judged by a replay of other parcels of the same kind."""

import numpy as np
import pandas as pd
import pytest

from llptl_oss import build_problem, read_territory
from llptl_oss.territory.turnover.conversion import Turnover
from tests.parcels import erlang_load, parcel_log, refused, round_the_clock
from tests.planner import sites, zones


def daily(counts, **rhythm):
    menu = pd.DataFrame({"size": counts, "compartments": counts, "cost": 1})
    territory = read_territory(zones(), sites(), sizes=menu, period_days=1, **rhythm)
    return build_problem(territory).capacity[0]


@pytest.mark.parametrize("lost", [0.01, 0.05, 0.3])
def test_arrivals_round_the_clock_give_erlangs_capacity(lost):
    counts = np.array([3.0, 30, 150])
    found = Turnover(round_the_clock(stay=2), 7, lost).capacity(counts)
    assert found == pytest.approx([3.5 * erlang_load(n, lost) for n in counts], rel=0.04)


@pytest.mark.parametrize(
    ("count", "flags", "vans"),
    [
        (5, {}, {}),
        (60, {}, {}),
        (60, {"time_full": 0.15}, {}),
        (60, {"delivery_days": 7, "daily_spread": 0.6}, {"week": [1] * 7, "spread": 0.6}),
    ],
)
def test_a_locker_at_its_capacity_turns_away_the_stated_share(count, flags, vans):
    lost, (taken,) = flags.get("time_full", 0.05), daily([count], dwell_days=1.5, **flags)
    log = parcel_log(taken / (1 - lost), days=14_000, **vans)
    assert refused(log, count).mean() == pytest.approx(lost, rel=0.15)


@pytest.mark.parametrize(("learnt_at", "count"), [(3, 300), (200, 8), (15, 50)])
def test_a_log_sizes_lockers_much_larger_or_smaller_than_its_own(learnt_at, count):
    shape = {"december": 2, "week": (1, 1, 1, 1, 1, 1, 0)}
    (taken,) = daily([count], parcel_log=parcel_log(learnt_at, days=728, **shape))
    other_years = parcel_log(taken / 0.95, days=3640, seed=1, **shape)
    assert 0.03 < refused(other_years, count).mean() < 0.075


def test_sizing_for_the_peak_holds_the_share_in_december():
    log, shares = parcel_log(20, december=2.5, spread=0.05), []
    for size_for in ("year", "peak"):
        (taken,) = daily([80], parcel_log=log, size_for=size_for)
        years = parcel_log(taken, days=7300, december=2.5, spread=0.05, seed=1)
        shares.append(refused(years, 80)[years["delivered"].dt.month == 12].mean())
    assert shares[0] > 0.15
    assert 0.02 < shares[1] < 0.08


def test_growth_from_year_to_year_is_no_season():
    years = [parcel_log(rate, days=1092, seed=rate) for rate in (10, 20, 40)]
    parts = [log[log["delivered"].dt.year == 2024 + n] for n, log in enumerate(years)]
    steady, growing = (daily([60], parcel_log=log) for log in (years[1], pd.concat(parts)))
    assert growing == pytest.approx(steady, rel=0.06)


@pytest.mark.parametrize("rhythm", [{"dwell_days": 0.2}, {"parcel_log": parcel_log(2)}])
def test_capacity_rises_and_depends_on_nothing_but_the_compartments(rhythm):
    counts = [*range(26), 100, 999, 1000, 4999, 5000]
    found = daily(counts, **rhythm)
    assert found[0] == 0
    assert (np.diff(found) > 0).all()
    assert daily([100], **rhythm) == found[26]
