"""How far each zone is from the sites."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, IndexArray
from llptl_oss import checks
from llptl_oss.errors import InputError

Pairs = tuple[IndexArray, IndexArray, FloatArray]
"""Zones, sites and the distances between them."""


def distance_text(distance: float, unit: str | None) -> str:
    """Return a distance to about three digits, as in "267 m"."""
    if distance == np.inf:
        return "–"
    if unit == "km" and distance < 0.9995:
        return f"{1000 * distance:.0f} m"
    return f"{distance:{',.0f' if distance >= 100 else '.3g'}} {unit or ''}".strip()


def mean_and_worst(distance: FloatArray, demand: FloatArray) -> tuple[float, float]:
    if not (counts := demand > 0).any():
        return np.inf, np.inf
    distance = distance[counts]
    return float(np.average(distance, weights=demand[counts])), float(distance.max())


class Nearest(NamedTuple):
    """By zone. Where no way leads to any of the sites, the distance is infinite."""

    distance: FloatArray
    site: np.ndarray


class Access(ABC):
    @abstractmethod
    def nearest(self, sites: BoolArray) -> Nearest: ...

    @abstractmethod
    def reach_for(self, count: int) -> FloatArray:
        """Return a distance for each zone that takes in at least about so many sites."""

    @abstractmethod
    def pairs(self, reach: FloatArray) -> Pairs:
        """Return the pairs within each zone's reach."""


class DistanceTable(Access):
    """Only the `usable` sites count."""

    def __init__(self, pairs: Pairs, zones: int, usable: BoolArray) -> None:
        self._pairs, self._zones, self._usable = pairs, zones, usable

    @classmethod
    def of(cls, distance: Any, shape: tuple[int, int]) -> "DistanceTable":
        if sparse.issparse(distance):
            raise InputError("distance must be dense, with inf where no way leads to a site.")
        if (table := checks.float_array("distance", distance)).shape != shape:
            raise InputError(f"distance has shape {table.shape}; it must be zones × sites.")
        zone, site = (each.astype(np.int32) for each in np.nonzero(table != np.inf))
        if bad := checks.first_bad(known := table[zone, site]):
            raise InputError(f"distance[{zone[bad[0]]}, {site[bad[0]]}] {bad[1]}, or inf.")
        return cls((zone, site, known), shape[0], np.ones(shape[1], dtype=np.bool_))

    def nearest(self, sites: BoolArray) -> Nearest:
        zone, site, distance = self._among((sites & self._usable)[self._pairs[1]])
        found = Nearest(np.full(self._zones, np.inf), np.full(self._zones, len(sites)))
        np.minimum.at(found.distance, zone, distance)
        is_least = distance == found.distance[zone]
        np.minimum.at(found.site, zone[is_least], site[is_least])
        return found

    def reach_for(self, count: int) -> FloatArray:
        zone, site, distance = self._pairs
        if count >= len(self._usable) or self._zones * len(self._usable) > 2 * len(zone):
            return np.full(self._zones, np.inf)  # a sparse table has few pairs as it is
        table = np.full((self._zones, len(self._usable)), np.inf)
        table[zone, site] = distance
        return np.partition(table, count, axis=1)[:, count]

    def pairs(self, reach: FloatArray) -> Pairs:
        zone, site, distance = self._pairs
        return self._among(self._usable[site] & (distance <= reach[zone]))

    def _among(self, kept: BoolArray) -> Pairs:
        zone, site, distance = self._pairs
        return zone[kept], site[kept], distance[kept]


class BySegment(Access):
    """For rows that are each a segment of a `zone`, and that travel in one of several `ways`."""

    def __init__(self, ways: Sequence[Access], way: np.ndarray, zone: np.ndarray) -> None:
        self._ways, self._zones = ways, int(zone.max()) + 1
        self._place = way * self._zones + zone

    def nearest(self, sites: BoolArray) -> Nearest:
        found = zip(*(way.nearest(sites) for way in self._ways), strict=True)
        return Nearest(*(np.concatenate(each)[self._place] for each in found))

    def reach_for(self, count: int) -> FloatArray:
        return np.concatenate([way.reach_for(count) for way in self._ways])[self._place]

    def pairs(self, reach: FloatArray) -> Pairs:
        longest = np.zeros((len(self._ways), self._zones))
        np.maximum.at(longest.reshape(-1), self._place, reach)
        parts = [way.pairs(own) for way, own in zip(self._ways, longest, strict=True)]
        place = np.concatenate([part[0] + n * self._zones for n, part in enumerate(parts)])
        site, distance = (np.concatenate([part[n] for part in parts]) for n in (1, 2))
        shape = longest.size, int(site.max(initial=0)) + 1
        table = sparse.csr_array((distance, (place, site)), shape)[self._place].tocoo()
        return table.row, table.col, table.data
