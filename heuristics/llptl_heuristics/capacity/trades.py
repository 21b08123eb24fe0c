"""Open, close, swap and resize moves on a market, with noise that dies away.

With the other prices held, a move's gain is an upper estimate, so most are refused at once. The
rest are settled: the sites that gained or lost parcels are repriced, and the value decides.
"""

import math
from typing import NamedTuple

import numpy as np

from llptl_heuristics.capacity.market import (
    Market,
    clearing_price,
    close,
    commit,
    gather_bids,
    install,
    is_slack,
    reprice,
    undo,
)
from llptl_heuristics.capacity.menu import SizeArray
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray
from llptl_heuristics.runtime.compiled import kernel
from llptl_heuristics.search.annealing import add_group

_BLURS = (0.06, 0.04, 0.02, 0.01, 0.005)
_NOTICED = 0.03
"""A site is repriced once this part of its room has changed hands."""
_MEDIAN_DRAW = 0.37


class Annealing(NamedTuple):
    neighbours: OffsetArray
    penalty: FloatArray
    """Sites × sizes: what their use of the limits is worth."""
    curiosity: float
    """The least noise in the choice of which move to settle."""
    noise: FloatArray
    """Standard Gumbel draws."""
    stop: BoolArray


class _Visit(NamedTuple):
    site: int
    old: int
    """Its size before."""
    floor: float
    """The value, less penalties, that a move must beat."""
    whim: float
    """The noise in the choice among moves."""


@kernel
def anneal_sizes(
    market: Market, run: Annealing, district: OffsetArray, temperatures: FloatArray
) -> None:
    """Visit every site of the district once at each temperature.

    A closed site may open. An open one closes, and then it, a neighbour, a stranger or nothing
    opens in its place. The stranger is the best site that a limit has lately kept closed.
    """
    totals, noise, penalty = market.totals[0], run.noise, run.penalty
    draws = (run.neighbours.shape[1] + 2) * penalty.shape[1] + 4
    draw, stranger, hope = 0, district[0], -np.inf
    for temperature in temperatures:
        for site in district:
            if run.stop[0]:
                return
            draw = draw + draws if draw + 2 * draws <= len(noise) else (draw + 1) % 97
            luck, old = noise[draw : draw + draws], market.size[site]
            floor = totals["value"] - penalty[site, old] - temperature * math.exp(-luck[0])
            visit = _Visit(site, old, floor + 1e-3 * run.curiosity, max(temperature, run.curiosity))
            if old:
                close(market, site)
                if hope == -np.inf:
                    stranger = district[np.int64(abs(luck[1]) * 1e9) % len(district)]
                hope = -np.inf
            chosen, size, price, bids, denied = _best_move(market, run, visit, stranger, luck[3:])
            if not old and denied > hope:
                stranger, hope = site, denied
            if size < 0:
                undo(market)
                continue
            if size:
                install(market, chosen, size, price, gather_bids(market, chosen) if old else bids)
            floor = visit.floor + penalty[chosen, size]
            if luck[2] > _MEDIAN_DRAW:
                grown = market.menu.capacity[chosen, size] > market.menu.capacity[site, old]
                floor += _resize_others(market, penalty, chosen, grown)
            if settle(market, floor):
                commit(market)
            else:
                undo(market)


@kernel
def _best_move(
    market: Market, run: Annealing, visit: _Visit, stranger: int, luck: FloatArray
) -> tuple[int, int, float, int, float]:
    """Return the site, size and price that seem best once the visited site is closed.

    The size is -1 if none can pay. Last come the number of bids gathered last, and the best lead
    that a limit denied.
    """
    menu, site, spare = market.menu, visit.site, market.totals[0]["value"] - visit.floor
    chosen, size, price, best, bids, denied, draw = site, -1, 0.0, -np.inf, 0, -np.inf, 0
    movable = visit.old > 0 and menu.allowed[site, 0]
    if movable and within_limits(market) and spare > 0:
        size, best = 0, spare + visit.whim * luck[draw]
    for rank in range(-2, run.neighbours.shape[1] if movable else -1):
        other = site if rank == -2 else stranger if rank == -1 else run.neighbours[site, rank]
        if market.size[other] or market.rules.forbidden[other] or (other == site and rank > -2):
            continue
        bids = gather_bids(market, other)
        free = _worth_if_free(market, bids)
        for new in range(1, menu.cost.shape[1]):
            lead = spare - menu.cost[other, new] - run.penalty[other, new]
            is_same = other == site and new == visit.old
            if is_same or not menu.allowed[other, new] or lead + free <= 0:
                continue
            clearing, worth = clearing_price(market, bids, menu.capacity[other, new], _BLURS[0])
            lead, draw = lead + worth, draw + 1
            if not _may_open(market, other, new):
                denied = max(denied, lead)
            elif lead > 0 and lead + visit.whim * luck[draw] > best:
                chosen, size, price, best = other, new, clearing, lead + visit.whim * luck[draw]
    return chosen, size, price, bids, denied


