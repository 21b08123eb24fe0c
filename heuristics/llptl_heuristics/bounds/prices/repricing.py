"""Driving the Lagrangian bound down: steps, fixed sites, and lists as long as the gap calls for."""

import math

import numpy as np

from llptl_heuristics.bounds.fixings import Fixings
from llptl_heuristics.bounds.prices.lagrangian import relaxation_of
from llptl_heuristics.core.horizons import Detail
from llptl_heuristics.core.instance import is_single
from llptl_heuristics.runtime.threads import ThreadPool

_STEPS = 25
_FEWEST_STEPS, _SLICE = 8, 1e9
"""A turn is cut short once it has had this many steps, and this many operations."""
_LOOSE = 0.04
"""A shortlist may account for this much of the gap."""
_TIED = 0.1
"""Levels are left once ties account for this much of the gap, and more than a turn closes."""
_MOST_ITEMS = 8_000_000
_MOST_STEPS = 1000


class Repricing:
    """The last full turn left `bound`, and closed the part `progress` of the gap."""

    def __init__(self, fixings: Fixings, pool: ThreadPool) -> None:
        self.fixings, self._pool = fixings, pool
        self.relaxation = relaxation_of(fixings.instance, fixings.monitor, pool)
        self.progress = self.bound = math.inf
        self._earlier_work = 0.0

    @property
    def work(self) -> float:
        return self._earlier_work + self.relaxation.work

    def turn(self) -> None:
        """Improve the prices, report each bound, and fix sites."""
        monitor, fixings = self.fixings.monitor, self.fixings
        if self.progress < 0.15 or is_single(fixings.instance.choice):
            self.refine(self.relaxation.bound)
        relaxation = self.relaxation
        before, allowed, steps = relaxation.bound, relaxation.work + _SLICE, 0
        while steps < _STEPS and (steps < _FEWEST_STEPS or relaxation.work < allowed):
            if monitor.done():
                return
            relaxation.step(monitor.profit)
            fixings.report(relaxation.bound)
            steps += 1
        relaxation.try_average(monitor.profit)
        fixings.report(relaxation.bound)
        fixings.fix(relaxation.site_bounds())
        self.bound, gap = relaxation.bound, max(relaxation.bound - monitor.profit, 1e-300)
        self.progress = (before - relaxation.bound) / gap * _STEPS / steps
        if relaxation.tied > max(before - relaxation.bound, _TIED * gap):
            relaxation.leave_levels()
            self.progress = math.inf
        elif relaxation.steps >= _MOST_STEPS:
            self.progress = 0.0
        elif self._finer_detail(relaxation.bound) != relaxation.detail:
            self.progress = max(self.progress, 0.1)

    def refine(self, bound: float) -> bool:
        """Draw up new lists if these hold up a bound, or hold many sites since forbidden."""
        relaxation, instance = self.relaxation, self.fixings.instance
        detail = self._finer_detail(bound)
        forbidden = np.append(instance.rules.forbidden, False)[relaxation.short.site]
        if detail == relaxation.detail and np.count_nonzero(forbidden) <= 0.3 * len(forbidden):
            return False
        self._earlier_work += relaxation.work
        self.relaxation = relaxation.continued(instance, self.fixings.monitor.is_open, detail)
        return True

    def _finer_detail(self, bound: float) -> Detail:
        relaxation, monitor = self.relaxation, self.fixings.monitor
        near, grain, spares, negligible = relaxation.detail
        gap = max(bound, monitor.cutoff()) - monitor.profit
        room = 2 * len(relaxation.short.site) <= _MOST_ITEMS and grain > 1e-4
        if room and relaxation.looseness() > _LOOSE * gap:
            return Detail(near * 3 // 2, grain / 3, spares + 1, negligible)
        return relaxation.detail
