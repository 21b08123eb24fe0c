"""Driving the cluster bound down: better prices, ever larger cores, and sites fixed on the way."""

import math
from collections.abc import Iterator

import numpy as np

from llptl_heuristics.bounds.clusters.cluster_bound import ClusterBound
from llptl_heuristics.bounds.clusters.grouping import form_clusters
from llptl_heuristics.bounds.clusters.subgradient import Subgradient
from llptl_heuristics.bounds.prices.repricing import Repricing
from llptl_heuristics.bounds.prices.shortlist import carried, item_openings
from llptl_heuristics.parameters import PARAMETERS
from llptl_heuristics.runtime.arrays import FloatArray, owners
from llptl_heuristics.runtime.memory import free_memory
from llptl_heuristics.runtime.threads import CALL_WORK, ThreadPool

_FIRST_CORE = 8
"""Smaller cores close little, and larger ones are wasted on easy problems."""
_TEMPERATURE = 0.0005
"""Of the messages, in typical open sites. Colder ones stall, and warmer ones blur the bound."""
_ROUNDS = 12
"""Cores grow once all work so far is this many times what their states cost a round."""


class Tightening:
    """One round at a time, from the Lagrangian's prices."""

    def __init__(self, prices: Repricing, pool: ThreadPool) -> None:
        self._prices, self._fixings, self._pool = prices, prices.fixings, pool
        self._monitor = prices.fixings.monitor
        self._descent = Subgradient(prices.relaxation)
        self.opening = prices.relaxation.opening.copy()
        self.bound = math.inf
        self.work = 0.0
        self._fractionality = _fractionality(self.opening)
        self._core = _FIRST_CORE - 2
        self._is_last_core = False
        self._tables: ClusterBound | None = None
        self._bounds: list[float] = []

    def turns(self) -> Iterator[float]:
        """Yield each round's work, until the largest cores have settled."""
        monitor = self._monitor
        while True:
            if self._tables is None or self._has_stalled(self._tables):
                self._enlarge_cores()
            if self._tables is None or monitor.done():
                return
            work = self.work
            self._round(self._tables)
            yield self.work - work

    def _round(self, tables: ClusterBound) -> None:
        """Build and reconcile the tables, report their bound, then adjust prices and fix sites."""
        monitor, fixings, descent = self._monitor, self._fixings, self._descent
        short = descent.relaxation.short
        gap, before = monitor.bound - monitor.profit, tables.work
        tolerance = 2 * PARAMETERS.slack * gap / (float(short.instance.value.sum()) or 1.0)
        tables.fill(fixings.instance.rules, descent.price, descent.limits, tolerance)
        # Warmth favours the many states with more sites open, so it must shrink with the gap.
        unit = min(descent.relaxation.worth, 200 * gap / float(1 + self.opening.sum()))
        for warmth in (1, 1) if self._bounds else (4, 2, 1):
            tables.sweep(warmth * _TEMPERATURE * unit)
        self.opening = tables.openings(_TEMPERATURE * unit)
        excess = tables.usage() - item_openings(short, self.opening)
        bound, regret = tables.bound()
        self.work += tables.work - before + 30.0 * len(short.site) + 10 * CALL_WORK
        if self._pool.stop[0]:
            return
        self.bound = min(self.bound, bound)
        fixings.fix(bound, regret)
        if self._bounds and bound >= self._bounds[-1]:
            descent.slow_down()
        self._bounds.append(bound)
        self._fractionality = np.maximum(0.8 * self._fractionality, _fractionality(self.opening))
        descent.step(np.where(tables.in_core, 0.0, excess), self.opening, fixings.instance.rules)

    def _has_stalled(self, tables: ClusterBound) -> bool:
        """The less that states weigh in a round, the more these cores must close to stay."""
        rounds = 10 if self._is_last_core else 2
        if len(self._bounds) <= rounds:
            return False
        before, now = min(self._bounds[:-rounds]), min(self._bounds)
        closed = (before - now) / max(now - self._monitor.profit, 1e-300)
        if self._is_last_core:
            return closed <= 0.005
        cheapness = tables.work / len(self._bounds) / tables.state_work
        due = self.work >= _ROUNDS * tables.state_work or len(self._bounds) > 2 * _ROUNDS
        return due and closed <= min(0.3, 0.03 * cheapness)

    def _enlarge_cores(self) -> None:
        free, descent = self._fixings.free, self._descent
        was_core = np.zeros_like(descent.price)
        if self._tables is not None:
            was_core[self._tables.in_core] = 1.0
        self._tables = None
        if self._is_last_core or not free.any():
            return
        if self._bounds and self._prices.refine(self._monitor.bound):
            old, new = descent.relaxation, self._prices.relaxation
            was_core = carried(old.short, was_core, new.short, shared=False)
            descent.move_to(new)
        short = descent.relaxation.short
        weight = free * (0.2 + self._fractionality)
        influence = (
            short.instance.value[owners(short.zone_start)] * np.append(weight, 0.0)[short.site]
        )
        influence *= np.abs(descent.price) + 0.02 * short.attraction / (1 + short.attraction)
        influence *= 1 + 2 * was_core  # a site that leaves a core has a stale price
        # A state takes 16 bytes, and an item of the shortlist as much as 30 of them.
        most = 10 * PARAMETERS.most_entries
        room = max(most - 30 * len(short.site), most // 4)
        for core in range(self._core + 2, 0, -1):
            if self._monitor.done():
                return
            clusters = form_clusters(short, influence, core)
            sizes = np.diff(clusters.site_start)
            states = (1 << sizes).sum()
            if states <= room and (32 * states <= most or 32 * states <= free_memory()):
                break
        self._is_last_core = sizes.max() < self._core + 2 or core >= PARAMETERS.most_bits
        self._core, self._bounds = core, []
        descent.speed_up()
        if not self._monitor.done():
            worth = descent.relaxation.worth
            self._tables = ClusterBound(short, clusters, weight, descent.price, worth, self._pool)


def _fractionality(opening: FloatArray) -> FloatArray:
    return np.clip(8 * opening * (1 - opening), 0.0, 1.0)
