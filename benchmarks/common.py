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
