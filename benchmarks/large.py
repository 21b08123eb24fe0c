"""Cities and regions: `python -m benchmarks.large [quick] [threads] [stopping]`.

With no part named, all run, in about ten minutes.
"""

import math
import multiprocessing
import signal
import statistics
import threading
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any, NamedTuple

from benchmarks import instances
from benchmarks.common import Parts, Rows, Targets, peak_megabytes, reference, run_parts
from llptl_oss import Problem, Progress, solve

_KNOWN = reference("large").set_index("case")
_BEST = {**_KNOWN["best_known"], **reference("dense").set_index("case")["best_known"]}
_THREAD_CASES = [("region", 0.01, 5, 3), ("new_york_100", 0.12, 15, 3)]
"""Each with the gap to reach, and the number of seeds for a plan and for that gap."""


def _is_good(case: str, step: Progress) -> bool:
    return bool(step.profit >= 0.999 * _BEST[case])


class Run(NamedTuple):
    status: str
    history: tuple[Progress, ...]
    megabytes: float

    def first(self, reached: Callable[[Progress], bool]) -> float:
        return next((step.seconds for step in self.history if reached(step)), math.inf)

    def to_good_plan(self, case: str) -> float:
        return self.first(partial(_is_good, case))


def _solve_here(case: str, options: dict[str, Any]) -> Run:
    result = solve(instances.large(case), **options)
    return Run(result.status, result.history, peak_megabytes())


def solve_apart(case: str, **options: Any) -> Run:
    """Solve in a process of its own, whose peak memory includes reading and building."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_solve_here, case, {"threads": 2} | options).result()


def quick(targets: Targets) -> Rows:
    runs = {}
    for case, known in _KNOWN.iterrows():
        name, limit = str(case), 120 if case == "region" else 20
        run = runs[name] = solve_apart(name, mode="heuristic", time_limit=limit)
        last = run.history[-1]
        targets.expect(run.to_good_plan(name) <= limit, f"{name} reaches 99.9% in {limit} s")
        targets.expect(last.gap <= known["gap"], f"{name} has a gap of at most {known['gap']}")
        targets.expect(run.megabytes <= 2000, f"{name} fits in 2 GB")
        targets.expect(last.seconds <= limit + max(1, 0.05 * limit), f"{name} keeps its limit")
        yield [
            f"`{name}`",
            f"{run.to_good_plan(name):.1f}",
            f"{last.seconds:.1f}, {run.status}",
            f"{last.profit:,.0f}",
            f"{last.profit / known['best_known']:.3%}",
            f"{last.gap:.3%}",
            f"{known['gap']:.1%}",
            f"{run.megabytes:,.0f}",
        ]
    time_growth = runs["region"].to_good_plan("region") / runs["city"].to_good_plan("city")
    memory_growth = runs["region"].megabytes / runs["city"].megabytes
    targets.expect(max(time_growth, memory_growth) <= 15, "region is at most 15 times city")
    yield ["`region` ÷ `city`", f"{time_growth:.1f}", *[""] * 5, f"{memory_growth:.1f}"]


def _seconds_until(reached: Callable[[Progress], bool], problem: Problem, **options: Any) -> float:
    def stop(step: Progress) -> None:
        if reached(step):
            signal.raise_signal(signal.SIGINT)

    result = solve(problem, "heuristic", progress=stop, **options)
    return Run(result.status, result.history, 0).first(reached)


def threads(targets: Targets) -> Rows:
    """One thread and two take turns, so that a slow spell of the machine slows both."""
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    for case, gap, plan_seeds, gap_seeds in _THREAD_CASES:
        problem = (instances.large if case in _KNOWN.index else instances.dense)(case)
        for quality, reached, seeds in [
            ("99.9% of the best known", partial(_is_good, case), plan_seeds),
            (f"a proved gap of {gap:.1%}", lambda step, gap=gap: step.gap <= gap, gap_seeds),
        ]:
            seconds = [
                [_seconds_until(reached, problem, threads=count, seed=seed) for count in (1, 2)]
                for seed in range(seeds)
            ]
            one, two = map(statistics.median, zip(*seconds, strict=True))
            ratios = [alone / shared for alone, shared in seconds]
            targets.expect(one >= 1.6 * two, f"two threads reach {quality} 1.6× sooner on {case}")
            figures = [f"{each:.2f}" for each in (one, two, one / two)]
            yield [f"`{case}`", quality, seeds, *figures, f"{min(ratios):.2f} to {max(ratios):.2f}"]


def stopping(targets: Targets) -> Rows:
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    for case, moments in [("new_york_wide", (0.1, 1, 5)), ("region", (0.5, 2, 6, 13))]:
        problem, late, slow = instances.large(case), [], []
        for moment in moments:
            start = time.perf_counter()
            solve(problem, threads=2, time_limit=moment)
            late.append(time.perf_counter() - start - moment)
            threading.Timer(moment, signal.raise_signal, [signal.SIGINT]).start()
            start = time.perf_counter()
            targets.expect(solve(problem, threads=2).status == "interrupted", "Ctrl-C is reported")
            slow.append(time.perf_counter() - start - moment)
        targets.expect(max(late) <= 1, f"{case} returns within 1 s of its limit")
        targets.expect(max(slow) <= 2, f"{case} returns within 2 s of Ctrl-C")
        yield [f"`{case}`", ", ".join(map(str, moments)), f"{max(late):.2f}", f"{max(slow):.2f}"]


_PARTS: Parts = {
    "quick": (
        quick,
        "Case | To 99.9% (s) | End (s) | Profit | ÷ best known | Gap | Subgradient gap | Peak (MB)",
    ),
    "threads": (threads, "Case | Time to | Seeds | 1 thread (s) | 2 threads (s) | Ratio | By seed"),
    "stopping": (
        stopping,
        "Case | Stopped at (s) | Most past the limit (s) | Most past Ctrl-C (s)",
    ),
}


if __name__ == "__main__":
    run_parts(_PARTS, __doc__)
