"""Whole-process times, first compilation included: `python -m benchmarks.startup`."""

import os
import statistics
import subprocess
import sys
import tempfile
import time

from benchmarks.common import Targets, print_table

_SOLVE = ["-m", "llptl_oss", "solve", "--dataset", "ds1", "--cost", "500"]


def run(arguments: list[str], cache: str) -> tuple[float, str]:
    """Return how long Python takes on these arguments, and what it wrote to standard error."""
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *arguments], env=environment, capture_output=True, text=True, check=True
    )
    return time.perf_counter() - start, done.stderr


def main() -> None:
    targets = Targets()
    with tempfile.TemporaryDirectory() as cache:
        first, notice = run(_SOLVE, cache)
        solving, helping, baseline = (
            statistics.median(run(arguments, cache)[0] for _ in range(5))
            for arguments in (_SOLVE, ["-m", "llptl_oss", "--help"], ["-c", "import numba"])
        )
    rows = [
        ("`llptl --help`", helping, 0.5),
        ("`llptl solve --dataset ds1 --cost 500`", solving, 3),
        ("The same, with nothing compiled yet", first, 40),
    ]
    print_table(
        ["Process", "Time (s)", "÷ `import numba`"],
        ([name, f"{seconds:.2f}", f"{seconds / baseline:.1f}"] for name, seconds, _ in rows),
    )
    for name, seconds, limit in rows:
        targets.expect(seconds < limit, f"{name} takes under {limit} s")
    targets.expect(notice.count("Compiling") == 1, "the first run says once that it is compiling")
    targets.finish()


if __name__ == "__main__":
    main()
