"""Greedy and iterated local search on the zone solver's exact offers."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from llptl_heuristics.core.instance import mix_of
from llptl_heuristics.core.position import may_take, nearest_plan, position_at
from llptl_heuristics.cpsat.exact_moves import MovingPlan
from llptl_heuristics.cpsat.zone_solver import OutOfTime, ZoneSolver
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_heuristics.runtime.monitor import Monitor

_NEARBY = 8
"""How many of a zone's best sites count as its neighbourhood."""

_PATIENCE = 3
"""The search ends after this many fruitless perturbations for each site that it may change."""

_FEWEST_SITES = 15
"""Smaller problems get as much patience as one of this size."""


def search(zone_solver: ZoneSolver, monitor: Monitor, seed: int, *, brief: bool = False) -> None:
    """Improve on the monitor's plan until the search stalls or the monitor is done.

    A `brief` search precedes an exact method: it gives up sooner, and leaves half the time.
    """
    clock = monitor.clock
    end = clock.seconds() + clock.remaining() / 2 if brief else math.inf

    def stop() -> bool:
        return monitor.done() or clock.seconds() >= end

    with suppress(OutOfTime):
        _Search(zone_solver, monitor, seed, stop).run(_PATIENCE / 6 if brief else _PATIENCE)


class _Search:
    def __init__(
        self, solver: ZoneSolver, monitor: Monitor, seed: int, stop: Callable[[], bool]
    ) -> None:
        self.instance, self.monitor, self.stop = solver.instance, monitor, stop
        self.random = np.random.default_rng(seed)
        self.plan = MovingPlan(solver, monitor.is_open, stop)
        self.free = ~self.instance.rules.required & ~self.instance.rules.forbidden
        self.awake = self.free.copy()
        """Sites whose moves have not been tried since their neighbourhood last changed."""

    def run(self, patience: float) -> None:
        plan, free = self.plan, self.free
        self.descend(free, swaps=False)
        self.awake[:] = True
        self.descend(free)
        fruitless = 0
        while free.any() and fruitless < patience * max(int(free.sum()), _FEWEST_SITES):
            plan.commit()
            before, changed = plan.profit(), self.perturbation()
            fruitless += 1
            for site in changed:
                plan.flip(site)
            self.wake(0)
            # The perturbed sites are held for one descent, which would otherwise flip them back.
            movable = free.copy()
            movable[changed] = False
            self.descend(movable)
            self.awake[changed] = True
            self.descend(free)
            if plan.profit() > before + self.noise(before):
                fruitless = 0
            elif plan.profit() < before:
                plan.undo(0)
        self.awake[:] = True
        self.descend(free)

    def descend(self, movable: BoolArray, swaps: bool = True) -> None:
        """Make improving moves until no awake site has one."""
        while True:
            self.monitor.offer(self.plan.is_open, self.plan.profit())
            if self.stop():
                raise OutOfTime
            if self.try_adding(movable):
                continue
            waiting = np.flatnonzero(self.awake & movable & self.plan.is_open)
            if not any(self.try_closing(int(site), movable, swaps) for site in waiting):
                return

    def try_adding(self, movable: BoolArray) -> bool:
        """Open the most promising site that helps."""
        plan = self.plan
        sites = self.promising(plan.add_bounds(), movable & self.awake, plan.is_open)
        mark, before = plan.mark(), plan.profit()
        for site in sites:
            plan.flip(site)
            if self.keeps(mark, before):
                return True
            plan.undo(mark)
            self.awake[site] = False
        return False

    def try_closing(self, site: int, movable: BoolArray, swaps: bool) -> bool:
        """Drop an open site, or swap it for a closed one, if that helps."""
        if self.stop():
            raise OutOfTime
        plan = self.plan
        self.awake[site] = False
        gain, then_gain = plan.drop_bounds(site)
        without = plan.is_open & (np.arange(len(movable)) != site)
        may_drop = gain > 0 and self.instance.rules.allow(without)
        if not may_drop and not (swaps and self.promising(gain + then_gain, movable, without)):
            return False
        mark, before = plan.mark(), plan.profit()
        plan.flip(site)
        if self.keeps(mark, before):
            return True
        # With the closure scored exactly, the bounds on its partners are tighter.
        gains = plan.profit() - before + plan.add_bounds()
        gains[site] = 0.0
        for other in self.promising(gains, movable, without)[:_NEARBY] if swaps else []:
            plan.flip(other)
            if self.keeps(mark, before):
                return True
            plan.undo(mark + 1)
        plan.undo(mark)
        return False

    def promising(self, gain: FloatArray, allowed: BoolArray, start: BoolArray) -> list[int]:
        """Return the closed sites that may gain and can join `start`, the most promising first."""
        position = position_at(self.instance, start.astype(np.int64))
        sites = np.flatnonzero(
            allowed & (gain > self.noise(self.monitor.profit)) & ~self.plan.is_open
        )
        ranked = sites[np.argsort(-gain[sites], kind="stable")].tolist()
        return [site for site in ranked if may_take(position, site, 1)]

    def keeps(self, mark: int, before: float) -> bool:
        """Say whether the changes since `mark` obey the rules and pay; if so, wake their sites."""
        plan = self.plan
        if plan.profit() <= before + self.noise(before):
            return False
        if not self.instance.rules.allow(plan.is_open):
            return False
        self.wake(mark)
        return True

    def perturbation(self) -> list[int]:
        """Return a few sites, mostly neighbours, whose flipping leaves a plan within the rules."""
        instance, random = self.instance, self.random
        nearby = self.neighbourhood(int(random.integers(len(instance.value))))
        nearby = nearby[self.free[nearby]]
        if len(nearby) == 0 or random.random() < 0.2:
            nearby = np.flatnonzero(self.free)
        chosen = random.permutation(nearby)[: random.integers(1, 5)]
        opening = 0.6 * self.plan.is_open + random.uniform(0, 0.3, len(self.free))
        opening[chosen] = ~self.plan.is_open[chosen]
        after = nearest_plan(instance, mix_of(opening))
        return [] if after is None else np.flatnonzero(after != self.plan.is_open).tolist()

    def wake(self, mark: int) -> None:
        sites, zones = self.plan.changed_since(mark)
        self.awake[sites] = True
        for zone in zones:
            self.awake[self.neighbourhood(zone)] = True

    def neighbourhood(self, zone: int) -> np.ndarray:
        start, stop = self.instance.zone_start[zone : zone + 2]
        return self.instance.site[start : min(stop, start + _NEARBY)]

    @staticmethod
    def noise(profit: float) -> float:
        """Return the rise in profit that rounding alone could explain."""
        return 1e-12 * abs(profit)
