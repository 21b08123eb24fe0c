"""One level a zone gives its surplus and the prices of all its sites in closed form.

With g(A) = A / (1 + A), take any weight L and the level g(L)². A site is priced at its attraction
over (1 + L)² up to L, and at its lone share less the level above that. This price is concave in
the attraction, and so subadditive, and the level plus the price is nowhere below g. So no offer
wins more than the level plus the prices of its sites, under any threshold.

A zone that uses one site at a time needs no price below its level, which is then g(L): that is the
dual of plain facility location (Cornuéjols, Fisher and Nemhauser).
"""

import math
from typing import NamedTuple

import numpy as np

from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.offers import share
from llptl_heuristics.core.trimming import first_below
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray
from llptl_heuristics.runtime.compiled import kernel
from llptl_heuristics.runtime.threads import Span

_FAR = 0.03
"""Sites below this part of L are held still between bounds. More is quicker, and less steady."""


class Zones(NamedTuple):
    """By zone, but for the first two."""

    is_single: bool
    opening: FloatArray
    """By site."""
    level: FloatArray
    average: FloatArray
    surplus: FloatArray
    stride: FloatArray
    """How far a level moves in a step, times 1 + `paid`."""
    paid: FloatArray
    """How many sites it pays. One below L counts in proportion to its attraction."""
    near: OffsetArray
    far_weight: FloatArray
    """How many sites a step visits, and the open attraction of the others."""
    tied: BoolArray
    """Whether it is taken to use one site, but has some that tie, and can be offered together."""


@kernel
def step_levels(lists: Instance, zones: Zones, weight: float, span: Span, to: FloatArray) -> None:
    """Move each level, give it `weight` in its average, and add up sites' income and stiffness."""
    for zone in range(span.first, span.end):
        start = lists.zone_start[zone]
        end = min(start + zones.near[zone], lists.zone_start[zone + 1])
        if zones.is_single:
            level = _next_single(lists, zones, zone, start, end)
        else:
            level = _next_level(lists, zones, zone, start, end)
        zones.level[zone] = level
        zones.average[zone] += weight * (level - zones.average[zone])
        zones.paid[zone] = _pay(lists, zones, zone, level, start, end, to)


@kernel
def price_levels(lists: Instance, zones: Zones, span: Span, to: FloatArray) -> None:
    """Work out each surplus at the average level, and choose the zone's near sites anew.

    `to[0]` gets the sites' income from near zones, and `to[1]` that from far ones.
    """
    for zone in range(span.first, span.end):
        start, end, level = lists.zone_start[zone], lists.zone_start[zone + 1], zones.average[zone]
        least = 0.0 if zones.is_single else _FAR * _weight_at(zones, level)
        far = first_below(lists.attraction, start, end, least)
        zones.near[zone], zones.far_weight[zone] = far - start, _open_weight(lists, zones, far, end)
        _pay(lists, zones, zone, level, start, far, to[0])
        _pay(lists, zones, zone, level, far, end, to[1])
        zones.surplus[zone] = _with_ties(lists, zone, level) if zones.tied[zone] else level


@kernel
def _next_level(lists: Instance, zones: Zones, zone: int, start: int, end: int) -> float:
    """The bound is convex in the level, with slope 1 - Σ opening × min(1, attraction / L).

    The step is implicit in its curvature.
    """
    level, opened = zones.level[zone], 0.0
    limit = _weight_at(zones, level)
    while start < end and lists.attraction[start] > limit:
        opened += zones.opening[np.uint32(lists.site[start])]
        start += 1
    weight = zones.far_weight[zone] + _open_weight(lists, zones, start, end)
    stiffness = (1 + zones.paid[zone]) / zones.stride[zone] + weight / (
        2 * level * math.sqrt(level)
    )
    moved = level + (opened + weight / limit - 1) / stiffness
    return min(max(moved, level / 2, 1e-100), (1 + level) / 2, 1 - 1e-12)


@kernel
def _next_single(lists: Instance, zones: Zones, zone: int, start: int, end: int) -> float:
    """A level rises while the sites above it are more than one whole site open, and else falls."""
    old, stride = zones.level[zone], zones.stride[zone] / (1 + zones.paid[zone])
    level, opened = old - stride, 0.0
    for pair in range(np.uint64(start), np.uint64(end)):
        won = share(lists.attraction[pair])
        if won <= level:
            break
        opened += zones.opening[np.uint32(lists.site[pair])]
        level = min(won, old + stride * (opened - 1))
    return max(level, 0.0)


@kernel
def _pay(
    lists: Instance, zones: Zones, zone: int, level: float, start: int, end: int, to: FloatArray
) -> float:
    """Pay these sites their prices. Return their count."""
    site, attraction, limit = lists.site, lists.attraction, _weight_at(zones, level)
    value, stiffness = lists.value[zone], lists.value[zone] * zones.stride[zone]
    pair, stop = np.uint64(start), np.uint64(end)
    while pair < stop and attraction[pair] > limit:
        to[np.uint32(site[pair]), 0] += value * (share(attraction[pair]) - level)
        to[np.uint32(site[pair]), 1] += stiffness
        pair += np.uint64(1)
    above, weight = np.int64(pair) - start, 0.0
    if zones.is_single:
        return float(above)
    rate, stiffness = value / (1 + limit) ** 2, stiffness / limit
    for weak in range(pair, stop):
        own, column = attraction[weak], np.uint32(site[weak])
        to[column, 0] += rate * own
        to[column, 1] += stiffness * own
        weight += own
    return above + weight / limit


@kernel
def _weight_at(zones: Zones, level: float) -> float:
    """Return L."""
    won = level if zones.is_single else math.sqrt(level)
    return won / (1 - won) if won < 1 else math.inf


@kernel
def _open_weight(lists: Instance, zones: Zones, start: int, end: int) -> float:
    weight = 0.0
    for pair in range(np.uint64(start), np.uint64(end)):
        weight += lists.attraction[pair] * zones.opening[np.uint32(lists.site[pair])]
    return weight


@kernel
def _with_ties(lists: Instance, zone: int, level: float) -> float:
    """Return a zone's surplus when any number of the sites that tie can be offered together."""
    best, weight, last, count = level, 0.0, math.inf, 0
    for attraction in lists.attraction[lists.zone_start[zone] : lists.zone_start[zone + 1]]:
        if last > lists.choice.ratio * attraction:
            weight, count = 0.0, 0
        weight, last, count = weight + attraction, attraction, count + 1
        if count > 1:
            best = max(best, share(weight) - count * max(0.0, share(attraction) - level))
    return best
