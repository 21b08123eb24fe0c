"""Ordinary questions about real cities: `python -m benchmarks.field [CASE ...]`.

Each is one `llptl solve` on two threads with the default minute, reading included.
"""

import argparse
import contextlib
import shlex
import statistics
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import (
    Targets,
    data_folder,
    print_table,
    reference,
    release_source,
    run_command,
    warm_up,
)

_CASES = reference("field").set_index("case")
_MOST_MEAN_GAP = 0.02
_WIDEST = 1.1
"""Times the gap of a release."""


def _rows(names: list[str], release: Path | None, targets: Targets) -> Iterator[list[object]]:
    gaps = []
    for name, case in _CASES.loc[names].iterrows():
        command = "solve", *shlex.split(case["flags"]), "--threads", 2
        plan, seconds, megabytes = run_command(*command, cwd=data_folder())
        ratio = plan["profit"] / case["best_known"]
        gaps.append(plan["gap"])
        targets.expect(ratio >= 0.999, f"{name} reaches 99.9% of the best known profit")
        targets.expect(gaps[-1] <= case["most_gap"], f"{name} has a gap within {case['most_gap']}")
        targets.expect(megabytes <= 4000, f"{name} fits in 4 GB")
        figures = [f"{ratio:.3%}", f"{gaps[-1]:.2%}"]
        figures += [f"{seconds:.0f}", f"{megabytes:,.0f}"]
        if release:
            then = max(run_command(*command, cwd=data_folder(), source=release)[0]["gap"], 1e-4)
            targets.expect(gaps[-1] <= _WIDEST * then, f"{name} has about the release's gap")
            figures.append(f"{gaps[-1] / then:.2f}")
        yield [f"`{name}`", *figures]
    mean = statistics.geometric_mean(max(gap, 1e-4) for gap in gaps)
    targets.expect(mean <= _MOST_MEAN_GAP, f"the mean gap is within {_MOST_MEAN_GAP}")
    yield ["Geometric mean", "", f"{mean:.2%}", *[""] * (2 + bool(release))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(_CASES.index)}")
    parser.add_argument("--against", help="a git revision, which takes turns with this checkout")
    given = parser.parse_args()
    if unknown := set(given.cases) - set(_CASES.index):
        parser.error(f"no such case: {', '.join(sorted(unknown))}")
    warm_up()
    targets = Targets()
    header = ["Case", "Profit ÷ best known", "Gap", "Process (s)", "Peak (MB)"]
    with release_source(given.against) if given.against else contextlib.nullcontext() as release:
        header += ["Gap ÷ the release's"] * bool(release)
        print_table(header, _rows(given.cases or list(_CASES.index), release, targets))
    targets.finish()


if __name__ == "__main__":
    main()
