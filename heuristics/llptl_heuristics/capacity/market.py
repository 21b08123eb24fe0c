"""A plan with a price on room at each site, kept in balance as sites open, close and change size.

For any prices, no allocation earns more than the zones' best offers at margins net of the prices,
plus the price of all the room. That sum, less costs, stands for the profit: it is the dual of the
allocation LP. Coordinate descent on the prices near a change brings it close.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from llptl_heuristics.capacity.assortment import Assortment, best_assortment, new_assortment
from llptl_heuristics.capacity.room import Room
from llptl_heuristics.core.instance import Choice, Instance
from llptl_heuristics.core.position import Position, commit, position_at, take, touch
from llptl_heuristics.runtime.arrays import FloatArray, OffsetArray, PlanArray
from llptl_heuristics.runtime.compiled import kernel, shared_kernel
from llptl_heuristics.search.neighbours import Reach

_MEMBER = np.dtype([("attraction", np.float64), ("share", np.float64), ("site", np.int64)])
_ZONE = np.dtype(
    [
        ("surplus", np.float64),  # what its best offer earns per parcel of demand
        ("demand", np.float64),
        ("margin", np.float64),
        ("start", np.int64),  # its open sites are members[start:end]
        ("end", np.int64),
        ("touched", np.int64),
    ]
)
_SITE = np.dtype([("load", np.float64), ("shift", np.float64), ("old_price", np.float64)])
"""The shift is the parcels gained and lost since its price was last set."""


class Market(NamedTuple):
    """One thread's working plan."""

    position: Position
    price: FloatArray
    sites: NDArray[Any]
    zones: NDArray[Any]
    members: NDArray[Any]
    touched_zones: OffsetArray
    """How many zones have changed since `keep`, and then which."""
    bids: FloatArray
    """Scratch rows: the price at which a zone gives up a site, its parcels there, and the zone."""
    assortment: Assortment
    reach: Reach
    capacity: FloatArray
    top_margin: float
    choice: Choice


def empty_market(instance: Instance, room: Room, reach: Reach) -> Market:
    """Return a market with no site open."""
    sites, zones = len(instance.cost), np.zeros(len(instance.value), dtype=_ZONE)
    zones["demand"], zones["margin"] = room.demand, room.margin
    zones["start"] = zones["end"] = instance.zone_start[:-1]
    position, choice = position_at(instance, np.zeros(sites, dtype=np.int64)), instance.choice
    lists = np.zeros(sites, dtype=_SITE), zones, np.zeros(len(instance.site), dtype=_MEMBER)
    touched, bids = np.zeros(1 + len(zones), int), np.empty((np.diff(reach.start).max() + 1, 3))
    scratch, top = (touched, bids, new_assortment(sites)), float(room.margin.max())
    return Market(position, np.zeros(sites), *lists, *scratch, reach, room.capacity, top, choice)


@kernel
def reset(market: Market, plan: PlanArray, price: FloatArray) -> None:
    """Take on another plan and its prices."""
    for site in range(len(plan)):
        _account(market, site, plan[site], price[site])
    for zone in range(len(market.zones)):
        _refresh(market, zone)
    keep(market)


@kernel
def keep(market: Market) -> None:
    """Keep the changes so far."""
    for place in range(market.position.totals[0]["touched"]):
        market.sites[market.position.touched[place]]["shift"] = 0.0
    for place in range(market.touched_zones[0]):
        market.zones[market.touched_zones[1 + place]]["touched"] = 0
    market.touched_zones[0] = 0
    commit(market.position)


@kernel
def undo(market: Market) -> None:
    """Take back the changes since `keep`."""
    position = market.position
    for place in range(position.totals[0]["touched"]):
        site = position.touched[place]
        _account(market, site, position.before[site], market.sites[site]["old_price"])
    for place in range(market.touched_zones[0]):
        _refresh(market, market.touched_zones[1 + place])
    keep(market)


@kernel
def close(market: Market, site: int) -> None:
    """Close an open site. The prices of the others stay."""
    _account(market, site, 0, 0.0)
    for pair in range(market.reach.start[site], market.reach.start[site + 1]):
        if market.zones[market.reach.zone[pair]]["surplus"] < 0:
            _refresh(market, market.reach.zone[pair] + 0)


@shared_kernel
def gather_bids(market: Market, site: int) -> int:
    """List the zones that would use a site if its room were free, and return how many there are.

    Each is taken to choose between two offers, its best with the site and its best without.
    """
    reach, assortment, bids, found = market.reach, market.assortment, market.bids, 0
    price, is_open = market.price[site], market.position.plan[site] > 0
    for pair in range(reach.start[site], reach.start[site + 1]):
        zone, attraction = market.zones[reach.zone[pair]], reach.attraction[pair]
        members = market.members[zone["start"] : zone["end"]]
        place, share = 0, 0.0
        while place < len(members) and members[place]["attraction"] > attraction:
            place += 1
        if is_open:
            while members[place]["site"] != site:
                place += 1
            share = members[place]["share"]
        if share == 0 and ((is_open and price == 0) or not _may_join(market, zone, attraction)):
            continue
        for other in range(len(members)):
            slot = other + (other >= place and not is_open)
            assortment.attraction[slot] = members[other]["attraction"]
            assortment.margin[slot] = zone["margin"] - market.price[members[other]["site"]]
        assortment.attraction[place] = attraction
        assortment.margin[place] = 0.0 if share else zone["margin"]
        count, floor = len(members) + (not is_open), 0.0 if share else zone["surplus"]
        change = best_assortment(assortment, count, market.choice, floor) - zone["surplus"]
        market.position.totals[0]["work"] += 120 + 24 * count
        if share:
            bids[found, 0] = price - change / share
        else:
            share = assortment.share[place]
            bids[found, 0] = change / share
        bids[found, 1], bids[found, 2] = zone["demand"] * share, reach.zone[pair]
        found += share > 0
    market.position.totals[0]["work"] += 60 * (reach.start[site + 1] - reach.start[site])
    return found


