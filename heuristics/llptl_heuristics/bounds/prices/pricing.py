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
from llptl_heuristics.runtime.arrays import ROUNDING, FloatArray, OffsetArray
from llptl_heuristics.runtime.compiled import kernel, shared_kernel

_NODES = 400
"""How many nodes one pricing may search. Past that, bounds stand in for values."""


class Windows(NamedTuple):
    """Scratch space, by the item that leads the window."""

    highest: FloatArray
    lowest: FloatArray
    """The attraction of the item's best and worst site."""
    end: OffsetArray
    first: OffsetArray
    """The items left to choose from. A leader that comes before them is taken for certain."""
    weight: FloatArray
    bound: FloatArray
    rebate: FloatArray
    """What the zone is paid to take the later items that have negative prices."""
    sums: FloatArray
    leaders: OffsetArray
    live: OffsetArray
    """In order: the items whose windows may hold the best set, and those still to be searched."""


class Pricer(NamedTuple):
    """One thread's scratch space for `surplus`."""

    chosen: FloatArray
    """Out: how much of each item the best set found takes, by place in the zone's list."""
    sack: Knapsack
    windows: Windows
    path: Path | None
    """Only if `max_offered` can bind. Without it, that search is never compiled."""
    choice: Choice
    no_bands: FloatArray
    spare: FloatArray
    work: FloatArray
    """Out: a running count of operations, such that one takes roughly a nanosecond."""


def longest_list(zone_start: OffsetArray) -> int:
    """Return the most items that any zone has."""
    return int(np.diff(zone_start).max())


def new_pricer(size: int, choice: Choice) -> Pricer:
    """Return scratch space for lists of up to `size` items."""
    end, first, leaders, live = np.empty((4, size + 1), dtype=np.int64)
    highest, lowest, weight, bound, rebate, sums = np.empty((6, size + 1))
    windows = Windows(highest, lowest, end, first, weight, bound, rebate, sums, leaders, live)
    sack, path = new_knapsack(size), new_path(size) if choice.max_offered < size else None
    chosen, spare = np.zeros((2, size))
    return Pricer(chosen, sack, windows, path, choice, np.empty((0, 2)), spare, np.zeros(16))


