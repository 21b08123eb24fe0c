"""A zone's surplus: the most that its share can exceed the prices of the sites it uses.

For any prices, share <= surplus + the prices of the open sites. Every bound and cut in the
package is this inequality. With restricted choice the prices must not be negative.
"""

import math
from typing import NamedTuple

import numpy as np

from llptl_heuristics.bounds.prices.cardinality import Path, best_few, new_path
from llptl_heuristics.bounds.prices.knapsack import Knapsack, new_knapsack, pack, tangent_price
from llptl_heuristics.core.instance import Choice
from llptl_heuristics.core.offers import share
from llptl_heuristics.runtime.arrays import FloatArray, OffsetArray
from llptl_heuristics.runtime.compiled import kernel

_ROUNDING = 1e-15

_NODES = 400
"""How many nodes one pricing may search. Past that, bounds stand in for values."""


class Windows(NamedTuple):
    """Scratch space, by the item that leads the window."""

    end: OffsetArray
    bound: FloatArray
    rebate: FloatArray
    """What the zone is paid to take the later items that have negative prices."""
    sums: FloatArray
    live: OffsetArray


class Pricer(NamedTuple):
    """One thread's scratch space for `surplus`."""

    chosen: FloatArray
    """Out: how much of each item the best set found takes, by place in the zone's list."""
    sack: Knapsack
    windows: Windows
    path: Path
    choice: Choice
    no_bands: FloatArray
    work: FloatArray
    """Out: a running count of operations, such that one takes roughly a nanosecond."""


def longest_list(zone_start: OffsetArray) -> int:
    """Return the most items that any zone has."""
    return int(np.diff(zone_start).max())


def new_pricer(size: int, choice: Choice) -> Pricer:
    """Return scratch space for lists of up to `size` items."""
    (end, live), floats = np.empty((2, size), dtype=np.int64), np.empty((3, size + 1))
    windows = Windows(end, floats[0], floats[1], floats[2], live)
    sack, path = new_knapsack(size), new_path(size)
    return Pricer(np.zeros(size), sack, windows, path, choice, np.empty((0, 2)), np.zeros(16))


@kernel
def surplus(
    pricer: Pricer,
    attraction: FloatArray,
    price: FloatArray,
    bands: FloatArray,
    slack: float,
) -> tuple[float, float]:
    """Return the value of the best set found, and an upper bound on the surplus.

    The last items are `bands` of many weak sites, and may be taken in part. A row of `bands`
    holds the attraction of the first and the last site in it. A zone with bands is not held to
    `max_offered`.

    With unrestricted choice the set is one of open sites: none is above the leader, and those
    below its window add nothing, so they are taken when their price is negative.
    """
    sack, windows, chosen, choice = pricer.sack, pricer.windows, pricer.chosen, pricer.choice
    for place in range(len(price)):
        chosen[place] = 0.0
    if len(bands) == 0 and choice.max_offered < len(price):
        best, upper, size = best_few(pricer.path, attraction, price, choice, slack, _NODES)
        for place in pricer.path.best[:size]:
            chosen[place] = 1.0
        pricer.work[0] += 30 + 3 * len(price) * min(choice.max_offered, 6) ** 2
        return best, upper

    items, live = _list_windows(pricer, attraction, price, bands)
    best, upper, leader, level, work = 0.0, 0.0, -1, -1.0, 50 + 10 * len(price)
    nodes = _NODES
    while live:
        if level >= 0 and live > 2:
            work += _screen(pricer, live, level)
        kept, top = 0, -1
        for other in windows.live[:live]:
            if windows.bound[other] > best + slack:
                windows.live[kept] = other
                kept += 1
                top = other if top < 0 or windows.bound[other] > windows.bound[top] else top
            else:
                upper = max(upper, windows.bound[other])
        live = kept
        if top < 0:
            break
        # The leader is taken for certain, unless it is divisible. So are items that cost nothing.
        weight, paid, count, first = 0.0, -windows.rebate[top], 0, top
        if sack.lone_share[top] < math.inf:
            weight, paid, first = sack.attraction[top], paid + sack.price[top], top + 1
        for item in range(first, windows.end[top]):
            sack.candidates[count] = item
            count += sack.price[item] > 0
            weight += sack.attraction[item] * (sack.price[item] <= 0)
        value, bound, level, left = pack(sack, count, weight, paid, best, slack, nodes)
        work += (nodes - left) * (90 + 8 * count) + 2 * live
        upper, nodes, windows.bound[top] = max(upper, bound), left + 1, -math.inf
        if value > best:
            for item in range(max(leader, 0), windows.end[leader] * (leader >= 0)):
                chosen[sack.place[item]] = 0.0
            best, leader = value, top
            for item in range(top, windows.end[top]):
                chosen[sack.place[item]] = item < first or sack.price[item] <= 0
            slot = 0
            while sack.best[slot] >= 0:
                chosen[sack.place[sack.best[slot]]] = sack.amount[slot]
                slot += 1
    if leader >= 0 and not choice.restricted:
        for item in range(windows.end[leader], items):
            chosen[sack.place[item]] = sack.price[item] < 0
    pricer.work[0] += work
    return best, max(best, upper)


