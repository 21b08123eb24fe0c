"""The profit of every plan at once, for when few sites are left to decide."""

import numpy as np

from llptl_heuristics.core.cover import Covering
from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.offers import best_window, share
from llptl_heuristics.core.presolve import presolved
from llptl_heuristics.core.rules import of_plan
from llptl_heuristics.core.trimming import only
from llptl_heuristics.parameters import PARAMETERS
from llptl_heuristics.runtime.arrays import FloatArray, OffsetArray, PlanArray
from llptl_heuristics.runtime.compiled import kernel
from llptl_heuristics.runtime.threads import Span, ThreadPool


def undecided_bits(instance: Instance) -> float:
    """Return the logarithm to base 2 of the number of plans, allowed by the rows or not."""
    return float(np.log2(instance.rules.allowed.sum(axis=1)).sum())


def enumeration_work(instance: Instance) -> float:
    """Return the operations that `ranked_plans` would take."""
    free = int(np.count_nonzero(~(instance.rules.required | instance.rules.forbidden)))
    if (bits := undecided_bits(instance)) > PARAMETERS.most_bits:
        return np.inf
    pairs = len(instance.site) * np.mean(~instance.rules.forbidden)
    return float(2 * pairs + 10 * len(instance.value)) * 2.0**free + 40 * 2.0**bits


def ranked_plans(
    instance: Instance, ceiling: FloatArray, pool: ThreadPool, count: int = 16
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
    free, lists = np.flatnonzero(allowed & ~instance.rules.required), only(instance, allowed)
    bits = np.zeros(len(allowed), dtype=np.int64)
    bits[free] = 1 << np.arange(len(free))

    def add(span: Span, total: FloatArray) -> None:
        _add_zones(lists, bits, span, np.empty(len(bits)), total)

    return bits, pool.summed(lists.zone_start << len(free), (1 << len(free),), add)


@kernel
def _add_zones(
    lists: Instance, bits: OffsetArray, span: Span, ranked: FloatArray, total: FloatArray
) -> None:
    """A required site has no bit, and so is open in every state."""
    for zone in range(span.first, span.end):
        for state in range(len(total) * (not span.stop[0])):
            count = 0
            for pair in range(lists.zone_start[zone], lists.zone_start[zone + 1]):
                ranked[count] = lists.attraction[pair]
                count += bits[lists.site[pair]] & ~state == 0
            weight = best_window(ranked, 0, count, lists.choice)[0]
            total[state] += lists.value[zone] * share(weight)
