"""Dominance pairs given by the user, checked and closed transitively."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import networkx as nx

from llptl_heuristics.core.instance import DominancePairs
from llptl_oss.checks import Id, id_list, positions
from llptl_oss.errors import InputError


def checked_pairs(dominance: Any) -> tuple[tuple[Id, ...], ...]:
    """Return entries of the form (winner, loser) or (winner, loser, zone)."""
    form = "(site A, site B), or (site A, site B, zone) for one zone"
    if isinstance(dominance, str | bytes) or not isinstance(dominance, Iterable):
        raise InputError(f"dominance must be a list of {form}.")
    entries = []
    for number, entry in enumerate(dominance):
        if isinstance(entry, set | frozenset):
            raise InputError(f"dominance[{number}] is a set, which has no order; write {form}.")
        ids = tuple(id_list(f"dominance[{number}]", entry))
        if len(ids) not in (2, 3):
            raise InputError(f"dominance[{number}] is {entry!r}; write {form}.")
        entries.append(ids)
    return tuple(entries)


def close_pairs(
    entries: Iterable[tuple[Id, ...]], zone_ids: Sequence[Id], site_ids: Sequence[Id]
) -> DominancePairs:
    """Return the transitive closure for every zone. A cycle is refused by name."""
    site_index = {site: place for place, site in enumerate(site_ids)}
    zone_index = {zone: place for place, zone in enumerate(zone_ids)}
    shared: list[list[int]] = []
    own: dict[int, list[list[int]]] = defaultdict(list)
    for entry in entries:
        edge = positions("dominance", entry[:2], "site", site_index)
        zones = positions("dominance", entry[2:], "zone", zone_index)
        (own[zones[0]] if zones else shared).append(edge)

    def closure(edges: list[list[int]], where: str) -> dict[int, frozenset[int]]:
        graph = nx.DiGraph()
        graph.add_edges_from(edges)
        if not nx.is_directed_acyclic_graph(graph):
            cycle = [repr(site_ids[winner]) for winner, _ in nx.find_cycle(graph)]
            raise InputError(
                f"The dominance pairs{where} form a cycle: {' > '.join([*cycle, cycle[0]])}. "
                "Remove one of them."
            )
        return {
            site: frozenset(nx.descendants(graph, site)) for site in graph if graph.out_degree(site)
        }

    return DominancePairs(
        closure(shared, ""),
        {
            zone: closure(shared + edges, f" of zone {zone_ids[zone]!r}")
            for zone, edges in own.items()
        },
    )
