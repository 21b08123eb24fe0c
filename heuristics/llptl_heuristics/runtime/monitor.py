"""The best plan and bound of a run so far, and whether it should stop."""

import math
import time
from collections.abc import Callable

import numpy as np

from llptl_heuristics.runtime.arrays import BoolArray, PlanArray
from llptl_heuristics.runtime.compiled import compile_seconds

SMALLEST_GAP = 1e-8
"""Floating point proves nothing finer, so smaller targets are raised to this."""


def relative_gap(profit: float, bound: float) -> float:
    """Return (bound - profit) / |profit|: 0 when they are equal, infinite at zero profit."""
    if bound <= profit:
        return 0.0
    return (bound - profit) / abs(profit) if profit and math.isfinite(profit) else math.inf


class Clock:
    """Seconds since a run began, less any spent compiling, and the two reasons to end it."""

    def __init__(self, time_limit: float, within: "Clock | None" = None) -> None:
        self.time_limit = time_limit
        self._within = within
        self.interrupted = False
        self._start = time.perf_counter() - compile_seconds()

    def seconds(self) -> float:
        return time.perf_counter() - compile_seconds() - self._start

    def remaining(self) -> float:
        return max(0.0, self.time_limit - self.seconds())

    def overdue(self) -> float:
        """Return the seconds since its limit passed, or that of a clock that it is within."""
        return max(self.seconds() - self.time_limit, self._within.overdue() if self._within else 0)

    def expired(self) -> bool:
        is_over = self.interrupted or self.seconds() >= self.time_limit
        return is_over or (self._within is not None and self._within.expired())


class Monitor:
    """Keeps the best plan and the least bound that any stage of a run has reported.

    `allowance` is the most that pairs omitted from the instance could add to any profit. Gaps are
    taken of the profit plus the `offset`.
    """

    def __init__(
        self,
        clock: Clock,
        gap: float,
        plan: PlanArray | BoolArray,
        profit: float = -math.inf,
        on_change: Callable[["Monitor"], None] | None = None,
        allowance: float = 0.0,
        offset: float = 0.0,
    ) -> None:
        self.clock = clock
        self.target_gap = max(gap, SMALLEST_GAP)
        self._best = plan.astype(np.int64), profit
        self.bound = math.inf
        self.method = self.bound_from = "first bound"
        """The one that is at work, and the one that gave the bound."""
        self.allowance, self.offset = allowance, offset
        self.finished = False
        """Set once no plan is left to find, even if the gap is open."""
        self._on_change = on_change or (lambda _: None)

    def fresh(self, plan: PlanArray | BoolArray, profit: float = -math.inf) -> "Monitor":
        """Return a monitor with the same aim, and no bound yet."""
        return Monitor(self.clock, self.target_gap, plan, profit, None, self.allowance, self.offset)

    def best(self) -> tuple[PlanArray, float]:
        """Return the best plan and its profit, which match even if another thread is offering."""
        return self._best

    @property
    def plan(self) -> PlanArray:
        """The incumbent."""
        return self._best[0]

    @property
    def is_open(self) -> BoolArray:
        return self._best[0] > 0

    @property
    def profit(self) -> float:
        return self._best[1]

    def offer(self, plan: PlanArray | BoolArray, profit: float) -> bool:
        """Keep this plan if it is the best. It must obey the rules, and earn this or more."""
        if profit <= self.profit:
            return False
        self._best = plan.astype(np.int64), float(profit)
        self._on_change(self)
        return True

    def tighten(self, bound: float, *, allowed_for: bool = False) -> None:
        """Keep this proved bound on the instance's optimum if it is the least so far."""
        if not allowed_for:
            bound += self.allowance
        if bound < self.bound:
            self.bound, self.bound_from = float(bound), self.method
            self._on_change(self)

    def cutoff(self) -> float:
        """Return the profit that a plan must beat to matter, just inside the target gap."""
        margin = 0.99 * self.target_gap * abs(self.profit + self.offset)
        return self.profit + max(margin - self.allowance, 0.1 * margin)

    def negligible(self) -> float:
        """Return the revenue that an estimate may be out by, well inside the target gap."""
        return 0.1 * min(self.target_gap, 1e-3) * abs(self.profit + self.offset)

    def proved(self) -> bool:
        return relative_gap(self.profit + self.offset, self.bound + self.offset) <= self.target_gap

    def done(self) -> bool:
        return self.finished or self.proved() or self.clock.expired()
