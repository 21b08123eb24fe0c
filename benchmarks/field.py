"""Ordinary questions about real cities: `python -m benchmarks.field [CASE ...]`.

Each is one `llptl solve` on two threads with the default minute, reading included.
"""

import shlex
import statistics
import sys
from collections.abc import Iterator

from benchmarks.common import Targets, data_folder, print_table, reference, run_command, warm_up

_CASES = reference("field").set_index("case")
_MOST_MEAN_GAP = 0.02


def _rows(names: list[str], targets: Targets) -> Iterator[list[object]]:
    gaps = []
    for name, case in _CASES.loc[names].iterrows():
        flags = shlex.split(case["flags"])
        plan, seconds, megabytes = run_command("solve", *flags, "--threads", 2, cwd=data_folder())
        ratio = plan["profit"] / case["best_known"]
        gaps.append(plan["gap"])
        targets.expect(ratio >= 0.999, f"{name} reaches 99.9% of the best known profit")
        targets.expect(gaps[-1] <= case["most_gap"], f"{name} has a gap within {case['most_gap']}")
        targets.expect(megabytes <= 4000, f"{name} fits in 4 GB")
        figures = [f"{ratio:.3%}", f"{gaps[-1]:.2%}"]
        yield [f"`{name}`", *figures, f"{seconds:.0f}", f"{megabytes:,.0f}"]
    mean = statistics.geometric_mean(max(gap, 1e-4) for gap in gaps)
    targets.expect(mean <= _MOST_MEAN_GAP, f"the mean gap is within {_MOST_MEAN_GAP}")
    yield ["Geometric mean", "", f"{mean:.2%}", "", ""]


def main() -> None:
    names = sys.argv[1:] or list(_CASES.index)
    if not set(names) <= set(_CASES.index):
        sys.exit(f"{__doc__}\nThe cases are {', '.join(_CASES.index)}.")
    warm_up()
    targets = Targets()
    header = ["Case", "Profit ÷ best known", "Gap", "Process (s)", "Peak (MB)"]
    print_table(header, _rows(names, targets))
    targets.finish()


if __name__ == "__main__":
    main()
