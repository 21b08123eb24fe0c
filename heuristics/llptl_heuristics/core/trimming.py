"""Shorter lists of sites for the inner loops, with an allowance for what is cut off."""

import numpy as np

from llptl_heuristics.core.instance import Instance
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, IndexArray, OffsetArray, offsets
from llptl_heuristics.runtime.compiled import kernel

_FALLBACKS = 3
"""Plans near a good one leave a zone at least as well off as its third best open site does."""

_FALLBACK_MARGIN = 4.0


def trimmed(instance: Instance, negligible: float, plan: BoolArray | None = None) -> Instance:
    """Drop forbidden sites, and the weakest pairs, which `tail` then accounts for.

    The pairs dropped as `negligible` could bring that much revenue at most, all together.
    Given a good `plan`, those far below the zone's fallbacks in it go too. Bounds on the result
    hold for the original whatever the plan.
    """
    zones = len(instance.value)
    guide = np.zeros(len(instance.cost), dtype=np.bool_) if plan is None else plan
    ends, zone_start = np.empty(zones, dtype=np.int64), np.zeros(zones + 1, dtype=np.int64)
    tail = instance.tail.copy()
    _choose_ends(instance, negligible / zones, guide, ends, zone_start, tail)
    site, attraction = np.empty(zone_start[-1], dtype=np.int32), np.empty(zone_start[-1])
    _copy_pairs(instance, ends, site, attraction)
    return instance._replace(zone_start=zone_start, site=site, attraction=attraction, tail=tail)


def grouped_by_best_site(instance: Instance) -> Instance:
    """Reorder the zones so that those which a site reaches lie close together in memory."""
    counts = np.diff(instance.zone_start)
    zones = np.flatnonzero(counts)
    zones = zones[np.argsort(instance.site[instance.zone_start[zones]], kind="stable")]
    zone_start = offsets(counts[zones])
    pairs = np.repeat(instance.zone_start[zones] - zone_start[:-1], counts[zones])
    pairs += np.arange(len(pairs))
    return instance._replace(
        value=instance.value[zones],
        zone_start=zone_start,
        site=instance.site[pairs],
        attraction=instance.attraction[pairs],
        tail=instance.tail[zones],
    )


@kernel
def _choose_ends(
    instance: Instance,
    negligible: float,
    guide: BoolArray,
    ends: OffsetArray,
    zone_start: OffsetArray,
    tail: FloatArray,
) -> None:
    """A share grows by no more than the attraction added, so a tail is worth value * its sum."""
    site, attraction, forbidden = instance.site, instance.attraction, instance.rules.forbidden
    for zone in range(len(instance.value)):
        start, end = instance.zone_start[zone], instance.zone_start[zone + 1]
        cutoff, seen = 0.0, 0
        for pair in range(start, end):
            seen += guide[site[pair]]
            if seen == _FALLBACKS:
                cutoff = attraction[pair] / (instance.choice.ratio * _FALLBACK_MARGIN)
                break
        dropped = 0.0
        while end > start:
            weakest = 0.0 if forbidden[site[end - 1]] else attraction[end - 1]
            if weakest >= cutoff and instance.value[zone] * (dropped + weakest) > negligible:
                break
            dropped += weakest
            end -= 1
        kept = 0
        for pair in range(start, end):
            kept += not forbidden[site[pair]]
        ends[zone], zone_start[zone + 1] = end, zone_start[zone] + kept
        tail[zone] += dropped


@kernel
def _copy_pairs(
    instance: Instance, ends: OffsetArray, site: IndexArray, attraction: FloatArray
) -> None:
    kept = 0
    for zone in range(len(instance.value)):
        for pair in range(instance.zone_start[zone], ends[zone]):
            if not instance.rules.forbidden[instance.site[pair]]:
                site[kept], attraction[kept] = instance.site[pair], instance.attraction[pair]
                kept += 1
