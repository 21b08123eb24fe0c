"""A plan for lockers that fill up, scored afresh with one site closed and another in its place."""

import numpy as np
from scipy import sparse

from llptl_heuristics.capacity.allocation import Allocation, surpluses
from llptl_heuristics.capacity.room import Room
from llptl_heuristics.core.instance import Instance
from llptl_heuristics.runtime.arrays import FloatArray, PlanArray
from llptl_heuristics.search.vacancies import OutOfWork

_PRICES = np.linspace(0, 1, 9)
"""Of a substitute's room, as parts of the largest margin. Each gives a bound."""


class ScoredVacancies:
    """All its scorings together may take this much `work`."""

    def __init__(self, instance: Instance, room: Room, scored: Allocation, work: float) -> None:
        self._instance, self._room, self._scored, self._work = instance, room, scored, work
        self._without: dict[int, Allocation] = {}

    def without(self, site: int) -> Allocation:
        if site not in self._without:
            plan = np.where(np.arange(len(self._scored.plan)) == site, 0, self._scored.plan)
            self._without[site] = self._score(plan, -np.inf)
        return self._without[site]

    def vacate(self, site: int) -> tuple[float, FloatArray]:
        """A site can raise a zone's surplus only by what it would win alone at a higher margin."""
        instance, room = self._instance, self._room
        self._rest = rest = self.without(site)
        spare = room.margin - surpluses(instance, room, rest)
        alone = instance.attraction / (1 + instance.attraction)
        pairs = alone, instance.site, instance.zone_start
        prices = room.margin.max() * _PRICES
        bids = room.demand[:, None] * np.maximum(spare[:, None] - prices, 0.0)
        takings = sparse.csr_array(pairs, (len(spare), len(rest.plan))).T @ bids
        most = (takings[:, None] + room.capacity[:, :, None] * prices).min(axis=2)
        return max(0.0, self._scored.revenue - rest.revenue), most + rest.ceiling - rest.profit

    def gain(self, site: int, option: int, enough: float) -> float:
        plan = self._rest.plan.copy()
        plan[site] = option
        return self._score(plan, self._rest.revenue + enough).revenue - self._rest.revenue

    def _score(self, plan: PlanArray, enough: float) -> Allocation:
        scored = Allocation(self._instance, self._room, plan)
        while scored.work <= self._work and not scored.finished and scored.bound > enough:
            scored.advance()
        self._work -= scored.work
        if self._work < 0:
            raise OutOfWork
        return scored
