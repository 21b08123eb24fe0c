"""Distances along streets from zones to the lockers in their reach."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from threading import local

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from llptl_heuristics.runtime.arrays import FloatArray, IndexArray, offsets
from llptl_oss import limits
from llptl_oss.territory.proximity import PAIRS_PER_BLOCK, Block, Effort, compact_groups, on_sphere
from llptl_oss.territory.streets import dijkstra
from llptl_oss.territory.streets.splicing import splice
from llptl_oss.territory.streets.street_map import Streets

_SPARE = 1e-6
"""The km searched past a reach, which covers rounding in sums of lengths."""

_LOCKERS_AT_ONCE = 128


class Routes:
    """As `Neighbours`, but along streets. A pair that was not routed is infinitely far apart."""

    def __init__(
        self, streets: Streets, zones: FloatArray, lockers: FloatArray, effort: Effort
    ) -> None:
        self._points, self._effort = zones, effort
        self._arcs, nodes = splice(streets, np.concatenate([zones, lockers]))
        self._reversed = self._arcs.T.tocsr()
        self._homes, self._home = np.unique(nodes[: len(zones)], return_inverse=True)
        self._lockers = nodes[len(zones) :]
        self._routed: tuple[FloatArray, sparse.csr_array] | None = None

    def nearest(self, among: np.ndarray | None = None) -> tuple[FloatArray, IndexArray]:
        """Return each zone's distance to its nearest locker, of all or some, and which that is."""
        among = np.arange(len(self._lockers)) if among is None else among
        nodes, first = np.unique(self._lockers[among], return_index=True)
        distance, _, source = csgraph.dijkstra(
            self._reversed, indices=nodes, min_only=True, return_predecessors=True
        )
        zones = self._homes[self._home]
        return distance[zones], among[first[np.searchsorted(nodes, source[zones])]].astype(np.int32)

    def blocks(self, reach: FloatArray) -> Iterator[Block]:
        """Yield every zone once, with at least the lockers that lie within its reach."""
        for zones in compact_groups(on_sphere(self._points)):
            yield from self.around(zones, reach)

    def around(self, zones: IndexArray, reach: FloatArray) -> Iterator[Block]:
        """Yield these zones with the lockers that are within the reach of any of them."""
        if self._routed is None or self._routed[0] is not reach:
            self._routed = reach, self._route(reach)
        pairs = self._routed[1][self._home[zones]]
        used = np.zeros(len(self._lockers), dtype=np.bool_)
        used[pairs.indices] = True
        lockers, column = np.flatnonzero(used).astype(np.int32), np.cumsum(used) - 1
        step = max(1, PAIRS_PER_BLOCK // max(1, len(lockers)))
        for first in range(0, len(zones), step):
            start = pairs.indptr[first : first + step + 1]
            distance = np.full((len(start) - 1, len(lockers)), np.inf)
            row, span = np.repeat(np.arange(len(distance)), np.diff(start)), slice(*start[[0, -1]])
            distance[row, column[pairs.indices[span]]] = pairs.data[span]
            yield zones[first : first + step], lockers, distance

    def _route(self, reach: FloatArray) -> sparse.csr_array:
        """Return the distances from the zones' distinct places, with zeros stored."""
        into, count = self._reversed, len(self._lockers)
        zone = np.full(into.shape[0], -1, dtype=np.int32)
        zone[self._homes] = np.arange(len(self._homes))
        start, origin = into.indptr.astype(np.int32), into.indices.astype(np.int32)
        graph, own = dijkstra.Graph(start, origin, into.data, self._slack(reach), zone), local()
        found: dict[int, tuple[IndexArray, FloatArray]] = {}

        def route(lockers: IndexArray) -> int:
            if not hasattr(own, "scratch"):
                own.scratch = dijkstra.new_scratch(graph)
            scratch, pairs = own.scratch, 0
            for locker in lockers.tolist():
                size = dijkstra.search(graph, scratch, int(self._lockers[locker]))
                found[locker] = (
                    scratch.found_zone[:size].copy(),
                    scratch.found_distance[:size].copy(),
                )
                pairs += size
            return pairs

        # The first batch is a sample from the whole list, which tells how large all will be.
        threads, progress = self._effort
        batches = -(-count // max(_LOCKERS_AT_ONCE, 8 * threads))
        with ThreadPoolExecutor(threads) as pool:
            for batch in range(batches):
                lockers = np.arange(batch, count, batches, dtype=np.int32)
                pairs = sum(pool.map(route, np.array_split(lockers, 4 * threads)))
                if batch == 0:
                    limits.require_room_for_pairs(pairs * count / len(lockers))
                if progress:
                    progress(f"routing along streets: {len(found):,} of {count:,} lockers")
        homes, distance = zip(*map(found.pop, range(count)), strict=True)
        first = offsets(np.array([len(each) for each in homes]))
        first = first.astype(np.int32) if first[-1] < 2**31 else first  # or SciPy widens the rest
        by_locker = np.concatenate(distance), np.concatenate(homes), first
        del homes, distance
        return sparse.csc_array(by_locker, shape=(len(self._homes), count)).tocsr()

    def _slack(self, reach: FloatArray) -> FloatArray:
        """Return for each node the largest of the zones' reaches, less their distance to it.

        That is one search from a node added behind the zones. A remote zone's long reach then
        costs only the streets around it.
        """
        arcs, nodes = self._arcs, self._arcs.shape[0]
        longest = np.zeros(len(self._homes))
        np.maximum.at(longest, self._home, np.minimum(reach, arcs.data.sum()))
        most = float(longest.max())
        behind = sparse.csr_array(
            (
                np.concatenate([arcs.data, most - longest]),
                np.concatenate([arcs.indices, self._homes]).astype(np.int32),
                np.append(arcs.indptr, arcs.nnz + len(longest)).astype(np.int32),
            ),
            shape=(nodes + 1, nodes + 1),
        )
        used = csgraph.dijkstra(behind, indices=nodes, limit=most + _SPARE)
        return np.asarray(most + _SPARE - used[:-1])
