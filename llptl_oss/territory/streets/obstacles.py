"""Joining a point elsewhere when its nearest street is over it, under it or across water."""

from typing import NamedTuple

import numpy as np

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray
from llptl_oss.territory.proximity import on_sphere
from llptl_oss.territory.streets.joining import Feet, Joins, SegmentIndex, joins_at
from llptl_oss.territory.streets.network import Segments
from llptl_oss.territory.streets.street_map import Moved, Streets

OFF_GROUND = 0.25
"""A bridge or a passage is joined only if every street on the ground is this many km further."""

ASIDE = 0.05
"""The same for a way that few doors open onto, or whose level is in doubt."""

_DETOURS = (0.1, 0.3, 1.0)
"""The km past the nearest street within which another is sought, in turn."""

_REMOTE = 2.0
"""A point more km than this from a street is left as it is, for no straight way is true of it."""

_LONG_WAY_PAST = 0.25
"""A join of more km than this is in doubt if it passes a street that leads nowhere."""

_FEET_AT_ONCE = 64


class Water(NamedTuple):
    """Lines in longitude and latitude. Each is a bank, or else the middle of a river."""

    start: OffsetArray
    points: FloatArray
    is_bank: BoolArray


class Doubts(NamedTuple):
    """The points whose join may be no real way."""

    across_water: BoolArray
    past_a_street: BoolArray


class _Shores:
    def __init__(self, water: Water) -> None:
        vertex = np.delete(np.arange(len(water.points), dtype=np.int32), water.start[1:] - 1)
        self.index = SegmentIndex(water.points, vertex)
        self._weight = np.repeat(np.where(water.is_bank, 1, 2), np.diff(water.start))[vertex]

    def first_dry(self, point: FloatArray, feet: Feet, order: OffsetArray) -> int | None:
        """Return the first of the feet, in that order, to which the straight way is dry.

        It may cross one bank, as the middle of a zone can lie in a lake.
        """
        if not len(order):
            return None
        near = self.index.within(point, float(feet.gap[order].max())).segment
        start, end = (each - point for each in self.index.ends(near))
        across = np.cross(point, end - start)
        side = (across * start).sum(axis=1)
        for first in range(0, len(order), _FEET_AT_ONCE):
            rows = order[first : first + _FEET_AT_ONCE]
            way = feet.place[rows] - point
            normal = np.cross(point, way)
            crosses = (normal @ start.T > 0) != (normal @ end.T > 0)
            crosses &= (way @ across.T - side) * side > 0
            if (dry := crosses @ self._weight[near] < 2).any():
                return int(rows[dry.argmax()])
        return None


def avoid(
    streets: Streets, cut_off: Segments, handicap: FloatArray, water: Water, points: FloatArray
) -> tuple[Moved | None, Doubts]:
    """Find the points that should join another street than their nearest.

    A street counts as further by the `handicap` of its vertices. A point with no dry way to the
    network joins a small piece, one of `cut_off`, as on an islet.
    """
    network, index, space, shores = (
        streets.network,
        streets.index,
        on_sphere(points),
        _Shores(water),
    )
    small, nearest = SegmentIndex(network.points, cut_off.vertex), index.nearest(space)
    extra = handicap[network.segments.vertex]
    away = np.minimum(nearest.gap, _REMOTE)
    wet = shores.index.may_be_within(space, away) & (away < _REMOTE)
    for row in np.flatnonzero(wet).tolist():
        wet[row] = shores.first_dry(space[row], nearest, np.array([row])) is None

    def best(row: int, among: SegmentIndex, extra: FloatArray, most: float) -> Feet | None:
        feet = among.within(space[row], most)
        cost = feet.gap + extra[feet.segment]
        fit = (cost <= most) & (extra[feet.segment] < OFF_GROUND)
        order = np.flatnonzero(fit)[np.argsort(cost[fit], kind="stable")]
        at = shores.first_dry(space[row], feet, order)
        return None if at is None else Feet._make(column[[at]] for column in feet)

    moved: dict[int, Joins] = {}
    for row in np.flatnonzero(wet | ((extra[nearest.segment] > 0) & (away < _REMOTE))).tolist():
        detours = _DETOURS if wet[row] else [extra[nearest.segment[row]]]
        found = (best(row, index, extra, away[row] + detour) for detour in detours)
        feet, segments = next(filter(None, found), None), network.segments
        if feet is None and wet[row]:
            feet, segments = best(row, small, handicap[cut_off.vertex], away[row]), cut_off
        if feet is not None and (wet[row] or feet.segment[0] != nearest.segment[row]):
            moved[row] = joins_at(feet, space[[row]], segments, network.points)

    past = (away > _LONG_WAY_PAST) & small.may_be_within(space, away / 4)
    wet[list(moved)] = past[list(moved)] = False
    doubts = Doubts(wet, past & ~wet)
    if not moved:
        return None, doubts
    joins = Joins._make(map(np.concatenate, zip(*moved.values(), strict=True)))
    return Moved(points[list(moved)], joins), doubts
