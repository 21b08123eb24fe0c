"""Ordinary questions about real cities: `python -m benchmarks.field [CASE ...]`.

Each is one `llptl solve` on two threads with the default minute, reading included.
"""

import json
import os
import shlex
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from typing import Any

from benchmarks.common import Targets, data_folder, print_table, reference, warm_up

_CASES = reference("field").set_index("case")
_MOST_MEAN_GAP = 0.02


def _solve(flags: str) -> tuple[dict[str, Any], float, float]:
    """Return the plan, and the whole process's seconds and peak megabytes."""
    command = [sys.executable, "-m", "llptl_oss", "solve", *shlex.split(flags)]
    start = time.perf_counter()
    with subprocess.Popen(
        [*command, "--threads", "2", "--json", "--quiet"], cwd=data_folder(), stdout=subprocess.PIPE
    ) as process:
        assert process.stdout is not None
        plan = json.load(process.stdout)
        peak = os.wait4(process.pid, 0)[2].ru_maxrss
    return plan, time.perf_counter() - start, peak / (1e6 if sys.platform == "darwin" else 1e3)


def _rows(names: list[str], targets: Targets) -> Iterator[list[object]]:
    gaps = []
    for name, case in _CASES.loc[names].iterrows():
        plan, seconds, megabytes = _solve(case["flags"])
        ratio = plan["profit"] / case["best_known"]
        gaps.append(plan["gap"])
        targets.expect(ratio >= 0.999, f"{name} reaches 99.9% of the best known profit")
        targets.expect(gaps[-1] <= case["most_gap"], f"{name} has a gap within {case['most_gap']}")
        targets.expect(megabytes <= 4000, f"{name} fits in 4 GB")
        figures = [f"{ratio:.3%}", f"{gaps[-1]:.2%}", f"{case['most_gap']:.0%}"]
        yield [f"`{name}`", *figures, f"{seconds:.0f}", f"{megabytes:,.0f}"]
    mean = statistics.geometric_mean(max(gap, 1e-4) for gap in gaps)
    targets.expect(mean <= _MOST_MEAN_GAP, f"the mean gap is within {_MOST_MEAN_GAP}")
    yield ["Geometric mean", "", f"{mean:.2%}", f"{_MOST_MEAN_GAP:.0%}", "", ""]


def main() -> None:
    names = sys.argv[1:] or list(_CASES.index)
    if not set(names) <= set(_CASES.index):
        sys.exit(f"{__doc__}\nThe cases are {', '.join(_CASES.index)}.")
    warm_up()
    targets = Targets()
    header = ["Case", "Profit ÷ best known", "Gap", "Target", "Process (s)", "Peak (MB)"]
    print_table(header, _rows(names, targets))
    targets.finish()


if __name__ == "__main__":
    main()
