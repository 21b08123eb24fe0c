"""How well `fit` learns customers: `python -m benchmarks.fitting [PART ...]`.

The parts are recovery, others, coverage, real, speed and plan. Orders are made up, on real maps,
by `tests/orders.py`, which shares no code with the fit.
"""

import dataclasses
import math
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import Targets, data_folder, print_table, reference, run_command
from llptl_oss import (
    Assumptions,
    Fit,
    InputWarning,
    Territory,
    build_problem,
    evaluate,
    fit,
    read_territory,
    solve,
)
from tests.orders import Customers, counted, one_a_row, real_choices, totals
from tests.planner import haversine

_USUAL = Customers(alpha=4, outside_distance=0.3, gamma=2)
_OTHERS = [
    Customers(alpha=2, outside_distance=0.8, gamma=0.5),
    Customers(alpha=6, outside_distance=0.2, gamma=10),
    Customers(alpha=1, outside_distance=1, gamma=2),
    Customers(alpha=2, outside_distance=0.3, gamma=2, decay="power"),
    _USUAL._replace(gamma=0),
    _USUAL._replace(gamma=math.inf),
]
_KEYS = ("alpha", "outside_distance", "gamma")
_MOST_ERROR = {"log": (0.04, 0.04, 0.10), "totals": (0.15, 0.08, 0.40)}


def _city(name: str, every: int) -> Territory:
    folder = data_folder() / "austria"
    sites = pd.read_csv(folder / f"{name}_sites.csv", skipinitialspace=True)[::every]
    return read_territory(folder / f"{name}_zones.csv", sites.iloc[:, :2])


def _draw(
    territory: Territory, customers: Customers, orders: int, seed: int
) -> tuple[Territory, pd.DataFrame]:
    """Return the territory with each zone's orders as its demand, and the orders, counted."""
    random = np.random.default_rng(seed)
    demand = random.multinomial(orders, territory.demand / territory.demand.sum())
    counts = []
    for zones in np.array_split(np.arange(len(demand)), 20):
        distance = haversine(territory.zone_points[zones], territory.site_points)
        drawn = random.multinomial(demand[zones], customers.probabilities(distance))
        counts.append(drawn.astype(np.int16))
    table = counted(territory, np.concatenate(counts)).astype({"count": int})
    return dataclasses.replace(territory, demand=demand.astype(float)), table


def _stop_before_comparing(stage: str) -> None:
    """End a fit as Ctrl-C would, once its intervals are known. The rest takes longer."""
    if stage.startswith("testing"):
        raise KeyboardInterrupt


def _fit(territory: Territory, customers: Customers, kind: str, seed: int) -> Fit:
    territory, orders = _draw(territory, customers, 100_000, seed)
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # of unused lockers
        orders = orders if kind == "log" else totals(orders)
        return fit(territory, orders, progress=_stop_before_comparing)


def _error(found: float | None, truth: float) -> float:
    if found is None or truth in (0, math.inf):
        return 0 if found == truth else math.inf
    return abs(found / truth - 1)


def _recovery_rows(cases: list[Customers], seeds: int, targets: Targets) -> Iterator[list[object]]:
    linz = _city("linz", 5)
    for customers in cases:
        name = "{decay}, {alpha:g}, {outside_distance:g}, {gamma:g}".format(**customers._asdict())
        for kind, limits in _MOST_ERROR.items():
            fits = [_fit(linz, customers, kind, seed).estimates for seed in range(seeds)]
            worst = [max(_error(f[key], getattr(customers, key)) for f in fits) for key in _KEYS]
            right = sum(found["decay"] == customers.decay for found in fits)
            targets.expect(right == seeds or kind == "totals", f"{name}, {kind}: the decay")
            for key, error, limit in zip(_KEYS, worst, limits, strict=True):
                targets.expect(error <= limit, f"{name}, {kind}: {key} within {limit:.0%}")
            yield [name, kind, f"{right} of {seeds}", *(f"{error:.1%}" for error in worst)]


def _recovery_table(cases: list[Customers], seeds: int, targets: Targets) -> None:
    header = ["Truth", "From", "Right decay", "Worst error: alpha", "Outside distance", "Gamma"]
    print_table(header, _recovery_rows(cases, seeds, targets))


def recovery(targets: Targets) -> None:
    _recovery_table([_USUAL], 10, targets)


def others(targets: Targets) -> None:
    _recovery_table(_OTHERS, 10, targets)