@kernel
def settle(market: Market, floor: float) -> bool:
    """Reprice the sites that the changes since `commit` affect. Say if the value beats `floor`."""
    totals = market.totals[0]
    for blur in _BLURS:
        place = 0
        while place < totals["touched_sites"]:
            if totals["value"] <= floor:
                return False
            site, place = market.touched_sites[place], place + 1
            if _is_disturbed(market, site) and not is_slack(market, site):
                reprice(market, site, blur)
    return bool(totals["value"] > floor)


@kernel
def adopt(
    market: Market, other: SizeArray, neighbours: OffsetArray, group: OffsetArray, seen: BoolArray
) -> None:
    """Take from another plan each connected group of differences that pays.

    `seen` is all False on entry and on return.
    """
    found = 0
    for seed in range(len(other)):
        if market.size[seed] == other[seed] or seen[seed]:
            continue
        first, found = found, add_group(market.size, other, seed, neighbours, group, found, seen)
        floor = market.totals[0]["value"]
        change(market, other, group[first:found])
        if within_limits(market) and settle(market, floor):
            commit(market)
        else:
            undo(market)
    for site in group[:found]:
        seen[site] = False


@kernel
def change(market: Market, other: SizeArray, sites: OffsetArray) -> None:
    """Give these sites their sizes in another plan."""
    for site in sites:
        if market.size[site] and not other[site]:
            close(market, site)
    for site in sites:
        if other[site]:
            found, room = gather_bids(market, site), market.menu.capacity[site, other[site]]
            price = clearing_price(market, found, room, _BLURS[0])[0]
            install(market, site, other[site], price, found)


@kernel
def within_limits(market: Market) -> bool:
    totals, rules = market.totals[0], market.rules
    counted = rules.min_sites <= totals["count"] <= rules.max_sites
    return bool(counted and totals["spent"] <= rules.budget)


@kernel
def _resize_others(market: Market, penalty: FloatArray, moved: int, shrink: bool) -> float:
    """Let the site that gains most by it make up for a move. Return the change in its penalty."""
    menu, best, chosen, size, price = market.menu, 0.0, -1, 0, 0.0
    for site in market.touched_sites[: market.totals[0]["touched_sites"]]:
        old = market.size[site]
        room = menu.capacity[site, old]
        if site == moved or not old or market.sites[site]["shift"] < 0.15 * room:
            continue
        found = gather_bids(market, site)
        now = (
            clearing_price(market, found, room, _BLURS[0])[1]
            - menu.cost[site, old]
            - penalty[site, old]
        )
        for new in range(1, penalty.shape[1]):
            wanted = menu.capacity[site, new] < room if shrink else menu.capacity[site, new] > room
            if wanted and menu.allowed[site, new] and _may_open(market, site, new):
                clearing, worth = clearing_price(market, found, menu.capacity[site, new], _BLURS[0])
                gain = worth - menu.cost[site, new] - penalty[site, new] - now
                if gain > best:
                    best, chosen, size, price = gain, site, new, clearing
    if chosen < 0:
        return 0.0
    dearer = penalty[chosen, size] - penalty[chosen, market.size[chosen]]
    install(market, chosen, size, price, gather_bids(market, chosen))
    return float(dearer)


@kernel
def _is_disturbed(market: Market, site: int) -> bool:
    room = market.menu.capacity[site, market.size[site]]
    return bool(market.sites[site]["shift"] > _NOTICED * room)


@kernel
def _may_open(market: Market, site: int, size: int) -> bool:
    totals, cost, old = market.totals[0], market.menu.cost, market.size[site]
    affordable = totals["spent"] + cost[site, size] - cost[site, old] <= market.rules.budget
    return bool(affordable and (old > 0 or totals["count"] < market.rules.max_sites))


@kernel
def _worth_if_free(market: Market, found: int) -> float:
    worth = 0.0
    for bid in range(found):
        worth += market.bids[bid, 0] * market.bids[bid, 1]
    return worth
