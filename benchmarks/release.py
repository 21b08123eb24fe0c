"""This checkout against a release: `python -m benchmarks.release REVISION [GROUP ...]`.

The two take turns, case by case, so that a slow spell of the machine slows both.
"""

import math
import multiprocessing
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from benchmarks.common import (
    ROOT,
    Targets,
    print_table,
    reference,
    release_source,
    use_source,
    warm_up,
)

_SLOWEST = 1.1
_SEEDS = 3

Case = tuple[str, tuple[Any, ...], dict[str, Any], dict[str, Any]]
"""A function of `benchmarks.instances`, its arguments and keywords, and keywords of `solve`."""


def _paper(table: str, **options: Any) -> Iterator[Case]:
    for case in reference(table).to_dict("records"):
        model = {name: case[name] for name in ("cost", "xi", "alpha", "gamma") if name in case}
        yield "generated", (case.get("dataset", "DS1"),), model, options


def _seeded(cases: Iterator[Case]) -> Iterator[Case]:
    """Where one or two trees take much of a group's time, a single seed measures mostly luck."""
    return ((*case[:3], case[3] | {"seed": seed}) for case in cases for seed in range(_SEEDS))


def _unrestricted() -> Iterator[Case]:
    for case in reference("unrestricted").to_dict("records"):
        count = {"min_sites": case["sites"], "max_sites": case["sites"]}
        model = {"gamma": case["gamma"], "cost": 0, "restricted": False, **count}
        yield "generated", (case["dataset"],), model, {}


def _hm14() -> Iterator[Case]:
    for case in reference("hm14").to_dict("records"):
        yield "hm14", (case["file"], case["beta"], case["alpha"], case["sites"]), {}, {}


def _large(case: str, gap: float, seeds: int = _SEEDS) -> Iterator[Case]:
    options = {"mode": "heuristic", "threads": 2, "gap": gap, "time_limit": 120}
    return (("large", (case,), {}, options | {"seed": seed}) for seed in range(seeds))


_GROUPS: dict[str, Callable[[], Iterator[Case]]] = {
    "paper": lambda: _paper("paper_timings"),
    "paper_heuristic": lambda: _paper("paper_timings", mode="heuristic"),
    "section6": lambda: _paper("paper_profits"),
    "unrestricted": lambda: _seeded(_unrestricted()),
    "hm14": lambda: _seeded(_hm14()),
    "uflp": lambda: (("uflp_file", (f,), {}, {"gap": 1e-8}) for f in reference("uflp")["file"]),
    "city": lambda: _large("city", 1e-4),
    "new_york": lambda: _large("new_york", 1e-4),
    "new_york_wide": lambda: _large("new_york_wide", 0.01),
    "region": lambda: _large("region", 0.002, 2),
}


def _start(root: Path) -> None:
    use_source(root)
    warm_up()


def _solve(case: Case) -> tuple[float, list[Any], str]:
    from benchmarks import instances
    from llptl_oss import solve

    name, arguments, keywords, options = case
    result = solve(getattr(instances, name)(*arguments, **keywords), **options)
    return result.seconds, result.open_sites, result.status


def _rows(roots: list[Path], groups: list[str], targets: Targets) -> Iterator[list[object]]:
    spawn = multiprocessing.get_context("spawn")
    workers = [ProcessPoolExecutor(1, spawn, _start, (root,)) for root in roots]
    for group in groups:
        runs = [[w.submit(_solve, case).result() for w in workers] for case in _GROUPS[group]()]
        then, now = (math.fsum(run[side][0] for run in runs) for side in (0, 1))
        proved = [sum(run[side][2] == "optimal" for run in runs) for side in (0, 1)]
        same = sum(old[1] == new[1] for old, new in runs)
        targets.expect(now <= _SLOWEST * then, f"{group} is at most {_SLOWEST} times slower")
        seconds = [f"{then:.1f}", f"{now:.1f}", f"{now / then:.2f}"]
        yield [f"`{group}`", len(runs), same, "{} and {}".format(*proved), *seconds]
    for worker in workers:
        worker.shutdown()


def main() -> None:
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(_GROUPS):
        sys.exit(f"{__doc__}\nThe groups are {', '.join(_GROUPS)}.")
    targets = Targets()
    with release_source(sys.argv[1]) as release:
        header = ["Group", "Cases", "Same plan", "Proved", "Release (s)", "Now (s)", "Ratio"]
        print_table(header, _rows([release, ROOT], sys.argv[2:] or list(_GROUPS), targets))
    targets.finish()


if __name__ == "__main__":
    main()
