"""The best subset of sites that can all be offered together, when each has a price.

This is a knapsack with a concave reward, solved by branch and bound. Every bound is the tangent
inequality: for any level r in [0, 1], a set's share is at most r² plus its sites' `tangent_price`.
"""

import math
from typing import NamedTuple

import numpy as np

from llptl_heuristics.core.offers import share
from llptl_heuristics.runtime.arrays import ROUNDING, FloatArray, OffsetArray
from llptl_heuristics.runtime.compiled import kernel


class Knapsack(NamedTuple):
    """Scratch space. The caller fills the first four, by item, and lists the `candidates`."""

    attraction: FloatArray
    price: FloatArray
    lone_share: FloatArray
    """Infinite for an item that may be taken in part."""
    place: OffsetArray
    candidates: OffsetArray
    best: OffsetArray
    amount: FloatArray
    """Out: the items of the best subset, ended by -1, and how much of each is taken."""
    active: OffsetArray
    saturation: FloatArray
    filled: FloatArray
    """The items in a relaxation's solution, the level at which each stops paying, and the summed
    attraction before it."""
    path: OffsetArray
    path_sums: FloatArray


def new_knapsack(size: int) -> Knapsack:
    """Return scratch space for up to `size` items."""
    reals, places = np.empty((6, size + 2)), np.empty((4, size + 2), dtype=np.int64)
    path, sums = np.empty((size + 1, 2), dtype=np.int64), np.empty((size + 1, 2))
    return Knapsack._make([*reals[:3], *places[:3], reals[3], places[3], *reals[4:], path, sums])


@kernel
def tangent_price(attraction: float, lone_share: float, level: float) -> float:
    """Return the most that an item can add to level², whatever it is offered with.

    The share lies below its tangent at `level`, and a site that passes that level alone adds no
    more than its own share. A divisible item has an infinite `lone_share`.
    """
    passes = (level < lone_share) & (lone_share < math.inf)
    return lone_share - level * level if passes else attraction * (1.0 - level) * (1.0 - level)


@kernel
def pack(
    sack: Knapsack, count: int, weight: float, paid: float, best: float, slack: float, nodes: int
) -> tuple[float, float, float, int]:
    """Maximise share(weight + attraction taken) - paid - prices over the first `count` candidates.

    Returns the best value (`best` if nothing beats it), an upper bound, the level of the first
    relaxation, and what is left of `nodes`. While any are left, the two differ by at most `slack`.
    """
    upper, depth, first_level = best, 0, -1.0
    while True:
        nodes -= 1
        # What is already taken only rescales the share that the rest can add.
        scale = 1.0 + weight
        level, active = _relax(sack, count, scale)
        bound, branch = level * level, -1
        for item in sack.active[:active]:
            bound += max(0.0, _gain(sack, item, scale, level))
            if sack.lone_share[item] < math.inf and (branch < 0 or item < branch):
                branch = item
        bound = (weight + bound) / scale - paid
        if first_level < 0:
            first_level = (weight + level) / scale
        if bound > best:
            best = _round(sack, depth, active, level, weight, paid, best)
        enough = best + slack + ROUNDING * abs(bound)
        if branch >= 0 and bound > enough and nodes > 0:
            kept = 0
            for slot in range(count):
                item = sack.candidates[slot]
                with_it = bound + _gain(sack, item, scale, level) / scale
                if item != branch and (with_it > enough or sack.lone_share[item] == math.inf):
                    sack.candidates[slot], sack.candidates[kept] = sack.candidates[kept], item
                    kept += 1
                elif item != branch:
                    upper = max(upper, with_it)
            count = kept
            sack.path[depth, 0], sack.path[depth, 1] = branch, count
            sack.path_sums[depth, 0], sack.path_sums[depth, 1] = weight, paid
            weight, paid = weight + sack.attraction[branch], paid + sack.price[branch]
            depth += 1
            continue
        upper = max(upper, bound)
        if depth == 0:
            return best, max(upper, best), first_level, nodes
        depth -= 1
        count = sack.path[depth, 1]
        weight, paid = sack.path_sums[depth, 0], sack.path_sums[depth, 1]


@kernel
def _gain(sack: Knapsack, item: int, scale: float, level: float) -> float:
    attraction = sack.attraction[item]
    lone = attraction / (scale + attraction) if sack.lone_share[item] < math.inf else math.inf
    return tangent_price(attraction / scale, lone, level) - sack.price[item] * scale


@kernel
def _relax(sack: Knapsack, count: int, scale: float) -> tuple[float, int]:
    """Return the level with the least bound, and how many items are `active` at it.

    Items are taken in the order in which they stop paying, until their share reaches that level.
    It only rises as items are met, so one that does not pay at the present level never will.
    """
    active, saturation, filled = sack.active, sack.saturation, sack.filled
    size, level, rate, inverse = 0, 0.0, 1.0 / (scale * scale), 1.0 / scale
    filled[0] = 0.0
    for item in sack.candidates[:count]:
        if sack.price[item] >= rate * sack.attraction[item]:
            continue
        attraction, price = sack.attraction[item] * inverse, sack.price[item] * scale
        own = 1.0 - math.sqrt(price / attraction)
        if own * (1.0 + attraction) < attraction and sack.lone_share[item] < math.inf:
            own = math.sqrt(max(0.0, share(attraction) - price))
            if own <= level:
                continue
        slot = size
        while slot > 0 and saturation[slot - 1] < own:
            active[slot], saturation[slot] = active[slot - 1], saturation[slot - 1]
            slot -= 1
        active[slot], saturation[slot] = item, own
        met, size = size + 1, slot
        while size < met and filled[size] < saturation[size] * (1.0 + filled[size]):
            filled[size + 1] = filled[size] + sack.attraction[active[size]] * inverse
            size += 1
        if size:
            level = min(share(filled[size]), saturation[size - 1])
            rate = ((1.0 - level) * inverse) ** 2
    return level, size


@kernel
def _round(
    sack: Knapsack, depth: int, active: int, level: float, weight: float, paid: float, best: float
) -> float:
    """Take the active items, the last only if it pays, and keep them if they beat `best`."""
    scale, part = 1.0 + weight, 0.0
    for item in sack.active[: max(0, active - 1)]:
        weight, paid = weight + sack.attraction[item], paid + sack.price[item]
    value = share(weight) - paid
    if active:
        last, part = sack.active[active - 1], 1.0
        if sack.lone_share[last] == math.inf and level < share(sack.filled[active]):
            room = level / (1.0 - level) - sack.filled[active - 1]
            part = min(1.0, max(0.0, room * scale / sack.attraction[last]))
        with_it = share(weight + part * sack.attraction[last]) - paid - part * sack.price[last]
        value, part = max(value, with_it), part * (with_it > value)
    if value <= best:
        return best
    for slot in range(depth + active):
        sack.best[slot] = sack.path[slot, 0] if slot < depth else sack.active[slot - depth]
        sack.amount[slot] = part if active and slot == depth + active - 1 else 1.0
    sack.best[depth + active] = -1
    return value
