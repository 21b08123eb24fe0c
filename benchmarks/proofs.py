"""How soon a proof comes: `python -m benchmarks.proofs [quick] [open] [rows] [threads]`."""

import shlex
import statistics

from benchmarks import instances
from benchmarks.common import Parts, Rows, Targets, data_folder, reference, run_command, run_parts
from benchmarks.textbook_milp import solve_with_rows
from llptl_oss import solve

_PROBLEMS, _SLOWEST = 100, 1.5


def quick(targets: Targets) -> Rows:
    for case in reference("proofs").itertuples():
        flags = [*shlex.split(case.flags), "--mode", "heuristic", "--time-limit", case.seconds]
        plan, seconds, peak = run_command("solve", *flags, "--threads", 1, cwd=data_folder())
        shortfall = 1 - plan["profit"] / case.best_known
        targets.expect(
            plan["gap"] <= case.most_gap, f"{case.case} has a gap within {case.most_gap}"
        )
        targets.expect(shortfall <= 0.002, f"{case.case} is within 0.2% of the best known")
        figures = f"{shortfall:z.2%}", f"{plan['gap']:.2%}", f"{seconds:.1f}", f"{peak:,.0f}"
        yield [f"`{case.case}`", case.seconds, *figures]


def unproved(targets: Targets) -> Rows:
    for offered in "123":
        seconds, proved, beaten, ratios, theirs = [], 0, [], [], 0.0
        for case in (
            reference("limited_choice_open").query(f"max_offered == '{offered}'").itertuples()
        ):
            size = case.zones, case.sites, case.cost
            result = solve(
                instances.limited_choice_open(*size, int(offered)), threads=2, time_limit=120
            )
            targets.expect(result.status == "optimal", f"{size} with {offered} offered is proved")
            targets.expect(result.bound >= case.best_known - 0.01, f"{size} has a valid bound")
            seconds.append(result.seconds)
            ratios.append(result.profit / case.best_known)
            proved, theirs = proved + (result.status == "optimal"), theirs + case.vns_seconds
            if result.profit > case.best_known + 0.01:
                beaten.append("{}, {}, {}: ".format(*size) + f"{result.profit:,.2f}")
        times = f"{sum(seconds):.0f}", f"{max(seconds):.1f}", f"{theirs:,.0f}"
        spread = f"{min(ratios):.5f} to {max(ratios):.5f}"
        yield [offered, f"{proved} of {len(seconds)}", spread, *times, "; ".join(beaten)]


def signed(targets: Targets) -> Rows:
    solve(instances.signed_rows(_PROBLEMS)[0])  # loads SCIP
    times: dict[str, list[float]] = {"Exact mode": [], "Heuristic mode": [], "HiGHS": []}
    for seed in range(_PROBLEMS):
        problem, rows = instances.signed_rows(seed)
        textbook = solve_with_rows(problem, rows, 60)
        results = solve(problem), solve(problem, "heuristic")
        for result in results:
            is_same = abs(result.profit - textbook.profit) <= 2e-4 * abs(textbook.profit)
            targets.expect(is_same, f"problem {seed} has the profit that HiGHS finds")
        for own, outcome in zip(times.values(), (*results, textbook), strict=True):
            own.append(outcome.seconds)
    ours, theirs = sum(times["Exact mode"]), sum(times["HiGHS"])
    targets.expect(ours <= _SLOWEST * theirs, f"it takes at most {_SLOWEST} times HiGHS's time")
    for name, own in times.items():
        figures = sum(own), statistics.median(own), max(own), sum(own) / theirs
        yield [name, *(f"{figure:.2f}" for figure in figures)]


def crowded(targets: Targets) -> Rows:
    """More threads than cores must give the same proof, not much later."""
    for case in ("city", "new_york"):
        problem = instances.large(case)
        runs = [solve(problem, threads=count, seed=seed) for seed in range(3) for count in (2, 8)]
        few, many = runs[::2], runs[1::2]
        is_right = max(r.profit for r in runs) <= min(r.bound for r in runs)
        targets.expect(is_right and all(r.status == "optimal" for r in many), f"{case} is proved")
        two, eight = (sum(result.seconds for result in each) / 3 for each in (few, many))
        yield [f"`{case}`", f"{two:.1f}", f"{eight:.1f}", f"{eight / two:.2f}"]


_PARTS: Parts = {
    "quick": (quick, "Case | Limit (s) | Shortfall | Gap | Process (s) | Peak (MB)"),
    "open": (
        unproved,
        "`max_offered` | Proved | Profit ÷ best known | In all (s) | Longest (s) | Their search (s)"
        " | Better than published: zones, sites, cost",
    ),
    "rows": (signed, "Solver | In all (s) | Median (s) | Longest (s) | ÷ HiGHS"),
    "threads": (crowded, "Case | 2 threads (s) | 8 threads (s) | Ratio"),
}

if __name__ == "__main__":
    run_parts(_PARTS, __doc__)
