"""A territory's distances, for the nearest open site and the goal of least distance."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_oss.model.access import Access, BySegment, DistanceTable, Nearest, Pairs
from llptl_oss.model.segments import Segmentation
from llptl_oss.territory.assumptions import Assumptions
from llptl_oss.territory.building import segment_rows
from llptl_oss.territory.building.attraction import neighbours, pairs_within, straight_lines
from llptl_oss.territory.proximity import Effort
from llptl_oss.territory.territory import Territory

if TYPE_CHECKING:
    from llptl_oss.territory.proximity import Neighbours
    from llptl_oss.territory.streets.routes import Routes

_DETOUR = 1.5
"""A first guess at how much longer than a straight line a route is."""


def access_to(
    territory: Territory, assumptions: Assumptions, rows: Segmentation | None, threads: int
) -> Access:
    """Return the distances from each row of the problem, in its own way of travelling."""
    if rows is None:
        return _of_zones(territory, threads)
    zones, travels = np.arange(len(territory.zone_ids)), {s.travel: s for s in assumptions.segments}
    ways = [_of_zones(segment_rows.seen_by(territory, s, zones), threads) for s in travels.values()]
    way = np.array([[*travels].index(segment.travel) for segment in assumptions.segments])
    return BySegment(ways, way[rows.segment], rows.zone)


def _of_zones(territory: Territory, threads: int) -> Access:
    """Nobody uses a locker of weight 0."""
    weight, sites = territory.site_weight, len(territory.site_ids)
    usable = np.ones(sites, dtype=np.bool_) if weight is None else weight > 0
    if territory.site_distances is not None:
        return DistanceTable(territory.site_distances, len(territory.zone_ids), usable)
    return _Measured(territory, usable, threads)


class _Measured(Access):
    def __init__(self, territory: Territory, usable: BoolArray, threads: int) -> None:
        assert territory.site_points is not None
        self._territory, self._points, self._usable = territory, territory.site_points, usable
        self._effort = Effort(threads)

    @cached_property
    def _search(self) -> "Neighbours | Routes":
        return neighbours(self._territory, self._points, self._effort)

    def nearest(self, sites: BoolArray) -> Nearest:
        if not len(among := np.flatnonzero(sites & self._usable)):
            zones = len(self._territory.zone_ids)
            return Nearest(np.full(zones, np.inf), np.zeros(zones, dtype=np.int64))
        return Nearest(*self._search.nearest(among))

    def reach_for(self, count: int) -> FloatArray:
        if count >= len(self._points):
            return np.full(len(self._territory.zone_ids), np.inf)
        straight = straight_lines(self._territory, self._points).distance_to(count)
        return straight * (_DETOUR if self._territory.streets else 1.0)

    def pairs(self, reach: FloatArray) -> Pairs:
        zone, site, distance = pairs_within(self._territory, self._points, reach, self._effort)
        kept = self._usable[site]
        return zone[kept], site[kept], distance[kept]
