"""Grouping neighbouring zones around the sites that matter most to them."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from llptl_heuristics.bounds.prices.shortlist import Shortlist
from llptl_heuristics.core.rules import Rules
from llptl_heuristics.runtime.arrays import FloatArray, IndexArray, OffsetArray, offsets
from llptl_heuristics.runtime.compiled import kernel

_LINKS = 3
"""Of each cluster to its closest. More make a round dearer, and spread a change sooner."""


class Clusters(NamedTuple):
    """Cluster c has zones `zone[zone_start[c]:zone_start[c + 1]]`, and core sites likewise.

    Core sites are in rising order; the k-th is bit k of the cluster's states.
    """

    zone_start: OffsetArray
    zone: IndexArray
    site_start: OffsetArray
    site: IndexArray


def form_clusters(short: Shortlist, influence: FloatArray, core_size: int) -> Clusters:
    """Start each zone at its most influential site, then move it to the core that suits it best.

    `influence` says how much each pair matters, and is 0 for sites that are never to be core.
    """
    zones, sites = len(short.instance.value), len(short.instance.cost)
    matters = sparse.csr_array(
        (influence, short.site, short.zone_start), (zones, sites + 1), copy=True
    )[:, :sites]
    matters.eliminate_zeros()
    home = _row_argmax(matters)
    for is_last in (False, False, True):
        _, home = np.unique(home, return_inverse=True)
        members = sparse.csr_array((np.ones(zones), (home, np.arange(zones))))
        cores = _largest_of_each_row(_widened(members @ matters, matters, core_size), core_size)
        if not is_last:
            home = _row_argmax(matters @ cores.T)
    zone_start, site_start = members.indptr.astype(np.int64), cores.indptr.astype(np.int64)
    zone, site = members.indices.astype(np.int32), cores.indices.astype(np.int32)
    return Clusters(zone_start, zone, site_start, site)


def link_clusters(clusters: Clusters, weight: FloatArray) -> list[OffsetArray]:
    """Return pairs of clusters to keep in agreement, in batches that share no cluster.

    Each cluster is linked to those whose cores overlap most with its own, by the `weight` of
    the sites. More links are added until, for every site, those that hold it are connected.
    """
    count = len(clusters.site_start) - 1
    shape = (count, len(weight))
    holds = sparse.csr_array(
        (np.ones(len(clusters.site)), clusters.site, clusters.site_start), shape
    )
    overlap = sparse.csr_array(holds.multiply(weight) @ holds.T)
    overlap.setdiag(0)
    overlap.eliminate_zeros()
    closest = _largest_of_each_row(overlap, _LINKS)
    pairs = sparse.triu(overlap, format="coo")
    first, second = pairs.row.astype(np.int64), pairs.col.astype(np.int64)
    if len(first) == 0:
        return []
    close = np.asarray((closest + closest.T)[first, second]).ravel() > 0
    order = np.lexsort((-pairs.data, ~close))
    links = np.column_stack([first, second])[order]
    batch = np.full(len(links), -1, dtype=np.int64)
    parent = np.arange(len(clusters.site), dtype=np.int64)
    _choose_links(clusters, links, int(close.sum()), parent, np.zeros(count, np.int64), batch)
    return [links[batch == number] for number in range(batch.max() + 1)]


def conflict_bits(clusters: Clusters, rules: Rules) -> OffsetArray:
    """Return, for each core site, the bits of those in its core that share a clique with it."""
    bits, sizes = np.zeros(len(clusters.site), dtype=np.int64), np.diff(clusters.site_start)
    if rules.cliques().any():
        together = rules.conflicts(np.arange(len(rules.allowed)))
        first = np.repeat(clusters.site_start[:-1], sizes)
        for bit in range(sizes.max()):
            if len(later := np.flatnonzero(np.arange(len(bits)) > first + bit)):
                shared = together[clusters.site[later], clusters.site[first[later] + bit]]
                bits[later] += shared.astype(np.int64) << bit
    return bits


def _widened(score: sparse.csr_array, matters: sparse.csr_array, size: int) -> sparse.csr_array:
    """Where zones reach too few sites to fill any core, add their neighbours' sites, last."""
    while 0 < np.diff(score.indptr).max() < size:
        further = score @ matters.T @ matters
        if further.nnz <= score.nnz:
            break
        further.data = 1e-3 * score.data.mean() * (1 + further.data / further.data.max())
        score = score + further
    return score


def _row_argmax(matrix: sparse.csr_array) -> OffsetArray:
    largest = _largest_of_each_row(matrix, 1)
    column = np.full(matrix.shape[0], -1, dtype=np.int64)
    column[np.diff(largest.indptr) > 0] = largest.indices
    return column


def _largest_of_each_row(matrix: sparse.csr_array, count: int) -> sparse.csr_array:
    """Return ones where each row has its `count` largest entries."""
    matrix = sparse.csr_array(matrix)
    kept = np.minimum(np.diff(matrix.indptr), count)
    start, column = offsets(kept), np.empty(kept.sum(), dtype=np.int32)
    rows, columns = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32)
    _select_largest(rows, columns, matrix.data.copy(), start, column)
    largest = sparse.csr_array((np.ones(len(column)), column, start), matrix.shape)
    largest.sort_indices()
    return largest


@kernel
def _select_largest(
    rows: OffsetArray, columns: IndexArray, values: FloatArray, start: OffsetArray, out: IndexArray
) -> None:
    for row in range(len(start) - 1):
        for slot in range(start[row], start[row + 1]):
            best = rows[row]
            for entry in range(rows[row], rows[row + 1]):
                if values[entry] > values[best]:
                    best = entry
            out[slot], values[best] = columns[best], -np.inf


@kernel
def _choose_links(
    clusters: Clusters,
    links: OffsetArray,
    certain: int,
    parent: OffsetArray,
    busy: OffsetArray,
    batch: OffsetArray,
) -> None:
    """Kruskal's algorithm for all sites at once. Each link joins the first batch with room."""
    start, site = clusters.site_start, clusters.site
    for link in range(len(links)):
        first, second = links[link, 0], links[link, 1]
        wanted = link < certain
        for mine in range(start[first], start[first + 1]):
            for theirs in range(start[second], start[second + 1]):
                if site[mine] == site[theirs]:
                    my_root, their_root = _root(parent, mine), _root(parent, theirs)
                    wanted |= my_root != their_root
                    parent[my_root] = their_root
        for number in range(62 * wanted):
            if not (busy[first] | busy[second]) >> number & 1:
                busy[first] |= 1 << number
                busy[second] |= 1 << number
                batch[link] = number
                break


@kernel
def _root(parent: OffsetArray, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node
