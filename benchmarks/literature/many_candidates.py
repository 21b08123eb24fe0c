"""Other people's plans, among many candidates.

python -m benchmarks.literature.many_candidates [SET ...]

The sets are dense, covering, p_median, ufllib and mixed_logit. All take about 45 minutes.
`p_median` needs the `bench` extra.
"""

import math
import multiprocessing
import time

import numpy as np
from numpy.typing import NDArray

from benchmarks import instances
from benchmarks.common import Parts, Rows, Targets, peak_megabytes, reference, run_parts
from benchmarks.literature.published import location_cost
from llptl_oss import Result, solve

_CLOSE = 1e-3
_MOST_POINTS = 2103


def _profit_by(result: Result, seconds: float) -> float:
    return max((s.profit for s in result.history if s.seconds <= seconds), default=-math.inf)


def _memory(targets: Targets, columns: int) -> list[object]:
    targets.expect((peak := peak_megabytes()) <= 3000, "every case fits in 3 GB")
    return [f"Peak memory: {peak:,.0f} MB", *[""] * (columns - 1)]


def dense(targets: Targets) -> Rows:
    for case in reference("dense").itertuples():
        result = solve(instances.dense(case.case), "heuristic", time_limit=15)
        early, late = (1 - p / case.best_known for p in (_profit_by(result, 3), result.profit))
        targets.expect(early <= 5 * _CLOSE, f"{case.case} is within 0.5% after 3 s")
        targets.expect(late <= _CLOSE, f"{case.case} is within 0.1% after 15 s")
        yield [f"`{case.case}`", f"{early:z.2%}", f"{late:z.2%}", f"{result.gap:.1%}"]
    yield _memory(targets, 4)


def covering(targets: Targets) -> Rows:
    for case in reference("covering").itertuples():
        problem, name = instances.covering(case.file, case.radius_m, case.p), case.file[:-7]
        result = solve(problem, "heuristic", threads=2)
        people = round(result.goal_value * problem.demand.sum())
        shortfall = 1 - people / case.published
        targets.expect(shortfall <= _CLOSE, f"{name} with {case.p} sites is within 0.1%")
        yield [name, case.p, f"{people:,}", f"{shortfall:z.3%}", f"{result.gap:.2%}"]
    yield _memory(targets, 5)


def _faster_pam(distance: NDArray[np.float64], count: int, seconds: float) -> float:
    """Return the least total distance of as many random starts as begin within the time."""
    import kmedoids

    end, best, seed = time.perf_counter() + seconds, math.inf, 0
    while time.perf_counter() < end:
        best = min(best, kmedoids.fasterpam(distance, count, random_state=seed, n_cpu=1).loss)
        seed += 1
    return best


def _benders(distance: NDArray[np.float64], count: int, seconds: float) -> str:
    """Return how long pbp-pmedian takes to prove the optimum, if it does within the time."""
    import pbp_pmedian

    with multiprocessing.get_context("fork").Pool(1) as pool:
        start = time.perf_counter()
        run = pool.apply_async(pbp_pmedian.solve, (distance, count))
        run.wait(seconds)
        is_proved = run.ready() and run.get()[3] == 0  # SciPy's status for an optimum
        return f"{time.perf_counter() - start:.1f}" if is_proved else "–"


def p_median(targets: Targets) -> Rows:
    for case in reference("p_median").query("points <= @_MOST_POINTS").itertuples():
        distance, name = instances.p_median_distances(case.file), f"{case.file[:-7]}, {case.p}"
        is_timed = case.points < 2000 and case.published_seconds <= 20
        limit = max(5, 2 * case.published_seconds) if is_timed else 5
        result = solve(instances.p_median(distance, case.p), time_limit=limit)
        ours = distance[:, result.open_sites].min(axis=1).sum()
        if limit > 5:
            ours = len(distance) * min(s.profit for s in result.history if s.seconds <= 5)
        excess = [total / case.published - 1 for total in (ours, _faster_pam(distance, case.p, 5))]
        is_proved = result.status == "optimal"
        targets.expect(excess[0] <= _CLOSE, f"{name} is within 0.1% in 5 s")
        targets.expect(is_proved or not is_timed, f"{name} is proved in time")
        targets.expect(
            len(distance) * result.bound <= case.published * (1 + 1e-9), f"{name}: the bound holds"
        )
        proofs = [
            f"{result.seconds:.1f}" if is_proved else f"gap {result.gap:.2%}",
            _benders(distance, case.p, limit) if is_timed else "",
            case.published_seconds,
        ]
        yield [name, *(f"{each:z.3%}" for each in excess), *proofs]


def ufllib(targets: Targets) -> Rows:
    for case in reference("ufllib").to_dict("records"):
        costs, name = instances.ufllib_costs(case["file"]), case["file"][:-7]
        result = solve(instances.uflp(*costs), time_limit=10, gap=1e-6)
        excess = location_cost(*costs, result.open_sites) / case["published"] - 1
        targets.expect(excess <= _CLOSE, f"{name} is within 0.1% in 10 s")
        yield [name, case["class"], f"{excess:z.3%}", f"{result.seconds:.1f}, {result.status}"]


def mixed_logit(targets: Targets) -> Rows:
    for beta, cases in reference("mixed_logit").groupby("beta_min"):
        results = [solve(instances.mixed_logit(c.file, c.p)) for c in cases.itertuples()]
        ratio = [result.profit for result in results] / cases["published"]
        proved = sum(result.status == "optimal" for result in results)
        bounds = [result.bound + 5e-7 for result in results]
        targets.expect(ratio.min() >= 1 - 1e-4, f"beta {beta} reaches the published values")
        targets.expect((bounds >= cases["published"]).all(), f"beta {beta}: no bound is below one")
        times = sum(result.seconds for result in results), cases["published_seconds"].sum()
        spread = f"{ratio.min():.5f} to {ratio.max():.5f}"
        yield [beta, f"{proved} of {len(cases)}", spread, *(f"{each:,.1f}" for each in times)]


_SETS: Parts = {
    "dense": (dense, "Case | Shortfall after 3 s | After 15 s | Gap"),
    "covering": (covering, "City | Sites | People covered | Shortfall | Gap"),
    "p_median": (
        p_median,
        "Points, sites | Excess after 5 s | FasterPAM's | Proved in (s) | pbp-pmedian | Published",
    ),
    "ufllib": (ufllib, "Instance | Class | Excess cost | End (s)"),
    "mixed_logit": (
        mixed_logit,
        "Least beta | Proved | Profit ÷ published | Time (s) | Published time (s)",
    ),
}


if __name__ == "__main__":
    run_parts(_SETS, __doc__)
