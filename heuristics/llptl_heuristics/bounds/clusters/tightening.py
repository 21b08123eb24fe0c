"""Driving the cluster bound down: better prices, ever larger cores, and sites fixed on the way."""

import math

import numpy as np

from llptl_heuristics.bounds.clusters.cluster_bound import ClusterBound
from llptl_heuristics.bounds.clusters.grouping import form_clusters
from llptl_heuristics.bounds.prices.repricing import Repricing
from llptl_heuristics.bounds.prices.shortlist import item_openings, item_zones
from llptl_heuristics.runtime.arrays import FloatArray
from llptl_heuristics.runtime.memory import free_memory
from llptl_heuristics.runtime.threads import ThreadPool

_FIRST_CORE = 8
_LARGEST_CORE = 22
_MOST_STATES, _STATES_PER_PAIR = 200_000_000, 60
"""Over all tables, at 8 bytes each. What a large instance itself takes counts against it."""
_TEMPERATURES = (0.008, 0.006, 0.004, 0.003, 0.002, 0.002)
_QUENCH = (0.0012, 0.0007, 0.0004, 0.0002, 0.0, 0.0)
"""Both in units of what a typical open site is worth."""
_STEP, _STEP_DECAY, _MOMENTUM = 0.2, 0.92, 0.4
_COARSENESS = 0.1
"""Tables may overstate revenue by this much of the gap at worst, which prunes much work."""
_BARRED = 2.0


class Tightening:
    """One round at a time, from the Lagrangian's prices."""

    def __init__(self, prices: Repricing, pool: ThreadPool) -> None:
        self._prices, self._fixings, self._pool = prices, prices.fixings, pool
        self._monitor = prices.fixings.monitor
        self._relaxation = relaxation = prices.relaxation
        self.opening = relaxation.opening.copy()
        self._limits = relaxation.sites
        self.finished = False
        self.work = 0.0
        """Operations so far, counted so that one takes roughly a nanosecond."""
        self._price = relaxation.price.copy()
        self._best_price = self._price
        self._step = _STEP
        self._direction = np.zeros_like(self._price)
        self._fractionality = _fractionality(self.opening)
        self._core = _FIRST_CORE - 2
        self._is_last_core = False
        self._tables: ClusterBound | None = None
        self._bounds: list[float] = []

    def round(self) -> None:
        """Build and reconcile the tables, report their bound, then adjust prices and fix sites."""
        monitor, fixings = self._monitor, self._fixings
        if self._tables is None or self._has_stalled():
            self._enlarge_cores()
        tables, short, worth = self._tables, self._relaxation.short, self._relaxation.worth
        if tables is None or monitor.done():
            return
        tolerance = _COARSENESS * (monitor.bound - monitor.profit) / short.instance.value.sum()
        before = tables.work
        tables.fill(fixings.instance.rules, self._price, float(tolerance))
        for temperature in _TEMPERATURES:
            tables.sweep(temperature * worth)
        self.opening = tables.openings(_TEMPERATURES[-1] * worth)
        excess = tables.usage() - item_openings(short, self.opening)
        for temperature in _QUENCH:
            tables.sweep(temperature * worth)
        bound, regret = tables.bound()
        self.work += tables.work - before + 30.0 * len(short.site)
        if self._pool.stop[0]:
            return
        fixings.report(bound)
        fixings.fix(bound - regret)
        if bound < min(self._bounds, default=math.inf):
            self._best_price = self._price
        else:  # the last step went too far
            self._price = 0.5 * (self._price + self._best_price)
            self._step *= 0.5
        self._bounds.append(bound)
        self._fractionality = np.maximum(0.8 * self._fractionality, _fractionality(self.opening))
        self._reprice(np.where(tables.in_core, 0.0, excess))

    def _has_stalled(self) -> bool:
        """A round on larger cores costs four times as much, so it can wait while these help."""
        rounds, worthwhile = (6, 0.01) if self._is_last_core else (2, 0.25)
        if len(self._bounds) <= rounds:
            return False
        before, now = min(self._bounds[:-rounds]), min(self._bounds)
        return before - now <= worthwhile * abs(now - self._monitor.profit)

    def _enlarge_cores(self) -> None:
        self._tables, free = None, self._fixings.free
        if self._is_last_core or not free.any():
            self.finished = True
            return
        if self._bounds and self._prices.refine(self._monitor.bound):
            self._price = self._relaxation.carried(
                self._price, self._prices.relaxation, shared=True
            )
            self._relaxation, self._direction = self._prices.relaxation, np.zeros_like(self._price)
        short = self._relaxation.short
        weight = free * (0.1 + self._fractionality)
        influence = short.instance.value[item_zones(short)] * np.append(weight, 0.0)[short.site]
        influence *= np.abs(self._price) + 0.02 * short.attraction / (1 + short.attraction)
        room = max(_MOST_STATES - _STATES_PER_PAIR * len(short.site), _MOST_STATES // 4)
        room = min(room, free_memory() // 16)
        for core in range(self._core + 2, 0, -1):
            if self._monitor.done():
                return
            clusters = form_clusters(short, influence, core)
            sizes = np.diff(clusters.site_start)
            if (1 << sizes).sum() <= room:
                break
        self._is_last_core = sizes.max() < self._core + 2 or core >= _LARGEST_CORE
        self._core, self._bounds, self._step = core, [], min(_STEP, 1.5 * self._step)
        if not self._monitor.done():
            self._tables = ClusterBound(short, clusters, weight, self._limits, self._pool)

    def _reprice(self, excess: FloatArray) -> None:
        """Take a subgradient step: a price rises where a site is bought more than it is open."""
        short, rules = self._relaxation.short, self._fixings.instance.rules
        self._direction += (1 - _MOMENTUM) * (excess - self._direction)
        step = self._step * _STEP_DECAY ** len(self._bounds) * self._relaxation.scale
        signed = (short.site < len(self.opening)) & (not short.instance.choice.restricted)
        self._price = np.maximum(-1.0 * signed, self._price + step * self._direction)
        self._price[np.append(rules.forbidden, False)[short.site]] = _BARRED
        if short.instance.choice.restricted:
            self._price[np.append(rules.required, False)[short.site]] = 0.0


def _fractionality(opening: FloatArray) -> FloatArray:
    return np.clip(8 * opening * (1 - opening), 0.0, 1.0)
