"""What every benchmark needs: reference values, data, and tables."""

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd


def reference(name: str) -> pd.DataFrame:
    """Return the reference values in `reference/<name>.csv`."""
    return pd.read_csv(Path(__file__).parent / "reference" / f"{name}.csv")


def data_folder() -> Path:
    """Return the folder of third-party data sets, or exit saying how to name it."""
    folder = os.environ.get("LLPTL_DATA")
    if not folder:
        sys.exit("Set LLPTL_DATA to the folder of third-party data; see docs/benchmarks.md.")
    return Path(folder)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    print("\n| " + " | ".join(header) + " |\n|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def warm_up() -> None:
    """Load the libraries and compiled kernels, so that no timed case pays for that."""
    from llptl_oss import Assumptions, build_problem, dataset, solve

    solve(build_problem(dataset("ds1"), Assumptions(cost=500, alpha=0.6, gamma=1)), time_limit=5)


class Targets:
    """Collects missed targets, and ends the program with status 1 if there are any."""

    def __init__(self) -> None:
        self._missed: list[str] = []

    def expect(self, met: bool, target: str) -> None:
        if not met:
            self._missed.append(target)

    def finish(self) -> None:
        if self._missed:
            sys.exit("\nMissed: " + "\nMissed: ".join(self._missed))
        print("\nEvery target was met.")
