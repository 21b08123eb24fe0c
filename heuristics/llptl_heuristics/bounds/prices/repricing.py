"""Driving the Lagrangian bound down: steps, fixed sites, and lists as long as the gap calls for."""

import math
from collections.abc import Iterator

import numpy as np

from llptl_heuristics.bounds.prices.lagrangian import Lagrangian
from llptl_heuristics.bounds.prices.levels import Levels
from llptl_heuristics.core.horizons import Detail, first_detail
from llptl_heuristics.parameters import PARAMETERS
from llptl_heuristics.runtime.threads import ThreadPool


class Repricing:
    """Goes on from the levels, with a price for each site in each zone."""

    def __init__(self, levels: Levels, pool: ThreadPool) -> None:
        self.fixings, monitor = levels.fixings, levels.fixings.monitor
        instance = self.fixings.instance
        detail = first_detail(instance, monitor.negligible())._replace(spares=3)
        self.relaxation = Lagrangian(instance, monitor.is_open, detail, pool)
        self.relaxation.start_from(levels, monitor.profit)
        self.bound, self._latest = self.relaxation.bound, math.inf
        self._is_settled = levels.zones.is_single and not levels.zones.tied.any()

    def turns(self) -> Iterator[tuple[float, bool]]:
        """Report each bound and fix sites, until the prices have settled.

        Yield each turn's work, and whether it has ended with a bound at the average prices. Long
        lists get that more often. Where no zone uses two sites, the levels were already the best.
        """
        monitor, fixings, counted = self.fixings.monitor, self.fixings, 0.0
        while not self._is_settled:
            relaxation, most = self.relaxation, PARAMETERS.steps
            steps = PARAMETERS.most_entries // (1 + len(relaxation.short.site))
            for _ in range(steps := min(max(steps, most // 3), most)):
                if relaxation.work - counted > PARAMETERS.turn:
                    yield relaxation.work - counted, False
                    counted = relaxation.work
                if monitor.done():
                    return
                relaxation.step(monitor.profit)
                fixings.report(relaxation.bound)
            before, self._latest = self._latest, relaxation.try_average(monitor.profit)
            fixings.fix(relaxation.bound, relaxation.sites.regret)
            self.bound = min(self.bound, relaxation.bound)
            yield relaxation.work - counted, True
            counted = relaxation.work
            gap = self._latest - monitor.profit
            closed, enough = (before - self._latest) * most / steps, PARAMETERS.settled * gap
            if closed <= 6 * enough and gap <= PARAMETERS.narrow * relaxation.worth:
                self._is_settled = True  # the clusters close a narrow gap sooner
            elif closed <= 4 * enough and not self.refine(relaxation.bound):
                self._is_settled = closed <= enough

    def refine(self, bound: float) -> bool:
        """Draw up new lists if these hold up a bound, or hold many sites since forbidden."""
        relaxation, instance, monitor = self.relaxation, self.fixings.instance, self.fixings.monitor
        near, grain, spares, negligible = detail = relaxation.detail
        gap = max(bound, monitor.cutoff()) - monitor.profit
        has_room = 2 * len(relaxation.short.site) <= PARAMETERS.most_entries and grain > 1e-4
        if has_room and relaxation.looseness() > PARAMETERS.slack * gap:
            detail = Detail(near * 3 // 2, grain / 3, spares + 1, negligible)
        forbidden = np.append(instance.rules.forbidden, False)[relaxation.short.site]
        if detail == relaxation.detail and 3 * np.count_nonzero(forbidden) <= len(forbidden):
            return False
        self._latest = math.inf
        self.relaxation = relaxation.continued(instance, monitor.is_open, detail)
        return True
