"""`solve`: check the options, run the chosen mode, and report only what is proved."""

import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from llptl_heuristics.runtime.blas import one_blas_thread
from llptl_heuristics.runtime.monitor import Clock, Monitor
from llptl_oss.checks import Id
from llptl_oss.errors import InputError
from llptl_oss.model.internals import instance_of
from llptl_oss.model.plan import Plan
from llptl_oss.model.problem import Problem
from llptl_oss.model.result import Result, Status
from llptl_oss.model.run import Progress, Settings
from llptl_oss.solving.fewest_changes import with_fewest_changes
from llptl_oss.solving.first_plan import presolved_start
from llptl_oss.solving.goals import Pursuit
from llptl_oss.solving.options import checked_settings
from llptl_oss.solving.stages import best_plan


def solve(
    problem: Problem,
    mode: str = "exact",
    *,
    method: str | None = None,
    zone_solver: str = "auto",
    plain: bool = False,
    time_limit: float = 60,
    gap: float = 1e-4,
    seed: int = 0,
    threads: int = 1,
    warm_start: Iterable[Id] | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Result:
    """Choose the sites to open, for the problem's goal.

    The time limit and Ctrl-C both end the call with the best plan so far and a valid bound.

    Args:
        mode: "exact" goes on until the plan is proved best; "heuristic" until it stops improving.
        method: In exact mode, "cuts", "micqp-d", "micqp-a" or "cvx-d". By default "cuts", or
            "micqp-a" for a problem with dominance pairs.
        zone_solver: How a zone's best offer is found: "sweep", "cp-sat", or "auto" for the sweep
            wherever it is exact.
        plain: Build a MICQP as the paper prints it: no warm start, cuts or fixing.
        time_limit: Seconds for the whole call, apart from first-time compilation.
        gap: A plan is "optimal" once (bound - profit) / |profit| is at most this, or 1e-8.
        seed: With the same `threads`, fixes the plan unless the time limit cuts in.
        threads: For the search and the bounds. SCIP uses one.
        warm_start: Ids of the sites of a plan to start from, or a mapping of them to their sizes.
        progress: Called, on this thread, whenever the profit or the bound improves.

    Raises:
        InputError: For a bad option, one that the method cannot honour, or if no plan is found that
            meets the problem's rules. The message then says which of them clash.
    """
    clock = Clock(np.inf)
    if not isinstance(problem, Problem):
        raise InputError(f"solve takes a Problem, not {type(problem).__name__}.")
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function, not {progress!r}.")
    if plain and warm_start is not None:
        raise InputError("plain builds the model as printed, which takes no warm start.")
    pursuit = Pursuit([problem])
    settings = checked_settings(
        pursuit.stand_ins[0], mode, method, zone_solver, plain, time_limit, gap, seed, threads
    )
    return watched_solve(
        problem, pursuit, settings, warm_start, lambda step, _: progress and progress(step), clock
    )


def watched_solve(
    problem: Problem,
    pursuit: Pursuit,
    settings: Settings,
    warm_start: Iterable[Id] | None,
    watch: Callable[[Progress, Monitor], object],
    clock: Clock,
) -> Result:
    """With each step of progress, `watch` is given the monitor, which has the plan."""
    clock.time_limit = settings.time_limit
    history: list[Progress] = []
    monitors: list[Monitor] = []

    def record(monitor: Monitor) -> None:
        if np.isfinite(monitor.bound):
            values = map(pursuit.value, (monitor.profit, max(monitor.bound, monitor.profit)))
            history.append(Progress(clock.seconds(), *values))
            watch(history[-1], monitor)

    def run(stand_ins: Sequence[Problem], own: Clock) -> tuple[Sequence[Plan], float]:
        instance = instance_of(stand_ins[0])._replace(rules=first.rules)
        start = instance, monitors[-1].plan if monitors else options
        plan, monitor = best_plan(stand_ins[0], settings, own, start, record)
        monitors.append(monitor)
        return with_fewest_changes([plan], own), monitor.bound

    with running(clock):
        first, options = presolved_start(problem, warm_start, clock)
        (plan,), bound = pursuit.solve(run, settings, clock)
    history.append(Progress(clock.seconds(), plan.goal_value, bound))
    status = status_of(clock, pursuit.is_cut_short, history[-1].gap <= monitors[-1].target_gap)
    source = monitors[-1].bound_from
    return Result(plan, status, bound, history[-1].seconds, tuple(history), settings, source)


def status_of(clock: Clock, cut_short: bool, is_proved: bool) -> Status:
    if clock.interrupted:
        return "interrupted"
    return "optimal" if is_proved else "time_limit" if cut_short else "feasible"


@contextmanager
def running(clock: Clock) -> Iterator[None]:
    """Let Ctrl-C end the run in good order, unless the caller has made other arrangements."""

    def interrupt(*_: object) -> None:
        clock.interrupted = True

    ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if ours:
        signal.signal(signal.SIGINT, interrupt)
    try:
        with one_blas_thread():
            yield
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
