"""What each locker of a scored plan is worth, and what its lack of room costs."""

import numpy as np

from llptl_heuristics.capacity.allocation import Allocation, unlimited_loads
from llptl_heuristics.capacity.room import Room
from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.rules import of_plan
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray

_FULL = 1 - 1e-6
_MOST_WORK = 3e9
"""For all the closures of a plan together, so a few seconds."""


def full_sites(room: Room, scored: Allocation) -> BoolArray:
    """Return the open sites that have no room to spare."""
    load, capacity = room.demand @ scored.share, of_plan(room.capacity, scored.plan)
    return np.asarray((scored.plan > 0) & (load >= _FULL * capacity) & (capacity < room.ample))


def turned_away(
    instance: Instance, room: Room, scored: Allocation
) -> tuple[FloatArray, FloatArray]:
    """Return how many more parcels each full site would get if no site could fill up.

    Second comes that as a part of all that it would get.
    """
    wanted = unlimited_loads(instance, room, scored.plan > 0)
    more = np.maximum(wanted - room.demand @ scored.share, 0.0) * full_sites(room, scored)
    return more, more / np.maximum(wanted, 1e-300)


def value_of_room(instance: Instance, room: Room, scored: Allocation) -> FloatArray:
    """Return the rate at which revenue grows with each site's room.

    A site with none has no price, so it is given a little.
    """
    full, price = full_sites(room, scored), scored.price
    if (empty := full & (of_plan(room.capacity, scored.plan) == 0)).any():
        capacity = np.where(empty[:, None], 1e-4 * room.ample[:, None], room.capacity)
        roomier = Allocation(instance, room._replace(capacity=capacity), scored.plan)
        price = np.where(empty, roomier.completed(scored.work + _MOST_WORK).price, price)
    return np.where(full, price, 0.0)


def revenue_lost_by_closing(instance: Instance, room: Room, scored: Allocation) -> FloatArray:
    """Score the plan without each open site in turn. If that would take long, all are NaN."""
    lost, work = np.full(len(scored.plan), np.nan), _MOST_WORK
    opened = np.flatnonzero(scored.plan)
    for site in opened if len(opened) * scored.work <= work else []:
        without = np.where(np.arange(len(lost)) == site, 0, scored.plan)
        rest = Allocation(instance, room, without).completed(2 * work)
        if not rest.finished:
            return np.full(len(lost), np.nan)
        lost[site], work = max(0.0, scored.revenue - rest.revenue), work - rest.work / 2
    return lost
