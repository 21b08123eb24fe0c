"""Which of a zone's sites cannot count together, by the threshold or by a dominance pair."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray, OffsetArray


def first_dominated(attraction: FloatArray, ratio: float) -> OffsetArray:
    """Return, for each site of a falling list, the place from which it dominates all the rest.

    The comparison is the sweep's own, so both agree on ratios of exactly 1 + gamma.
    """
    with np.errstate(over="ignore"):
        return np.searchsorted(-(ratio * attraction), -attraction, side="right")


def paired_places(
    sites: Sequence[int], dominates: Mapping[int, frozenset[int]]
) -> list[tuple[int, int]]:
    """Return the dominance pairs among these sites, as (winner, loser) places in the list."""
    winners = [(place, site) for place, site in enumerate(sites) if site in dominates]
    if not winners:
        return []
    place_of = {site: place for place, site in enumerate(sites)}
    present = set(place_of)
    return sorted(
        (place, place_of[loser]) for place, site in winners for loser in dominates[site] & present
    )


def heaviest_with(attraction: FloatArray, first: OffsetArray) -> FloatArray:
    """Return, for each site of a falling list, a bound on the weight of any offer that holds it.

    The bound is the sum from the first site that does not dominate it to the end of the list.
    """
    from_here = np.cumsum(attraction[::-1])[::-1]
    return from_here[np.searchsorted(first, np.arange(len(first)), side="right")]


def settle_plain_conflicts(
    attraction: Sequence[float], conflicts: Sequence[tuple[int, int]]
) -> tuple[list[int], list[tuple[int, int]]]:
    """Return places that a best offer can do without, and the conflicts that remain.

    Where these conflicts are the only limit, a site that outweighs all its rivals together can
    always take their place.
    """
    rivals: dict[int, list[int]] = defaultdict(list)
    for one, other in conflicts:
        rivals[one].append(other)
        rivals[other].append(one)
    beaten: set[int] = set()
    for place in sorted(rivals):
        against = sum(attraction[rival] for rival in rivals[place] if rival not in beaten)
        if place not in beaten and attraction[place] >= against:
            beaten.update(rivals[place])
    return sorted(beaten), [pair for pair in conflicts if beaten.isdisjoint(pair)]
