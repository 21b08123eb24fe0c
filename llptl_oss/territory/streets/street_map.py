"""What a territory keeps of a map extract."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray, OffsetArray
from llptl_oss.territory.proximity import on_sphere
from llptl_oss.territory.streets.joining import Joins, SegmentIndex, joins_at
from llptl_oss.territory.streets.network import Network

TRAVEL = {"walk": "on foot", "bike": "by bicycle", "drive": "by car"}
CREDIT = "Map data © OpenStreetMap contributors (ODbL)."


class Shapes(NamedTuple):
    """Lines, or rings, in longitude and latitude."""

    start: OffsetArray
    points: FloatArray
    names: tuple[str, ...]
    osm: bool = True
    """Whether they are OpenStreetMap's, which must then be credited."""


class Moved(NamedTuple):
    """The points that join another street than their nearest, and where they join."""

    points: FloatArray
    joins: Joins


@dataclass(frozen=True, eq=False, repr=False)
class Streets:
    """The streets around a territory's points."""

    travel: str
    network: Network
    backdrop: dict[str, Shapes]
    """What a map shows under a plan, by layer. It changes no distance."""
    moved: Moved | None = None

    @cached_property
    def index(self) -> SegmentIndex:
        return SegmentIndex(self.network.points, self.network.segments.vertex)

    def join(self, points: FloatArray) -> Joins:
        """Return where each row of longitude and latitude meets the streets."""
        space, network = on_sphere(points), self.network
        joins = joins_at(self.index.nearest(space), space, network.segments, network.points)
        if self.moved is not None:
            known, asked = (at[:, 0] + 1j * at[:, 1] for at in (self.moved.points, points))
            order, rows = np.argsort(known), np.isin(asked, known)
            found = order[np.searchsorted(known[order], asked[rows])]
            moved = Joins._make(column[found] for column in self.moved.joins)
            joins.edge[rows], joins.along[rows], joins.away[rows] = moved
        return joins

    def with_moved(self, moved: Moved | None) -> "Streets":
        """Return a copy that keeps the index, which is slow to build."""
        streets = replace(self, moved=moved)
        vars(streets)["index"] = self.index
        return streets

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker builds the index again: it is larger than all the rest."""
        return Streets, (self.travel, self.network, self.backdrop, self.moved)
