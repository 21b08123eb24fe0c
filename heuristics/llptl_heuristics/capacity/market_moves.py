"""Pricing moves on a market.

With the other prices held, a move's gain is an upper estimate, so most are refused at once. The
rest are settled: the sites that gained or lost parcels are repriced, and the dual value decides.
"""

from collections.abc import Callable

import numpy as np

from llptl_heuristics.capacity.allocation import Allocation
from llptl_heuristics.capacity.market import (
    Market,
    clearing_price,
    close,
    empty_market,
    gather_bids,
    keep,
    reprice,
    reset,
    undo,
)
from llptl_heuristics.capacity.room import Room
from llptl_heuristics.core.horizons import first_detail, horizons_of
from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.marginals import typical_worth
from llptl_heuristics.core.position import fine
from llptl_heuristics.core.rules import of_plan
from llptl_heuristics.core.trimming import truncated
from llptl_heuristics.parameters import PARAMETERS
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray, PlanArray
from llptl_heuristics.runtime.compiled import kernel, shared_kernel
from llptl_heuristics.search.annealing import Moves, no_screen
from llptl_heuristics.search.cooling import Cooling
from llptl_heuristics.search.neighbours import reach_of
from llptl_heuristics.search.workers import Evaluator
from llptl_heuristics.solver import Context

_BLURS = (0.06, 0.04, 0.02, 0.01, 0.005)
"""Of the clearing prices, pass by pass. More passes judge a move better, and take longer."""
_NOTICED, _DISTURBED = 0.03, 0.15
"""A site is repriced, or may be resized, once this part of its room has changed hands."""


@kernel
def _quote(market: Market, site: int, lead: FloatArray) -> None:
    found, if_free = gather_bids(market, site), 0.0
    for bid in range(found):
        if_free += market.bids[bid, 0] * market.bids[bid, 1]
    for size in range(1, len(lead)):
        if lead[size] + if_free > 0:
            room = market.capacity[site, size]
            lead[size] += clearing_price(market, found, room, _BLURS[0])[1]


@kernel
def _install(market: Market, site: int, size: int) -> None:
    if size:
        reprice(market, site, size, _BLURS[0])
    else:
        close(market, site)


@kernel
def _compensate(
    market: Market, penalty: FloatArray, charge: float, moved: int, grown: bool
) -> float:
    """Let the site that gains most by it shrink beside one that has grown, or the reverse."""
    position, capacity, best, chosen, size = market.position, market.capacity, 0.0, -1, 0
    for place in range(position.totals[0]["touched"] * (capacity.shape[1] > 2)):
        site = position.touched[place]
        old = position.plan[site]
        room = capacity[site, old]
        if site == moved or not old or market.sites[site]["shift"] < _DISTURBED * room:
            continue
        found = gather_bids(market, site)
        now = clearing_price(market, found, room, _BLURS[0])[1]
        now -= position.cost[site, old] + charge * penalty[site, old]
        for new in range(1, capacity.shape[1]):
            wanted = capacity[site, new] < room if grown else capacity[site, new] > room
            if wanted and not fine(position, site, new, 1.0, 0.0):
                gain = clearing_price(market, found, capacity[site, new], _BLURS[0])[1] - now
                gain -= position.cost[site, new] + charge * penalty[site, new]
                if gain > best:
                    best, chosen, size = gain, site, new
    if chosen < 0:
        return 0.0
    dearer = charge * (penalty[chosen, size] - penalty[chosen, position.plan[chosen]])
    reprice(market, chosen, size, _BLURS[0])
    return float(dearer)


@shared_kernel
def _settle(market: Market, floor: float) -> None:
    """Repricing only lowers the dual value, so it ends once that is under the floor."""
    position, totals = market.position, market.position.totals[0]
    for blur in _BLURS:
        place = 0
        while place < totals["touched"] and totals["profit"] >= floor:
            site, place = position.touched[place], place + 1
            if market.sites[site]["shift"] > _NOTICED * market.capacity[site, position.plan[site]]:
                _clear(market, site, blur)
    if totals["profit"] >= floor:
        keep(market)
    else:
        undo(market)


@kernel
def _balance(market: Market, sites: OffsetArray, stop: BoolArray) -> None:
    for step in range(0, len(_BLURS), 2):
        for site in sites:
            if not stop[0]:
                _clear(market, site, _BLURS[step] / 2)
    keep(market)


@kernel
def _clear(market: Market, site: int, blur: float) -> None:
    """Reprice a site, unless it is closed or has room to spare for nothing."""
    size, load = market.position.plan[site], market.sites[site]["load"]
    if size and (market.price[site] > 0 or load > market.capacity[site, size]):
        reprice(market, site, size, blur)


class MarketMoves(Evaluator):
    """`scored` returns recent allocations."""

    moves = Moves(_quote, _install, _compensate, _settle, no_screen)
    cooling = Cooling(4, (0.006, 0.036), 0.15, (1,), 0.006, (1.0, 0.8, 0.0))

    def __init__(
        self, context: Context, room: Room, scored: Callable[[], list[Allocation]]
    ) -> None:
        self.instance, self._pool = context.instance, context.pool
        self._room, self._scored = room, scored
        self._used: Allocation | None = None

    def focus(self, plan: PlanArray) -> Instance:
        """Lists are longer where few sites are open. Zones that share a best site lie together."""
        instance, start = self.instance, self.instance.zone_start[:-1]
        crowd = len(plan) / max(int(np.count_nonzero(plan)), 1)
        longest = int(PARAMETERS.near_sites * max(1.0, crowd / 2))
        rest = horizons_of(instance, plan > 0, first_detail(instance, 0.0), self._pool).rest
        first = instance.site.take(start, mode="clip") if len(instance.site) else start
        self._zones = np.argsort(first, kind="stable")
        self.work += 8.0 * len(instance.site)
        return truncated(instance, np.minimum(rest, start + longest), self._zones)

    def worth(self, plan: PlanArray) -> float:
        """A site whose neighbours are full would be missed for all that its room is worth."""
        scored = self._scored()[0]
        room = scored.price * of_plan(self._room.capacity, scored.plan)
        return max(super().worth(plan), typical_worth(room, scored.plan > 0))

    def new_states(self, near: Instance, count: int) -> list[Market]:
        room, zones, reach = self._room, self._zones, reach_of(near)
        room = room._replace(demand=room.demand[zones], margin=room.margin[zones])
        return [empty_market(near, room, reach) for _ in range(count)]

    def prepare(self, plan: PlanArray, last: Market) -> None:
        """A scoring's prices are better than the market's, which can stall too high."""
        scored = next((s for s in self._scored() if np.array_equal(s.plan, plan)), None)
        if scored and scored.finished:
            self._price = scored.price
            return
        if (scored and scored is not self._used) or not np.array_equal(plan, last.position.plan):
            reset(last, plan, (scored.price if scored else last.price) * (plan > 0))
            self._pool.map(lambda sites: self.balance(last, sites), [np.arange(len(plan))])
        self._price, self._used = last.price.copy(), scored

    def load(self, state: Market, plan: PlanArray) -> None:
        reset(state, plan, self._price)

    def balance(self, state: Market, sites: OffsetArray) -> None:
        _balance(state, sites, self._pool.stop)
