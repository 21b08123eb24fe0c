"""The streets that one way of travelling may use, as edges between junctions."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, IndexArray, OffsetArray
from llptl_oss.territory.proximity import great_circle, on_sphere

SMALL_PIECE = 5.0
"""A piece with fewer km of street is not joined, unless it has half as much as the largest."""

_STRIP = 0.005
"""Junctions are numbered along strips this many degrees wide, so that neighbours share a cache."""


class Ways(NamedTuple):
    """Streets as the map has them. Two meet only where they share a node."""

    start: OffsetArray
    """Way i is the vertices from start[i] up to start[i + 1], of which it has at least two."""
    node: OffsetArray
    """The id of each vertex's node."""
    points: FloatArray
    """The longitude and latitude of each vertex."""
    forward: BoolArray
    backward: BoolArray
    frontage: BoolArray
    """Whether a trip can begin or end on the way, as it cannot on a motorway or in a tunnel."""


class Edges(NamedTuple):
    tail: IndexArray
    head: IndexArray
    length: FloatArray
    forward: BoolArray
    backward: BoolArray


class Segments(NamedTuple):
    """The straight stretches that a point may join."""

    vertex: IndexArray
    """Where each begins among the network's points. It ends at the next."""
    edge: IndexArray
    along: FloatArray
    """The km from the edge's tail to the segment's beginning."""


class Network(NamedTuple):
    points: FloatArray
    edges: Edges
    segments: Segments
    piece: IndexArray
    """Each junction's strongly connected component."""


def build_network(ways: Ways, barriers: OffsetArray) -> tuple[Network, Segments]:
    """Cut ways at their junctions. Nobody passes through a node whose id is in `barriers`.

    Also return the segments that are left out only because their piece is small.
    """
    _, node, uses = np.unique(ways.node, return_inverse=True, return_counts=True)
    blocked = np.isin(ways.node, barriers)
    ends = (uses[node] > 1) | blocked
    ends[ways.start[:-1]] = ends[ways.start[1:] - 1] = True
    vertex = np.delete(np.arange(len(node), dtype=np.int32), ways.start[1:] - 1)
    first = np.flatnonzero(ends[vertex])
    edge = (np.cumsum(ends[vertex]) - 1).astype(np.int32)

    space = on_sphere(ways.points)
    step = great_circle(np.linalg.norm(np.diff(space, axis=0), axis=1)[vertex])
    before = np.cumsum(step) - step
    at = np.concatenate([vertex[first], vertex[np.append(first[1:], len(vertex)) - 1] + 1])
    # Each edge that meets a barrier ends at a junction of its own.
    names = np.where(blocked[at], len(uses) + np.arange(len(at)), node[at])
    tail, head = _numbered(names, ways.points[at]).reshape(2, -1)
    way = np.searchsorted(ways.start, vertex[first], side="right") - 1
    edges = Edges(tail, head, np.add.reduceat(step, first), ways.forward[way], ways.backward[way])

    arcs = arc_matrix(edges, int(max(tail.max(), head.max())) + 1)
    piece = csgraph.connected_components(arcs, connection="strong")[1]
    kept = _joinable(edges, piece, ways.frontage[way])[edge]
    small = ((piece[tail] == piece[head]) & ways.frontage[way])[edge] & ~kept
    along = before - before[first][edge]
    segments, cut_off = (Segments(vertex[at], edge[at], along[at]) for at in (kept, small))
    return Network(ways.points, edges, segments, piece), cut_off


def arc_matrix(edges: Edges, nodes: int) -> sparse.csr_array:
    """Return the length of the shortest arc from each node (row) to each of its neighbours."""
    tail, head, length, forward, backward = edges
    origin = np.concatenate([tail[forward], head[backward]])
    target = np.concatenate([head[forward], tail[backward]]).astype(np.int32)
    length = np.concatenate([length[forward], length[backward]])
    pair = origin.astype(np.int64) * nodes + target
    order = np.argsort(pair, kind="stable")
    distinct = np.flatnonzero(np.diff(pair[order], prepend=-1))
    shortest, order = np.minimum.reduceat(length[order], distinct), order[distinct]
    start = np.zeros(nodes + 1, dtype=np.int32)
    start[1:] = np.cumsum(np.bincount(origin[order], minlength=nodes))
    return sparse.csr_array((shortest, target[order], start), shape=(nodes, nodes))


def _numbered(names: OffsetArray, points: FloatArray) -> IndexArray:
    _, example, junction = np.unique(names, return_index=True, return_inverse=True)
    longitude, latitude = points[example].T
    number = np.empty(len(example), dtype=np.int32)
    number[np.lexsort((longitude, latitude // _STRIP))] = np.arange(len(example))
    return number[junction]


def _joinable(edges: Edges, piece: IndexArray, frontage: BoolArray) -> BoolArray:
    """A point on an edge inside a large piece can reach all of it, and be reached from it."""
    own = piece[edges.tail]
    inside = (own == piece[edges.head]) & frontage
    if not inside.any():
        return frontage if frontage.any() else ~frontage
    size = np.bincount(own, edges.length * inside)
    return inside & (size[own] >= min(SMALL_PIECE, size.max() / 2))
