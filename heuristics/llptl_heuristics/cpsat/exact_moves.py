"""Pricing moves with the zone solver's exact offers, in Python.

The sweep ignores dominance pairs, so it bounds what a move can gain. Only a move that may pay sends
its zones to the zone solver, and only until it is plain that it does not.
"""

from typing import Any, NamedTuple

import numpy as np

from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.offers import best_window, best_with, share
from llptl_heuristics.core.position import commit, position_at, take
from llptl_heuristics.cpsat.zone_solver import OutOfTime, ZoneSolver
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, IndexArray, offsets, owners
from llptl_heuristics.runtime.compiled import kernel
from llptl_heuristics.runtime.threads import CALL_WORK


class _Bounds(NamedTuple):
    unsettled: BoolArray
    weight: FloatArray
    """By zone: that of its offer, or more if it is not settled."""
    rise: FloatArray
    """By pair: the most weight that opening its site can add."""
    gain: FloatArray
    revenue: FloatArray
    """What that would earn, by pair and summed by site."""
    listed: FloatArray


class ExactOffers:
    """A working plan, and each zone's offer. After `OutOfTime` only `best` is of further use."""

    def __init__(self, solver: ZoneSolver, stop: BoolArray) -> None:
        instance = solver.instance
        zones, sites, pairs = len(instance.value), len(instance.cost), len(instance.site)
        self._instance, self._solver, self._stop = instance, solver, stop
        self.position = position_at(instance, np.zeros(sites, dtype=np.int64))
        self.best = self.position.plan.copy(), -np.inf
        """The best plan within the rules that it has held, and its profit."""
        self._exact, self._used = np.zeros(zones), np.zeros(pairs, dtype=np.bool_)
        self._zone_of, self._unsettled = (
            owners(instance.zone_start),
            np.zeros(zones, dtype=np.bool_),
        )
        by_pair, by_site = np.zeros((2, pairs)), np.zeros((2, sites))
        self._bounds = _Bounds(self._unsettled, np.zeros(zones), *by_pair, *by_site)
        edges = offsets(np.bincount(instance.site, minlength=sites))[1:-1]
        self._pairs = np.split(np.argsort(instance.site, kind="stable"), edges)
        self._refresh(np.arange(zones, dtype=np.int32))

    def quote(self, site: int, lead: FloatArray) -> None:
        lead[1] += self._bounds.revenue[site]

    def install(self, site: int, option: int) -> None:
        pairs, bounds = self._pairs[site], self._bounds
        zones = self._zone_of[pairs]
        self._unsettled[zones] |= bounds.rise[pairs] > 0 if option else self._used[pairs]
        take(self.position, site, option)
        self._weigh(zones, bounds.weight[zones] + bounds.rise[pairs])
        self._refresh(zones)

    def settle(self, floor: float) -> None:
        instance, position, offers = self._instance, self.position, []
        zones = np.flatnonzero(self._unsettled)
        sites = position.touched[: position.totals[0]["touched"]]
        for zone in zones[np.argsort((self._exact - self._bounds.weight)[zones], kind="stable")]:
            if position.profit < floor:
                break
            if self._stop[0]:
                raise OutOfTime
            offers.append(self._solver.offer(int(zone), position.plan > 0))
            self._weigh(zone, instance.attraction[offers[-1]].sum())
        if position.profit < floor:
            self._weigh(zones, self._exact[zones])
            for site in sites:
                take(position, site, position.before[site])
        elif len(sites):
            self._exact[zones] = self._bounds.weight[zones]
            self._used[self._unsettled[self._zone_of]] = False
            self._used[np.concatenate([zones[:0], *offers])] = True
            if position.profit > self.best[1] and instance.rules.allow(position.plan):
                self.best = position.plan.copy(), position.profit
        if len(sites):
            self._refresh(np.unique(self._zone_of[np.concatenate([self._pairs[s] for s in sites])]))
        self._unsettled[zones] = False
        position.totals["work"] += CALL_WORK * (1 + len(offers))
        commit(position)

    def _weigh(self, zones: Any, weight: Any) -> None:
        old = self._bounds.weight[zones]
        more = self._instance.value[zones] * (weight - old) / (1 + weight) / (1 + old)
        self.position.totals["profit"] += np.sum(more)
        self._bounds.weight[zones] = weight

    def _refresh(self, zones: IndexArray) -> None:
        change = _bound_gains(self._instance, zones, self.position.plan > 0, self._bounds)
        self.position.totals["profit"] += change


@kernel
def _bound_gains(
    instance: Instance, zones: IndexArray, is_open: BoolArray, bounds: _Bounds
) -> float:
    """Update the bounds of these zones, and return the change in their revenue.

    An offer that holds a newly opened site weighs no more than the best window that holds it, nor
    than the best offer without it plus that site.
    """
    choice, listed, change = instance.choice, bounds.listed, 0.0
    for zone in zones:
        start, stop, count = instance.zone_start[zone], instance.zone_start[zone + 1], 0
        for pair in range(start, stop):
            listed[count] = instance.attraction[pair]
            count += is_open[instance.site[pair]]
        weight, value, top = bounds.weight[zone], instance.value[zone], 0
        if bounds.unsettled[zone]:
            weight = min(weight, best_window(listed, 0, count, choice)[0])
        change += value * (share(weight) - share(bounds.weight[zone]))
        bounds.weight[zone], hopeful = weight, True
        for pair in range(start, stop):
            site, attraction, rise = instance.site[pair], instance.attraction[pair], 0.0
            if hopeful and not is_open[site]:
                while top < count and listed[top] > choice.ratio * attraction:
                    top += 1
                most = attraction + (listed[top] * (count - top) if top < count else 0.0)
                hopeful = most > weight
                heaviest = best_with(listed, top, count, attraction, choice.ratio)
                rise = min(attraction, max(0.0, heaviest - weight))
            gain = value * rise / (1.0 + weight) / (1.0 + weight + rise)
            bounds.revenue[site] += gain - bounds.gain[pair]
            bounds.rise[pair], bounds.gain[pair] = rise, gain
    return change
