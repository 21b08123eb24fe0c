"""Joining points to the nearest point of a street."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, IndexArray, offsets
from llptl_oss.territory.proximity import EARTH_RADIUS, great_circle, on_sphere
from llptl_oss.territory.streets.network import Segments

_SPACING = 0.06
"""The most km between the marks that stand for a segment in the search tree."""

_MARKS_AT_ONCE = 500_000


class Joins(NamedTuple):
    edge: IndexArray
    along: FloatArray
    """The km from the edge's tail."""
    away: FloatArray
    """The km from the point to the street."""


class Feet(NamedTuple):
    """The nearest places on some segments. Places and gaps are in the space of `on_sphere`."""

    segment: IndexArray
    place: FloatArray
    gap: FloatArray


class SegmentIndex:
    """Finds the nearest point of some lines exactly. A segment runs from a vertex to the next.

    Every point of a segment lies within half the spacing of one of its marks. So once the marks
    seen reach that much further than the best segment among them, no other can be nearer.
    """

    def __init__(self, points: FloatArray, vertex: IndexArray) -> None:
        self._start, self._end = on_sphere(points[vertex]), on_sphere(points[vertex + 1])
        step = self._end - self._start
        marks = (np.linalg.norm(step, axis=1) // _SPACING).astype(np.int64) + 1
        self._owner = owner = np.repeat(np.arange(len(marks), dtype=np.int32), marks)
        part = (np.arange(len(owner)) - offsets(marks)[owner] + 0.5) / marks[owner]
        places = self._start[owner] + part[:, None] * step[owner]
        self._tree = cKDTree(places, 32, compact_nodes=False, balanced_tree=False)

    def nearest(self, space: FloatArray) -> Feet:
        """Return each point's foot on its nearest segment."""
        found = Feet(np.empty(len(space), np.int32), np.empty_like(space), np.empty(len(space)))
        pending, marks = np.arange(len(space)), 8
        while len(pending):
            marks = min(marks, self._tree.n)
            unsure = []
            for rows in np.array_split(pending, 1 + len(pending) * marks // _MARKS_AT_ONCE):
                reach, mark = self._tree.query(space[rows], range(1, marks + 1))
                # Sorted, so that ties do not depend on the tree.
                feet = self._feet(space[rows, None], np.sort(self._owner[mark], axis=1))
                best = np.arange(len(rows)), feet.gap.argmin(axis=1)
                found.segment[rows], found.place[rows] = feet.segment[best], feet.place[best]
                found.gap[rows] = feet.gap[best]
                close = reach[:, -1] < found.gap[rows] + _SPACING / 2
                unsure.append(rows[close & (marks < self._tree.n)])
            pending, marks = np.concatenate(unsure), 4 * marks
        return found

    def may_be_within(self, space: FloatArray, km: FloatArray) -> BoolArray:
        """Mark at least the points that have a segment within their km."""
        reach = km + _SPACING / 2
        return np.asarray(self._tree.query(space, distance_upper_bound=reach.max())[0] <= reach)

    def within(self, point: FloatArray, km: float) -> Feet:
        """Return one point's feet on all the segments within `km` of it."""
        marks = self._tree.query_ball_point(point, km + _SPACING / 2)
        feet = self._feet(point, np.unique(self._owner[marks]))
        return Feet._make(column[feet.gap <= km] for column in feet)

    def ends(self, segment: IndexArray) -> tuple[FloatArray, FloatArray]:
        return self._start[segment], self._end[segment]

    def _feet(self, space: FloatArray, segments: IndexArray) -> Feet:
        start, end = self.ends(segments)
        step, offset = end - start, space - start
        part = (offset * step).sum(axis=-1) / np.maximum((step * step).sum(axis=-1), 1e-30)
        step *= np.clip(part, 0, 1)[..., None]
        return Feet(segments, start + step, np.linalg.norm(offset - step, axis=-1))


def joins_at(feet: Feet, space: FloatArray, segments: Segments, points: FloatArray) -> Joins:
    """Return the joins of the points `space`, whose feet lie on segments of the lines `points`."""
    foot = feet.place * (EARTH_RADIUS / np.linalg.norm(feet.place, axis=1, keepdims=True))
    vertex, edge, before = Segments._make(column[feet.segment] for column in segments)
    ends = on_sphere(points[vertex]), space
    along, away = (great_circle(np.linalg.norm(foot - end, axis=1)) for end in ends)
    return Joins(edge, before + along, away)
