"""Lockers that fill up: `python -m benchmarks.capacity [TABLE ...]`.

The tables are san_francisco, generated, austria, replay, promises and conversion.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.capacity.cities import CITIES, COMPARTMENTS, MODEL, city_files, city_flags
from benchmarks.capacity.compact_milp import solve_compact
from benchmarks.capacity.promises import conversion, promises
from benchmarks.capacity.real_parcels import replay
from benchmarks.common import Targets, data_folder, print_table, reference, run_command
from llptl_oss import (
    Assumptions,
    Problem,
    build_problem,
    dataset,
    evaluate,
    read_territory,
    solve,
)

_CASES = reference("capacity")
_MILP_SECONDS = 100


def _problem(case: pd.Series) -> Problem:
    if case["data"] == "san_francisco":
        folder = data_folder() / "san_francisco"
        territory = read_territory(
            folder / "tracts.csv", folder / "sites.csv", demand="POP2000", zone_id="NAME"
        )
    else:
        territory = dataset(case["data"])
    blind = build_problem(territory, Assumptions(alpha=case["alpha"], cost=0))
    sizes = np.array([size.split(":") for size in case["sizes"].split()], dtype=float)
    capacity, cost = (np.tile(column, (len(blind.cost), 1)) for column in sizes.T)
    return Problem(blind.demand, blind.attraction, 1, cost, case["gamma"], capacity=capacity)


def _label(case: pd.Series) -> str:
    return f"{case['alpha']:g}, {case['gamma']:g}, {case['sizes']}"


def _san_francisco(targets: Targets) -> Iterator[list[object]]:
    ours, theirs = 0.0, 0.0
    for _, case in _CASES.query("data == 'san_francisco'").iterrows():
        result = solve(problem := _problem(case), time_limit=30)
        profit, bound, seconds = solve_compact(problem, _MILP_SECONDS)
        ours, theirs = ours + result.seconds, theirs + seconds
        targets.expect(result.status == "optimal", f"{_label(case)} is proved within 30 s")
        best = max(profit, case["best_known"])
        targets.expect(result.bound >= best - 0.01, f"{_label(case)} has a valid bound")
        targets.expect(result.profit <= bound + 0.01, f"{_label(case)} is within HiGHS's bound")
        found = [f"{result.profit:,.0f}", f"{result.seconds:.1f}"]
        yield [
            _label(case),
            *found,
            f"{profit:,.0f}",
            f"{bound / profit - 1:.2%}",
            f"{seconds:.1f}",
        ]
    targets.expect(10 * ours <= theirs, "the proofs come 10 times sooner than from HiGHS")
    yield ["Together", "", f"{ours:.1f}", "", "", f"{theirs:.1f}"]


def _generated(targets: Targets) -> Iterator[list[object]]:
    for _, case in _CASES.query("data != 'san_francisco'").iterrows():
        result = solve(_problem(case), threads=2)
        targets.expect(result.gap <= 0.03, f"{case['data']} {case['sizes']} has a gap within 3%")
        near = min((step.seconds for step in result.history if step.gap <= 0.03), default=np.inf)
        figures = [f"{result.profit:,.0f}", f"{result.profit / case['blind_profit']:.2f}"]
        yield [case["data"].upper(), case["sizes"], *figures, f"{result.gap:.2%}", f"{near:.1f}"]


def _austria(targets: Targets) -> Iterator[list[object]]:
    for city in CITIES:
        zones, sites, sizes = city_files(city)
        with tempfile.TemporaryDirectory() as folder:
            flags = [*city_flags(city, Path(folder)), "--dwell-days", 2, "--threads", 2]
            plan, seconds, megabytes = run_command("solve", *flags, "--time-limit", 110)
        sized = read_territory(zones, sites, sizes=sizes, dwell_days=2, period_days=1)
        problem, blind = build_problem(sized, MODEL), {}
        for count in COMPARTMENTS:
            one_size = build_problem(
                read_territory(zones, sites, site_cost=f"SPs ({count})"), MODEL
            )
            opened = solve(one_size, "heuristic", time_limit=15, threads=2).open_sites
            blind[count] = evaluate(problem, dict.fromkeys(opened, str(count))).profit
        best = max(blind, key=blind.__getitem__)
        targets.expect(plan["profit"] > blind[best], f"{city} beats every plan of one size")
        targets.expect(seconds <= 120 and megabytes <= 4000, f"{city} takes 120 s and 4 GB at most")
        figures = [f"{plan['profit']:,.0f}", f"{blind[best]:,.0f} ({best})", f"{plan['gap']:.2%}"]
        yield [city.capitalize(), *figures, f"{seconds:.0f}", f"{megabytes:,.0f}"]


_TABLES = {
    "san_francisco": (
        _san_francisco,
        ["Alpha, gamma, sizes", "Profit", "Time (s)", "HiGHS's profit", "Its gap", "Its time (s)"],
    ),
    "generated": (_generated, ["Data", "Sizes", "Profit", "÷ blind plan", "Gap", "3% after (s)"]),
    "replay": (replay, ["Log", "A day", "Erlang", "Default", "Its own log", "The year before's"]),
    "promises": (
        promises,
        ["City", "Rhythm", "Revenue ÷ promise", "Turned away", "Process (s)", "Peak (MB)"],
    ),
    "conversion": (conversion, ["Rhythm", "Added (s)", "÷ reading Linz without it"]),
    "austria": (
        _austria,
        ["City", "Profit", "Best blind plan (size)", "Gap", "Process (s)", "Peak (MB)"],
    ),
}


def main() -> None:
    names = sys.argv[1:] or list(_TABLES)
    if not set(names) <= set(_TABLES):
        sys.exit(__doc__)
    solve(_problem(_CASES.query("data == 'ds1'").iloc[0]), time_limit=2)  # loads the kernels
    targets = Targets()
    for name in names:
        rows, header = _TABLES[name]
        print_table(header, rows(targets))
    targets.finish()


if __name__ == "__main__":
    main()
