"""Each cluster's surplus for every way of opening its core sites."""

from typing import NamedTuple

import numpy as np

from llptl_heuristics.bounds.clusters.grouping import Clusters
from llptl_heuristics.bounds.prices.pricing import Pricer, longest_list, new_pricer, surplus
from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.offers import share
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, IndexArray, OffsetArray
from llptl_heuristics.runtime.compiled import kernel


class Tables(NamedTuple):
    """Cluster c's value in state s is `value[start[c] + s]`."""

    start: OffsetArray
    value: FloatArray


class TableScratch(NamedTuple):
    pricer: Pricer
    price: FloatArray
    place: OffsetArray
    bit: OffsetArray


def new_table_scratch(instance: Instance) -> TableScratch:
    longest = longest_list(instance)
    place, bit = np.empty((2, longest), dtype=np.int64)
    return TableScratch(new_pricer(instance), np.empty(longest), place, bit)


@kernel
def fill_tables(
    instance: Instance,
    prices: FloatArray,
    gain: FloatArray,
    clusters: Clusters,
    tables: Tables,
    scratch: TableScratch,
    chosen: OffsetArray,
    tolerance: float,
    stop: BoolArray,
) -> int:
    """Sum, for each chosen cluster, its zones' surpluses and the `gain` of its open core sites.

    A zone has the open core sites for nothing. Other sites it may still buy as it likes.
    Returns how many pairs were priced.
    """
    priced = 0
    for cluster in chosen:
        core = clusters.site[clusters.site_start[cluster] : clusters.site_start[cluster + 1]]
        table = tables.value[tables.start[cluster] : tables.start[cluster + 1]]
        for state in range(len(table)):
            table[state] = 0.0
        for zone in clusters.zone[clusters.zone_start[cluster] : clusters.zone_start[cluster + 1]]:
            if stop[0]:
                return priced
            given = locate_core(instance, zone, core, prices, scratch)
            if instance.value[zone] > 0:
                priced += _add_zone(instance, zone, scratch, given, table, tolerance, stop)
        for bit in range(len(core)):
            run, amount = 1 << bit, gain[clusters.site_start[cluster] + bit]
            for first in range(run, len(table), 2 * run):
                for state in range(first, first + run):
                    table[state] += amount
    return priced


@kernel
def locate_core(
    instance: Instance, zone: int, core: IndexArray, prices: FloatArray, scratch: TableScratch
) -> int:
    """Copy a zone's prices to `scratch`, note where its core sites are, and count them."""
    start, given = instance.zone_start[zone], 0
    for pair in range(start, instance.zone_start[zone + 1]):
        scratch.price[pair - start] = prices[pair]
        for bit in range(len(core)):
            if core[bit] == instance.site[pair]:
                scratch.place[given], scratch.bit[given] = pair - start, bit
                given += 1
    return given


@kernel
def impose(scratch: TableScratch, given: int, decided: int, state: int, barred: float) -> float:
    """Price the first `decided` core sites as in `state`, and the others at nothing.

    Returns what is to be taken off the surplus, as with unrestricted choice the zone is paid to
    take the open ones.
    """
    forcing = 0.0 if scratch.pricer.choice.restricted else barred
    offset = 0.0
    for level in range(given):
        is_open = level < decided and state >> scratch.bit[level] & 1
        scratch.price[scratch.place[level]] = -forcing if is_open else barred * (level < decided)
        offset += forcing * is_open
    return offset


@kernel
def most_share(instance: Instance, zone: int) -> float:
    """Return the share of all a zone's sites together. Twice this bars a site, as a price."""
    weight = instance.tail[zone]
    for pair in range(instance.zone_start[zone], instance.zone_start[zone + 1]):
        weight += instance.attraction[pair]
    return share(weight)


@kernel
def _add_zone(
    instance: Instance,
    zone: int,
    scratch: TableScratch,
    given: int,
    table: FloatArray,
    tolerance: float,
    stop: BoolArray,
) -> int:
    """Decide the zone's core sites from the most attractive down, depth first.

    Leaving the undecided ones free bounds every state below a node. Once barring them instead
    would change that by no more than `tolerance`, the bound stands for all those states.
    """
    start, end = instance.zone_start[zone], instance.zone_start[zone + 1]
    attraction, price = instance.attraction[start:end], scratch.price[: end - start]
    tail, place, bit = instance.tail[zone], scratch.place, scratch.bit
    most = most_share(instance, zone)
    prohibitive, slack = 2 * most, 0.1 * tolerance
    depth, state, decided, priced = 0, 0, 0, 0
    while not stop[0]:
        priced += end - start
        offset = impose(scratch, given, depth, state, prohibitive)
        upper = surplus(scratch.pricer, attraction, price, tail, slack)[1] - offset
        if depth < given:
            uses_undecided = False
            for level in range(depth, given):
                price[place[level]] = prohibitive
                uses_undecided |= scratch.pricer.chosen[place[level]]
            if uses_undecided:
                lower = surplus(scratch.pricer, attraction, price, tail, slack)[0] - offset
                if upper - lower > tolerance:
                    decided |= 1 << bit[depth]
                    depth += 1
                    continue
        _add_to_subcube(table, state, decided, instance.value[zone] * upper)
        while depth > 0 and state >> bit[depth - 1] & 1:
            depth -= 1
            state ^= 1 << bit[depth]
            decided ^= 1 << bit[depth]
        if depth == 0:
            break
        state |= 1 << bit[depth - 1]
    return priced


@kernel
def _add_to_subcube(table: FloatArray, state: int, decided: int, amount: float) -> None:
    free = (len(table) - 1) & ~decided
    rest = free
    while True:
        table[state | rest] += amount
        if rest == 0:
            return
        rest = (rest - 1) & free
