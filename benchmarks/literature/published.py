"""Three published benchmarks that are special cases of ours.

python -m benchmarks.literature.published
"""

import time
from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import optimize, sparse

from benchmarks import instances
from benchmarks.common import Targets, print_table, reference, warm_up
from llptl_oss import Problem, solve

_UFLP_GAP = 1e-8
"""Profit is many times the cost here, so matching a cost takes a far smaller gap."""


def both_modes(name: str, problem: Problem, published: float, targets: Targets) -> dict[str, float]:
    exact, heuristic = solve(problem), solve(problem, "heuristic")
    shortfall = max(0.0, 1 - heuristic.profit / max(published, exact.profit))
    targets.expect(exact.status == "optimal", f"{name} is proved within 60 s")
    targets.expect(shortfall <= 1e-3, f"the heuristic is within 0.1% on {name}")
    return {
        "profit": exact.profit,
        "bound": min(exact.bound, heuristic.bound),
        "proved": exact.status == "optimal",
        "seconds": exact.seconds,
        "shortfall": shortfall,
    }


def unrestricted(targets: Targets) -> Iterator[list[object]]:
    cases, seconds = reference("unrestricted"), 0.0
    for case in cases.to_dict("records"):
        name, count = f"{case['dataset']}, {case['sites']}, {case['gamma']}", case["sites"]
        problem = instances.generated(
            case["dataset"],
            gamma=case["gamma"],
            cost=0,
            restricted=False,
            min_sites=count,
            max_sites=count,
        )
        published = case["published_profit"]
        run = both_modes(name, problem, published, targets)
        targets.expect(abs(run["profit"] / published - 1) <= 2e-4, f"{name} is as published")
        seconds += run["seconds"]
        yield [
            name,
            f"{run['profit']:,.1f}",
            f"{published:,.1f}",
            f"{run['seconds']:.2f}",
            case["published_s"],
            f"{run['shortfall']:.3%}",
        ]
    yield ["All", "", "", f"{seconds:.1f}", f"{cases['published_s'].sum():,.0f}", ""]
    targets.expect(seconds <= 70, "the unrestricted cases take at most 70 s")


def hm14(targets: Targets) -> Iterator[list[object]]:
    runs = []
    for case in reference("hm14").to_dict("records"):
        key = (case["file"], case["beta"], case["alpha"], case["sites"])
        published = case["best_published"]
        run = both_modes(str(key), instances.hm14(*key), published, targets)
        targets.expect(
            run["profit"] >= published * (1 - 1e-4), f"{key} reaches the published value"
        )
        targets.expect(run["bound"] >= published - 5e-7, f"{key}: no bound is below it")
        runs.append(case | run | {"ratio": run["profit"] / published})
    table = pd.DataFrame(runs)
    table["size"] = table["file"].str.extract(r"_(\d+)\.")[0].astype(int)
    groups = [
        (f"{size}, {beta:g}", group) for (size, beta), group in table.groupby(["size", "beta"])
    ]
    for name, group in [*groups, ("All", table)]:
        yield [
            name,
            f"{group['proved'].sum()} of {len(group)}",
            f"{group['ratio'].min():.5f} to {group['ratio'].max():.5f}",
            f"{group['seconds'].sum():.1f}",
            f"{group['seconds'].max():.1f}",
            f"{group['published_exact_s'].sum():,.0f}",
            f"{group['shortfall'].max():.3%}",
        ]
    targets.expect(table["seconds"].sum() <= 360, "the HM14 cases take at most 360 s")


def textbook_milp(opening: NDArray[np.float64], service: NDArray[np.float64]) -> float:
    """Solve the strong formulation in HiGHS: each customer served once, by an open site."""
    customers, sites = service.shape
    served_once = sparse.hstack(
        [
            sparse.csr_array((customers, sites)),
            sparse.kron(sparse.eye(customers), np.ones((1, sites))),
        ]
    )
    only_if_open = sparse.hstack(
        [-sparse.kron(np.ones((customers, 1)), sparse.eye(sites)), sparse.eye(service.size)]
    )
    solution = optimize.milp(
        np.concatenate([opening, service.ravel()]),
        constraints=[
            optimize.LinearConstraint(served_once, 1, 1),
            optimize.LinearConstraint(only_if_open, -np.inf, 0),
        ],
        integrality=np.arange(sites + service.size) < sites,
        bounds=optimize.Bounds(0, 1),
        options={"mip_rel_gap": 1e-6},
    )
    return float(solution.fun)


def location_cost(
    opening: NDArray[np.float64], service: NDArray[np.float64], open_sites: list
) -> float:
    """Return a plan's cost. A customer whom it saves nothing gets the site best for it alone."""
    alone = service + opening
    unserved = service[:, open_sites].min(axis=1, initial=np.inf) > alone.min(axis=1)
    sites = np.union1d(open_sites, alone[unserved].argmin(axis=1)).astype(int)
    return float(opening[sites].sum() + service[:, sites].min(axis=1).sum())


def uflp(targets: Targets) -> Iterator[list[object]]:
    ours = theirs = 0.0
    for case in reference("uflp").to_dict("records"):
        opening, service = instances.uflp_costs(case["file"])
        problem, optimum = instances.uflp(opening, service), case["optimal_cost"]
        exact, heuristic = (solve(problem, mode, gap=_UFLP_GAP) for mode in ("exact", "heuristic"))
        cost = location_cost(opening, service, exact.open_sites)
        heuristic_cost = location_cost(opening, service, heuristic.open_sites)
        start = time.perf_counter()
        milp_cost = textbook_milp(opening, service)
        milp_seconds = time.perf_counter() - start
        ours, theirs = ours + exact.seconds, theirs + milp_seconds
        name = case["file"].removesuffix(".txt")
        targets.expect(exact.status == "optimal", f"{name} is proved")
        targets.expect(abs(cost / optimum - 1) <= 1e-8, f"{name} has the optimal cost")
        targets.expect(abs(milp_cost / optimum - 1) <= 1e-5, f"HiGHS solves {name}")
        targets.expect(heuristic_cost <= 1.001 * optimum, f"the heuristic is within 0.1% on {name}")
        yield [
            name,
            f"{cost:,.2f}",
            f"{optimum:,.2f}",
            f"{exact.seconds:.2f}",
            f"{milp_seconds:.2f}",
            f"{max(0.0, heuristic_cost / optimum - 1):.3%}",
        ]
    yield ["All", "", "", f"{ours:.1f}", f"{theirs:.1f} ({theirs / ours:.0f} times ours)", ""]
    targets.expect(theirs >= 5 * ours, "facility location is at least 5 times faster than HiGHS")


def main() -> None:
    warm_up()
    targets = Targets()
    times = ["Time (s)", "Published time (s)", "Heuristic shortfall"]
    print_table(["Data, sites, gamma", "Profit", "Published", *times], unrestricted(targets))
    header = ["Sites, beta", "Proved", "Profit ÷ published", times[0], "Longest (s)", *times[1:]]
    print_table(header, hm14(targets))
    header = ["Instance", "Cost", "Published", "Time (s)", "HiGHS (s)", "Heuristic excess cost"]
    print_table(header, uflp(targets))
    targets.finish()


if __name__ == "__main__":
    main()