@kernel
def _list_windows(
    pricer: Pricer, attraction: FloatArray, price: FloatArray, bands: FloatArray
) -> tuple[int, int]:
    """Load the items that pay when alone, as no others pay in company, and the windows they lead.

    Returns how many there are of each. With restricted choice, a site that costs nothing can
    join every later set that its window holds.
    """
    sack, windows, choice = pricer.sack, pricer.windows, pricer.choice
    singles, items = len(price) - len(bands), 0
    for place in range(len(price)):
        own = attraction[place]
        lone = share(own) if place < singles else math.inf
        sack.attraction[items], sack.price[items] = own, price[place]
        sack.lone_share[items], sack.place[items] = lone, place
        items += price[place] < min(lone, own)
    end, live, covered = 0, 0, 0
    for top in range(items):
        place = sack.place[top]
        leader = attraction[place] if place < singles else bands[place - singles, 1]
        while end < items:
            other = sack.place[end]
            highest = attraction[other] if other < singles else bands[other - singles, 0]
            if leader > choice.ratio * highest:
                break
            end += 1
        windows.end[top] = end
        if end > covered:
            windows.live[live] = top
            live += 1
            if place >= singles or (choice.restricted and price[place] <= 0):
                covered = end
    rebate, lighter = 0.0, windows.sums
    lighter[items] = 0.0
    for top in range(items - 1, -1, -1):
        lighter[top] = lighter[top + 1] + sack.attraction[top]
        weight = lighter[top] * (1.0 + _ROUNDING) - lighter[windows.end[top]]
        paid = sack.price[top] if sack.lone_share[top] < math.inf else 0.0
        windows.rebate[top], windows.bound[top] = rebate, share(weight) - paid + rebate
        rebate -= min(0.0, paid)
    return items, live


@kernel
def _screen(pricer: Pricer, live: int, level: float) -> int:
    """Bound all live windows by the tangent at one level, in one pass. Return the work done."""
    sack, windows = pricer.sack, pricer.windows
    first, end, total = windows.live[0], windows.end[windows.live[live - 1]], 0.0
    for item in range(first, end):
        windows.sums[item] = total
        asked = tangent_price(sack.attraction[item], sack.lone_share[item], level)
        total += max(0.0, asked - max(0.0, sack.price[item]))
    windows.sums[end] = total
    for top in windows.live[:live]:
        own = tangent_price(sack.attraction[top], sack.lone_share[top], level) - sack.price[top]
        own = own if sack.lone_share[top] < math.inf else max(0.0, own)
        others = windows.sums[windows.end[top]] - windows.sums[top + 1]
        bound = level * level + own + others + windows.rebate[top]
        windows.bound[top] = min(windows.bound[top], bound)
    return 3 * (end - first + live)
