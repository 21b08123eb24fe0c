"""A plan with a price on room at each site, kept in balance as sites open, close and change size.

For any prices, no allocation earns more than the zones' best offers at margins net of the prices,
plus the price of all the room. That sum, less costs, is the market's `value`: the dual of the
allocation LP. Coordinate descent on the prices near a change brings it close to the profit.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from llptl_heuristics.capacity.assortment import Shelf, best_assortment, new_shelf
from llptl_heuristics.capacity.menu import Menu, SizeArray
from llptl_heuristics.core.instance import Choice, Instance, Rules
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray
from llptl_heuristics.runtime.compiled import kernel
from llptl_heuristics.search.moves import Reach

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
_SITE = np.dtype(
    [
        ("load", np.float64),
        ("shift", np.float64),  # parcels gained and lost since its price was last set
        ("old_price", np.float64),
        ("old_size", np.int64),
        ("touched", np.int64),
    ]
)
_TOTALS = np.dtype(
    [(name, np.float64) for name in ("value", "spent", "work", "top_margin")]
    + [(name, np.int64) for name in ("count", "touched_sites", "touched_zones")]
)


class Market(NamedTuple):
    """One thread's working plan. Its value is an estimate, and is never reported."""

    size: SizeArray
    price: FloatArray
    sites: NDArray[Any]
    zones: NDArray[Any]
    members: NDArray[Any]
    totals: NDArray[Any]
    touched_sites: OffsetArray
    touched_zones: OffsetArray
    """What has changed since `commit`, so that `undo` can take it back."""
    bids: FloatArray
    """Scratch rows: the price at which a zone gives up a site, its parcels there, and the zone."""
    shelf: Shelf
    reach: Reach
    menu: Menu
    choice: Choice
    rules: Rules


def empty_market(instance: Instance, menu: Menu, reach: Reach) -> Market:
    """Return a market with no site open."""
    sites = len(instance.cost)
    zones, totals = np.zeros(len(instance.value), dtype=_ZONE), np.zeros(1, dtype=_TOTALS)
    zones["demand"], zones["margin"] = menu.demand, menu.margin
    zones["start"] = zones["end"] = instance.zone_start[:-1]
    totals["top_margin"] = menu.margin.max()
    return Market(
        np.zeros(sites, dtype=np.int64),
        np.zeros(sites),
        np.zeros(sites, dtype=_SITE),
        zones,
        np.zeros(len(instance.site), dtype=_MEMBER),
        totals,
        np.empty(sites, dtype=np.int64),
        np.empty(len(zones), dtype=np.int64),
        np.empty((np.diff(reach.start).max() + 1, 3)),
        new_shelf(sites),
        reach,
        menu,
        instance.choice,
        instance.rules,
    )


@kernel
def reset(market: Market, plan: SizeArray, price: FloatArray) -> None:
    """Take on another plan and its prices."""
    for site in range(len(plan)):
        if (market.size[site] > 0) != (plan[site] > 0):
            _list(market, site, plan[site] > 0)
        _account(market, site, plan[site], price[site])
    for zone in range(len(market.zones)):
        _refresh(market, zone)
    commit(market)


@kernel
def commit(market: Market) -> None:
    """Keep the changes so far."""
    totals = market.totals[0]
    for site in market.touched_sites[: totals["touched_sites"]]:
        market.sites[site]["touched"], market.sites[site]["shift"] = 0, 0.0
    for zone in market.touched_zones[: totals["touched_zones"]]:
        market.zones[zone]["touched"] = 0
    totals["touched_sites"] = totals["touched_zones"] = 0


@kernel
def undo(market: Market) -> None:
    """Take back the changes since `commit`."""
    totals = market.totals[0]
    for site in market.touched_sites[: totals["touched_sites"]]:
        size = market.sites[site]["old_size"]
        if (market.size[site] > 0) != (size > 0):
            _list(market, site, size > 0)
        _account(market, site, size, market.sites[site]["old_price"])
    for zone in market.touched_zones[: totals["touched_zones"]]:
        _refresh(market, zone)
    commit(market)


@kernel
def close(market: Market, site: int) -> None:
    """Close an open site. The prices of the others stay."""
    reach = market.reach
    _touch(market, site)
    _list(market, site, False)
    _account(market, site, 0, 0.0)
    for zone in reach.zone[reach.start[site] : reach.start[site + 1]]:
        if market.zones[zone]["surplus"] < 0:
            _refresh(market, zone)


@kernel
def gather_bids(market: Market, site: int) -> int:
    """List the zones that would use a site if its room were free, and return how many there are.

    Each is taken to choose between two offers, its best with the site and its best without.
    """
    reach, shelf, bids, found = market.reach, market.shelf, market.bids, 0
    price, is_open = market.price[site], market.size[site] > 0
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
            shelf.attraction[slot] = members[other]["attraction"]
            shelf.margin[slot] = zone["margin"] - market.price[members[other]["site"]]
        shelf.attraction[place], shelf.margin[place] = attraction, 0.0 if share else zone["margin"]
        count, floor = len(members) + (not is_open), 0.0 if share else zone["surplus"]
        change = best_assortment(shelf, count, market.choice, floor) - zone["surplus"]
        market.totals[0]["work"] += 40 + 8 * count
        if share:
            bids[found, 0] = price - change / share
        else:
            share = shelf.share[place]
            bids[found, 0] = change / share
        bids[found, 1], bids[found, 2] = zone["demand"] * share, reach.zone[pair]
        found += share > 0
    market.totals[0]["work"] += 20 * (reach.start[site + 1] - reach.start[site])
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


