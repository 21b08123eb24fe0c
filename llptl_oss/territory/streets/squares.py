"""Squares as ways: their outlines, and the straight lines that lead across them."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray, offsets
from llptl_oss.territory.proximity import KM_PER_DEGREE, on_sphere
from llptl_oss.territory.streets.network import Ways
from llptl_oss.territory.streets.obstacles import OFF_GROUND
from llptl_oss.territory.streets.visibility import Outline, Places

_BESIDE = 100.0
"""A point within this many metres of a square may step onto it where it is nearest."""

_ON_EDGE = 0.05
"""A point within this many metres of the outline is on it."""

_MOST_PLACES = 200
"""The most points in a square, and entrances to it, that get lines of their own.

The others go by way of a neighbour that has them. The work grows as the cube of this.
"""


class Square(NamedTuple):
    """An area that may be crossed anywhere. Its rings lack their closing vertices."""

    start: OffsetArray
    node: OffsetArray
    points: FloatArray
    frontage: bool
    handicap: float


class _Lines(NamedTuple):
    """Two-way lines of one square, laid end to end."""

    sizes: OffsetArray
    node: OffsetArray
    points: FloatArray
    frontage: BoolArray
    handicap: FloatArray


def with_squares(
    ways: Ways, handicap: FloatArray, squares: Sequence[Square], points: FloatArray
) -> tuple[Ways, FloatArray, int]:
    """Return the ways and their handicaps with the squares', and how many of the last lie across.

    A square is entered at a node that it shares, where a path ends in it, and at the `points`.
    """
    if not squares:
        return ways, handicap, 0
    nodes, uses = np.unique(
        np.concatenate([ways.node, *(square.node for square in squares)]), return_counts=True
    )
    grounded = np.tile(ways.frontage & (handicap == 0), 2)
    ends = np.concatenate([ways.start[:-1], ways.start[1:] - 1])[grounded]
    ends = ends[uses[np.searchsorted(nodes, ways.node[ends])] == 1]
    points = np.unique(points, axis=0)
    visitors = np.concatenate([ways.points[ends], points])
    unused = int(nodes[-1]) + 1
    ids = np.concatenate([ways.node[ends], unused + np.arange(len(points))])
    unused += len(points)
    tree = cKDTree(on_sphere(visitors), balanced_tree=False)

    outlines, across = [], []
    for square in squares:
        space = on_sphere(square.points)
        reach = np.linalg.norm(space - space[0], axis=1).max() + _BESIDE / 1000
        found = tree.query_ball_point(space[0], reach, return_sorted=True)
        reached = square.frontage and square.handicap < OFF_GROUND
        near = np.array(found if reached else [], dtype=np.int64)
        shared = uses[np.searchsorted(nodes, square.node)] > 1
        outline, lines = _lines(
            square, shared, visitors[near], ids[near], near >= len(ends), unused
        )
        outlines.append(outline)
        across.append(lines)
        unused += len(near)
    own = _Lines(np.diff(ways.start), ways.node, ways.points, ways.frontage, handicap)
    every = _Lines._make(map(np.concatenate, zip(own, *outlines, *across, strict=True)))
    added = np.ones(len(every.sizes) - len(own.sizes), dtype=np.bool_)
    forward, backward = np.append(ways.forward, added), np.append(ways.backward, added)
    ways = Ways(offsets(every.sizes), every.node, every.points, forward, backward, every.frontage)
    return ways, every.handicap, sum(len(lines.sizes) for lines in across)


def _lines(
    square: Square,
    shared: BoolArray,
    visitors: FloatArray,
    ids: OffsetArray,
    is_point: BoolArray,
    unused: int,
) -> Iterator[_Lines]:
    """Yield a square's rings, and then the lines across. New nodes are numbered from `unused`."""
    origin = square.points[0]
    metres = 1000 * KM_PER_DEGREE * np.array([math.cos(math.radians(origin[1])), 1])

    def flat(degrees: FloatArray) -> Places:
        return np.asarray(((degrees - origin + 180) % 360 - 180) * metres @ [1, 1j])

    start, node, corners, places = square.start, square.node, flat(square.points), flat(visitors)
    outline, points, inner = Outline(corners, start), square.points, np.arange(0)
    if len(places):
        (position, foot), inside = outline.feet(places), outline.holds(places)
        gap = abs(foot - places)
        inside &= gap > _ON_EDGE
        inner = np.flatnonzero(inside)[:: inside.sum() // _MOST_PLACES + 1]
        beside = np.flatnonzero(is_point & ~inside & (gap < _BESIDE))
        beside = beside[np.argsort(gap[beside], kind="stable")[:_MOST_PLACES]]
        position, first = np.unique(position[beside], return_index=True)
        foot = foot[beside[first]]
        apart = abs(foot[:, None] - corners) > _ON_EDGE
        shared, new = shared | ~apart.all(axis=0), apart.all(axis=1)
        if new.any():
            at, foot = position[new].astype(np.int64) + 1, foot[new]
            degrees = origin + np.column_stack([foot.real, foot.imag]) / metres
            node = np.insert(node, at, unused + np.arange(len(at)))
            points, shared = np.insert(points, at, degrees, axis=0), np.insert(shared, at, True)
            start = start + np.searchsorted(at, start, side="right")
            outline = Outline(np.insert(corners, at, foot), start)

    node, points = np.append(node, ids[inner]), np.concatenate([points, visitors[inner]])

    def lines(sizes: OffsetArray, vertex: OffsetArray, frontage: BoolArray) -> _Lines:
        handicap = np.full(len(sizes), square.handicap)
        return _Lines(sizes, node[vertex], points[vertex], frontage, handicap)

    rings = np.concatenate([[*range(first, end), first] for first, end in pairwise(start)])
    yield lines(np.diff(start) + 1, rings, np.full(len(start) - 1, square.frontage))
    # A point on the square joins a way of no length, just where it stands.
    pairs = np.repeat(start[-1] + np.flatnonzero(is_point[inner]), 2).reshape(-1, 2)
    shared[shared] = np.arange(shared.sum()) % (shared.sum() // _MOST_PLACES + 1) == 0
    if shared.sum() + len(inner) > 1:
        pairs = np.concatenate([pairs, outline.crossings(shared, places[inner])])
    yield lines(np.full(len(pairs), 2), pairs.ravel(), pairs[:, 0] == pairs[:, 1])
