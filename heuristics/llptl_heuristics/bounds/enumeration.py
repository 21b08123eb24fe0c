"""The profit of every plan at once, for when few sites are left to decide.

A zone's weight is worked out for each set of free sites that it could be offered. Under restricted
choice, a plan then earns the best of its subsets, which a zeta transform finds for all plans
together. Required sites are a constant in each window, however many they are.
"""

from typing import NamedTuple

import numpy as np

from llptl_heuristics.core.cover import Covering
from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.offers import OpenSites, gather_open, room_for_sites
from llptl_heuristics.core.presolve import presolved
from llptl_heuristics.core.rules import of_plan
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray, PlanArray, offsets
from llptl_heuristics.runtime.compiled import kernel
from llptl_heuristics.runtime.threads import Span, ThreadPool

_MOST_BITS = 22


class _Scratch(NamedTuple):
    allowed: BoolArray
    bits: OffsetArray
    """By site: whether it is not forbidden, and if it is free the bit that stands for it."""
    sites: OpenSites
    """The zone's, and in `spare` the summed attraction of its required ones, from each on."""
    bit: OffsetArray
    """For each of its free sites, the bit that stands for it in a plan."""
    base: FloatArray
    """By a window's first and last free site and how many are offered: the required weight."""
    summed: FloatArray
    weight: FloatArray
    own_state: OffsetArray
    """By set of the zone's free sites; and by plan, which set that is."""


def undecided_bits(instance: Instance) -> float:
    """Return the logarithm to base 2 of the number of plans, allowed by the rows or not."""
    return float(np.log2(instance.rules.allowed.sum(axis=1)).sum())


def enumeration_work(instance: Instance) -> float:
    """Return the operations that `ranked_plans` would take."""
    free = int(np.count_nonzero(~(instance.rules.required | instance.rules.forbidden)))
    bits = undecided_bits(instance)
    return 8.0 * len(instance.value) * 2.0**free + 40 * 2.0**bits if bits <= _MOST_BITS else np.inf


def ranked_plans(
    instance: Instance, ceiling: FloatArray, count: int, pool: ThreadPool
) -> tuple[list[PlanArray], FloatArray]:
    """Return the `count` allowed plans with the best bounds, those bounds, and one on the rest.

    Without capacity the bounds are the profits. `ceiling` is the most revenue that each option can
    take. Once `pool.stop` is set, the result is not to be used.
    """
    if (rules := presolved(instance.rules)) is None:
        return [], np.array([-np.inf])
    undecided = np.flatnonzero(rules.allowed.sum(axis=1) > 1)
    options = [np.flatnonzero(rules.allowed[site]) for site in undecided]
    base = rules.allowed.argmax(axis=1)

    def of_each_plan(table: np.ndarray) -> np.ndarray:
        total = np.delete(of_plan(table, base), undecided).sum(keepdims=True)
        for site, own in zip(undecided, options, strict=True):
            total = np.add.outer(total, table[site, own]).ravel()
        return total

    bits, revenue = _revenues(instance._replace(rules=rules), pool)
    state = of_each_plan(np.outer(bits, np.arange(ceiling.shape[1]) > 0))
    bound = np.minimum(revenue[state], of_each_plan(ceiling)) - of_each_plan(instance.cost)
    for row in rules.rows():
        weight = np.zeros(ceiling.shape)
        weight[row.sites] = row.weight
        activity = of_each_plan(weight)
        bound[(activity < row.low) | (activity > row.high)] = -np.inf
    for covering in rules.cover.coverings():
        bound[_covered(covering, bits)[state] < covering.least] = -np.inf
    best = np.argpartition(-bound, min(count, len(bound) - 1))[: count + 1]
    best = best[np.lexsort((best, -bound[best]))]
    best = best[bound[best] > -np.inf]
    plans = [base.copy() for _ in best[:count]]
    for plan, number in zip(plans, best, strict=False):
        places = np.unravel_index(number, [len(own) for own in options])
        plan[undecided] = [own[place] for own, place in zip(options, places, strict=True)]
    return plans, np.append(bound[best], -np.inf)[: len(plans) + 1]


def _covered(covering: Covering, bits: OffsetArray) -> FloatArray:
    """Return what each set of free sites covers: all but the groups that lie outside it."""
    free = np.count_nonzero(bits)
    inside = np.bincount((covering.groups @ bits).astype(np.int64), covering.weight, 1 << free)
    for bit in range(free):
        halves = inside.reshape(-1, 2, 1 << bit)
        halves[:, 1] += halves[:, 0]
    return np.asarray(inside[-1] - inside[::-1])