@kernel
def clearing_price(market: Market, found: int, room: float, blur: float) -> tuple[float, float]:
    """Return the price at which the bids just fit in `room`, and what the site is then worth.

    Each bid fades out over `blur` times the margin. Without that, two sites that are tied in one
    zone would each wait for the other to move, far from the best prices.
    """
    bids, top = market.bids[:found], market.totals[0]["top_margin"]
    price, sharpness = 0.0, 1.0 / blur
    if bids[:, 1].sum() > room:
        low, high = 1e-7 * top, top  # of the margin net of the price
        for _ in range(12):
            net, wanted = math.sqrt(low * high), 0.0
            price, slope = top - net, sharpness / net
            for bid in range(found):
                wanted += bids[bid, 1] * min(1.0, max(0.0, 0.5 + (bids[bid, 0] - price) * slope))
            low, high = (low, net) if wanted > room else (net, high)
        price = 0.0 if high == top else top - math.sqrt(low * high)
        market.totals[0]["work"] += 15 * found
    worth = price * room
    for bid in range(found):
        worth += bids[bid, 1] * max(0.0, bids[bid, 0] - price)
    return price, worth


@kernel
def install(market: Market, site: int, size: int, price: float, found: int) -> None:
    """Give a site this size and price. The bids must be its own, and up to date."""
    _touch(market, site)
    opening, old = market.size[site] == 0, market.price[site]
    if opening:
        _list(market, site, True)
    _account(market, site, size, price)
    if opening or price != old:
        for bid in range(found):
            _refresh(market, int(market.bids[bid, 2]))
    market.sites[site]["shift"] = 0.0


@kernel
def reprice(market: Market, site: int, blur: float) -> None:
    """Set an open site's price, given the others."""
    found, size = gather_bids(market, site), market.size[site]
    price = clearing_price(market, found, market.menu.capacity[site, size], blur)[0]
    install(market, site, size, price, found)


@kernel
def is_slack(market: Market, site: int) -> bool:
    """Say whether a site needs no price: it is closed, or has room to spare for nothing."""
    size = market.size[site]
    fits = market.sites[site]["load"] <= market.menu.capacity[site, size]
    return bool(size == 0 or (market.price[site] == 0 and fits))


@kernel
def balance(market: Market, sites: OffsetArray, blurs: FloatArray, stop: BoolArray) -> None:
    """Set these sites' prices once for each blur."""
    for blur in blurs:
        for site in sites:
            if not (is_slack(market, site) or stop[0]):
                reprice(market, site, blur)
    commit(market)


@kernel
def _refresh(market: Market, number: int) -> None:
    """Give a zone its best offer."""
    zone, shelf, totals = market.zones[number], market.shelf, market.totals[0]
    members = market.members[zone["start"] : zone["end"]]
    for place in range(len(members)):
        shelf.attraction[place] = members[place]["attraction"]
        shelf.margin[place] = zone["margin"] - market.price[members[place]["site"]]
    surplus = best_assortment(shelf, len(members), market.choice, 0.0)
    totals["value"] += zone["demand"] * (surplus - max(zone["surplus"], 0.0))
    totals["work"] += 60 + 12 * len(members)
    zone["surplus"] = surplus
    if not zone["touched"]:
        zone["touched"], market.touched_zones[totals["touched_zones"]] = 1, number
        totals["touched_zones"] += 1
    for place in range(len(members)):
        member = members[place]
        change = zone["demand"] * (shelf.share[place] - member["share"])
        if change != 0:
            _touch(market, member["site"])
            market.sites[member["site"]]["load"] += change
            market.sites[member["site"]]["shift"] += abs(change)
        member["share"] = shelf.share[place]


@kernel
def _touch(market: Market, number: int) -> None:
    site, totals = market.sites[number], market.totals[0]
    if not site["touched"]:
        site["touched"], market.touched_sites[totals["touched_sites"]] = 1, number
        site["old_size"], site["old_price"] = market.size[number], market.price[number]
        totals["touched_sites"] += 1


@kernel
def _account(market: Market, site: int, size: int, price: float) -> None:
    menu, totals, old = market.menu, market.totals[0], market.size[site]
    dearer = menu.cost[site, size] - menu.cost[site, old]
    rent = price * menu.capacity[site, size] - market.price[site] * menu.capacity[site, old]
    totals["value"] += rent - dearer
    totals["spent"] += dearer
    totals["count"] += int(size > 0) - int(old > 0)
    market.size[site], market.price[site] = size, price


@kernel
def _list(market: Market, site: int, opening: bool) -> None:
    """Put a site in its zones' lists, or take it out. A zone that loses its offer is marked -1."""
    reach, members, totals = market.reach, market.members, market.totals[0]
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
            totals["value"] -= zone["demand"] * max(zone["surplus"], 0.0)
            zone["surplus"] = -1.0
        zone["end"] -= 1
        for later in range(place, zone["end"]):
            members[later] = members[later + 1]
    market.sites[site]["load"] = 0.0
    totals["work"] += 15 * (reach.start[site + 1] - reach.start[site])
