"""Linear bounds on the share that a zone can give."""

from typing import NamedTuple

from llptl_heuristics.arrays import FloatArray, IndexArray, OffsetArray


class Cuts(NamedTuple):
    """Cut k says: share of `zone[k]` <= `constant[k]` + the prices of the open sites.

    Its sites and their prices are in `start[k]:start[k + 1]`.
    """

    zone: IndexArray
    constant: FloatArray
    start: OffsetArray
    site: IndexArray
    price: FloatArray