def _revenues(instance: Instance, pool: ThreadPool) -> tuple[OffsetArray, FloatArray]:
    """Return the bit that stands for each free site, and the revenue of each set of them."""
    allowed = ~instance.rules.forbidden
    free = np.flatnonzero(allowed & ~instance.rules.required)
    bits, states = np.zeros(len(allowed), dtype=np.int64), 1 << len(free)
    bits[free] = 1 << np.arange(len(free))

    def revenue(span: Span) -> FloatArray:
        (total, summed, weight), size = np.zeros((3, states)), len(free) + 1
        own, state = np.empty(size, dtype=np.int64), np.empty(states, dtype=np.int64)
        base, sites = np.empty((size, size, size)), room_for_sites(instance)
        scratch = _Scratch(allowed, bits, sites, own, base, summed, weight, state)
        _add_zones(instance, scratch, span, total)
        return total

    parts = pool.share_out(offsets(np.full(len(instance.value), states)), revenue)
    return bits, sum(parts, np.zeros(1))


@kernel
def _add_zones(instance: Instance, scratch: _Scratch, span: Span, total: FloatArray) -> None:
    summed, weight, own_state = scratch.summed, scratch.weight, scratch.own_state
    sites = scratch.sites
    for zone in range(span.first, span.end):
        if span.stop[0]:
            return
        count = gather_open(instance, zone, scratch.allowed, sites)
        free, summed[0] = 0, 0.0
        for place in range(count):
            sites.pairs[place] = scratch.bits[instance.site[sites.pairs[place]]]
            if sites.pairs[place]:
                scratch.bit[free] = sites.pairs[place]
                for state in range(1 << free):
                    summed[(1 << free) + state] = summed[state] + sites.ranked[place]
                free += 1
        required, sites.spare[count - free] = count - free, 0.0
        for place in range(count - 1, -1, -1):
            if not sites.pairs[place]:
                required -= 1
                sites.spare[required] = sites.spare[required + 1] + sites.ranked[place]
        if instance.choice.restricted:
            _best_offers(instance, scratch, count, free)
        else:
            _first_windows(instance, scratch, count, free)
        for state in range(1 << free):
            weight[state] = instance.value[zone] * weight[state] / (1.0 + weight[state])
        own_state[0], run = 0, 1
        while run < len(total):
            step = 0
            for own in range(free):
                step += (scratch.bit[own] == run) << own
            for state in range(run):
                own_state[run + state] = own_state[state] + step
            run *= 2
        for state in range(len(total)):
            total[state] += weight[own_state[state]]


@kernel
def _best_offers(instance: Instance, scratch: _Scratch, count: int, free: int) -> None:
    """Fill `weight` under restricted choice. `pairs` now holds each site's bit."""
    sites, base, weight, choice = scratch.sites, scratch.base, scratch.weight, instance.choice
    ranked, most, weight[0] = sites.ranked, min(free, choice.max_offered), 0.0
    for first in range(free):
        for last in range(free):
            for size in range(free + 1):
                base[first, last, size] = -np.inf
    end, first, after = 0, 0, 0
    for top in range(count):
        while end < count and ranked[top] <= choice.ratio * ranked[end]:
            after += sites.pairs[end] > 0
            end += 1
        for size in range(min(most, after - first) + 1):
            taken = min(end - after, top - first + choice.max_offered - size)
            constant = sites.spare[top - first] - sites.spare[taken]
            if size == 0:
                weight[0] = max(weight[0], constant)
            else:
                base[first, after - 1, size] = max(base[first, after - 1, size], constant)
        first += sites.pairs[top] > 0
    for first in range(free):  # a window serves every set that lies inside it
        for last in range(free - 1, first - 1, -1):
            for size in range(1, most + 1):
                wider = base[first, last + 1, size] if last + 1 < free else -np.inf
                higher = base[first - 1, last, size] if first else -np.inf
                base[first, last, size] = max(base[first, last, size], wider, higher)
    shape = scratch.own_state  # for now, each set's size and, above that, its first site
    for last in range(free):
        run = 1 << last
        for state in range(run):
            shape[run + state] = shape[state] + 1 if state else 1 + (last << 8)
            constant = base[shape[run + state] >> 8, last, shape[run + state] & 255]
            weight[run + state] = constant + scratch.summed[run + state]
    for own in range(free):
        run = 1 << own
        for block in range(0, 1 << free, 2 * run):
            for state in range(block, block + run):
                weight[state + run] = max(weight[state + run], weight[state])


@kernel
def _first_windows(instance: Instance, scratch: _Scratch, count: int, free: int) -> None:
    """Fill `weight` under unrestricted choice, where the best open site leads."""
    sites, ranked, end, after = scratch.sites, scratch.sites.ranked, 0, 0
    scratch.weight[0] = 0.0
    for top in range(count):  # every earlier site is free, and closed
        while end < count and ranked[top] <= instance.choice.ratio * ranked[end]:
            after += sites.pairs[end] > 0
            end += 1
        constant = sites.spare[0] - sites.spare[end - after]
        is_free = sites.pairs[top] > 0
        for state in range(is_free << top, 1 << free, 1 << top + is_free):
            scratch.weight[state] = constant + scratch.summed[state & (1 << after) - 1]
        if not is_free:
            return
