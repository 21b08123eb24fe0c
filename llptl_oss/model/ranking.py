"""From a zones × sites matrix to each zone's list of sites, most attractive first."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from llptl_heuristics.runtime.arrays import FloatArray, IndexArray, OffsetArray
from llptl_oss.checks import LARGEST, Id, first_bad, float_array
from llptl_oss.errors import InputError

_PAIRS_PER_BLOCK = 1 << 16


class Surrendered(sparse.csr_array):
    """A matrix that its maker has no more use for, so that it need not be copied."""


def as_sparse(attraction: Any) -> sparse.csr_array:
    """Return a private sparse copy of a dense or sparse matrix."""
    if not sparse.issparse(attraction):
        attraction = float_array("attraction", attraction)
    elif np.iscomplexobj(attraction):
        raise InputError("attraction must hold real numbers only.")
    if attraction.ndim != 2 or 0 in attraction.shape:
        raise InputError(
            f"attraction has shape {attraction.shape}; it must be zones × sites, "
            "with at least one of each."
        )
    matrix = sparse.csr_array(
        attraction, dtype=np.float64, copy=type(attraction) is not Surrendered
    )
    matrix.sum_duplicates()
    return matrix


def ranked_pairs(
    matrix: sparse.csr_array, outside: FloatArray, zone_ids: Sequence[Id], site_ids: Sequence[Id]
) -> tuple[OffsetArray, IndexArray, FloatArray]:
    """Check `matrix` and turn it, in place, into ranked lists in units of the outside option."""

    def place(pair: int) -> str:
        zone = int(np.searchsorted(matrix.indptr, pair, side="right")) - 1
        return f"attraction of site {site_ids[matrix.indices[pair]]!r} to zone {zone_ids[zone]!r}"

    if bad := first_bad(matrix.data):
        raise InputError(f"{place(bad[0])} {bad[1]}.")
    with np.errstate(over="ignore"):
        if (outside != 1).any():
            matrix.data /= np.repeat(outside, np.diff(matrix.indptr))
    if matrix.nnz and matrix.data.max() > LARGEST:
        raise InputError(
            f"{place(int(matrix.data.argmax()))} is over 1e100 times the zone's outside option."
        )
    matrix.eliminate_zeros()

    start = matrix.indptr.astype(np.int64)
    site, attraction = matrix.indices.astype(np.int32, copy=False), matrix.data
    counts = np.diff(start)
    # Zones with equally long lists form a rectangle, which sorts row by row in one call.
    by_count = np.argsort(counts, kind="stable")
    for zones in np.split(by_count, np.flatnonzero(np.diff(counts[by_count])) + 1):
        count = int(counts[zones[0]])
        for block in np.array_split(zones, 1 + len(zones) * count // _PAIRS_PER_BLOCK):
            pairs = start[block, None] + np.arange(count)
            ranked = start[block, None] + _falling_order(attraction[pairs])
            site[pairs], attraction[pairs] = site[ranked], attraction[ranked]
    return start, site, attraction


def _falling_order(rows: FloatArray) -> OffsetArray:
    """Return a stable argsort of each row of positive numbers, largest first.

    NumPy sorts integers several times faster than it argsorts, so each number carries its place in
    its last bits. Rows with numbers that differ only there are then put right.
    """
    places = np.arange(rows.shape[1])
    low_bits = (1 << rows.shape[1].bit_length()) - 1
    order = np.sort(~rows.view(np.int64) & ~low_bits | places, axis=1) & low_bits
    ranked = np.take_along_axis(rows, order, axis=1)
    wrong = (ranked[:, 1:] > ranked[:, :-1]).any(axis=1)
    mended = np.argsort(-ranked[wrong], axis=1, kind="stable")
    order[wrong] = np.take_along_axis(order[wrong], mended, axis=1)
    return order
