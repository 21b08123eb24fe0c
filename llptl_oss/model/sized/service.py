"""Who is served where, once the zones that earn nothing have had the room that is left."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from llptl_heuristics.capacity.allocation import Allocation
from llptl_heuristics.capacity.room import Room
from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.rules import of_plan
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_heuristics.search.vacancies import MOST_WORK

_FULL = 1 - 1e-6
"""A load of this part of a capacity fills it, as scoring never quite reaches the limit."""


class Service(NamedTuple):
    mixes: list[Allocation]
    """The scored one, and then any for the zones of margin 0."""
    share: sparse.csr_array
    """Zones × sites, like `time`, and as in `Allocation`."""
    load: FloatArray
    is_full: BoolArray

    @property
    def time(self) -> sparse.csr_array:
        return sum((mix.time for mix in self.mixes[1:]), self.mixes[0].time)


def service(instance: Instance, room: Room, scored: Allocation) -> Service:
    """Scoring offers nothing to a zone of margin 0, though its customers use a locker with room.

    They get as many parcels as fit in what the others leave, so revenue stays as it was scored.
    """
    capacity, mixes = of_plan(room.capacity, scored.plan), [scored]
    if (unpaid := room.margin == 0).any():
        load = room.demand @ scored.share
        spare = np.where(load < _FULL * capacity, capacity - load, 0.0)
        rest = room._replace(
            capacity=np.minimum(room.capacity, spare[:, None]), margin=unpaid.astype(np.float64)
        )
        mixes.append(Allocation(instance, rest, scored.plan).completed(MOST_WORK))
    share = sum((mix.share for mix in mixes[1:]), scored.share)
    load = room.demand @ share
    is_full = (scored.plan > 0) & (load >= _FULL * capacity) & (capacity < room.ample)
    return Service(mixes, share, load, is_full)
