"""Driving the cluster bound down: better prices, ever larger cores, and sites fixed on the way."""

import math

import numpy as np

from llptl_heuristics.bounds.clusters.cluster_bound import ClusterBound
from llptl_heuristics.bounds.clusters.grouping import form_clusters
from llptl_heuristics.bounds.prices.lagrangian import Lagrangian
from llptl_heuristics.core.instance import pair_zones
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_heuristics.runtime.memory import free_memory
from llptl_heuristics.runtime.monitor import Monitor
from llptl_heuristics.runtime.threads import ThreadPool

_FIRST_CORE = 8
_LARGEST_CORE = 22
_MOST_STATES, _STATES_PER_PAIR = 200_000_000, 60
"""Over all tables, at 8 bytes each. What a large instance itself takes counts against it."""
_TEMPERATURES = (0.008, 0.006, 0.004, 0.003, 0.002, 0.002)
_QUENCH = (0.0012, 0.0007, 0.0004, 0.0002, 0.0, 0.0)
"""Both in units of what a typical open site is worth."""
_STEP, _STEP_DECAY, _MOMENTUM = 0.35, 0.92, 0.4
_COARSENESS = 0.1
"""Tables may overstate revenue by this much of the gap at worst, which prunes much work."""
_BARRED = 2.0


class Tightening:
    """One round at a time. Every plan that beats the monitor's cutoff obeys `rules`."""

    def __init__(self, relaxation: Lagrangian, monitor: Monitor, pool: ThreadPool) -> None:
        self._relaxation, self._monitor, self._pool = relaxation, monitor, pool
        self._instance = relaxation.instance
        self.rules = relaxation.instance.rules
        self.opening = relaxation.opening.copy()
        self.finished = False
        self.work = 0.0
        """Operations so far, counted so that one takes roughly a nanosecond."""
        self._price = relaxation.price.copy()
        self._best_price = self._price
        self._step = _STEP
        self._direction = np.zeros_like(self._price)
        self._fractionality = _fractionality(self.opening)
        self._floor = -math.inf
        self._core = _FIRST_CORE - 2
        self._is_last_core = False
        self._tables: ClusterBound | None = None
        self._bounds: list[float] = []

    def round(self) -> None:
        """Build and reconcile the tables, report their bound, then adjust prices and fix sites."""
        monitor, worth = self._monitor, self._relaxation.worth
        if self._tables is None or self._has_stalled():
            self._enlarge_cores()
        tables = self._tables
        if tables is None or monitor.done():
            return
        instance = self._instance._replace(rules=self.rules)
        tolerance = _COARSENESS * (monitor.bound - monitor.profit) / float(instance.value.sum())
        self.work += tables.fill(instance, self._price, tolerance)
        for temperature in _TEMPERATURES:
            tables.sweep(temperature * worth)
        self.opening = tables.openings(_TEMPERATURES[-1] * worth)
        excess = tables.usage() - self.opening[instance.site]
        for temperature in _QUENCH:
            tables.sweep(temperature * worth)
        bound, regret = tables.bound()
        if self._pool.stop[0]:
            return
        monitor.tighten(max(bound, self._floor))
        if bound < min(self._bounds, default=math.inf):
            self._best_price = self._price
        else:  # the last step went too far
            self._price = 0.5 * (self._price + self._best_price)
            self._step *= 0.5
        self._bounds.append(bound)
        self._fractionality = np.maximum(0.8 * self._fractionality, _fractionality(self.opening))
        self._reprice(np.where(tables.in_core, 0.0, excess))
        self._fix_sites(bound - regret < monitor.cutoff())

    def _has_stalled(self) -> bool:
        """A round on larger cores costs four times as much, so it can wait while these help."""
        rounds, worthwhile = (6, 0.01) if self._is_last_core else (2, 0.25)
        if len(self._bounds) <= rounds:
            return False
        before, now = min(self._bounds[:-rounds]), min(self._bounds)
        return before - now <= worthwhile * abs(now - self._monitor.profit)

    def _enlarge_cores(self) -> None:
        instance, rules = self._instance, self.rules
        self._tables = None
        free = ~(rules.required | rules.forbidden)
        if self._is_last_core or not free.any():
            self.finished = True
            return
        weight = free * (0.1 + self._fractionality)
        influence = instance.value[pair_zones(instance)] * weight[instance.site]
        influence *= np.abs(self._price) + 0.02 * instance.attraction / (1 + instance.attraction)
        room = max(_MOST_STATES - _STATES_PER_PAIR * len(instance.site), _MOST_STATES // 4)
        room = min(room, free_memory() // 16)
        for core in range(self._core + 2, 0, -1):
            if self._monitor.done():
                return
            clusters = form_clusters(instance, influence, core)
            sizes = np.diff(clusters.site_start)
            if (1 << sizes).sum() <= room:
                break
        self._is_last_core = sizes.max() < self._core + 2 or core >= _LARGEST_CORE
        self._core, self._bounds, self._step = core, [], min(_STEP, 1.5 * self._step)
        if not self._monitor.done():
            limits = self._relaxation.sites
            self._tables = ClusterBound(instance, clusters, weight, limits, self._pool)

    def _reprice(self, excess: FloatArray) -> None:
        """Take a subgradient step: a price rises where a site is bought more than it is open."""
        instance, rules = self._instance, self.rules
        self._direction += (1 - _MOMENTUM) * (excess - self._direction)
        step = self._step * _STEP_DECAY ** len(self._bounds) * self._relaxation.scale
        lowest = 0.0 if instance.choice.restricted else -1.0
        moved = np.maximum(lowest, self._price + step * self._direction)
        self._price = np.where(rules.forbidden[instance.site], _BARRED, moved)

    def _fix_sites(self, hopeless: BoolArray) -> None:
        """`hopeless[v, j]` says no plan with site j closed (0) or open (1) beats the cutoff."""
        rules, site = self.rules, self._instance.site
        free = ~(rules.required | rules.forbidden)
        opened, closed = free & hopeless[0], free & hopeless[1] & ~hopeless[0]
        if opened.any() or closed.any():
            self._floor = max(self._floor, self._monitor.cutoff())
            self.rules = rules._replace(
                required=rules.required | opened, forbidden=rules.forbidden | closed
            )
            self._price[closed[site]] = _BARRED
            if self._instance.choice.restricted:
                self._price[opened[site]] = 0.0


def _fractionality(opening: FloatArray) -> FloatArray:
    return np.clip(8 * opening * (1 - opening), 0.0, 1.0)
