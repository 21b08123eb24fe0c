"""Far sites, held still while the search moves the near ones.

Each zone keeps the weight that its far sites add under the present plan, and each site the revenue
that hangs on it in the zones to which it is far. That is exact at the plan, and right to first
order around it. So a move visits only the zones near its site.
"""

import math
from typing import NamedTuple

import numpy as np

from llptl_heuristics.core.horizons import Horizons
from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.offers import best_window, gather_open
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray
from llptl_heuristics.runtime.compiled import kernel
from llptl_heuristics.runtime.threads import ThreadPool


class Background(NamedTuple):
    weight: FloatArray
    ceiling: FloatArray
    """By zone: `weight` joins the windows whose leader is no more attractive than `ceiling`."""
    revenue: FloatArray
    """By site."""


def background_of(
    instance: Instance, horizons: Horizons, plan: BoolArray, pool: ThreadPool
) -> Background:
    """Return what the far sites do under this plan."""
    sites = len(plan)
    weight, ceiling = np.zeros((2, len(instance.value)))

    def fill(first: int, end: int) -> FloatArray:
        part = Background(weight, ceiling, np.zeros(sites))
        _fill(
            instance, horizons, plan, first, end, np.empty(sites), np.empty(sites, np.int64), part
        )
        return part.revenue

    revenue = sum(pool.share_out(instance.zone_start, fill), np.zeros(sites))
    return Background(weight, ceiling, revenue)


@kernel
def _fill(
    instance: Instance,
    horizons: Horizons,
    plan: BoolArray,
    first_zone: int,
    end_zone: int,
    ranked: FloatArray,
    pairs: OffsetArray,
    background: Background,
) -> None:
    attraction, ratio = instance.attraction, instance.choice.ratio
    for zone in range(first_zone, end_zone):
        far = horizons.far[zone]
        if far == horizons.rest[zone]:
            continue
        count = gather_open(instance, zone, plan, ranked, pairs)
        weight, top, end = best_window(ranked, 0, count, instance.choice)
        if end == top:
            continue
        for place in range(top, end):
            background.weight[zone] += ranked[place] * (pairs[place] >= far)
        # Halfway from the present leader, which has it all, to one that could have none of it.
        leader = ranked[top]
        background.ceiling[zone] = leader * math.sqrt(max(1.0, ratio * attraction[far] / leader))
        rate = instance.value[zone] / (1.0 + weight) ** 2
        for pair in range(far, horizons.rest[zone]):
            if leader > ratio * attraction[pair]:
                break
            background.revenue[instance.site[pair]] += rate * attraction[pair]
