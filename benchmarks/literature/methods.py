"""The paper's formulations beside branch-and-cut and the heuristic.

    python -m benchmarks.literature.methods [compare] [speedup] [cp-sat]

Exits with status 1 if a method contradicts a known optimum or misses a target.
"""

import argparse
import gc
from typing import Any

from benchmarks.common import Targets, print_table, reference
from benchmarks.instances import generated
from llptl_oss import Assumptions, Problem, Result, build_problem, solve
from llptl_oss.territory.datasets import scatter

METHODS: dict[str, dict[str, Any]] = {
    "heuristic": {"mode": "heuristic"},
    "cuts": {"method": "cuts"},
    "micqp-a": {"method": "micqp-a"},
    "micqp-d": {"method": "micqp-d"},
    "plain micqp-a": {"method": "micqp-a", "plain": True},
    "plain micqp-d": {"method": "micqp-d", "plain": True},
    "cvx-d": {"method": "cvx-d"},
}
SIZES = [(40, 20), (100, 50), (200, 100)]  # at the density of DS1, which is the last
SPEEDUP = 1000

targets = Targets()
expect = targets.expect


def paper_case(name: str, gamma: float) -> tuple[Problem, Any]:
    """Return the case with cost 500 and xi 1, and its row of reference values."""
    rows = reference("paper_timings").set_index(["dataset", "cost", "xi", "gamma"])
    problem = generated(name, cost=500, gamma=gamma)
    return problem, rows.loc[name.upper(), 500, 1.0, gamma]


def run(problem: Problem, method: str, time_limit: float, optimum: float) -> Result:
    gc.collect()  # so that no run pays for freeing the last one's model
    result = solve(problem, time_limit=time_limit, **METHODS[method])
    expect(result.bound >= optimum - 0.01, f"{method}: bound below the optimum {optimum:,.2f}")
    expect(result.profit <= optimum * 1.0001, f"{method}: profit above the optimum {optimum:,.2f}")
    expect(result.seconds <= max(time_limit * 1.05, time_limit + 1), f"{method}: over its limit")
    return result


def cell(result: Result, optimum: float) -> str:
    if result.status == "optimal":
        return f"{result.seconds:.2f} s"
    ended = "limit" if result.status == "time_limit" else f"{result.seconds:.2f} s"
    over = result.bound / optimum - 1
    return f"{ended}: plan {result.profit / optimum:.2%}, bound +{over:.2%}"


def compare(time_limit: float) -> None:
    """Run every method under one time limit."""
    problems = [
        build_problem(scatter(zones, sites, 3 * sites**0.5), Assumptions(cost=500))
        for zones, sites in SIZES
    ]
    optima = [solve(problem, gap=1e-7).profit for problem in problems]

    def row(method: str) -> list[str]:
        cases = zip(problems, optima, strict=True)
        return [method, *(cell(run(case, method, time_limit, best), best) for case, best in cases)]

    print(f"\nCost 500, xi 1, gamma 2, limit {time_limit:g} s. Percentages are of the optimum.")
    print_table(["Method", *(f"{zones} × {sites}" for zones, sites in SIZES)], map(row, METHODS))


def speedup() -> None:
    """Give plain MICQP-A a thousand times as long as `cuts` takes on DS1."""
    problem, known = paper_case("ds1", 2)
    runs = [run(problem, "cuts", 60, known.optimum) for _ in range(5)]
    fast = sorted(runs, key=lambda result: result.seconds)[2]
    slow = run(problem, "plain micqp-a", SPEEDUP * fast.seconds, known.optimum)
    ratio = slow.seconds / fast.seconds
    expect(fast.status == "optimal" and ratio >= SPEEDUP, f"cuts is only {ratio:,.0f} times faster")
    more = "" if slow.status == "optimal" else "over "
    print_table(
        ["DS1: cuts, median of 5", "Plain micqp-a", "Stopped after", "Ratio"],
        [
            [
                f"{fast.seconds:.3f} s",
                cell(slow, known.optimum),
                f"{slow.seconds:.0f} s",
                f"{more}{int(ratio):,}",
            ]
        ],
    )


def cp_sat() -> None:
    """Run heuristic mode on DS1 with every contested offer chosen by CP-SAT."""
    problem, known = paper_case("ds1", 2)
    result = solve(problem, "heuristic", zone_solver="cp-sat", time_limit=60)
    near = [step.seconds for step in result.history if step.profit >= 0.999 * known.optimum]
    expect(bool(near), "the search on CP-SAT ends over 0.1% below the optimum")
    reached = f"{near[0]:.1f} s" if near else "never"
    print_table(
        ["DS1 on CP-SAT: profit", "Optimum", "Within 0.1% after", "Ended after"],
        [[f"{result.profit:,.2f}", f"{known.optimum:,.2f}", reached, f"{result.seconds:.1f} s"]],
    )


def main() -> None:
    parts = {
        "compare": lambda: compare(arguments.time_limit),
        "speedup": speedup,
        "cp-sat": cp_sat,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--time-limit", type=float, default=40, help="for compare")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    warm_up = build_problem(scatter(20, 10, 7), Assumptions(cost=500))
    for options in (*METHODS.values(), {"mode": "heuristic", "zone_solver": "cp-sat"}):
        solve(warm_up, time_limit=5, **options)  # loads the libraries and compiled code
    for name in arguments.parts or parts:
        parts[name]()
    targets.finish()


if __name__ == "__main__":
    main()
