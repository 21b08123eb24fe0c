"""What sized plans earn parcel by parcel, and what the rhythm costs in time."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.capacity.cities import CITIES, city_files, city_flags
from benchmarks.capacity.real_parcels import LOGS
from benchmarks.common import Targets, data_folder, run_command
from llptl_oss import read_territory


def promises(targets: Targets) -> Iterator[list[object]]:
    rhythms: dict[str, list[object]] = {"default": ["--dwell-days", 2]}
    for name, (file, delivered, collected) in LOGS.items():
        columns = ["--parcel-delivered", delivered, "--parcel-collected", collected]
        rhythms[name] = ["--parcel-log", data_folder() / "parcel_logs" / file, *columns]
    for city in CITIES:
        for name, rhythm in rhythms.items():
            with tempfile.TemporaryDirectory() as folder:
                flags, out = [*city_flags(city, Path(folder)), *rhythm], Path(folder) / "plan"
                limit = 60 if city == "vienna" else 8
                run_command("solve", *flags, "--threads", 2, "--time-limit", limit, "--out", out)
                year, seconds, peak = run_command("simulate", *flags, "--plan", out / "plan.json")
            change = year["revenue"] / year["promised"]["revenue"] - 1
            targets.expect(abs(change) <= 0.03, f"{city}, {name} earns its promise within 3%")
            targets.expect(seconds < 30 and peak < 2000, f"{city}, {name} takes 30 s and 2 GB")
            shares = [f"{change:+.1%}", f"{year['share_turned_away']:.1%}"]
            yield [city.capitalize(), name, *shares, f"{seconds:.0f}", f"{peak:,.0f}"]


def conversion(targets: Targets) -> Iterator[list[object]]:
    zones, sites, sizes = city_files("linz")

    def seconds(**options: object) -> float:
        start = time.perf_counter()
        read_territory(zones, sites, period_days=1, **options)
        return time.perf_counter() - start

    seconds(sizes=sizes, dwell_days=1)
    plain = seconds(sizes=sizes.rename(columns={"compartments": "capacity"}))
    with tempfile.TemporaryDirectory() as folder:
        _made_up_log(1_000_000).to_csv(file := Path(folder) / "parcels.csv", index=False)
        for name, rhythm, most in (
            ("The default", {"dwell_days": 2}, 0.5),
            ("A million parcels", {"parcel_log": file}, 10),
        ):
            added = seconds(sizes=sizes, **rhythm) - plain
            targets.expect(added < most, f"{name} adds under {most} s")
            yield [name, f"{added:.2f}", f"{added / plain:.1f}"]


def _made_up_log(parcels: int) -> pd.DataFrame:
    random = np.random.default_rng(0)
    delivered = random.integers(0, 365, parcels) + random.uniform(0.35, 0.6, parcels)
    days = {"delivered": delivered, "collected": delivered + random.exponential(1.5, parcels)}
    columns = {
        name: pd.to_datetime(19_000 + day, unit="D").round("s") for name, day in days.items()
    }
    return pd.DataFrame(columns).assign(locker=random.integers(0, 200, parcels))
