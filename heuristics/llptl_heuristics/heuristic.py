"""Heuristic mode: search and bound take turns until neither gets further."""

import math

import numpy as np

from llptl_heuristics.bounds.clusters.tightening import Tightening
from llptl_heuristics.bounds.prices.lagrangian import Lagrangian, relaxation_of
from llptl_heuristics.bounds.prices.site_term import site_term
from llptl_heuristics.core.instance import Instance, nearest_plan, obeys_rules
from llptl_heuristics.core.marginals import lone_revenues
from llptl_heuristics.core.offers import profit_of
from llptl_heuristics.core.trimming import trimmed
from llptl_heuristics.runtime.arrays import BoolArray
from llptl_heuristics.runtime.monitor import Monitor
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_heuristics.search.districts import Search
from llptl_heuristics.search.greedy import add_and_drop
from llptl_heuristics.search.moves import empty_state, reach_of

_STEPS_PER_TURN, _MOST_STEPS = 25, 125
_SETTLED = 0.06
"""Prices have settled once a turn closes less than this much of the gap."""
_GREEDY_NEGLIGIBLE = 0.03
_LARGE_ZONES, _LARGE_SITES = 1500, 300


def report_first_bounds(instance: Instance, monitor: Monitor) -> None:
    """Report first bounds: no plan earns more than all zones whole, or its sites one by one.

    The allowance is also charged site by site, so the bound is 0 if opening nothing is best.
    """
    gain = lone_revenues(instance) - instance.cost
    whole = float(instance.value.sum()) + site_term(instance, -instance.cost).bound
    monitor.tighten(min(whole, site_term(instance, gain).bound))
    monitor.tighten(site_term(instance, gain + monitor.allowance).bound, allowed_for=True)


class Heuristic:
    """The schedule counts work, never seconds, so a seed fixes the plan."""

    def __init__(self, instance: Instance, monitor: Monitor, seed: int, pool: ThreadPool) -> None:
        self._instance = instance
        self._monitor = monitor
        self._seed = seed
        self._pool = pool
        self.search: Search | None = None
        self.relaxation: Lagrangian | None = None
        self.rules = instance.rules
        """With the sites fixed that every plan above the monitor's cutoff has in common."""
        self._tightening: Tightening | None = None
        self._idle_rounds = 0
        self._bound_settled = False

    @property
    def is_large(self) -> bool:
        """Whether the cluster bound is likely to do more than branch-and-cut."""
        return len(self._instance.value) > _LARGE_ZONES or len(self._instance.cost) > _LARGE_SITES

    @property
    def is_spent(self) -> bool:
        """Whether the cluster bound has gone as far as it can."""
        return self._tightening is not None and self._tightening.finished

    def run(self) -> None:
        """Do all that is worth doing without branching."""
        self.start()
        if self.is_large:
            self.tighten()
        self.persist()

    def start(self) -> None:
        """Find a good plan and bound quickly."""
        monitor = self._monitor
        if not monitor.done():
            self._offer(self._pool.map(self._greedy_plan, [self._instance])[0])
        if not monitor.done():
            self.relaxation = relaxation_of(self._instance, monitor, self._pool)
        if self.relaxation and not monitor.done():
            short, worth = self.relaxation.instance, self.relaxation.worth
            self.search = Search(short, worth, self._seed, self._pool)
        # On a large problem the search goes on beside the cluster bound, so need not hold it up.
        self._take_turns(patience=0 if self.is_large else 3)

    def persist(self) -> None:
        """Search until more is unlikely to help."""
        self._take_turns(patience=14)

    def tighten(self, work: float = math.inf) -> None:
        """Work on the cluster bound until it is spent or has had this much `work` in all.

        The search goes on between rounds, less often once it stops finding anything.
        """
        monitor, search, instance = self._monitor, self.search, self._instance
        if not (search and self.relaxation) or monitor.done():
            return
        tightening = self._tightening or Tightening(self.relaxation, monitor, self._pool)
        self._tightening = tightening
        while not (tightening.finished or monitor.done()) and tightening.work < work:
            tightening.round()
            self.rules = tightening.rules
            if not monitor.done():
                self._offer(
                    search.merged(monitor.incumbent, nearest_plan(instance, tightening.opening))
                )
            self._idle_rounds += 1
            if not monitor.done() and (self._idle_rounds < 4 or self._idle_rounds % 3 == 0):
                self._offer(search.round(monitor.incumbent, self._idle_rounds))

    def _take_turns(self, patience: int) -> None:
        """Go on until the prices have settled and `patience` rounds in a row have failed."""
        monitor, search, relaxation = self._monitor, self.search, self.relaxation
        while search and relaxation and not monitor.done():
            if self._idle_rounds >= patience and self._bound_settled:
                return
            if self._idle_rounds < max(1, patience):
                self._idle_rounds += 1
                self._offer(search.round(monitor.incumbent, self._idle_rounds))
            if not self._bound_settled and not monitor.done():
                before = relaxation.bound
                relaxation.improve(_STEPS_PER_TURN, monitor.profit)
                monitor.tighten(relaxation.bound)
                progress = before - relaxation.bound
                self._bound_settled = progress <= _SETTLED * (relaxation.bound - monitor.profit)
                self._bound_settled |= relaxation.steps >= _MOST_STEPS
                if not monitor.done():
                    rounded = nearest_plan(self._instance, relaxation.opening)
                    self._offer(search.merged(monitor.incumbent, rounded))

    def _greedy_plan(self, instance: Instance) -> BoolArray:
        reached = np.flatnonzero(np.diff(instance.zone_start))
        best = instance.attraction[instance.zone_start[reached]]
        most_revenue = float((instance.value[reached] * best / (1 + best)).sum())
        instance = trimmed(instance, _GREEDY_NEGLIGIBLE * most_revenue)
        state = empty_state(instance, reach_of(instance))
        add_and_drop(state, lone_revenues(instance), self._pool.stop)
        return state.is_open

    def _offer(self, is_open: BoolArray) -> None:
        instance, monitor = self._instance, self._monitor
        if np.array_equal(is_open, monitor.incumbent) or not obeys_rules(instance, is_open):
            return
        if monitor.offer(is_open, profit_of(instance, is_open)):
            self._idle_rounds = 0
