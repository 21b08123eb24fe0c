"""A plan that changes one site at a time, with exact offers and bounds on what moves can gain."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from llptl_heuristics.core.instance import Choice, Instance, pair_zones
from llptl_heuristics.core.offers import best_window, revenue_of, share
from llptl_heuristics.cpsat.zone_solver import OutOfTime, ZoneSolver
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, IndexArray, OffsetArray, offsets
from llptl_heuristics.runtime.compiled import kernel


class _Ceilings(NamedTuple):
    """The most revenue that opening a closed site can add: by pair, and summed by site."""

    pair: FloatArray
    site: FloatArray


class MovingPlan:
    """Open sites and each zone's exact offer. Every change can be undone.

    The sweep ignores dominance pairs, so it bounds what a move can gain. Those bounds say which
    moves are worth trying, and which zones a move sends to the zone solver.
    """

    def __init__(self, solver: ZoneSolver, is_open: BoolArray, stop: Callable[[], bool]) -> None:
        instance = self._instance = solver.instance
        self._solver, self._stop = solver, stop
        self.is_open = is_open.copy()
        self._weight, self._used = solver.best_offers(is_open, stop)
        self._zone_of = pair_zones(instance)
        self._by_site = np.argsort(instance.site, kind="stable")
        self._site_start = offsets(np.bincount(instance.site, minlength=len(is_open)))
        self._journal: list[tuple[int, list[tuple[int, float, BoolArray]]]] = []
        self._scratch = np.empty(len(is_open))
        self._ceilings = _Ceilings(np.zeros(len(instance.site)), np.zeros(len(is_open)))
        self._refresh(np.arange(len(instance.value), dtype=np.int32))

    def profit(self) -> float:
        instance = self._instance
        return revenue_of(instance, self._weight) - instance.cost_of(self.is_open)

    def add_bounds(self) -> FloatArray:
        """Return the most profit that opening each closed site can add."""
        return self._ceilings.site - self._instance.cost[:, 1]

    def drop_bounds(self, site: int) -> tuple[float, FloatArray]:
        """Return the most that closing a site can gain, and opening each other site after that."""
        pairs, bounds = self._pairs_of(site), self.add_bounds()
        self.is_open[site] = False
        ceilings = _Ceilings(self._ceilings.pair, bounds)
        zones = self._zone_of[pairs[self._used[pairs]]]
        change = _bound_gains(
            self._instance, zones, self.is_open, self._weight, ceilings, False, self._scratch
        )
        self.is_open[site] = True
        return change + self._instance.cost[site, 1], bounds

    def flip(self, site: int) -> None:
        """Open or close a site. After `OutOfTime` the plan is of no further use."""
        instance, pairs = self._instance, self._pairs_of(site)
        changing = self._used[pairs] if self.is_open[site] else self._ceilings.pair[pairs] > 0
        self.is_open[site] = not self.is_open[site]
        before = []
        for zone in self._zone_of[pairs[changing]].tolist():
            if self._stop():
                raise OutOfTime
            used = self._used[instance.zone_start[zone] : instance.zone_start[zone + 1]]
            before.append((zone, self._weight[zone], used.copy()))
            offer = self._solver.offer(zone, self.is_open)
            used[:] = False
            self._used[offer] = True
            self._weight[zone] = instance.attraction[offer].sum()
        self._journal.append((site, before))
        self._refresh(self._zone_of[pairs])

    def mark(self) -> int:
        """Return a point that `undo` can go back to."""
        return len(self._journal)

    def undo(self, mark: int) -> None:
        while len(self._journal) > mark:
            site, before = self._journal.pop()
            self.is_open[site] = not self.is_open[site]
            for zone, weight, used in before:
                start = self._instance.zone_start[zone]
                self._weight[zone], self._used[start : start + len(used)] = weight, used
            self._refresh(self._zone_of[self._pairs_of(site)])

    def commit(self) -> None:
        """Forget the changes so far, which voids all marks."""
        self._journal.clear()

    def changed_since(self, mark: int) -> tuple[list[int], set[int]]:
        """Return the sites flipped, and the zones whose offers were chosen afresh."""
        flips = self._journal[mark:]
        return [site for site, _ in flips], {zone for _, before in flips for zone, _, _ in before}

    def _pairs_of(self, site: int) -> OffsetArray:
        return self._by_site[self._site_start[site] : self._site_start[site + 1]]

    def _refresh(self, zones: IndexArray) -> None:
        _bound_gains(
            self._instance, zones, self.is_open, self._weight, self._ceilings, True, self._scratch
        )


@kernel
def _bound_gains(
    instance: Instance,
    zones: IndexArray,
    is_open: BoolArray,
    weight: FloatArray,
    ceilings: _Ceilings,
    keep: bool,
    listed: FloatArray,
) -> float:
    """Update `ceilings` for these zones, by pair too if `keep`; bound their change in revenue.

    `weight` may be from before a site closed. An offer that holds a newly opened site weighs no
    more than the best window that holds it, nor than the best offer without it plus that site.
    """
    choice, change = instance.choice, 0.0
    for zone in zones:
        start, stop = instance.zone_start[zone], instance.zone_start[zone + 1]
        count = 0
        for pair in range(start, stop):
            listed[count] = instance.attraction[pair]
            count += is_open[instance.site[pair]]
        without = min(weight[zone], best_window(listed, 0, count, choice)[0])
        change += instance.value[zone] * (share(without) - share(weight[zone]))
        top, hopeful = 0, True
        for pair in range(start, stop):
            if not hopeful and ceilings.pair[pair] == 0:
                continue
            site, attraction, gain = instance.site[pair], instance.attraction[pair], 0.0
            if hopeful and not is_open[site]:
                while top < count and listed[top] > choice.ratio * attraction:
                    top += 1
                most = attraction + (listed[top] * (count - top) if top < count else 0.0)
                hopeful = most > without
                others = _best_companions(listed, top, count, attraction, choice)
                if attraction + others > without:
                    rise = min(attraction, attraction + others - without)
                    gain = instance.value[zone] * rise / (1.0 + without) / (1.0 + without + rise)
            ceilings.site[site] += gain - ceilings.pair[pair]
            if keep:
                ceilings.pair[pair] = gain
    return change


@kernel
def _best_companions(
    listed: FloatArray, top: int, count: int, attraction: float, choice: Choice
) -> float:
    """Return the heaviest run of `listed[top:count]` that can be offered with one more site."""
    best = 0.0
    for first in range(top, count):
        leader, run, end = max(listed[first], attraction), 0.0, first
        limit = min(count, first + choice.max_offered - 1)
        while end < limit and leader <= choice.ratio * listed[end]:
            run += listed[end]
            end += 1
        best = max(best, run)
        if end == limit or listed[first] <= attraction:
            break
    return best
