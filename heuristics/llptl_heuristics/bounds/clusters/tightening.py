"""Driving the cluster bound down: better prices, ever larger cores, and sites fixed on the way."""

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
_MOST_STATES, _STATES_PER_PAIR = 100_000_000, 30
"""Over all tables, at 16 bytes each. What a large instance itself takes counts against it."""
_FIRST_SWEEPS, _SWEEPS = (0.002, 0.001, 0.0005), (0.0005, 0.0005)
"""Temperatures, in units of what a typical open site is worth."""
_STEP, _MOMENTUM = 0.1, 0.7
_FASTER, _SLOWER = 1.05, 0.7
"""What becomes of the step after a round that lowered the bound, and after one that did not."""
_PATIENCE = 12
"""Cores grow once all work so far is this many times what their states cost a round."""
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
        if self._tables is None or self._has_stalled(self._tables):
            self._enlarge_cores()
        tables, short, worth = self._tables, self._relaxation.short, self._relaxation.worth
        if tables is None or monitor.done():
            return
        tolerance = _COARSENESS * (monitor.bound - monitor.profit) / short.instance.value.sum()
        before = tables.work
        tables.fill(fixings.instance.rules, self._price, self._limits, float(tolerance))
        # Warmth favours the many states with more sites open, so it must shrink with the gap.
        worth *= min(
            1.0, 200 * (monitor.bound - monitor.profit) / (worth * (1 + self.opening.sum()))
        )
        for temperature in _SWEEPS if self._bounds else _FIRST_SWEEPS:
            tables.sweep(temperature * worth)
        self.opening = tables.openings(_SWEEPS[-1] * worth)
        excess = tables.usage() - item_openings(short, self.opening)
        bound, regret = tables.bound()
        self.work += tables.work - before + 30.0 * len(short.site)
        if self._pool.stop[0]:
            return
        fixings.report(bound)
        fixings.fix(bound - regret)
        if self._bounds:
            self._step *= _FASTER if bound < self._bounds[-1] else _SLOWER
        self._bounds.append(bound)
        self._fractionality = np.maximum(0.8 * self._fractionality, _fractionality(self.opening))
        self._reprice(np.where(tables.in_core, 0.0, excess))

    def _has_stalled(self, tables: ClusterBound) -> bool:
        """Larger cores wait while these help briskly, and until their cost is in proportion."""
        rounds, worthwhile = (10, 0.005) if self._is_last_core else (2, 0.3)
        if len(self._bounds) <= rounds:
            return False
        before, now = min(self._bounds[:-rounds]), min(self._bounds)
        closed = (before - now) / max(now - self._monitor.profit, 1e-300)
        if self._is_last_core or len(self._bounds) > 2 * _PATIENCE:
            return closed <= worthwhile
        return closed <= worthwhile and self.work >= _PATIENCE * tables.state_work

    def _enlarge_cores(self) -> None:
        free, was_core = self._fixings.free, np.zeros_like(self._price)
        if self._tables is not None:
            was_core[self._tables.in_core] = 1.0
        self._tables = None
        if self._is_last_core or not free.any():
            self.finished = True
            return
        if self._bounds and self._prices.refine(self._monitor.bound):
            old, self._relaxation = self._relaxation, self._prices.relaxation
            self._price = old.carried(self._price, self._relaxation, shared=True)
            was_core = old.carried(was_core, self._relaxation, shared=False)
            self._direction = np.zeros_like(self._price)
        short = self._relaxation.short
        weight = free * (0.2 + self._fractionality)
        influence = short.instance.value[item_zones(short)] * np.append(weight, 0.0)[short.site]
        influence *= np.abs(self._price) + 0.02 * short.attraction / (1 + short.attraction)
        influence *= 1 + 2 * was_core  # a site that leaves a core has a stale price
        room = max(_MOST_STATES - _STATES_PER_PAIR * len(short.site), _MOST_STATES // 4)
        room = min(room, free_memory() // 32)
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
            self._tables = ClusterBound(short, clusters, weight, self._price, self._pool)

    def _reprice(self, excess: FloatArray) -> None:
        """Take a subgradient step: a price rises where a site is bought more than it is open."""
        short, rules = self._relaxation.short, self._fixings.instance.rules
        self._direction += (1 - _MOMENTUM) * (excess - self._direction)
        step = self._step * self._relaxation.scale
        signed = (short.site < len(self.opening)) & (not short.instance.choice.restricted)
        self._price = np.maximum(-1.0 * signed, self._price + step * self._direction)
        self._price[np.append(rules.forbidden, False)[short.site]] = _BARRED
        if short.instance.choice.restricted:
            self._price[np.append(rules.required, False)[short.site]] = 0.0
        limits = self._limits
        if limits.penalty_limit:
            over = (limits.penalty @ self.opening - limits.penalty_limit) / abs(
                limits.penalty_limit
            )
            factor = 1 + 0.1 * self._step * float(np.clip(over, -0.1, 0.1))
            self._limits = limits._replace(
                penalty=factor * limits.penalty, penalty_limit=factor * limits.penalty_limit
            )


def _fractionality(opening: FloatArray) -> FloatArray:
    return np.clip(8 * opening * (1 - opening), 0.0, 1.0)
