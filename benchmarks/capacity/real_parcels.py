"""Real parcels, replayed through the lockers that we size for them."""

import heapq
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.stats import poisson

from benchmarks.common import Targets, data_folder
from llptl_oss import build_problem, read_territory

LOGS = {
    "shop": ("pickup_point.csv.gz", "DateD", "DateP"),
    "New York": ("lockernyc.csv.gz", "Delivery Date", "Withdraw Date"),
}
"""Each file, and its columns of deliveries and collections."""
_COUNTS, _DAY = np.arange(1, 150), pd.Timedelta(days=1)


def nine_logs() -> dict[str, pd.DataFrame]:
    """Return the shop's three years, and New York's six busiest lockers."""
    shop = _read("shop", "ISO8601")
    city = _read("New York", "%m/%d/%Y %I:%M:%S %p").query("Type == 'Receive'")
    logs = {f"Shop, {year}": log for year, log in shop.groupby(shop["delivered"].dt.year)}
    for rank, name in enumerate(city["Locker Name"].value_counts().index[:6], 1):
        logs[f"New York, {rank}"] = city[city["Locker Name"] == name]
    return {name: log[["delivered", "collected"]] for name, log in logs.items()}


def _read(name: str, style: str) -> pd.DataFrame:
    file, *columns = LOGS[name]
    log = pd.read_csv(data_folder() / "parcel_logs" / file)
    log["delivered"], log["collected"] = (pd.to_datetime(log[c], format=style) for c in columns)
    return log.query("collected >= delivered").sort_values("delivered", kind="stable")


def turned_away(log: pd.DataFrame, compartments: int) -> float:
    """Return the share of the log's parcels that find such a locker full."""
    inside: list[pd.Timestamp] = []
    refused = 0
    for delivered, collected in zip(log["delivered"], log["collected"], strict=True):
        while inside and inside[0] <= delivered:
            heapq.heappop(inside)
        if len(inside) < compartments:
            heapq.heappush(inside, collected)
        else:
            refused += 1
    return refused / len(log)


def mean_stay(log: pd.DataFrame) -> float:
    return float((log["collected"] - log["delivered"]).mean() / _DAY)


def _daily(log: pd.DataFrame) -> float:
    days = log["delivered"].dt.normalize()
    return len(log) / float((days.max() - days.min()) / _DAY + 1)


def least_locker(log: pd.DataFrame, **rhythm: object) -> int:
    """Return the fewest compartments that are said to carry 95% of the log's parcels."""
    zones = pd.DataFrame({"id": ["Z"], "x": 0, "y": 0, "demand": 1})
    sites = pd.DataFrame({"id": _COUNTS, "x": 0, "y": 0, "cost": 1, "compartments": _COUNTS})
    territory = read_territory(zones, sites, site_capacity="compartments", period_days=1, **rhythm)
    return int(_COUNTS[build_problem(territory).capacity.ravel() >= 0.95 * _daily(log)][0])


def _by_erlang(log: pd.DataFrame) -> int:
    arrivals = poisson(_daily(log) * mean_stay(log))
    return int(_COUNTS[arrivals.pmf(_COUNTS) <= 0.05 * arrivals.cdf(_COUNTS)][0])


def replay(targets: Targets) -> Iterator[list[object]]:
    logs = nine_logs()
    for name, log in logs.items():
        default = least_locker(log, dwell_days=mean_stay(log))
        counts = [_by_erlang(log), default, least_locker(log, parcel_log=log)]
        if name in ("Shop, 2018", "Shop, 2019"):
            counts.append(least_locker(log, parcel_log=logs[f"Shop, {int(name[-4:]) - 1}"]))
        lost = [turned_away(log, count) for count in counts]
        targets.expect(0.015 <= lost[1] <= 0.11, f"{name} turns away 1.5 to 11% by default")
        targets.expect(0.01 <= lost[2] <= 0.075, f"{name} turns away 1 to 7.5% with its log")
        cells = [f"{share:.1%} ({count})" for share, count in zip(lost, counts, strict=True)]
        yield [name, f"{_daily(log):.1f}", *cells, *[""] * (4 - len(cells))]
