"""Each cluster's surplus for every way of opening its core sites."""

from typing import NamedTuple

import numpy as np

from llptl_heuristics.bounds.clusters.grouping import Clusters
from llptl_heuristics.bounds.prices.pricing import Pricer, longest_list, new_pricer, surplus
from llptl_heuristics.bounds.prices.shortlist import Shortlist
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
    """Where each of a zone's core sites is in its list, and in its cluster's states."""
    free: FloatArray
    barred: FloatArray
    used: OffsetArray
    """By depth: the surplus with the undecided sites free or barred, and the free ones used."""


def new_table_scratch(short: Shortlist) -> TableScratch:
    longest = longest_list(short.zone_start)
    place, bit, used = np.empty((3, longest + 1), dtype=np.int64)
    price, free, barred = np.empty((3, longest + 1))
    return TableScratch(
        new_pricer(longest, short.instance.choice), price, place, bit, free, barred, used
    )


@kernel
def fill_tables(
    short: Shortlist,
    prices: FloatArray,
    gain: FloatArray,
    clusters: Clusters,
    tables: Tables,
    scratch: TableScratch,
    chosen: OffsetArray,
    tolerance: float,
    stop: BoolArray,
) -> None:
    """Sum, for each chosen cluster, its zones' surpluses and the `gain` of its open core sites.

    A zone has the open core sites for nothing. Other sites it may still buy as it likes.
    """
    for cluster in chosen:
        core = clusters.site[clusters.site_start[cluster] : clusters.site_start[cluster + 1]]
        table = tables.value[tables.start[cluster] : tables.start[cluster + 1]]
        for state in range(len(table)):
            table[state] = 0.0
        for zone in clusters.zone[clusters.zone_start[cluster] : clusters.zone_start[cluster + 1]]:
            if stop[0]:
                return
            given = locate_core(short, zone, core, prices, scratch)
            if short.instance.value[zone] > 0:
                _add_zone(short, zone, scratch, given, table, tolerance, stop)
        for bit in range(len(core)):
            run, amount = 1 << bit, gain[clusters.site_start[cluster] + bit]
            for first in range(run, len(table), 2 * run):
                for state in range(first, first + run):
                    table[state] += amount


@kernel
def locate_core(
    short: Shortlist, zone: int, core: IndexArray, prices: FloatArray, scratch: TableScratch
) -> int:
    """Copy a zone's prices to `scratch`, note where its core sites are, and count them."""
    start, given = short.zone_start[zone], 0
    for pair in range(start, short.zone_start[zone + 1]):
        scratch.price[pair - start] = prices[pair]
        for bit in range(len(core)):
            if core[bit] == short.site[pair]:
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
def most_share(short: Shortlist, zone: int) -> float:
    """Return the share of all a zone's sites together. Twice this bars a site, as a price."""
    weight = 0.0
    for pair in range(short.zone_start[zone], short.zone_start[zone + 1]):
        weight += short.attraction[pair]
    return share(weight)


@kernel
def _add_zone(
    short: Shortlist,
    zone: int,
    scratch: TableScratch,
    given: int,
    table: FloatArray,
    tolerance: float,
    stop: BoolArray,
) -> None:
    """Decide the zone's core sites from the most attractive down, depth first.

    Leaving the undecided ones free bounds every state below a node. Once barring them instead
    would change that by no more than `tolerance`, the bound stands for all those states. A node
    shares one of those two values with its parent, and both if its site makes no difference.
    """
    start, end = short.zone_start[zone], short.zone_start[zone + 1]
    attraction, price = short.attraction[start:end], scratch.price[: end - start]
    bands = short.bands[short.band_start[zone] : short.band_start[zone + 1]]
    pricer, bit = scratch.pricer, scratch.bit
    free, barred, used = scratch.free, scratch.barred, scratch.used
    prohibitive, slack = 2 * most_share(short, zone), 0.1 * tolerance
    depth, state, decided = 0, 0, 0
    while not stop[0]:
        opened = depth > 0 and state >> bit[depth - 1] & 1 == 1
        inherits = depth > 0 and pricer.choice.restricted
        for side in range(2):  # the undecided sites are free, and then barred
            if side == 0 and depth == given and depth > 0 and not opened:
                free[depth], used[depth] = barred[depth - 1], 0
            elif side == 0 and inherits and (opened or not used[depth - 1] >> depth - 1 & 1):
                free[depth], used[depth] = free[depth - 1], used[depth - 1]
            elif side == 1 and (depth > 0 and not opened):
                barred[depth] = barred[depth - 1]
            elif side == 1 and depth == given:
                barred[depth] = free[depth]
            else:
                offset = impose(scratch, given, given if side else depth, state, prohibitive)
                upper = surplus(pricer, attraction, price, bands, slack)[1] - offset
                if side:
                    barred[depth] = upper
                    continue
                free[depth], used[depth] = upper, 0
                for level in range(depth, given):
                    used[depth] |= (pricer.chosen[scratch.place[level]] > 0) << level
            if side == 0 and used[depth] >> depth == 0:
                barred[depth] = free[depth]
                break
        if free[depth] - barred[depth] > tolerance:
            decided |= 1 << bit[depth]
            depth += 1
            continue
        _add_to_subcube(table, state, decided, short.instance.value[zone] * free[depth])
        while depth > 0 and state >> bit[depth - 1] & 1:
            depth -= 1
            state ^= 1 << bit[depth]
            decided ^= 1 << bit[depth]
        if depth == 0:
            break
        state |= 1 << bit[depth - 1]
    pricer.work[0] += len(table)


@kernel
def _add_to_subcube(table: FloatArray, state: int, decided: int, amount: float) -> None:
    free = (len(table) - 1) & ~decided
    rest = free
    while True:
        table[state | rest] += amount
        if rest == 0:
            return
        rest = (rest - 1) & free
