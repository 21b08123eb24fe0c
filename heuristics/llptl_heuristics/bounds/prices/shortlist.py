"""Each zone's list of sites, made short without giving the far ones away.

A shortlist is a relaxation: a bound on it holds for the instance, whatever its horizons. Near
sites stay as they are. Far ones are merged into *bands*: a zone may buy any part of a band, at one
price for each unit of attraction, which is paid to the sites in it. The rest is free. It is one
more band, or copies of its best site where `max_offered` binds.
"""

from typing import NamedTuple

import numpy as np

from llptl_heuristics.core.horizons import Horizons, band_width
from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.offers import share
from llptl_heuristics.runtime.arrays import FloatArray, IndexArray, OffsetArray, offsets
from llptl_heuristics.runtime.compiled import kernel
from llptl_heuristics.runtime.threads import Span, ThreadPool


class Shortlist(NamedTuple):
    """Zone i has the items `zone_start[i]:zone_start[i + 1]`, of which the last are its bands."""

    instance: Instance
    zone_start: OffsetArray
    site: IndexArray
    """The number of sites, for a band or the rest."""
    attraction: FloatArray
    band_start: OffsetArray
    bands: FloatArray
    """The attraction of each band's first and last site."""
    members: OffsetArray
    """Where each band starts and ends among the instance's pairs. The rest has none."""


def shortlist_of(instance: Instance, horizons: Horizons, pool: ThreadPool) -> Shortlist:
    """Return the shortlist with these horizons. Forbidden sites are left out."""

    def fill(short: Shortlist) -> OffsetArray:
        counts = np.zeros((2, len(instance.value)), dtype=np.int64)
        pool.share_out(instance.zone_start, lambda span: _fill(short, horizons, span, counts))
        return counts

    def with_room(counts: OffsetArray) -> Shortlist:
        zone_start, band_start = offsets(counts[0]), offsets(counts[1])
        site = np.full(zone_start[-1], len(instance.cost), dtype=np.int32)
        bands, members = np.zeros((band_start[-1], 2)), np.zeros((band_start[-1], 2), np.int64)
        return Shortlist(
            instance, zone_start, site, np.empty(len(site)), band_start, bands, members
        )

    short = with_room(fill(with_room(np.zeros((2, len(instance.value)), dtype=np.int64))))
    fill(short)
    return short


@kernel
def zone_items(short: Shortlist, zone: int) -> tuple[FloatArray, FloatArray]:
    """Return the attractions of a zone's items, and its bands."""
    attraction = short.attraction[short.zone_start[zone] : short.zone_start[zone + 1]]
    return attraction, short.bands[short.band_start[zone] : short.band_start[zone + 1]]


@kernel
def most_share(short: Shortlist, zone: int) -> float:
    """Return the share of all a zone's sites together. Twice this bars a site, as a price."""
    weight = 0.0
    for pair in range(short.zone_start[zone], short.zone_start[zone + 1]):
        weight += short.attraction[pair]
    return share(weight)


def band_items(short: Shortlist) -> OffsetArray:
    """Return the item of each band."""
    shift = short.zone_start[1:] - short.band_start[1:]
    return np.repeat(shift, np.diff(short.band_start)) + np.arange(len(short.bands))


def takings(short: Shortlist, price: FloatArray) -> FloatArray:
    """Return the revenue that each site collects at these prices."""
    collected = np.zeros((len(short.instance.cost) + 1, 2))
    _collect(short, price, collected)
    return collected[:-1, 0].copy()


def item_openings(short: Shortlist, opening: FloatArray) -> FloatArray:
    """Return how much of each item is open. The rest always is."""
    available = np.append(opening, 1.0)[short.site]
    _open_bands(short, opening, band_items(short), available)
    return available


def by_pair(short: Shortlist, values: FloatArray, *, shared: bool) -> FloatArray:
    """Give each pair its item's value or, if that is `shared`, its part of it by attraction."""
    spread = np.zeros(len(short.instance.site))
    _convert(short, values, spread, shared, True)
    return spread


def carried(old: Shortlist, values: FloatArray, new: Shortlist, *, shared: bool) -> FloatArray:
    """Return values by item of one shortlist as those of another. A band's is never negative."""
    moved, bands = np.zeros(len(new.site)), band_items(new)
    _convert(new, moved, by_pair(old, values, shared=shared), shared, False)
    moved[bands] = np.maximum(moved[bands], 0.0)
    return moved


