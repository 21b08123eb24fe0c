"""The best subset of sites that can all be offered together, when each has a price."""

import math
from typing import NamedTuple

import numpy as np

from llptl_heuristics.core.offers import share
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray
from llptl_heuristics.runtime.compiled import kernel

_NODE_LIMIT = 400


class Knapsack(NamedTuple):
    """Scratch space. The caller fills `attraction`, `price` and `pair`, most attractive first."""

    attraction: FloatArray
    price: FloatArray
    pair: OffsetArray
    best: BoolArray
    """Out: which items make up the best subset."""
    rate: FloatArray
    saturation: FloatArray
    by_rate: OffsetArray
    path: OffsetArray
    path_weight: FloatArray
    path_paid: FloatArray


def new_knapsack(size: int) -> Knapsack:
    """Return scratch space for up to `size` items."""
    floats, integers = np.empty((6, size + 1)), np.empty((3, size + 1), dtype=np.int64)
    attraction, price, rate, saturation, path_weight, path_paid = floats
    pair, by_rate, path = integers
    best = np.empty(size + 1, dtype=np.bool_)
    return Knapsack(
        attraction, price, pair, best, rate, saturation, by_rate, path, path_weight, path_paid
    )


@kernel
def pack(
    sack: Knapsack, items: int, room: int, weight: float, paid: float, best: float, slack: float
) -> tuple[float, float]:
    """Maximise share(weight + attraction taken) - paid - prices, taking at most `room` items.

    Returns the best value found (`best` if nothing beats it) and an upper bound. They differ
    by at most `slack`, unless the depth-first search reaches its node limit.
    """
    for item in range(items):
        rate = sack.price[item] / sack.attraction[item]
        sack.rate[item] = rate
        # Past this weight, the share grows more slowly than the item's price.
        sack.saturation[item] = 1.0 / math.sqrt(rate) - 1.0 if rate > 0 else np.inf
        place = item
        while place > 0 and sack.rate[sack.by_rate[place - 1]] > rate:
            sack.by_rate[place] = sack.by_rate[place - 1]
            place -= 1
        sack.by_rate[place] = item

    upper, depth, first, nodes = best, 0, 0, 0
    while True:
        nodes += 1
        value, whole, bound, branch = _relax(sack, items, first, room - depth, weight, paid)
        if value > best:
            best = value
            for item in range(items):
                sack.best[item] = False
            for level in range(depth):
                sack.best[sack.path[level]] = True
            for item in sack.by_rate[:whole]:
                if item >= first and _pays(sack, item, weight):
                    sack.best[item] = True
        if branch < items and bound > best + slack and nodes < _NODE_LIMIT:
            sack.path[depth], sack.path_weight[depth], sack.path_paid[depth] = branch, weight, paid
            depth += 1
            weight += sack.attraction[branch]
            paid += sack.price[branch]
            first = branch + 1
            continue
        upper = max(upper, bound)
        if depth == 0:
            return best, max(upper, best)
        depth -= 1
        first, weight, paid = sack.path[depth] + 1, sack.path_weight[depth], sack.path_paid[depth]


@kernel
def _pays(sack: Knapsack, item: int, weight: float) -> bool:
    """The share is concave: an item that does not pay now never will further down."""
    attraction = sack.attraction[item]
    return attraction > sack.price[item] * (1.0 + weight) * (1.0 + weight + attraction)


@kernel
def _relax(
    sack: Knapsack, items: int, first: int, room: int, weight: float, paid: float
) -> tuple[float, int, float, int]:
    """Bound the best value that items from `first` on can lead to.

    Returns the value of taking items by price per attraction while they pay in full; how far
    down `by_rate` that went; the bound; and the most attractive item that pays.
    """
    here = share(weight) - paid
    if room == 0:
        return here, 0, here, items
    branch, gains, largest_gain, heaviest, candidates = items, 0.0, 0.0, weight, 0
    for item in range(first, items):
        if _pays(sack, item, weight):
            attraction = sack.attraction[item]
            gain = attraction / ((1.0 + weight) * (1.0 + weight + attraction)) - sack.price[item]
            gains += gain
            largest_gain = max(largest_gain, gain)
            branch = min(branch, item)
            candidates += 1
            if candidates <= room:
                heaviest += attraction
    if candidates <= 1:
        return here + gains, items, here + gains, items

    value, whole, taken = here, 0, 0
    filled, spent = weight, paid
    whole_weight, whole_paid = weight, paid
    for place in range(items):
        item = sack.by_rate[place]
        if item < first or not _pays(sack, item, weight):
            continue
        spare = sack.saturation[item] - filled
        if spare < sack.attraction[item]:
            if spare > 0:
                filled += spare
                spent += spare * sack.rate[item]
            break
        filled += sack.attraction[item]
        spent += sack.price[item]
        taken += 1
        if taken <= room:
            whole, whole_weight, whole_paid = place + 1, filled, spent
    value = share(whole_weight) - whole_paid
    bound = min(here + min(gains, room * largest_gain), share(filled) - spent)
    if candidates > room:
        bound = min(bound, share(heaviest) - paid)
    return value, whole, bound, branch
