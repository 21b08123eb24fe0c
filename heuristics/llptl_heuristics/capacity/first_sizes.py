"""From sites that were chosen without capacity to sized plans, with no scoring on the way."""

from collections.abc import Iterator

import numpy as np

from llptl_heuristics.capacity.allocation import unlimited_loads
from llptl_heuristics.capacity.room import Room
from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.rules import of_plan
from llptl_heuristics.core.trimming import compact
from llptl_heuristics.parameters import PARAMETERS
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_heuristics.search.neighbours import Scope, nearest_sites


def sized_mixes(
    instance: Instance, room: Room, is_open: BoolArray, worth: float, pool: ThreadPool
) -> Iterator[FloatArray]:
    """Yield sites × options, with each site at the size that suits its load at `worth` a parcel.

    Each later mix also opens the nearest closed site to each locker whose overflow is the worst
    among its neighbours, and would pay for one. The search is slowest where all lockers are full.
    """
    allowed, options, neighbours = instance.rules.allowed, np.eye(instance.cost.shape[1]), None
    while True:
        load = unlimited_loads(instance, room, is_open)
        earned = worth * np.minimum(room.capacity, load[:, None])
        size = 1 + np.where(allowed, earned - instance.cost, -np.inf)[:, 1:].argmax(axis=1)
        # Those that earn least for their cost are least open, so that a rule drops them first.
        cost = np.abs(of_plan(instance.cost, size))
        opening = is_open * (1 - 0.4 * cost / np.maximum(of_plan(earned, size) + cost, 1e-300))
        yield options[0] + (options[size] - options[0]) * opening[:, None]

        if neighbours is None:
            start = instance.zone_start
            near, _ = compact(instance, np.minimum(start[1:], start[:-1] + PARAMETERS.near_sites))
            neighbours = nearest_sites(near, int(is_open.sum()), Scope(), pool)
        is_free = (~is_open & ~instance.rules.forbidden)[neighbours]
        partner = of_plan(neighbours, is_free.argmax(axis=1))
        lost = (
            (load - (allowed * room.capacity).max(axis=1)) * room.margin.max() * is_free.any(axis=1)
        )
        least = np.where(allowed, instance.cost, np.inf)[partner, 1:].min(axis=1)
        crowded = is_open & (lost > np.maximum(least, 0)) & (lost >= lost[neighbours].max(axis=1))
        if not crowded.any():
            return
        is_open = is_open | np.isin(np.arange(len(is_open)), partner[crowded])