@kernel
def open_weight(short: Shortlist, band: int, opening: FloatArray) -> float:
    """Return the summed attraction of a band's sites, each counted as far as it is open."""
    site, attraction, weight = short.instance.site, short.instance.attraction, 0.0
    for pair in range(np.uint64(short.members[band, 0]), np.uint64(short.members[band, 1])):
        weight += attraction[pair] * opening[np.uint32(site[pair])]
    return weight


@kernel
def pay_band(short: Shortlist, band: int, rate: float, other: float, collected: FloatArray) -> None:
    """Pay each site of a band for its attraction, at two rates into two columns."""
    site, attraction = short.instance.site, short.instance.attraction
    for pair in range(np.uint64(short.members[band, 0]), np.uint64(short.members[band, 1])):
        collected[np.uint32(site[pair]), 0] += rate * attraction[pair]
        collected[np.uint32(site[pair]), 1] += other * attraction[pair]


@kernel
def _fill(short: Shortlist, horizons: Horizons, span: Span, counts: OffsetArray) -> None:
    """Count each zone's items and bands, and write them if `short` has any room."""
    instance, writing = short.instance, len(short.site) > 0
    site, attraction, forbidden = instance.site, instance.attraction, instance.rules.forbidden
    width = band_width(instance.choice)
    for zone in range(span.first, span.end):
        item, band, rest = short.zone_start[zone], short.band_start[zone], horizons.rest[zone]
        for pair in range(instance.zone_start[zone], horizons.far[zone]):
            if writing and not forbidden[site[pair]]:
                short.site[item], short.attraction[item] = site[pair], attraction[pair]
            item += not forbidden[site[pair]]
        pair = horizons.far[zone]
        while pair < rest:
            first, weight, lowest = pair, 0.0, 0.0
            while pair < rest and (
                attraction[first] <= width * attraction[pair] or forbidden[site[pair]]
            ):
                if not forbidden[site[pair]]:
                    weight, lowest = weight + attraction[pair], attraction[pair]
                pair += 1
            if writing:
                short.attraction[item] = weight
                short.bands[band, 0], short.bands[band, 1] = attraction[first], lowest
                short.members[band, 0], short.members[band, 1] = first, pair
            item, band = item + 1, band + 1
        left = instance.zone_start[zone + 1] - rest
        if horizons.limited[zone]:
            for _ in range(min(left, instance.choice.max_offered)):
                if writing:
                    short.attraction[item] = attraction[rest]
                item += 1
        elif left:
            if writing:
                short.attraction[item] = horizons.rest_weight[zone]
                short.bands[band, 0] = attraction[rest]
            item, band = item + 1, band + 1
        counts[0, zone] = item - short.zone_start[zone]
        counts[1, zone] = band - short.band_start[zone]


@kernel
def _collect(short: Shortlist, price: FloatArray, collected: FloatArray) -> None:
    for zone in range(len(short.instance.value)):
        value, end = short.instance.value[zone], short.zone_start[zone + 1]
        for item in range(short.zone_start[zone], end):
            collected[short.site[item], 0] += value * price[item]
        for band in range(short.band_start[zone], short.band_start[zone + 1]):
            item = end - short.band_start[zone + 1] + band
            if price[item] > 0:
                pay_band(short, band, value * price[item] / short.attraction[item], 0.0, collected)


@kernel
def _open_bands(
    short: Shortlist, opening: FloatArray, items: OffsetArray, available: FloatArray
) -> None:
    for band in range(len(items)):
        if short.members[band, 1] > 0:
            weight = open_weight(short, band, opening)
            available[items[band]] = weight / short.attraction[items[band]]


@kernel
def _convert(
    short: Shortlist, values: FloatArray, spread: FloatArray, shared: bool, to_pairs: bool
) -> None:
    instance = short.instance
    for zone in range(len(instance.value)):
        pair, end = instance.zone_start[zone], short.zone_start[zone + 1]
        for item in range(short.zone_start[zone], end):
            band = item - end + short.band_start[zone + 1]
            first, last = 0, 0
            if band >= short.band_start[zone]:
                first, last = short.members[band, 0], short.members[band, 1]
            elif short.site[item] < len(instance.cost):
                while instance.site[pair] != short.site[item]:
                    pair += 1
                first, last = pair, pair + 1
            for member in range(first, last):
                if instance.rules.forbidden[instance.site[member]]:
                    continue
                part = instance.attraction[member] / short.attraction[item]
                if to_pairs:
                    spread[member] = values[item] * (part if shared else 1.0)
                else:
                    values[item] += spread[member] * (1.0 if shared else part)
