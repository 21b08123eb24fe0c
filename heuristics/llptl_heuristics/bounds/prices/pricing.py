"""A zone's surplus: the most that its share can exceed the prices of the sites it uses.

For any prices, share <= surplus + the prices of the open sites. Every bound and cut in the
package is this inequality. With restricted choice the prices must not be negative.
"""

from typing import NamedTuple

import numpy as np

from llptl_heuristics.bounds.prices.knapsack import Knapsack, new_knapsack, pack
from llptl_heuristics.core.instance import Choice, Instance
from llptl_heuristics.core.offers import share
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_heuristics.runtime.compiled import kernel


class Pricer(NamedTuple):
    """One thread's scratch space for `surplus`."""

    chosen: BoolArray
    """Out: the best set found, by place in the zone's list."""
    sack: Knapsack
    choice: Choice


def longest_list(instance: Instance) -> int:
    """Return the most sites that any zone has in reach."""
    return int(np.diff(instance.zone_start).max())


def new_pricer(instance: Instance) -> Pricer:
    size = longest_list(instance)
    return Pricer(np.zeros(size, dtype=np.bool_), new_knapsack(size), instance.choice)


@kernel
def surplus(
    pricer: Pricer, attraction: FloatArray, price: FloatArray, tail: float, slack: float
) -> tuple[float, float]:
    """Return the value of the best set found, and an upper bound on the surplus.

    Each site in turn leads a window of those it does not dominate. `tail` is free weight for
    the windows that reach the end of the list, as only they could hold an omitted site.
    With unrestricted choice the set is one of open sites: none is above the leader, and those
    below its window add nothing, so they are taken when their price is negative.
    """
    sack, chosen, choice = pricer.sack, pricer.chosen, pricer.choice
    count = len(attraction)
    best = upper = share(tail)
    best_top, best_end = -1, 0
    rebate = 0.0
    # Without a limit on the offer, a site that costs nothing is always worth including.
    free = 0.0 if choice.max_offered >= count else -1.0
    if not choice.restricted:
        for place in range(count):
            rebate += max(0.0, -price[place])
    for place in range(count):
        chosen[place] = False

    end = 0
    for top in range(count):
        leader = attraction[top]
        rebate -= max(0.0, -price[top])
        if share(leader * (count - top) + tail) + rebate - min(0.0, price[top]) <= best:
            break
        while end < count and leader <= choice.ratio * attraction[end]:
            end += 1
        weight = tail if end == count else 0.0
        # With restricted choice, all later windows lie inside the first that reaches the end.
        last = choice.restricted and end == count
        first, paid = top, -rebate
        if not last:
            if choice.restricted and price[top] * (1.0 + leader) >= leader:
                continue
            first, weight, paid = top + 1, weight + leader, paid + price[top]
        items, total = 0, weight
        for place in range(first, end):
            if price[place] <= free:
                weight += attraction[place]
            total += attraction[place]
        if share(total) - paid > best:
            bound = share(weight) - paid
            for place in range(first, end):
                own, asked = attraction[place], price[place]
                scale = (1.0 + weight) * (1.0 + weight + own)
                if asked > free and own > asked * scale:
                    sack.attraction[items], sack.price[items], sack.pair[items] = own, asked, place
                    items += 1
                    bound += own / scale - asked
            if bound > best:
                room = choice.max_offered - (first - top)
                if items <= min(1, room):
                    value, sack.best[0] = bound, True
                else:
                    value, bound = pack(sack, items, room, weight, paid, best, slack)
                upper = max(upper, bound)
                if value > best:
                    best = value
                    for place in range(max(0, best_top), best_end):
                        chosen[place] = False
                    best_top, best_end = top, end
                    for place in range(top, end):
                        chosen[place] = place < first or price[place] <= free
                    for item in range(items):
                        chosen[sack.pair[item]] = sack.best[item]
        if last:
            break
    if not choice.restricted and best_top >= 0:
        for place in range(best_top + 1, count):
            chosen[place] |= price[place] < 0
    return best, upper
