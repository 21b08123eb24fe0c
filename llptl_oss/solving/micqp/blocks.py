"""Each zone's part of the paper's integer programs: its y variables and their conflicts."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from llptl_heuristics.core.instance import Choice
from llptl_heuristics.cpsat.conflicts import first_dominated, paired_places
from llptl_heuristics.cpsat.zone_solver import OutOfTime
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, IndexArray, OffsetArray
from llptl_oss.model.internals import dominance_of, instance_of
from llptl_oss.model.problem import Problem

NEGLIGIBLE = 1e-7
"""A reduced model leaves out attractions below this, in units of the outside option."""
LARGEST_ATTRACTION = 1e4
"""Beyond this multiple of the outside option, β = 1/z nears SCIP's tolerance and proofs fail."""


class Block(NamedTuple):
    """One zone's sites, most attractive first. A site's position in the list is its place."""

    zone: int
    pair: OffsetArray
    site: IndexArray
    attraction: FloatArray
    first: OffsetArray
    """For each y: by the threshold, it dominates every place from this one on."""
    paired: list[tuple[int, int]]
    """The dominance pairs, as (winner, loser) places."""
    rest: float = 0.0
    """If this is above 0, the last y stands for all sites from its place on, and weighs this."""

    @property
    def listed(self) -> int:
        """How many sites have a y of their own."""
        return len(self.first) - (self.rest > 0)

    def dominated(self) -> list[list[int]]:
        """Return the paper's Ω: the places that each site dominates, by either rule."""
        omega = [list(range(first, len(self.first))) for first in self.first.tolist()]
        for winner, loser in self.paired:
            if loser < self.first[winner]:
                omega[winner].append(loser)
        return omega

    def longest_paths(self) -> list[list[int]]:
        """Return the longest dominance path by the threshold, and the longest by the pairs.

        Each rule is transitive, so at most one site of such a path can count. Their union is
        not, so a path never mixes them. Under the threshold, stepping to the best dominated
        site never shortens a path, so its graph needs no other edges.
        """
        import networkx as nx

        steps = [edge for edge in enumerate(self.first.tolist()) if edge[1] < len(self.first)]
        return [nx.dag_longest_path(nx.DiGraph(edges)) for edges in (steps, self.paired) if edges]


def full_block(problem: Problem, zone: int) -> Block:
    """Return every site within a zone's reach."""
    start = instance_of(problem).zone_start
    return _block(problem, zone, np.arange(start[zone], start[zone + 1]))


def full_blocks(problem: Problem) -> Iterator[Block]:
    return (full_block(problem, zone) for zone in range(len(problem.zone_ids)))


def reduced_blocks(
    problem: Problem,
    required: BoolArray,
    forbidden: BoolArray,
    stop: Callable[[], bool] = lambda: False,
) -> list[Block]:
    """Raises `OutOfTime` once `stop` is true."""
    blocks = []
    for zone in range(len(problem.zone_ids)):
        if stop():
            raise OutOfTime
        blocks.append(reduced_block(problem, zone, required, forbidden))
    return blocks


def reduced_block(problem: Problem, zone: int, required: BoolArray, forbidden: BoolArray) -> Block:
    """Return the sites that the zone's best offer can hold, less the negligible ones."""
    instance = instance_of(problem)
    pairs = np.arange(instance.zone_start[zone], instance.zone_start[zone + 1])
    pairs = pairs[~forbidden[instance.site[pairs]] & (instance.value[zone] > 0)]
    attraction = instance.attraction[pairs]
    assured = attraction[required[instance.site[pairs]]].max(initial=0.0)
    may_lead = windows(attraction, instance.choice) * (1 + 1e-6) >= assured
    reach = np.maximum.accumulate(may_lead * first_dominated(attraction, instance.choice.ratio))
    useful = reach > np.arange(len(pairs))
    return _block(problem, zone, pairs[useful & (attraction >= NEGLIGIBLE)])


def windows(attraction: FloatArray, choice: Choice) -> FloatArray:
    """Return the weight of the heaviest offer that each site of a falling list can lead."""
    most = np.arange(len(attraction)) + choice.max_offered
    end = np.minimum(first_dominated(attraction, choice.ratio), most)
    # Sums run from the small end, so what is taken away is never far larger than what stays.
    from_here = np.append(np.cumsum(attraction[::-1])[::-1], 0.0)
    return from_here[:-1] - from_here[end]


def _block(problem: Problem, zone: int, pairs: OffsetArray) -> Block:
    instance = instance_of(problem)
    site, attraction = instance.site[pairs], instance.attraction[pairs]
    dominance = dominance_of(problem)
    paired = paired_places(site.tolist(), dominance.of(zone)) if dominance else []
    first = first_dominated(attraction, instance.choice.ratio)
    return Block(zone, pairs, site, attraction, first, paired)
