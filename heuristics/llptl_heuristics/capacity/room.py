"""How many parcels each option can take, and what the zones' parcels are worth."""

from typing import NamedTuple

import numpy as np

from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.marginals import lone_revenues
from llptl_heuristics.runtime.arrays import FloatArray

_HEADROOM = 1.001


class Room(NamedTuple):
    capacity: FloatArray
    """Sites × options, in parcels, and always finite."""
    demand: FloatArray
    margin: FloatArray
    """By zone, in parcels and per parcel."""
    ample: FloatArray
    """By site: a capacity that can never bind. Larger ones are cut to it."""


def room_of(
    instance: Instance, capacity: FloatArray, demand: FloatArray, margin: FloatArray
) -> Room:
    """Return the room of these sites × sizes, in which NaN marks a size that is not on offer."""
    most_load = _HEADROOM * lone_revenues(instance._replace(value=demand.copy()))
    sizes = np.nan_to_num(np.minimum(capacity, most_load[:, None]))
    return Room(np.column_stack([0 * most_load, sizes]), demand.copy(), margin.copy(), most_load)
