"""Which sites compete for the same zones, judged from the pairs alone."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.marginals import lone_revenues
from llptl_heuristics.core.offers import share
from llptl_heuristics.core.trimming import truncated
from llptl_heuristics.runtime.arrays import FloatArray, IndexArray, OffsetArray
from llptl_heuristics.runtime.compiled import kernel
from llptl_heuristics.runtime.threads import Span, ThreadPool

_NEIGHBOURS = 10
_DISTRICT_SITES, _DISTRICT_OPEN = (160, 640), 24
"""Within that range, a district has room for about so many open sites."""
_PAIRS_PER_ZONE = 32
"""Overlap is measured on each zone's best sites, which keeps the work linear in the pairs."""


class Reach(NamedTuple):
    """The pairs by site: site j reaches `zone[start[j]:start[j + 1]]`."""

    start: OffsetArray
    zone: IndexArray
    attraction: FloatArray


class _Overlaps(NamedTuple):
    size: FloatArray
    overlap: FloatArray
    met: IndexArray


def reach_of(instance: Instance) -> Reach:
    """Return the transposed index of the pairs."""
    small = len(instance.site) < 2**31  # SciPy would otherwise widen, and so copy, the sites
    zone_start = instance.zone_start.astype(np.int32) if small else instance.zone_start
    shape = (len(instance.value), len(instance.cost))
    by_site = sparse.csr_array((instance.attraction, instance.site, zone_start), shape).tocsc()
    return Reach(
        by_site.indptr.astype(np.int64), by_site.indices.astype(np.int32, copy=False), by_site.data
    )


def nearest_sites(instance: Instance, reach: Reach, pool: ThreadPool) -> OffsetArray:
    """Return, for each site, those whose zones overlap most with its own, padded with itself."""
    sites = len(instance.cost)
    neighbours = np.repeat(np.arange(sites, dtype=np.int64)[:, None], _NEIGHBOURS, axis=1)
    size = lone_revenues(instance._replace(value=np.ones(len(instance.value))))

    def rank(span: Span) -> None:
        work = _Overlaps(size, np.zeros(sites), np.empty(sites, np.int32))
        _rank_overlaps(instance, reach, work, span, neighbours)

    pool.share_out(_PAIRS_PER_ZONE * reach.start, rank)
    return neighbours


def banded_order(instance: Instance) -> OffsetArray:
    """Return the sites, so ordered that those which share zones are close together."""
    start, zones = instance.zone_start, np.arange(len(instance.value), dtype=np.int64)
    near = truncated(instance, np.minimum(start[1:], start[:-1] + 8), zones)
    shape = len(zones), len(instance.cost)
    pairs = sparse.csr_array((np.ones(len(near.site)), near.site, near.zone_start), shape)
    return np.asarray(reverse_cuthill_mckee((pairs.T @ pairs).tocsr(), True), dtype=np.int64)


def covering_districts(
    neighbours: OffsetArray, opened: int, random: np.random.Generator
) -> list[OffsetArray]:
    """Return overlapping districts that hold every site, from fresh random centres."""
    sites = len(neighbours)
    most = int(np.clip(_DISTRICT_OPEN * sites // max(opened, 1), *_DISTRICT_SITES))
    if sites <= most:
        return [random.permutation(sites)]
    visit = np.zeros(sites, dtype=np.int64)
    districts: list[OffsetArray] = []
    room, size = np.empty(most, dtype=np.int64), 0
    for centre in random.permutation(sites).tolist():
        if visit[centre]:
            continue
        # Sites cut off from the rest share a district until it is half full.
        size += _grow_district(neighbours, centre, room[size:], visit, len(districts) + 1)
        if 2 * size >= most:
            districts.append(room[:size].copy())
            size = 0
    return [*districts, room[:size]] if size else districts


@kernel
def _grow_district(
    neighbours: OffsetArray, seed: int, district: OffsetArray, visit: OffsetArray, mark: int
) -> int:
    """Fill `district` breadth-first from `seed`, and return how many sites it got."""
    district[0], visit[seed] = seed, mark
    size, done = 1, 0
    while done < size:
        for other in neighbours[district[done]]:
            if visit[other] != mark and size < len(district):
                district[size], visit[other] = other, mark
                size += 1
        done += 1
    return size


@kernel
def _rank_overlaps(
    instance: Instance, reach: Reach, work: _Overlaps, span: Span, neighbours: OffsetArray
) -> None:
    """Overlap is the Jaccard index of the shares that two sites would win alone."""
    size, overlap, met = work.size, work.overlap, work.met
    for site in range(span.first, span.end):
        if span.stop[0]:
            return
        count = 0
        for entry in range(reach.start[site], reach.start[site + 1]):
            zone, attraction = reach.zone[entry], reach.attraction[entry]
            start = instance.zone_start[zone]
            for pair in range(start, min(instance.zone_start[zone + 1], start + _PAIRS_PER_ZONE)):
                other = instance.site[pair]
                if other == site:
                    continue
                if overlap[other] == 0:
                    met[count] = other
                    count += 1
                overlap[other] += share(min(attraction, instance.attraction[pair]))
        for other in met[:count]:
            overlap[other] /= size[site] + size[other] - overlap[other]
        for rank in range(min(count, neighbours.shape[1])):
            best = met[0]
            for other in met[:count]:
                if overlap[other] > overlap[best]:
                    best = other
            neighbours[site, rank], overlap[best] = best, -1.0
        for other in met[:count]:
            overlap[other] = 0.0
