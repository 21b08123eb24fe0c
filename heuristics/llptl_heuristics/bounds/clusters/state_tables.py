"""Each cluster's surplus for every way of opening its core sites."""

from typing import NamedTuple

import numpy as np

from llptl_heuristics.bounds.clusters.curves import Curves, fill_states, new_curves
from llptl_heuristics.bounds.clusters.grouping import Clusters
from llptl_heuristics.bounds.clusters.state_maps import StateMap, add_mapped, map_bit, new_state_map
from llptl_heuristics.bounds.prices.cardinality import Path
from llptl_heuristics.bounds.prices.pricing import Pricer, longest_list, new_pricer, surplus
from llptl_heuristics.bounds.prices.shortlist import Shortlist, most_share, zone_items
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray
from llptl_heuristics.runtime.compiled import kernel


class Tables(NamedTuple):
    """Cluster c's value in state s is `value[start[c] + s]`."""

    start: OffsetArray
    value: FloatArray
    filled: FloatArray
    """The part of `value` that is the cluster's own. The rest was moved to it from others."""


class CoreSites(NamedTuple):
    """By entry of `Clusters.site`."""

    gain: FloatArray
    conflicts: OffsetArray
    """The bits of the core's sites that may not be open with it."""
    fine: float
    """For a state in which one is. No plan has such a state, so any fine keeps the bound."""


class Pricing(NamedTuple):
    """What the tables are filled from."""

    short: Shortlist
    clusters: Clusters
    price: FloatArray
    tolerance: float
    """By how much a zone's share may be overstated."""
    stop: BoolArray


class TableScratch(NamedTuple):
    pricing: Pricing
    pricer: Pricer
    curves: Curves
    own_state: StateMap
    price: FloatArray
    place: OffsetArray
    bit: OffsetArray
    """Where each of a zone's core sites is in its list, and in its cluster's states."""
    free: FloatArray
    barred: FloatArray
    used: OffsetArray
    """By depth: the surplus with the undecided sites free or barred, and the free ones used."""

    @classmethod
    def new(cls, pricing: Pricing, core_size: int) -> "TableScratch":
        longest, choice = longest_list(pricing.short.zone_start), pricing.short.instance.choice
        place, bit, used = np.empty((3, longest + 1), dtype=np.int64)
        price, free, barred = np.empty((3, longest + 1))
        own = new_pricer(longest, choice), new_curves(core_size), new_state_map(core_size)
        return cls(pricing, *own, price, place, bit, free, barred, used)


@kernel
def fill_tables(
    scratch: TableScratch, chosen: OffsetArray, core: CoreSites, tables: Tables
) -> None:
    """Sum, for each chosen cluster, its zones' surpluses and the gain of its open core sites.

    A zone has the open core sites for nothing. Other sites it may still buy as it likes. What
    has been moved between the tables stays in them.
    """
    short, clusters = scratch.pricing.short, scratch.pricing.clusters
    for cluster in chosen:
        value = tables.value[tables.start[cluster] : tables.start[cluster + 1]]
        table = tables.filled[tables.start[cluster] : tables.start[cluster + 1]]
        for state in range(len(table)):
            value[state] -= table[state]
        table[0] = 0.0
        for bit in range(clusters.site_start[cluster + 1] - clusters.site_start[cluster]):
            closed, opened = table[: 1 << bit], table[1 << bit :]
            entry = clusters.site_start[cluster] + bit
            gain, conflicts = core.gain[entry], core.conflicts[entry]
            for state in range(len(closed)):
                opened[state] = closed[state] + gain - core.fine * (state & conflicts != 0)
        for zone in clusters.zone[clusters.zone_start[cluster] : clusters.zone_start[cluster + 1]]:
            if scratch.pricing.stop[0]:
                return
            given = locate_core(scratch, cluster, zone)
            if short.instance.value[zone] == 0:
                continue
            items = short.zone_start[zone + 1] - short.zone_start[zone]
            banded = short.band_start[zone + 1] > short.band_start[zone]
            if banded or items <= scratch.pricer.choice.max_offered:
                _add_zone(scratch, zone, given, table)
            else:
                _add_limited_zone(scratch, scratch.pricer.path, zone, given, table)
        for state in range(len(table)):
            value[state] += table[state]


@kernel
def locate_core(scratch: TableScratch, cluster: int, zone: int) -> int:
    """Copy a zone's prices to `scratch`, note where its core sites are, and count them."""
    short, clusters = scratch.pricing.short, scratch.pricing.clusters
    core = clusters.site[clusters.site_start[cluster] : clusters.site_start[cluster + 1]]
    start, given = short.zone_start[zone], 0
    for pair in range(start, short.zone_start[zone + 1]):
        scratch.price[pair - start] = scratch.pricing.price[pair]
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
def _add_zone(scratch: TableScratch, zone: int, given: int, table: FloatArray) -> None:
    short, tolerance = scratch.pricing.short, scratch.pricing.tolerance
    attraction, bands = zone_items(short, zone)
    price = scratch.price[: len(attraction)]
    impose(scratch, given, 0, 0, 0.0)
    curves, pricer, places = scratch.curves, scratch.pricer, scratch.place[:given]
    bits, bit = fill_states(curves, pricer, attraction, price, bands, places, tolerance), 0
    while 1 << bit < len(table):
        image = 0
        for level in range(bits):
            image += (scratch.bit[level] == bit) << level
        map_bit(scratch.own_state, bit, image)
        bit += 1
    add_mapped(table, scratch.own_state, short.instance.value[zone], curves.value)
    pricer.work[0] += len(table) // 2


@kernel
def _add_limited_zone(
    scratch: TableScratch, path: Path | None, zone: int, given: int, table: FloatArray
) -> None:
    """Decide the zone's core sites from the most attractive down, depth first.

    Leaving the undecided ones free bounds every state below a node. Once barring them instead
    would change that by no more than `tolerance`, the bound stands for all those states. A node
    shares one of those two values with its parent, and both if its site makes no difference.
    """
    if path is None:  # `max_offered` never binds, so the rest is not compiled
        return
    short, tolerance = scratch.pricing.short, scratch.pricing.tolerance
    attraction, bands = zone_items(short, zone)
    price = scratch.price[: len(attraction)]
    pricer, bit = scratch.pricer, scratch.bit
    free, barred, used = scratch.free, scratch.barred, scratch.used
    prohibitive, slack = 2 * most_share(short, zone), 0.1 * tolerance
    depth, state, decided = 0, 0, 0
    while not scratch.pricing.stop[0]:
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
