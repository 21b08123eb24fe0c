"""Straight-line and great-circle distances from zones to the lockers near them."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from llptl_heuristics.runtime.arrays import FloatArray, IndexArray
from llptl_oss import checks

EARTH_RADIUS = 6371.0088
KM_PER_DEGREE = math.radians(EARTH_RADIUS)

PAIRS_PER_BLOCK = 1 << 20
_ZONES_PER_BLOCK = 64
_FEW_LOCKERS = 16
"""Measuring to all of so many is quicker than grouping the zones."""

Block = tuple[IndexArray, IndexArray, FloatArray]
"""Some zones, some lockers in rising order, and the distances between them."""


class Effort(NamedTuple):
    """How to go about routing along streets. It changes no distance."""

    threads: int = 1
    progress: Callable[[str], None] | None = None


def checked_effort(threads: int, progress: Callable[[str], None] | None) -> Effort:
    return Effort(checks.whole_number("threads", threads, 1), progress)


class Neighbours:
    """Finds lockers near zones. Geographic points are placed on a sphere and searched by chord."""

    def __init__(
        self, zones: FloatArray, lockers: FloatArray, geographic: bool, scale: float = 1.0
    ) -> None:
        self._geographic = geographic
        self._scale = scale
        self._zones = on_sphere(zones) if geographic else np.asarray(zones, dtype=np.float64)
        self._tree = cKDTree(on_sphere(lockers) if geographic else lockers)

    def nearest(self, among: np.ndarray | None = None) -> tuple[FloatArray, IndexArray]:
        """Return each zone's distance to its nearest locker, of all or some, and which that is."""
        tree = self._tree if among is None else cKDTree(self._tree.data[among])
        chord, locker = tree.query(self._zones)
        return self._distance(chord), locker if among is None else among[locker]

    def distance_to(self, rank: int) -> FloatArray:
        """Return each zone's distance to the locker of this rank, counted from 1."""
        return self._distance(self._tree.query(self._zones, [rank])[0][:, 0])

    def blocks(self, reach: FloatArray) -> Iterator[Block]:
        """Yield every zone once, with at least the lockers that lie within its reach."""
        every = np.arange(len(self._zones), dtype=np.int32)
        for zones in [every] if self._tree.n <= _FEW_LOCKERS else compact_groups(self._zones):
            yield from self.around(zones, reach)

    def around(self, zones: IndexArray, reach: FloatArray) -> Iterator[Block]:
        """Yield these zones with the lockers of one ball that covers the reach of them all."""
        points = self._zones[zones]
        centre = points.mean(axis=0)
        radius = np.max(np.linalg.norm(points - centre, axis=1) + reach[zones] / self._scale)
        found = self._tree.query_ball_point(centre, radius * (1 + 1e-9) + 1e-9, return_sorted=True)
        lockers = np.array(found, dtype=np.int32)
        near = self._tree.data[lockers]
        step = max(1, PAIRS_PER_BLOCK // max(1, len(lockers)))
        for first in range(0, len(zones), step):
            rows = slice(first, first + step)
            yield zones[rows], lockers, self._distance(cdist(points[rows], near))

    def _distance(self, chord: FloatArray) -> FloatArray:
        return great_circle(chord) if self._geographic else chord * self._scale


def compact_groups(points: FloatArray) -> Iterator[IndexArray]:
    """Yield every row once, in small groups that lie close together."""
    nodes = [(tree := cKDTree(points, leafsize=_ZONES_PER_BLOCK)).tree]
    while nodes:
        node = nodes.pop()
        if node.lesser is None:
            yield tree.indices[node.start_idx : node.end_idx]
        else:
            nodes += [node.greater, node.lesser]


def great_circle(chord: FloatArray) -> FloatArray:
    """Return the km over the globe between points that are `chord` km apart in space."""
    return 2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / (2 * EARTH_RADIUS), 1.0))


def on_sphere(points: FloatArray) -> FloatArray:
    """Return rows of longitude and latitude as points in space, in km."""
    longitude, latitude = np.radians(points).T
    ring = np.cos(latitude)
    return EARTH_RADIUS * np.column_stack(
        [ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]
    )
