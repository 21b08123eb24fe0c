"""A zone's best offer, found by one sweep down its open sites."""

from typing import NamedTuple

import numpy as np

from llptl_heuristics.core.instance import Choice, Instance
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray, PlanArray
from llptl_heuristics.runtime.compiled import kernel
from llptl_heuristics.runtime.threads import MANY_ENTRIES, Span, ThreadPool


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
        if leader * min(stop - top, choice.max_offered) <= best:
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
def best_with(ranked: FloatArray, start: int, end: int, attraction: float, ratio: float) -> float:
    """Return the weight of the heaviest window that holds one more site, with no limit on it."""
    top = start
    while top < end and ranked[top] > ratio * attraction:
        top += 1
    best, weight, after = 0.0, attraction, top
    while True:
        leader = max(attraction, ranked[top]) if top < end else attraction
        while after < end and leader <= ratio * ranked[after]:
            weight += ranked[after]
            after += 1
        best = max(best, weight)
        if leader == attraction or after == end:
            return best
        weight, top = weight - leader, top + 1


class OpenSites(NamedTuple):
    """Scratch space for one zone's list."""

    ranked: FloatArray
    pairs: OffsetArray
    spare: FloatArray


def room_for_sites(instance: Instance) -> OpenSites:
    size = len(instance.cost) + 1
    return OpenSites(np.empty(size), np.empty(size, dtype=np.int64), np.empty(size))


@kernel
def gather_open(instance: Instance, zone: int, is_open: BoolArray, sites: OpenSites) -> int:
    """List a zone's open sites, which keep their falling order, and return how many there are."""
    count, start = np.uint64(0), instance.zone_start
    for pair in range(np.uint64(start[zone]), np.uint64(start[zone + 1])):  # without a branch
        sites.pairs[count] = pair
        count += np.uint64(is_open[np.uint32(instance.site[pair])])
    for place in range(count):
        sites.ranked[place] = instance.attraction[sites.pairs[place]]
    return int(np.int64(count))


class Offers(NamedTuple):
    weight: FloatArray
    """By zone: the summed attraction that it uses."""
    used: BoolArray
    """Which pairs make that up."""


def best_offers(instance: Instance, is_open: BoolArray, pool: ThreadPool | None = None) -> Offers:
    return _swept(instance, is_open, np.zeros(len(instance.site), dtype=np.bool_), pool)


def weights_of(instance: Instance, plan: BoolArray, pool: ThreadPool | None = None) -> FloatArray:
    """Return the summed attraction that each zone uses."""
    return _swept(instance, plan, np.zeros(0, dtype=np.bool_), pool).weight


def _swept(instance: Instance, plan: BoolArray, used: BoolArray, pool: ThreadPool | None) -> Offers:
    offers = Offers(np.empty(len(instance.value)), used)

    def sweep(span: Span) -> None:
        _sweep(instance, plan, span, room_for_sites(instance), offers)

    if pool is not None and len(instance.site) > 16 * MANY_ENTRIES:  # the pass is a light one
        pool.share_out(instance.zone_start, sweep)
    else:
        sweep(Span(0, len(instance.value), np.zeros(1, dtype=np.bool_)))
    return offers


def most_shares(instance: Instance) -> FloatArray:
    """Return the most share that any plan can win in each zone."""
    offered = instance._replace(choice=instance.choice._replace(restricted=True))
    weight = weights_of(offered, ~instance.rules.forbidden)
    return weight / (1 + weight)


def revenue_of(instance: Instance, weight: FloatArray) -> float:
    """Return the revenue when each zone uses sites of this summed attraction."""
    return float((instance.value * (weight / (1.0 + weight))).sum())


def profit_of(
    instance: Instance, plan: PlanArray | BoolArray, pool: ThreadPool | None = None
) -> float:
    """Return a plan's profit without capacity, computed from scratch."""
    return revenue_of(instance, weights_of(instance, plan > 0, pool)) - instance.cost_of(plan)


@kernel
def _sweep(instance: Instance, plan: BoolArray, span: Span, sites: OpenSites, out: Offers) -> None:
    for zone in range(span.first, span.end):
        count = gather_open(instance, zone, plan, sites)
        out.weight[zone], top, end = best_window(sites.ranked, 0, count, instance.choice)
        for place in range(top, end if len(out.used) else top):
            out.used[sites.pairs[place]] = True
