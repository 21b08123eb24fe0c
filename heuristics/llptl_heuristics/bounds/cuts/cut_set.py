"""Linear bounds on the share that a zone can give."""

from typing import NamedTuple

import numpy as np

from llptl_heuristics.core.instance import Instance
from llptl_heuristics.runtime.arrays import FloatArray, IndexArray, OffsetArray, offsets
from llptl_heuristics.runtime.compiled import kernel


class Cuts(NamedTuple):
    """Cut k says: share of `zone[k]` <= `constant[k]` + the prices of the open sites.

    Its sites and their prices are in `start[k]:start[k + 1]`.
    """

    zone: IndexArray
    constant: FloatArray
    start: OffsetArray
    site: IndexArray
    price: FloatArray


def joined(parts: list[Cuts]) -> Cuts:
    """Return all these cuts as one set."""
    zone, constant, _, site, price = map(np.concatenate, zip(*parts, strict=True))
    lengths = np.concatenate([np.diff(part.start) for part in parts])
    return Cuts(zone, constant, offsets(lengths), site, price)


def compact_cuts(
    instance: Instance,
    zones: OffsetArray,
    constant: FloatArray,
    price: FloatArray,
    ceiling: FloatArray,
    tolerance: FloatArray,
) -> Cuts:
    """Turn surpluses by zone and prices by pair into cuts fit for a linear programme.

    Each is weakened by at most a third of its zone's `tolerance`, to shed tiny coefficients.
    """
    room = int(np.diff(instance.zone_start)[zones].sum())
    start, site = np.zeros(len(zones) + 1, dtype=np.int64), np.empty(room, dtype=np.int32)
    cuts = Cuts(zones.astype(np.int32), constant[zones], start, site, np.empty(room))
    _fill_cuts(instance, price, ceiling, tolerance, cuts)
    return cuts._replace(site=cuts.site[: cuts.start[-1]], price=cuts.price[: cuts.start[-1]])


@kernel
def _fill_cuts(
    instance: Instance, price: FloatArray, ceiling: FloatArray, tolerance: FloatArray, cuts: Cuts
) -> None:
    """A price can move into the constant, and none need lift the cut above the ceiling."""
    size = 0
    for cut in range(len(cuts.zone)):
        zone = cuts.zone[cut]
        start, end = instance.zone_start[zone], instance.zone_start[zone + 1]
        least = cuts.constant[cut]
        for pair in range(start, end):
            least += min(0.0, price[pair])
        cap = max(0.0, ceiling[zone] - least)
        spare = tolerance[zone] / 3
        for pair in range(end - 1, start - 1, -1):
            asked = min(price[pair], cap)
            if abs(asked) <= max(spare, 1e-10 * ceiling[zone]):
                spare -= abs(asked)
                cuts.constant[cut] += max(0.0, asked)
            else:
                cuts.site[size], cuts.price[size] = instance.site[pair], asked
                size += 1
        cuts.start[cut + 1] = size
