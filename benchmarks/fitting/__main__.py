"""How well `fit` learns customers: `python -m benchmarks.fitting [PART ...]`.

The parts are recovery, others, coverage, real, speed and plan; and logs, mixtures, unmodelled,
clean and segments, to which `--seeds N` and `--only WORDS` apply.
Orders are made up, on real maps, by `tests/orders.py`, which shares no code with the fit.
"""

import argparse
import dataclasses
import math
import os
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

from benchmarks.common import (
    Targets,
    data_folder,
    print_table,
    reference,
    release_source,
    run_command,
)
from benchmarks.fitting import mixtures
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
_RELEASE = "e2282f1"
_KINDS = {"one kind": {_USUAL: 1.0}, "two kinds": {Customers(6, 0.25): 0.6, Customers(1, 0.6): 0.4}}
_SPEED_CASES = [
    (1, 1_000_000, "one kind"),
    (1, 4_000_000, "one kind"),
    (1, 1_000_000, "two kinds"),
    (5, 1_000_000, "two kinds"),
]
"""Every how many candidates have a locker, the orders, and who places them."""


def _city(name: str, every: int) -> Territory:
    folder = data_folder() / "austria"
    sites = pd.read_csv(folder / f"{name}_sites.csv", skipinitialspace=True)[::every]
    return read_territory(folder / f"{name}_zones.csv", sites.iloc[:, :2])


def _draw(
    territory: Territory, shares: dict[Customers, float], orders: int, seed: int
) -> tuple[Territory, pd.DataFrame]:
    """Return the territory with each zone's orders as its demand, and the orders, counted."""
    random = np.random.default_rng(seed)
    demand = random.multinomial(orders, territory.demand / territory.demand.sum())
    counts = []
    for zones in np.array_split(np.arange(len(demand)), 20):
        distance = haversine(territory.zone_points[zones], territory.site_points)
        chances = sum(share * each.probabilities(distance) for each, share in shares.items())
        drawn = random.multinomial(demand[zones], chances)
        counts.append(drawn.astype(np.int16))
    table = counted(territory, np.concatenate(counts)).astype({"count": int})
    return dataclasses.replace(territory, demand=demand.astype(float)), table


def _stop_before_comparing(stage: str) -> None:
    """End a fit as Ctrl-C would, once its intervals are known. The rest takes longer."""
    if stage.startswith("testing"):
        raise KeyboardInterrupt


def _fit(territory: Territory, customers: Customers, kind: str, seed: int) -> Fit:
    territory, orders = _draw(territory, {customers: 1}, 100_000, seed)
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # of unused lockers
        orders = orders if kind == "log" else totals(orders)
        return fit(territory, orders, max_segments=1, progress=_stop_before_comparing)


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
    print_table(
        ["Data", "Kept", "Log-likelihood per choice", "With one kind", "Gain on zones left out"],
        map(_mixed_choices, ("leeds", "leicester")),
    )


def _mixed_choices(city: str) -> list[object]:
    choices = real_choices(data_folder(), {"data": city})
    mixed, plain = fit(*choices), fit(*choices, max_segments=1)
    print(f"\n{mixed.summary()}\n", file=sys.stderr)
    kept = f"segments {len(mixed.estimates.get('segments', [0]))}, far share {mixed.far_share:.1%}"
    each = (f"{found.to_record()['log_likelihood_per_order']:.3f}" for found in (mixed, plain))
    gain = "{:,.0f} ± {:,.0f}".format(*mixed.mixture_gain) if mixed.mixture_gain else ""
    return [city, kept, *each, gain]


def _speed_rows(folder: Path, release: Path, targets: Targets) -> Iterator[list[object]]:
    for every, count, name in _SPEED_CASES:
        shares = _KINDS[name]
        territory, orders = _draw(_city("vienna", every), shares, count, 0)
        one_a_row(orders).to_csv(folder / "orders.csv", index=False)
        sites = pd.DataFrame(territory.site_points, territory.site_ids, ["lon", "lat"])
        sites.to_csv(folder / "sites.csv", index_label="id")
        command = ["fit", "--zones", data_folder() / "austria/vienna_zones.csv"]
        command += ["--sites", folder / "sites.csv", "--orders", folder / "orders.csv"]
        record, seconds, megabytes = run_command(*command)
        with mock.patch.dict(os.environ, PYTHONPATH=f"{release}{os.pathsep}{release}/heuristics"):
            _, before, _ = run_command(*command, cwd=release)
        found = record["assumptions"]
        errors = [
            _error((found | segment)[key], getattr(customers, key))
            for segment, customers in zip(found.get("segments", [{}]), shares, strict=False)
            for key in _KEYS
        ]
        case = f"{len(sites):,} lockers, {count:,} orders, {name}"
        targets.expect(seconds <= 4 * before, f"{case}: at most 4 times as long as 0.2.0")
        targets.expect(megabytes <= 2000, f"{case}: 2 GB")
        targets.expect(len(errors) == len(_KEYS) * len(shares), f"{case}: the segments")
        figures = [f"{seconds:.1f}", f"{seconds / before:.2f}", f"{megabytes:,.0f}"]
        yield [f"{len(sites):,}", f"{count:,}", name, *figures, f"{max(errors):.1%}"]


def speed(targets: Targets) -> None:
    _fit(_city("linz", 50), _USUAL, "log", 0)  # so that no timed run compiles
    header = ["Lockers", "Rows", "Customers", "Process (s)", "÷ 0.2.0", "Peak (MB)", "Worst error"]
    with tempfile.TemporaryDirectory() as folder, release_source(_RELEASE) as release:
        print_table(header, _speed_rows(Path(folder), release, targets))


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
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--seeds", type=int, help="How many logs of each kind.")
    parser.add_argument("--only", default="", help="Words in the names of the cases to run.")
    arguments, targets = parser.parse_args(), Targets()
    known = [*parts, *mixtures.PARTS]
    if unknown := set(arguments.parts) - set(known):
        parser.error(f"There is no part {min(unknown)}.")
    for name in arguments.parts or known:
        if name in parts:
            parts[name](targets)
        else:
            mixtures.PARTS[name](targets, arguments.seeds, arguments.only)
    targets.finish()


if __name__ == "__main__":
    main()
