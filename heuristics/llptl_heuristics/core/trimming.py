"""Copies of an instance with shorter lists of sites."""

import numpy as np

from llptl_heuristics.core.instance import Instance
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray, offsets
from llptl_heuristics.runtime.compiled import kernel


def truncated(instance: Instance, ends: OffsetArray, zones: OffsetArray) -> Instance:
    """Keep these zones, in this order, with their allowed sites up to the pairs `ends[zones]`."""
    room = int((ends - instance.zone_start[:-1])[zones].sum())
    short = instance._replace(value=instance.value[zones])
    start, site = offsets(np.zeros_like(zones)), np.empty(room + 1, dtype=np.int32)
    short = short._replace(zone_start=start, site=site, attraction=np.empty(room + 1))
    _copy_pairs(instance, ends, zones, short)
    kept = short.zone_start[-1]
    return short._replace(site=short.site[:kept], attraction=short.attraction[:kept])


def only(instance: Instance, sites: BoolArray) -> Instance:
    """Keep the pairs of these sites, and mark the others as forbidden."""
    marked = instance._replace(rules=instance.rules._replace(forbidden=~sites))
    return truncated(
        marked, instance.zone_start[1:], np.arange(len(instance.value), dtype=np.int64)
    )


def compact(instance: Instance, ends: OffsetArray) -> tuple[Instance, OffsetArray]:
    """Return `truncated` lists and their zones: those with any pair, together by their best site.

    A site's zones then lie close in memory.
    """
    zones = np.flatnonzero(ends > instance.zone_start[:-1])
    zones = zones[np.argsort(instance.site[instance.zone_start[zones]], kind="stable")]
    return truncated(instance, ends, zones), zones


@kernel
def first_below(attraction: FloatArray, start: int, end: int, least: float) -> int:
    """Return where a falling list drops below `least`."""
    while start < end:
        middle = (start + end) // 2
        start, end = (start, middle) if attraction[middle] < least else (middle + 1, end)
    return start


@kernel
def _copy_pairs(instance: Instance, ends: OffsetArray, zones: OffsetArray, short: Instance) -> None:
    kept = 0
    for row in range(len(zones)):
        for pair in range(instance.zone_start[zones[row]], ends[zones[row]]):
            short.site[kept] = instance.site[pair]
            short.attraction[kept] = instance.attraction[pair]
            kept += not instance.rules.forbidden[instance.site[pair]]
        short.zone_start[row + 1] = kept
