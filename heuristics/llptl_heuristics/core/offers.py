"""A zone's best offer, found by one sweep down its open sites."""

import numpy as np

from llptl_heuristics.core.instance import Choice, Instance
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray
from llptl_heuristics.runtime.compiled import kernel


@kernel
def share(weight: float) -> float:
    """Return the share of a zone won by sites of this summed attraction."""
    return weight / (1.0 + weight)


@kernel
def best_window(
    attraction: FloatArray, start: int, stop: int, choice: Choice
) -> tuple[float, int, int]:
    """Return the weight and the slice of the sites that a zone uses.

    `attraction[start:stop]` holds the open sites, largest first. Sites can be offered together
    only if all lie within `choice.ratio`, so the best offer is a contiguous run. Unrestricted
    choice takes the first run. With attractions near 1e17, taking one out of a running sum loses
    the others, but only where they are too weak to win; the winner is summed afresh.
    """
    best, best_top, best_end = 0.0, start, start
    weight, end = 0.0, start
    for top in range(start, stop):
        leader = attraction[top]
        if leader * (stop - top) <= best:
            break
        limit = min(stop, top + choice.max_offered)
        while end < limit and leader <= choice.ratio * attraction[end]:
            weight += attraction[end]
            end += 1
        if weight > best:
            best, best_top, best_end = weight, top, end
        if end == stop or not choice.restricted:
            break
        weight = weight - leader if end > top + 1 else 0.0
    if best_top > start:
        best = 0.0
        for place in range(best_top, best_end):
            best += attraction[place]
    return best, best_top, best_end


@kernel
def gather_open(
    instance: Instance, zone: int, is_open: BoolArray, attraction: FloatArray, pairs: OffsetArray
) -> int:
    """List a zone's open sites, which keep their falling order, and return how many there are."""
    count = 0
    for pair in range(instance.zone_start[zone], instance.zone_start[zone + 1]):
        if is_open[instance.site[pair]]:
            attraction[count], pairs[count] = instance.attraction[pair], pair
            count += 1
    return count


def best_offers(instance: Instance, is_open: BoolArray) -> tuple[FloatArray, BoolArray]:
    """Return the summed attraction that each zone uses, and which pairs make it up."""
    weight = np.empty(len(instance.value))
    used = np.zeros(len(instance.site), dtype=np.bool_)
    sites = len(instance.cost)
    _sweep_zones(instance, is_open, weight, used, np.empty(sites), np.empty(sites, dtype=np.int64))
    return weight, used


def most_shares(instance: Instance) -> FloatArray:
    """Return the most share that any plan can win in each zone."""
    offered = instance._replace(choice=instance.choice._replace(restricted=True))
    weight = best_offers(offered, ~instance.rules.forbidden)[0] + instance.tail
    return weight / (1 + weight)


def revenue_of(instance: Instance, weight: FloatArray) -> float:
    """Return the revenue when each zone uses sites of this summed attraction."""
    return float((instance.value * (weight / (1.0 + weight))).sum())


def profit_of(instance: Instance, is_open: BoolArray) -> float:
    """Return a plan's profit, computed from scratch."""
    weight, _ = best_offers(instance, is_open)
    return revenue_of(instance, weight) - float(instance.cost[is_open].sum())


@kernel
def _sweep_zones(
    instance: Instance,
    is_open: BoolArray,
    weight: FloatArray,
    used: BoolArray,
    open_attraction: FloatArray,
    open_pair: OffsetArray,
) -> None:
    for zone in range(len(instance.value)):
        count = gather_open(instance, zone, is_open, open_attraction, open_pair)
        weight[zone], top, end = best_window(open_attraction, 0, count, instance.choice)
        for place in range(top, end):
            used[open_pair[place]] = True
