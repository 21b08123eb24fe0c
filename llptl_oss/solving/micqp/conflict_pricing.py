"""A zone's surplus under prices when dominance pairs, too, limit what can be offered together."""

from typing import NamedTuple

import numpy as np

from llptl_heuristics.core.offers import share
from llptl_heuristics.runtime.arrays import FloatArray, OffsetArray
from llptl_heuristics.runtime.compiled import kernel

MOST_SITES = 62
"""Sets of sites are the bits of one signed integer."""

_NODES = 5000
_SLACK = 1e-7


class Menu(NamedTuple):
    """A zone's best sites, most attractive first."""

    attraction: FloatArray
    later: OffsetArray
    """For each site, the set of later ones that can be offered with it."""
    rest: FloatArray
    """For each site, the weight of the unlisted sites that it does not dominate; then of all."""
    limit: int


def best_set(menu: Menu, price: FloatArray) -> tuple[int, float]:
    """Return the best set found, and a bound on any set's share less its prices.

    Prices must not be negative. Unlisted sites are free.
    """
    depth = len(price) + 1
    return _search(menu, price, np.empty((depth, 3), dtype=np.int64), np.empty((depth, 2)))


@kernel
def _search(
    menu: Menu, price: FloatArray, sets: OffsetArray, sums: FloatArray
) -> tuple[int, float]:
    """Search depth first under each leader. Past the node limit, bounds stand in for values.

    A node is its chosen sites, its candidates and its size in `sets`, with its weight and prices
    in `sums`. Share is concave, which gives both bounds: sites add no more together than one by
    one, and no more than along any tangent.
    """
    count, nodes = len(price), 0
    best, best_chosen, best_weight = 0.0, 0, 0.0
    upper = share(menu.rest[count])
    for top in range(count):
        sets[0, 0], sets[0, 1], sets[0, 2] = 1 << top, menu.later[top], 1
        sums[0, 0], sums[0, 1] = menu.attraction[top] + menu.rest[top], price[top]
        depth = 1
        while depth:
            depth -= 1
            nodes += 1
            chosen, candidates, size = sets[depth, 0], sets[depth, 1], sets[depth, 2]
            weight, paid = sums[depth, 0], sums[depth, 1]
            value = share(weight) - paid
            if value > best:
                best, best_chosen, best_weight = value, chosen, weight
            if size == menu.limit:
                continue
            touch = max(weight, best_weight)
            slope = 1.0 / (1.0 + touch) ** 2
            by_gains, by_tangent, branch = value, share(touch) - slope * (touch - weight) - paid, -1
            for place in range(top + 1, count):
                if candidates >> place & 1:
                    own = menu.attraction[place]
                    gain = own / (1.0 + weight) / (1.0 + weight + own) - price[place]
                    if gain <= 0:
                        candidates &= ~(1 << place)
                        continue
                    by_gains += gain
                    by_tangent += max(0.0, slope * own - price[place])
                    branch = place if branch < 0 else branch
            bound = min(by_gains, by_tangent)
            if branch < 0 or bound <= best + _SLACK or nodes > _NODES:
                upper = max(upper, bound)
                continue
            sets[depth, 1] = candidates & ~(1 << branch)
            sets[depth + 1, 0] = chosen | 1 << branch
            sets[depth + 1, 1], sets[depth + 1, 2] = candidates & menu.later[branch], size + 1
            sums[depth + 1, 0] = weight + menu.attraction[branch]
            sums[depth + 1, 1] = paid + price[branch]
            depth += 2
    return best_chosen, max(upper, best)