def coverage(targets: Targets) -> None:
    linz, rows = _city("linz", 5), []
    fits = [_fit(linz, _USUAL, "log", seed).intervals for seed in range(1000, 1200)]
    for key in _KEYS:
        truth = getattr(_USUAL, key)
        rate = np.mean([bool(f[key]) and f[key][0] <= truth <= f[key][1] for f in fits])
        targets.expect(0.9 <= rate <= 0.99, f"the intervals cover {key} 90 to 99% of the time")
        rows.append([key, f"{rate:.1%}"])
    print_table(["Number", "Covered by its 95% interval"], rows)


def real(targets: Targets) -> None:
    rows = []
    for _, case in reference("fits").iterrows():
        found = fit(*real_choices(data_folder(), case), gamma=math.inf, decay=case["decay"])
        pairs = [
            (found.estimates["alpha"], case["alpha"]),
            (found.estimates.get("weight_exponent", math.nan), case["size_exponent"]),
            (found.to_record()["log_likelihood_per_order"], case["log_likelihood_per_choice"]),
        ]
        worst = np.nanmax([abs(ours - theirs) for ours, theirs in pairs])
        targets.expect(worst <= 0.001, f"{case['data']}, {case['decay']} is matched to 0.001")
        ours = ("" if math.isnan(value) else f"{value:.5f}" for value, _ in pairs)
        rows.append([case["data"], case["decay"], *ours, f"{worst:.0e}"])
    header = ["Data", "Decay", "Alpha", "Weight exponent", "Log-likelihood per choice"]
    print_table([*header, "Largest difference"], rows)
    for city in ("leeds", "leicester"):
        print(f"\n{fit(*real_choices(data_folder(), {'data': city})).summary()}")


def _speed_rows(folder: Path, targets: Targets) -> Iterator[list[object]]:
    baseline = None
    for every, count in ((1, 1_000_000), (1, 4_000_000), (5, 1_000_000)):
        territory, orders = _draw(_city("vienna", every), _USUAL, count, 0)
        one_a_row(orders).to_csv(folder / "orders.csv", index=False)
        sites = pd.DataFrame(territory.site_points, territory.site_ids, ["lon", "lat"])
        sites.to_csv(folder / "sites.csv", index_label="id")
        record, seconds, megabytes = run_command(
            "fit",
            *("--zones", data_folder() / "austria/vienna_zones.csv"),
            *("--sites", folder / "sites.csv", "--orders", folder / "orders.csv"),
        )
        baseline = baseline or seconds
        errors = [_error(record["assumptions"][key], getattr(_USUAL, key)) for key in _KEYS]
        if count == 1_000_000:
            targets.expect(seconds <= 60 and megabytes <= 2000, f"{len(sites)} lockers: 60 s, 2 GB")
        else:
            targets.expect(seconds <= 1.5 * baseline, "four times the rows take half as long again")
        figures = [f"{seconds:.1f}", f"{seconds / baseline:.2f}", f"{megabytes:,.0f}"]
        yield [f"{len(sites):,}", f"{count:,}", *figures, f"{max(errors):.1%}"]


def speed(targets: Targets) -> None:
    header = ["Lockers", "Rows", "Process (s)", "÷ the first", "Peak (MB)", "Worst error"]
    with tempfile.TemporaryDirectory() as folder:
        print_table(header, _speed_rows(Path(folder), targets))


def plan(targets: Targets) -> None:
    case, folder = reference("large").set_index("case").loc["new_york"], data_folder() / "new_york"
    city = read_territory(
        folder / "block_groups.csv", folder / "stations.csv", site_id="Complex ID"
    )
    truth = {key: case[key] for key in _KEYS}
    problem = build_problem(city, Assumptions(cost=case["cost"], **truth))
    today = dataclasses.replace(
        city, site_ids=city.site_ids[::5], site_points=city.site_points[::5], site_names=None
    )
    beliefs = {"the defaults": Assumptions(cost=case["cost"])} | {
        f"a fit to the {kind}": _fit(today, Customers(**truth), kind, 0).assumptions(
            cost=case["cost"]
        )
        for kind in _MOST_ERROR
    }
    rows = []
    for name, assumptions in beliefs.items():
        result = solve(build_problem(city, assumptions), time_limit=20)
        earned = evaluate(problem, result.open_sites).profit
        ratio = earned / case["best_known"]
        targets.expect(ratio >= 0.995 or "log" not in name, f"{name} earns 99.5% of the best")
        rows.append([name, f"{result.profit:,.0f}", f"{earned:,.0f}", f"{ratio:.2%}"])
    print_table(["Plan made from", "Promises", "Earns", "÷ best known"], rows)


def main() -> None:
    parts = {part.__name__: part for part in (recovery, others, coverage, real, speed, plan)}
    names = sys.argv[1:] or list(parts)
    if not set(names) <= parts.keys():
        sys.exit(__doc__)
    targets = Targets()
    for name in names:
        parts[name](targets)
    targets.finish()


if __name__ == "__main__":
    main()
