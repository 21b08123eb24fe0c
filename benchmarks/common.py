"""What every benchmark needs: reference values, data, and tables."""

import importlib
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

ROOT = Path(__file__).resolve().parents[1]


def reference(name: str) -> pd.DataFrame:
    """Return the reference values in `reference/<name>.csv`."""
    return pd.read_csv(Path(__file__).parent / "reference" / f"{name}.csv")


def data_folder() -> Path:
    """Return the folder of third-party data sets, or exit saying how to name it."""
    folder = os.environ.get("LLPTL_DATA")
    if not folder:
        sys.exit("Set LLPTL_DATA to the folder of third-party data; see docs/benchmarks.md.")
    return Path(folder)


@contextmanager
def release_source(revision: str) -> Iterator[Path]:
    """Yield a folder that holds both packages as they were at a git revision."""
    command = ["git", "archive", revision, "llptl_oss", "heuristics"]
    archive = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        yield Path(folder)


def use_source(root: Path) -> None:
    """Make this process, which has imported neither package yet, take them from `root`."""
    sys.path[:0] = [str(root), str(root / "heuristics")]
    for package in ("llptl_oss", "llptl_heuristics"):
        if not Path(str(importlib.import_module(package).__file__)).is_relative_to(root):
            sys.exit(f"{package} was not loaded from {root}.")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    print("\n| " + " | ".join(header) + " |\n|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print("", time.perf_counter() - start, usage.ru_maxrss, sep="\\t")
"""
"""A process starts with its parent's peak memory, so a small one stands between."""


def process(
    *arguments: object, cwd: Path | None = None, source: Path = ROOT
) -> tuple[bytes, float, float]:
    """Return what `llptl` prints, and the whole process's seconds and peak megabytes."""
    command = [sys.executable, "-m", "llptl_oss", *map(str, arguments)]
    launch = [sys.executable, "-c", _LAUNCHER, *command]
    env = os.environ | {"PYTHONPATH": os.pathsep.join([str(source), str(source / "heuristics")])}
    printed = subprocess.run(launch, cwd=cwd, env=env, stdout=subprocess.PIPE, check=True).stdout
    text, seconds, peak = printed.rsplit(b"\t", 2)
    return text, float(seconds), int(peak) / (1e6 if sys.platform == "darwin" else 1e3)


def run_command(*arguments: object, **where: Any) -> tuple[dict[str, Any], float, float]:
    """Like `process`, with the command's JSON."""
    record, seconds, megabytes = process(*arguments, "--json", "--quiet", **where)
    return json.loads(record), seconds, megabytes


def peak_megabytes() -> float:
    """Return the most memory that this process has held."""
    import resource  # Windows has none

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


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


Rows = Iterator[list[object]]
Parts = Mapping[str, tuple[Callable[[Targets], Rows], str]]
"""By name: what yields a table's rows, and its headings with " | " between them."""


def run_parts(parts: Parts, usage: str | None) -> None:
    """Print the tables that the command line names, or all of them."""
    names = sys.argv[1:] or list(parts)
    if not set(names) <= set(parts):
        sys.exit(usage)
    warm_up()
    targets = Targets()
    for name in names:
        rows, header = parts[name]
        print_table(header.split(" | "), rows(targets))
    targets.finish()
