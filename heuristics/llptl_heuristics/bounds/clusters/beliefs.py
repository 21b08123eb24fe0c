"""What the clusters' best states say: the bound, the openings, and the sites that zones buy."""

import math

from llptl_heuristics.bounds.clusters.grouping import Clusters
from llptl_heuristics.bounds.clusters.message_passing import likelihood
from llptl_heuristics.bounds.clusters.state_tables import Tables, TableScratch, impose, locate_core
from llptl_heuristics.bounds.prices.pricing import surplus
from llptl_heuristics.bounds.prices.shortlist import most_share, zone_items
from llptl_heuristics.runtime.arrays import FloatArray, OffsetArray
from llptl_heuristics.runtime.compiled import kernel


@kernel
def find_peaks(
    clusters: Clusters, tables: Tables, chosen: OffsetArray, peak: FloatArray, regret: FloatArray
) -> None:
    """Note each chosen table's maximum, and its fall with each core site closed or open."""
    for cluster in chosen:
        table = tables.value[tables.start[cluster] : tables.start[cluster + 1]]
        first = clusters.site_start[cluster]
        best, best_state = table[0], 0
        for state in range(len(table)):
            if table[state] > best:
                best, best_state = table[state], state
        peak[cluster] = best
        for bit in range(clusters.site_start[cluster + 1] - first):
            run, other, rival = 1 << bit, 1 - (best_state >> bit & 1), -math.inf
            for start in range(other * run, len(table), 2 * run):
                for value in table[start : start + run]:
                    rival = max(rival, value)
            regret[other, first + bit] = best - rival


@kernel
def sample_states(
    tables: Tables, chosen: OffsetArray, temperature: float, states: OffsetArray
) -> None:
    """Fill each chosen cluster's row of `states` with evenly spaced draws from its best ones."""
    draws = states.shape[1]
    for cluster in chosen:
        table = tables.value[tables.start[cluster] : tables.start[cluster + 1]]
        best = table[0]
        for value in table:
            best = max(best, value)
        total = 0.0
        for value in table:
            total += likelihood((value - best) / temperature)
        drawn, reached = 0, 0.0
        for state in range(len(table)):
            reached += likelihood((table[state] - best) / temperature)
            while drawn < draws and reached * draws > (drawn + 0.5) * total:
                states[cluster, drawn] = state
                drawn += 1


@kernel
def measure_usage(
    scratch: TableScratch, chosen: OffsetArray, states: OffsetArray, usage: FloatArray
) -> None:
    """Fill in how often each zone buys each site, over its cluster's drawn states."""
    short, clusters, draws = scratch.pricing.short, scratch.pricing.clusters, states.shape[1]
    slack = 0.2 * scratch.pricing.tolerance
    for cluster in chosen:
        for zone in clusters.zone[clusters.zone_start[cluster] : clusters.zone_start[cluster + 1]]:
            if scratch.pricing.stop[0]:
                return
            attraction, bands = zone_items(short, zone)
            start, price = short.zone_start[zone], scratch.price[: len(attraction)]
            given, most = locate_core(scratch, cluster, zone), most_share(short, zone)
            for draw in range(draws):
                if draw == 0 or states[cluster, draw] != states[cluster, draw - 1]:
                    impose(scratch, given, given, states[cluster, draw], 2 * most)
                    surplus(scratch.pricer, attraction, price, bands, min(slack, 0.01 * most))
                for place in range(len(price)):
                    usage[start + place] += scratch.pricer.chosen[place] / draws
