"""Which sites compete for the same zones, judged from the pairs alone."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.trimming import truncated
from llptl_heuristics.runtime.arrays import FloatArray, IndexArray, OffsetArray
from llptl_heuristics.runtime.compiled import kernel
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_heuristics.search.annealing import Partners

_MOST_NEIGHBOURS = 500
"""A site has two for each candidate that an open site stands among, up to this many."""
_DISTRICT_SITES = 160
"""A district has room for at least so many."""
_OPENINGS = 4
"""Where a swap tries every neighbour, a sweep visits so many of a list's closed sites."""
_BLOCK = 128
"""Sites whose overlaps are held at once."""
_SAMPLED_ZONES = 32
"""Overlap is measured on about so many of a site's zones, which keeps it linear in the pairs."""


class Scope(NamedTuple):
    """How widely the search looks. Cheaper quotes pay for more."""

    neighbours: int = 10
    """The fewest that a site has."""
    district: int = 24
    """A district has room for about so many open sites."""
    tries_all: bool = False
    """Whether a swap tries every neighbour, or only as many as the fewest."""


class Reach(NamedTuple):
    """The pairs by site: site j reaches `zone[start[j]:start[j + 1]]`."""

    start: OffsetArray
    zone: IndexArray
    attraction: FloatArray


def reach_of(instance: Instance) -> Reach:
    """Return the transposed index of the pairs."""
    small = len(instance.site) < 2**31  # SciPy would otherwise widen, and so copy, the sites
    zone_start = instance.zone_start.astype(np.int32) if small else instance.zone_start
    shape = (len(instance.value), len(instance.cost))
    by_site = sparse.csr_array((instance.attraction, instance.site, zone_start), shape).tocsc()
    return Reach(
        by_site.indptr.astype(np.int64), by_site.indices.astype(np.int32, copy=False), by_site.data
    )


def with_groups(instance: Instance) -> Instance:
    """Return lists in which each group of the cover is one more zone, as sites compete for it."""
    if not instance.rules.covers:
        return instance
    cover = instance.rules.cover
    return instance._replace(
        value=np.append(instance.value, 0 * cover.weight),
        zone_start=np.append(instance.zone_start, len(instance.site) + cover.start[1:]),
        site=np.append(instance.site, cover.site.astype(np.int32)),
        attraction=np.append(instance.attraction, np.full(len(cover.site), 0.5)),
    )


def nearest_sites(instance: Instance, opened: int, scope: Scope, pool: ThreadPool) -> OffsetArray:
    """Return, for each site, those whose zones overlap most with its own, padded with itself.

    Overlap is the Tanimoto index of the shares that two sites would win alone.
    """
    sites, start = len(instance.cost), instance.zone_start
    reached = np.bincount(instance.site, minlength=sites)
    wanted = 2 * np.count_nonzero(reached) / max(opened, 1)
    width = int(np.clip(wanted, scope.neighbours, _MOST_NEIGHBOURS))
    neighbours = np.repeat(np.arange(sites)[:, None], width, axis=1)
    crowd = np.minimum(np.diff(start), reached[np.append(instance.site, 0)[start[:-1]]])
    stride = np.maximum(crowd / _SAMPLED_ZONES, 1.0)
    zones = np.flatnonzero(np.random.default_rng(0).random(len(stride)) * stride < 1)
    some = truncated(instance, start[1:], zones)
    won = some.attraction / (1 + some.attraction)
    won *= np.repeat(np.sqrt(stride[zones]), np.diff(some.zone_start))
    shares = sparse.csr_array((won, some.site, some.zone_start), (len(zones), sites))
    by_site, size = shares.T.tocsr(), np.bincount(some.site, won**2, sites)

    def rank(first: int) -> None:
        common = (by_site[first : first + _BLOCK * (not pool.stop[0])] @ shares).tocoo()
        site, other = first + common.row, common.col
        overlap = common.data / (size[site] + size[other] - common.data)
        order = np.flatnonzero((site != other) & (overlap > 0))
        order = order[np.argsort(2.0 * common.row[order] - overlap[order])]
        place = np.arange(len(order)) - np.searchsorted(site[order], site[order])
        order = order[place < width]
        neighbours[site[order], place[place < width]] = other[order]

    pool.map(rank, range(0, sites, _BLOCK))
    return neighbours


def partners_among(neighbours: OffsetArray, scope: Scope) -> Partners:
    """Where a swap tries only a few of the neighbours, their ranks are log-uniform."""
    width = neighbours.shape[1]
    if scope.tries_all:
        return Partners(neighbours, np.arange(width + 1), max(1, width // _OPENINGS))
    spaced = np.geomspace(1, width + 0.5, scope.neighbours + 1).astype(np.int64)
    strata = np.append(0, np.maximum(np.arange(len(spaced)), spaced)[1:])
    return Partners(
        neighbours, np.unique(np.minimum(strata, width)), max(1, width // scope.neighbours)
    )


def regions(neighbours: OffsetArray, count: int) -> OffsetArray:
    """Return each site's region. They are equally large, and part few neighbours."""
    sites, nearest = len(neighbours), neighbours[:, : 2 * Scope().neighbours]
    if count == 1:
        return np.zeros(sites, dtype=np.int64)
    start = np.arange(sites + 1) * nearest.shape[1]
    links = sparse.csr_array((np.ones(nearest.size), nearest.ravel(), start), (sites, sites))
    return np.argsort(reverse_cuthill_mckee(links)) * count // sites


def covering_districts(
    neighbours: OffsetArray, opened: int, scope: Scope, random: np.random.Generator
) -> list[OffsetArray]:
    """Return overlapping districts that hold every site, from fresh random centres."""
    sites = len(neighbours)
    most = max(scope.district * sites // max(opened, 1), _DISTRICT_SITES)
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
