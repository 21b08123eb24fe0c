"""Whole-process times, compilation included: `python -m benchmarks.startup [REVISION]`.

Given a git revision, it also times that one's first runs, turn about with these.
"""

import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import nullcontext
from pathlib import Path

from benchmarks.common import ROOT, Targets, print_table, release_source

_TOWN = [f"--{name}={ROOT}/examples/town/{name}.csv" for name in ("zones", "sites", "rivals")]
_SOLVE = ["-m", "llptl_oss", "solve", *_TOWN, "--out=plan"]
_SIZES = [f"--sizes={ROOT}/examples/town/sizes.csv", "--dwell-days=2", "--period-days=365"]
_RUNS = {  # the arguments, and the most that a first run may take as a part of the revision's
    "The README's solve": (_SOLVE, 1.15),
    "The same with sizes, to a gap of 1%": ([*_SOLVE, *_SIZES, "--gap=0.01"], 1.15),
}


def run(arguments: list[str], folder: str, source: Path = ROOT) -> tuple[float, str]:
    """Return how long Python takes in this folder, which is its cache, and its standard error."""
    path = os.pathsep.join([str(source), str(source / "heuristics")])
    environment = os.environ | {"NUMBA_CACHE_DIR": folder, "PYTHONPATH": path}
    command, start = [sys.executable, *arguments], time.perf_counter()
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, check=True
    )
    return time.perf_counter() - start, done.stderr


def _median(arguments: list[str], folder: str) -> float:
    return statistics.median(run(arguments, folder)[0] for _ in range(5))


def _row(name: str, release: Path | None, targets: Targets) -> list[str]:
    arguments, most = _RUNS[name]
    with tempfile.TemporaryDirectory() as ours, tempfile.TemporaryDirectory() as theirs:
        first, notice = run(arguments, ours)
        targets.expect(notice.count("Compiling") == 1, f"{name} says once that it is compiling")
        row = [name, f"{first:.1f}", f"{_median(arguments, ours):.2f}"]
        if release:
            then = run(arguments, theirs, release)[0]
            targets.expect(first <= most * then, f"{name} first takes {most} of the release's time")
            row += [f"{then:.1f}", f"{first / then:.2f}"]
    return row


def main() -> None:
    targets = Targets()
    with release_source(sys.argv[1]) if sys.argv[1:] else nullcontext() as release:
        for source in filter(None, [ROOT, release]):  # as an installer would
            for package in ("llptl_oss", "heuristics"):
                compileall.compile_dir(source / package, quiet=1)
        header = ["Process", "First run (s)", "Later runs (s)"]
        header += ["The release's first (s)", "Ratio"] if release else []
        print_table(header, (_row(name, release, targets) for name in _RUNS))
    with tempfile.TemporaryDirectory() as folder:
        helping = _median(["-m", "llptl_oss", "--help"], folder)
        baseline = _median(["-c", "import numba"], folder)
    print(f"\n`llptl --help` takes {helping:.2f} s, and `import numba` {baseline:.2f} s.")
    targets.expect(helping < baseline, "`llptl --help` is quicker than importing numba")
    targets.finish()


if __name__ == "__main__":
    main()
