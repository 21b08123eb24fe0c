"""Copies of an instance with shorter lists of sites."""

import numpy as np

from llptl_heuristics.core.instance import Instance
from llptl_heuristics.runtime.arrays import FloatArray, OffsetArray, offsets
from llptl_heuristics.runtime.compiled import kernel


def trimmed(instance: Instance, negligible: float) -> Instance:
    """Drop forbidden sites, and the weakest pairs, which `tail` then accounts for.

    The pairs dropped could bring `negligible` revenue at most, all together.
    """
    zones = np.arange(len(instance.value), dtype=np.int64)
    ends, tail = np.empty_like(zones), instance.tail.copy()
    _choose_ends(instance, negligible / len(zones), ends, tail)
    return truncated(instance, ends, zones)._replace(tail=tail)


def truncated(instance: Instance, ends: OffsetArray, zones: OffsetArray) -> Instance:
    """Keep these zones, in this order, with their allowed sites up to the pairs `ends[zones]`."""
    room = int((ends - instance.zone_start[:-1])[zones].sum())
    short = instance._replace(value=instance.value[zones], tail=instance.tail[zones])
    start, site = offsets(np.zeros_like(zones)), np.empty(room + 1, dtype=np.int32)
    short = short._replace(zone_start=start, site=site, attraction=np.empty(room + 1))
    _copy_pairs(instance, ends, zones, short)
    kept = short.zone_start[-1]
    return short._replace(site=short.site[:kept], attraction=short.attraction[:kept])


def compact(instance: Instance, ends: OffsetArray) -> tuple[Instance, OffsetArray]:
    """Return `truncated` lists and their zones: those with any pair, together by their best site.

    A site's zones then lie close in memory.
    """
    zones = np.flatnonzero(ends > instance.zone_start[:-1])
    zones = zones[np.argsort(instance.site[instance.zone_start[zones]], kind="stable")]
    return truncated(instance, ends, zones), zones


@kernel
def _choose_ends(
    instance: Instance, negligible: float, ends: OffsetArray, tail: FloatArray
) -> None:
    """A share grows by no more than the attraction added, so a tail is worth value * its sum."""
    for zone in range(len(instance.value)):
        end, dropped = instance.zone_start[zone + 1], 0.0
        while end > instance.zone_start[zone]:
            forbidden = instance.rules.forbidden[instance.site[end - 1]]
            weakest = 0.0 if forbidden else instance.attraction[end - 1]
            if instance.value[zone] * (dropped + weakest) > negligible:
                break
            dropped += weakest
            end -= 1
        ends[zone] = end
        tail[zone] += dropped


@kernel
def _copy_pairs(instance: Instance, ends: OffsetArray, zones: OffsetArray, short: Instance) -> None:
    kept = 0
    for row in range(len(zones)):
        for pair in range(instance.zone_start[zones[row]], ends[zones[row]]):
            short.site[kept] = instance.site[pair]
            short.attraction[kept] = instance.attraction[pair]
            kept += not instance.rules.forbidden[instance.site[pair]]
        short.zone_start[row + 1] = kept