@kernel
def _may_join(market: Market, zone: Any, attraction: float) -> bool:
    """Say whether the sites within the threshold of this one might beat the zone's offer."""
    surplus, ratio = zone["surplus"], market.choice.ratio
    total = attraction * (zone["margin"] - surplus)
    for member in market.members[zone["start"] : zone["end"]]:
        if member["attraction"] * ratio < attraction:
            break
        if member["attraction"] <= ratio * attraction:
            net = zone["margin"] - market.price[member["site"]] - surplus
            total += member["attraction"] * max(0.0, net)
    return bool(total > surplus)


@shared_kernel
def clearing_price(market: Market, found: int, room: float, blur: float) -> tuple[float, float]:
    """Return the price at which the bids just fit in `room`, and what the site is then worth.

    Each bid fades out over `blur` times the margin. Without that, two sites that are tied in one
    zone would each wait for the other to move, far from the best prices.
    """
    bids, top, price, sharpness, wanted = market.bids, market.top_margin, 0.0, 1.0 / blur, 0.0
    for bid in range(found):
        wanted += bids[bid, 1]
    if wanted > room:
        low, high = 1e-7 * top, top  # of the margin net of the price
        for _ in range(12):
            net, wanted = math.sqrt(low * high), 0.0
            price, slope = top - net, sharpness / net
            for bid in range(found):
                wanted += bids[bid, 1] * min(1.0, max(0.0, 0.5 + (bids[bid, 0] - price) * slope))
            low, high = (low, net) if wanted > room else (net, high)
        price = 0.0 if high == top else top - math.sqrt(low * high)
        market.position.totals[0]["work"] += 45 * found
    worth = price * room
    for bid in range(found):
        worth += bids[bid, 1] * max(0.0, bids[bid, 0] - price)
    return price, worth


@shared_kernel
def reprice(market: Market, site: int, size: int, blur: float) -> None:
    """Give a site this size, and the price that fills it, given the others."""
    found, old, was_open = gather_bids(market, site), market.price[site], market.position.plan[site]
    price = clearing_price(market, found, market.capacity[site, size], blur)[0]
    _account(market, site, size, price)
    if price != old or not was_open:
        for bid in range(found):
            _refresh(market, int(market.bids[bid, 2]))
    market.sites[site]["shift"] = 0.0


@shared_kernel
def _refresh(market: Market, number: int) -> None:
    """Give a zone its best offer."""
    zone, assortment, totals = market.zones[number], market.assortment, market.position.totals[0]
    members = market.members[zone["start"] : zone["end"]]
    for place in range(len(members)):
        assortment.attraction[place] = members[place]["attraction"]
        assortment.margin[place] = zone["margin"] - market.price[members[place]["site"]]
    surplus = best_assortment(assortment, len(members), market.choice, 0.0)
    totals["profit"] += zone["demand"] * (surplus - max(zone["surplus"], 0.0))
    totals["work"] += 180 + 36 * len(members)
    zone["surplus"] = surplus
    if not zone["touched"]:
        market.touched_zones[0] += 1
        zone["touched"], market.touched_zones[market.touched_zones[0]] = 1, number
    for place in range(len(members)):
        member = members[place]
        change = zone["demand"] * (assortment.share[place] - member["share"])
        if change != 0:
            _touch(market, member["site"])
            market.sites[member["site"]]["load"] += change
            market.sites[member["site"]]["shift"] += abs(change)
        member["share"] = assortment.share[place]


@kernel
def _touch(market: Market, site: int) -> None:
    if touch(market.position, site):
        market.sites[site]["old_price"] = market.price[site]


@shared_kernel
def _account(market: Market, site: int, size: int, price: float) -> None:
    """Give a site a size and a price. Its zones' offers are then out of date."""
    position, capacity, old = market.position, market.capacity, market.position.plan[site]
    _touch(market, site)
    if (size > 0) != (old > 0):
        _list(market, site, size > 0)
    credit = price * capacity[site, size] - market.price[site] * capacity[site, old]
    position.totals[0]["profit"] += credit
    market.price[site] = price
    if size != old:
        take(position, site, size)


@kernel
def _list(market: Market, site: int, opening: bool) -> None:
    """Put a site in its zones' lists, or take it out. A zone that loses its offer is marked -1."""
    reach, members, totals = market.reach, market.members, market.position.totals[0]
    for pair in range(reach.start[site], reach.start[site + 1]):
        zone, attraction = market.zones[reach.zone[pair]], reach.attraction[pair]
        if opening:
            place = zone["end"]
            while place > zone["start"] and members[place - 1]["attraction"] < attraction:
                members[place] = members[place - 1]
                place -= 1
            member = members[place]
            member["attraction"], member["share"], member["site"] = attraction, 0.0, site
            zone["end"] += 1
            continue
        place = zone["start"]
        while members[place]["site"] != site:
            place += 1
        if members[place]["share"] > 0:
            totals["profit"] -= zone["demand"] * max(zone["surplus"], 0.0)
            zone["surplus"] = -1.0
        zone["end"] -= 1
        for later in range(place, zone["end"]):
            members[later] = members[later + 1]
    market.sites[site]["load"] = 0.0
    totals["work"] += 45 * (reach.start[site + 1] - reach.start[site])
