"""A locker's compartments, as a binary tree whose nodes hold the soonest that one below is free."""

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray, OffsetArray
from llptl_heuristics.runtime.compiled import kernel


def empty_locker(compartments: int) -> FloatArray:
    """Return the tree. Its root is at 1, and its leaves are its second half."""
    leaves = 1 << max(compartments - 1, 0).bit_length()
    tree = np.full(2 * leaves, np.inf)
    tree[leaves : leaves + compartments] = -np.inf
    for level in reversed(range(leaves.bit_length() - 1)):
        tree[1 << level : 2 << level] = tree[2 << level : 4 << level : 2]
    return tree


@kernel
def _occupy(tree: FloatArray, now: float, until: float) -> int:
    """Put a parcel in the first free compartment, and return its number. One must be free."""
    node, leaves = 1, len(tree) // 2
    while node < leaves:
        node = 2 * node + (tree[2 * node] >= now)
    tree[node], number = until, node - leaves
    while node > 1:
        node //= 2
        tree[node] = min(tree[2 * node], tree[2 * node + 1])
    return number


@kernel
def fill_in_order(tree: FloatArray, times: FloatArray, stays: FloatArray, out: OffsetArray) -> None:
    """Give each parcel its compartment's number, or the count of leaves if all are taken.

    As each takes the first that is free, the first n compartments behave as a locker of n would.
    So one pass tells what a locker of every size would turn away.
    """
    for parcel in range(len(times)):
        now = times[parcel]
        out[parcel] = _occupy(tree, now, now + stays[parcel]) if tree[1] < now else len(tree) // 2