@shared_kernel
def surplus(
    pricer: Pricer, attraction: FloatArray, price: FloatArray, bands: FloatArray, slack: float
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
        return _limited_surplus(pricer, pricer.path, attraction, price, slack)

    items = load_items(pricer, attraction, price, bands, len(bands) == 0)
    leaders = list_windows(pricer, items)
    best, upper, _, leader = search_windows(pricer, 0, leaders, 0.0, 0.0, slack)
    if leader >= 0 and not choice.restricted:
        for item in range(windows.end[leader], items):
            chosen[sack.place[item]] = sack.price[item] < 0
    return best, upper


@kernel
def _limited_surplus(
    pricer: Pricer, path: Path | None, attraction: FloatArray, price: FloatArray, slack: float
) -> tuple[float, float]:
    if path is None:
        return 0.0, math.inf
    best, upper, size = best_few(path, attraction, price, pricer.choice, slack, _NODES)
    for place in path.best[:size]:
        pricer.chosen[place] = 1.0
    pricer.work[0] += 30 + 3 * len(price) * min(pricer.choice.max_offered, 6) ** 2
    return best, upper


@kernel
def load_items(
    pricer: Pricer, attraction: FloatArray, price: FloatArray, bands: FloatArray, prune: bool
) -> int:
    """Load the items that pay when alone, as no others pay in company, and count them.

    With `prune`, loading ends with the window of the last leader that could beat a lone site.
    """
    sack, windows, choice = pricer.sack, pricer.windows, pricer.choice
    singles, items = len(price) - len(bands), np.uint64(0)
    best, last_leader = 0.0, 0.0
    for place in range(singles):
        own, asked = attraction[place], price[place]
        if last_leader > choice.ratio * own and asked >= 0:
            if choice.restricted:
                break
            continue
        most = own * (singles - place)
        if prune and most < best * (1.0 + most):
            prune, last_leader = False, attraction[place - 1]
        lone = share(own)
        sack.attraction[items] = windows.highest[items] = windows.lowest[items] = own
        sack.price[items], sack.lone_share[items], sack.place[items] = asked, lone, place
        items += np.uint64(asked < lone)
        best = max(best - min(asked, 0.0), lone - asked)
    for band in range(len(bands)):
        own, asked = attraction[singles + band], price[singles + band]
        sack.attraction[items], sack.price[items] = own, asked
        sack.lone_share[items], sack.place[items] = math.inf, singles + band
        windows.highest[items], windows.lowest[items] = bands[band, 0], bands[band, 1]
        items += np.uint64(asked < own)
    pricer.work[0] += 50 + len(price) + 12 * items
    return int(np.int64(items))


@kernel
def list_windows(pricer: Pricer, items: int) -> int:
    """Find the windows that the loaded items lead, and return how many `leaders` there are.

    With restricted choice, a leader that costs nothing can join every later set that its window
    holds. One that is divisible, or whose window holds all later items, need not be taken.
    """
    sack, windows, choice = pricer.sack, pricer.windows, pricer.choice
    leader, end = np.uint64(0), np.uint64(0)
    while end < items:  # without a branch, which would often be mispredicted
        windows.end[leader] = end
        inside = windows.lowest[leader] <= choice.ratio * windows.highest[end]
        leader, end = leader + np.uint64(not inside), end + np.uint64(inside)
    for later in range(leader, np.uint64(items)):
        windows.end[later] = items
    leaders, covered = np.uint64(0), 0
    for item in range(items):
        beyond = windows.end[item]
        optional = (sack.lone_share[item] == math.inf) | (choice.restricted & (beyond == items))
        windows.leaders[leaders], windows.first[item] = item, item + (not optional)
        leaders += np.uint64(beyond > covered)
        covered = beyond if optional | (choice.restricted & (sack.price[item] <= 0)) else covered
    rebate, summed, lighter = 0.0, 0.0, windows.sums
    lighter[items] = 0.0
    for step in range(items):
        top = np.uint64(items - 1 - step)
        lighter[top] = summed = summed + sack.attraction[top]
        windows.weight[top] = summed * (1.0 + ROUNDING) - lighter[np.uint64(windows.end[top])]
        windows.rebate[top] = rebate
        rebate -= min(0.0, sack.price[top])
    return int(np.int64(leaders))


@shared_kernel
def search_windows(
    pricer: Pricer, first_leader: int, end_leader: int, base: float, best: float, slack: float
) -> tuple[float, float, float, int]:
    """Look for a set that beats `best` in these leaders' windows, beside a free weight `base`.

    Returns the best value and an upper bound, and then the set's weight and its leader, which is
    -1 if none beats `best`.
    """
    sack, windows, chosen = pricer.sack, pricer.windows, pricer.chosen
    live = end_leader - first_leader
    for slot in range(live):
        windows.live[slot] = top = windows.leaders[first_leader + slot]
        paid = sack.price[top] * (windows.first[top] - top)
        windows.bound[top] = share(base + windows.weight[top]) - paid + windows.rebate[top]
    upper, found, leader, level, work, nodes = best, 0.0, -1, -1.0, 0, _NODES
    while live:
        kept, top, highest = np.uint64(0), -1, best + slack
        for other in windows.live[:live]:  # without a branch
            bound, windows.live[kept] = windows.bound[np.uint64(other)], other
            kept += np.uint64(bound > best + slack)
            upper = max(upper, bound if bound <= best + slack else upper)
            top, highest = other if bound > highest else top, max(highest, bound)
        live = int(np.int64(kept))
        if top < 0:
            break
        if level >= 0 and live > 2:
            work += _screen(pricer, live, level, base)
            level = -1.0
            continue
        weight, paid, count, first = 0.0, -windows.rebate[top], 0, windows.first[top]
        if first > top:
            weight, paid = sack.attraction[top], paid + sack.price[top]
        for item in range(np.uint64(first), np.uint64(windows.end[top])):  # free ones are taken
            sack.candidates[np.uint64(count)] = item
            count += sack.price[item] > 0
            weight += sack.attraction[item] * (sack.price[item] <= 0)
        if count:
            value, bound, level, left = pack(sack, count, base + weight, paid, best, slack, nodes)
            work += (nodes - left) * (90 + 8 * count)
            nodes = left + 1
        else:
            value = bound = share(base + weight) - paid
            level, sack.best[0] = share(base + weight), -1
        upper, windows.bound[top], work = max(upper, bound), -math.inf, work + 10 + 2 * live
        if value > best:
            for item in range(max(leader, 0), windows.end[leader] * (leader >= 0)):
                chosen[sack.place[item]] = 0.0
            best, found, leader = value, weight, top
            for item in range(top, windows.end[top]):
                chosen[sack.place[item]] = item < first or sack.price[item] <= 0
            slot = 0
            while sack.best[slot] >= 0:
                chosen[sack.place[sack.best[slot]]] = sack.amount[slot]
                found += sack.amount[slot] * sack.attraction[sack.best[slot]]
                slot += 1
    pricer.work[0] += work
    return best, max(best, upper), found, leader


@kernel
def _screen(pricer: Pricer, live: int, level: float, base: float) -> int:
    """Bound all live windows by the tangent at one level, in one pass. Return the work done."""
    sack, windows = pricer.sack, pricer.windows
    first, end, total = windows.live[0], windows.end[windows.live[live - 1]], 0.0
    for item in range(np.uint64(first), np.uint64(end)):
        windows.sums[item] = total
        asked = tangent_price(sack.attraction[item], sack.lone_share[item], level)
        total += max(0.0, asked - max(0.0, sack.price[item]))
    windows.sums[end] = total
    common = level * level + tangent_price(base, math.inf, level)
    for top in windows.live[:live]:
        own = tangent_price(sack.attraction[top], sack.lone_share[top], level) - sack.price[top]
        own = own if windows.first[top] > top else max(0.0, own)
        others = windows.sums[windows.end[top]] - windows.sums[top + 1]
        bound = common + own + others + windows.rebate[top]
        windows.bound[top] = min(windows.bound[top], bound)
    return 3 * (end - first + live)
