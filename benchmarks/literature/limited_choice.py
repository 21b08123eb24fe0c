"""Chen and others' instances, on one thread.

python -m benchmarks.literature.limited_choice [each]

A case that they prove within 300 s is to be proved in their time, or in 30 s if that is less; 3 s
is always allowed. Any other is to come within 1% in 120 s. `each` lists the cases one by one.
"""

import sys
from collections.abc import Iterator

import pandas as pd

from benchmarks import instances
from benchmarks.common import Targets, print_table, reference, warm_up
from llptl_oss import solve

_QUICK, _LIMIT, _WIDEST_GAP = 300, 120, 0.01
_MOST_SECONDS_FOR_ONE_OFFER = 345


def _runs(targets: Targets) -> Iterator[dict[str, object]]:
    for case in reference("limited_choice").to_dict("records"):
        name, theirs = case["file"], case["published_seconds"]
        result = solve(instances.limited_choice(name), time_limit=_LIMIT)
        proved = result.status == "optimal"
        least = case["published_profit"] * (1 - 1e-6) - 1  # their tolerance, and rounding
        targets.expect(result.bound >= least, f"{name} has a valid bound")
        if theirs <= _QUICK:
            allowed = max(3, min(theirs, 30))
            targets.expect(proved and result.seconds <= allowed, f"{name} is proved in {allowed} s")
        else:
            targets.expect(result.gap <= _WIDEST_GAP, f"{name} is within 1%")
        ratio = result.profit / case["published_profit"]
        yield case | {
            "proved": proved,
            "seconds": result.seconds,
            "gap": result.gap,
            "ratio": ratio,
        }


def _row(label: str, runs: pd.DataFrame) -> list[object]:
    return [
        label,
        f"{runs['proved'].sum()} of {len(runs)}",
        f"{runs['ratio'].min():.4%}",
        f"{runs['gap'].max():.2%}",
        f"{runs['seconds'].sum():.1f}",
        f"{runs['seconds'].max():.1f}",
        f"{(runs['published_gap_percent'] == 0).sum()} of {len(runs)}",
        f"{runs['published_gap_percent'].max():.1f}%",
        f"{runs['published_seconds'].sum():,.0f}",
    ]


def main() -> None:
    if sys.argv[1:] not in ([], ["each"]):
        sys.exit(__doc__)
    warm_up()
    targets = Targets()
    runs = pd.DataFrame(_runs(targets))
    total = runs.query("max_offered == 1")["seconds"].sum()
    targets.expect(total <= _MOST_SECONDS_FOR_ONE_OFFER, "one offer takes a tenth of their time")
    header = ["Proved", "Least profit ÷ theirs", "Widest gap", "Time (s)", "Longest (s)"]
    header += ["They proved", "Their widest gap", "Their time (s)"]
    for column in ["file"] * len(sys.argv[1:]) + ["max_offered"]:
        groups = runs.groupby(column, sort=False)
        print_table([f"`{column}`", *header], (_row(str(key), group) for key, group in groups))
    targets.finish()


if __name__ == "__main__":
    main()
