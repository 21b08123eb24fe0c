"""Moving value between linked clusters until they agree on the sites that they share.

What one table gains in a state of the shared sites, the other loses. So every plan keeps its
total, and the sum of the tables' maxima stays a bound whatever is moved.
This is dual decomposition, solved by block coordinate descent on smoothed max-marginals.
"""

import math
from typing import NamedTuple

import numpy as np

from llptl_heuristics.bounds.clusters.grouping import Clusters
from llptl_heuristics.bounds.clusters.state_maps import StateMap, add_mapped, map_bit, new_state_map
from llptl_heuristics.bounds.clusters.state_tables import Tables
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray
from llptl_heuristics.runtime.compiled import kernel

_STRIDE = 1.4
"""Overshooting spreads a change through the links faster."""


class MessageScratch(NamedTuple):
    """Row 0 serves a link's first cluster and row 1 its second."""

    shared: tuple[StateMap, StateMap]
    best: FloatArray
    total: FloatArray


def new_message_scratch(core_size: int) -> MessageScratch:
    maps = new_state_map(core_size), new_state_map(core_size)
    return MessageScratch(maps, np.empty((2, 1 << core_size)), np.empty(1 << core_size))


@kernel
def reconcile(
    clusters: Clusters,
    tables: Tables,
    links: OffsetArray,
    scratch: MessageScratch,
    temperature: float,
    stop: BoolArray,
) -> None:
    """Give both ends of each link the same soft maximum in every state of their shared sites.

    Hard maxima (temperature 0) stall short of the best bound; soft ones do not.
    """
    stride, value, start = _STRIDE if temperature > 0 else 1.0, tables.value, tables.start
    for link in range(len(links)):
        if stop[0]:
            return
        states = _index_shared_sites(clusters, links[link, 0], links[link, 1], scratch)
        for end, cluster in enumerate(links[link]):
            _soft_maxima(
                value[start[cluster] : start[cluster + 1]], scratch, end, states, temperature
            )
        move = scratch.total
        for shared in range(states):
            move[shared] = 0.5 * stride * (scratch.best[1, shared] - scratch.best[0, shared])
        for end, cluster in enumerate(links[link]):
            table = value[start[cluster] : start[cluster + 1]]
            add_mapped(table, scratch.shared[end], 1.0 - 2 * end, move)


@kernel
def likelihood(shortfall: float) -> float:
    """Stand in for exp(shortfall <= 0). Any transfer is valid, and this is many times faster."""
    term = max(0.0, 1.0 + 0.125 * shortfall)
    term *= term
    term *= term
    return term * term


@kernel
def _index_shared_sites(
    clusters: Clusters, first: int, second: int, scratch: MessageScratch
) -> int:
    """Map both clusters' states to those of the shared sites, and return how many those are."""
    start, site = clusters.site_start, clusters.site
    states = 1
    for end in range(2):
        mine, other = (first, second) if end == 0 else (second, first)
        states = 1
        for bit in range(start[mine + 1] - start[mine]):
            step = 0
            for theirs in site[start[other] : start[other + 1]]:
                if theirs == site[start[mine] + bit]:
                    step = states
            states += step
            map_bit(scratch.shared[end], bit, step)
    return states


@kernel
def _soft_maxima(
    table: FloatArray, scratch: MessageScratch, end: int, states: int, temperature: float
) -> None:
    best, total, low = scratch.best[end], scratch.total, scratch.shared[end].low
    high = scratch.shared[end].high
    for shared in range(states):
        best[shared], total[shared] = -np.inf, 0.0
    run = min(len(table), len(low))
    for block in range(len(table) // run):
        row, peak = table[block * run :], best[high[block] :]
        for state in range(run):
            peak[low[state]] = max(peak[low[state]], row[state])
    if temperature == 0:
        return
    coldness = 1.0 / temperature
    for block in range(len(table) // run):
        row, first = table[block * run :], high[block]
        peak, mass = best[first:], total[first:]
        for state in range(run):
            mass[low[state]] += likelihood(coldness * (row[state] - peak[low[state]]))
    for shared in range(states):
        if total[shared] > 1.0:
            best[shared] += temperature * math.log(total[shared])
