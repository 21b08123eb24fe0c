"""The paper's cases in both modes, on one thread: `python -m benchmarks.literature.paper`."""

import numpy as np
import pandas as pd

from benchmarks.common import Targets, print_table, reference, warm_up
from benchmarks.instances import generated
from llptl_oss import solve

_PRINTED = 0.005
"""The reference optima are rounded to cents."""
_PAPER_LIMIT = {"DS1": 3600, "DS2": 7200}


def run_case(case: pd.Series, targets: Targets) -> pd.Series:
    parameters = {name: case[name] for name in ("cost", "xi", "alpha", "gamma")}
    problem = generated(case["dataset"], **parameters)
    exact, heuristic = solve(problem), solve(problem, "heuristic")
    name, optimum = f"{case['dataset']} {parameters}", case["optimum"]
    targets.expect(exact.status == "optimal", f"{name} is proved")
    targets.expect(abs(exact.profit / optimum - 1) <= 1e-4, f"{name} is within 1e-4")
    targets.expect(min(exact.bound, heuristic.bound) >= optimum - _PRINTED, f"{name}: valid bounds")
    return pd.Series(
        {
            "proved": exact.status == "optimal",
            "exact_s": exact.seconds,
            "heuristic_s": heuristic.seconds,
            "shortfall": max(0.0, (optimum - _PRINTED - heuristic.profit) / optimum),
            "heuristic_gap": heuristic.gap,
        }
    )


def paper_seconds(cases: pd.DataFrame) -> str:
    """Return the total of each case's best method, with those left open counted at the limit."""
    best = cases.filter(like="paper_").apply(pd.to_numeric, errors="coerce").min(axis=1)
    total = best.fillna(_PAPER_LIMIT[cases["dataset"].iloc[0]]).sum()
    return f"{'over ' * bool(best.isna().any())}{total:,.0f}"


def main() -> None:
    warm_up()
    targets = Targets()
    timed = reference("paper_timings").assign(alpha=1.0)
    section6 = reference("paper_profits").assign(dataset="DS1")
    is_mnl = np.isinf(section6["gamma"])
    groups = {
        "DS1, timed": timed[timed["dataset"] == "DS1"],
        "DS2, timed": timed[timed["dataset"] == "DS2"],
        "DS1, section 6, finite gamma": section6[~is_mnl],
        "DS1, section 6, infinite gamma": section6[is_mnl],
    }
    runs = {name: cases.apply(run_case, axis=1, args=(targets,)) for name, cases in groups.items()}
    print_table(
        ["Cases", "Proved", "Total (s)", "Longest (s)", "The paper's best total (s)"],
        (
            [
                name,
                f"{run['proved'].sum()} of {len(run)}",
                f"{run['exact_s'].sum():.1f}",
                f"{run['exact_s'].max():.2f}",
                paper_seconds(groups[name]) if name.endswith("timed") else "not given",
            ]
            for name, run in runs.items()
        ),
    )
    print_table(
        ["Cases", "Mean shortfall", "Worst", "Mean proved gap", "Longest (s)", "Exact ÷ heuristic"],
        (
            [
                name,
                f"{run['shortfall'].mean():.4%}",
                f"{run['shortfall'].max():.4%}",
                f"{run['heuristic_gap'].mean():.2%}",
                f"{run['heuristic_s'].max():.2f}",
                f"{run['exact_s'].sum() / run['heuristic_s'].sum():.1f}",
            ]
            for name, run in runs.items()
        ),
    )
    ds1, ds2, finite, infinite = runs.values()
    shortfall = pd.concat(runs.values())["shortfall"]
    targets.expect(ds1["exact_s"].sum() <= 10, "the timed DS1 cases take at most 10 s")
    targets.expect(ds2["exact_s"].sum() <= 40, "the timed DS2 cases take at most 40 s")
    targets.expect(infinite["exact_s"].max() <= 3, "infinite gamma takes at most 3 s a case")
    targets.expect(shortfall.mean() <= 1e-4, "the heuristic is within 0.01% on average")
    targets.expect(shortfall.max() <= 1e-3, "the heuristic is always within 0.1%")
    longest = pd.concat([ds1, finite, infinite])["heuristic_s"].max()
    targets.expect(longest <= 0.5, "the heuristic takes at most 0.5 s a DS1 case")
    targets.finish()


if __name__ == "__main__":
    main()
