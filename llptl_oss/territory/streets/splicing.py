"""A network with points spliced into it, so that every trip is a path between two nodes."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import sparse

from llptl_heuristics.runtime.arrays import FloatArray, IndexArray
from llptl_oss.territory.streets.network import Edges, arc_matrix
from llptl_oss.territory.streets.street_map import Streets

_SAME = 1e-9
"""Places on an edge that are fewer km apart than this are one."""


def splice(streets: Streets, points: FloatArray) -> tuple[sparse.csr_array, IndexArray]:
    """Return the arcs, and each point's node. Points with the same coordinates share a node.

    An edge is cut where a point joins it, and a spur leads from the cut to the point. The nodes
    are the junctions, then the cuts, then the points.
    """
    distinct, place = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)
    edge, along, away = streets.join(np.column_stack([distinct.real, distinct.imag]))
    old, junctions = streets.network.edges, len(streets.network.piece)

    # At a junction a trip may take any street, even if the one that was joined is one-way.
    foot = np.where(along < _SAME, old.tail[edge], old.head[edge])
    inner = np.flatnonzero((along >= _SAME) & (along <= old.length[edge] - _SAME))
    inner = inner[np.lexsort((along[inner], edge[inner]))]
    new = (np.diff(edge[inner], prepend=-1) > 0) | (np.diff(along[inner], prepend=0) >= _SAME)
    foot[inner] = junctions + np.cumsum(new) - 1
    edge, along, cut = edge[inner[new]], along[inner[new]], foot[inner[new]]

    first, last = np.diff(edge, prepend=-1) != 0, np.diff(edge, append=-1) != 0
    to_cuts = Edges(
        np.where(first, old.tail[edge], cut - 1),
        cut,
        np.where(first, along, np.diff(along, prepend=0)),
        old.forward[edge],
        old.backward[edge],
    )
    rest = old._replace(tail=old.tail.copy(), length=old.length.copy())
    rest.tail[edge[last]] = cut[last]
    rest.length[edge[last]] -= along[last]
    node = junctions + len(cut) + np.arange(len(distinct), dtype=np.int32)
    both_ways = np.ones(len(node), dtype=np.bool_)
    spurs = Edges(node, foot, away, both_ways, both_ways)
    columns: Iterable[Any] = zip(rest, to_cuts, spurs, strict=True)
    edges = Edges._make(map(np.concatenate, columns))
    return arc_matrix(edges, int(node[-1]) + 1), node[place]
