"""Each zone's attraction to the sites in its reach, in units of its outside option."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse

from llptl_heuristics.runtime.arrays import FloatArray, IndexArray
from llptl_oss import limits
from llptl_oss.checks import LARGEST
from llptl_oss.errors import InputError
from llptl_oss.territory import units
from llptl_oss.territory.building.decay import Decay
from llptl_oss.territory.proximity import Block, Effort, Neighbours
from llptl_oss.territory.territory import Distances, Territory

if TYPE_CHECKING:
    from llptl_oss.territory.streets.routes import Routes

KEEP_ALL_PAIRS = 2_000_000
"""With no more zones × sites than this, no pair is dropped."""

ROUTE_ALL_EDGES = 20_000_000
"""Along streets, the sites times the edges between junctions must be no more than this too."""

_LEAST_UTILITY = -690.0
"""An attraction under 1e-300 of the outside option is 0."""

_RIVAL_PRECISION = 1e-14
_UNSEEN = 0.2
"""The part of a zone's allowance that goes to sites too far away to be looked at."""

_SAMPLED_ZONES = 200
_CHECK_EVERY = 5_000_000


class Attraction(NamedTuple):
    matrix: sparse.csr_array
    omitted: FloatArray
    """For each zone, an upper bound on the summed attraction of the pairs that were dropped."""


class _Rows(NamedTuple):
    zones: IndexArray
    counts: IndexArray
    sites: IndexArray
    attraction: FloatArray
    omitted: FloatArray


def outside_utility(territory: Territory, decay: Decay, xi: float, effort: Effort) -> FloatArray:
    """Return the logarithm of each zone's outside option, rival lockers included."""
    zones = len(territory.zone_ids)
    outside = _log(territory.zone_outside, zones) + _log(np.array([xi]), 1)
    weight = _log(territory.rival_weight, len(territory.rival_ids))
    if (table := territory.rival_distances) is not None:
        np.logaddexp.at(outside, table.zone, decay.utility(table.distance) + weight[table.locker])
    elif territory.rival_points is not None and np.isfinite(weight).any():
        real = np.isfinite(weight)
        weight, search = weight[real], neighbours(territory, territory.rival_points[real], effort)
        distance, rival = search.nearest()
        at_least = np.maximum(outside, decay.utility(distance) + weight[rival])
        reach = decay.reach(at_least + math.log(_RIVAL_PRECISION) - np.logaddexp.reduce(weight))
        for rows, rivals, distance in search.blocks(reach):
            pull = np.logaddexp.reduce(decay.utility(distance) + weight[rivals], axis=1)
            outside[rows] = np.logaddexp(outside[rows], pull)
    if np.isinf(outside).any():
        raise InputError(
            f"Zone {territory.zone_ids[int(np.argmin(outside))]!r} has no outside option: its xi "
            "is 0 and no rival is within its reach. Give xi a value above 0."
        )
    return outside


def from_table(territory: Territory, decay: Decay, outside: FloatArray) -> Attraction:
    """Return the attraction of every pair in the territory's distance table."""
    table, shape = territory.site_distances, (len(outside), len(territory.site_ids))
    assert table is not None
    limits.require_room_for_pairs(len(table.zone))
    weight = _log(territory.site_weight, shape[1])
    values = _exp(decay.utility(table.distance) + weight[table.locker] - outside[table.zone])
    matrix = sparse.csr_array((values, (table.zone, table.locker)), shape=shape)
    return Attraction(matrix, np.zeros(shape[0]))


def from_points(
    territory: Territory, decay: Decay, outside: FloatArray, tolerance: float, effort: Effort
) -> Attraction:
    """Return attractions from coordinates, without the pairs that are too weak to matter.

    What a zone loses is at most `tolerance` times the share that its nearest usable site
    would win alone. Sites within its reach are measured, and dropped from the weakest up.
    Those beyond are all charged as if they stood at the edge of it.
    """
    assert territory.site_points is not None
    zones, sites = len(outside), len(territory.site_ids)
    weight = _log(territory.site_weight, sites)
    forbidden = set(territory.forbidden)
    usable = np.isfinite(weight) & [site not in forbidden for site in territory.site_ids]
    allowance, unseen, edge = np.zeros((3, zones))
    reach = np.full(zones, decay.furthest)
    search = neighbours(territory, territory.site_points, effort)
    edges = len(territory.streets.network.edges.length) if territory.streets else 0
    if (zones * sites > KEEP_ALL_PAIRS or sites * edges > ROUTE_ALL_EDGES) and usable.any():
        chosen = search if usable.all() else neighbours(territory, territory.site_points[usable])
        distance, site = chosen.nearest()
        nearest = np.maximum(decay.utility(distance) + weight[usable][site] - outside, -600.0)
        allowance = tolerance * np.exp(nearest - np.logaddexp(0, nearest))
        total = np.logaddexp.reduce(weight)
        reach = decay.reach(np.log(_UNSEEN * allowance) + outside - total)
        unseen = np.where(reach < decay.furthest, _UNSEEN * allowance, 0.0)
        edge = unseen * np.exp(weight.max() - total)

    def strong_pairs(block: Block) -> _Rows:
        rows, near, distance = block
        values = _exp(decay.utility(distance) + weight[near] - outside[rows, None])
        partial = np.isfinite(distance).sum(axis=1) < sites  # some sites were not measured
        beyond = unseen[rows] * partial
        keep = values > (edge[rows] * partial)[:, None]
        if allowance[rows].any() and len(near):
            rising = np.sort(values, axis=1)
            weak = np.cumsum(rising[:, :-1], axis=1) <= (allowance[rows] - beyond)[:, None]
            keep &= values >= rising[np.arange(len(rows)), weak.sum(axis=1), None]
        omitted = (values.sum(axis=1, where=~keep) + beyond) * (1 + 1e-9)
        kept_sites = np.broadcast_to(near, keep.shape)[keep]
        return _Rows(rows, keep.sum(axis=1), kept_sites, values[keep], omitted)

    if zones * sites > KEEP_ALL_PAIRS:
        sample = np.random.default_rng(0).integers(zones, size=(_SAMPLED_ZONES, 1), dtype=np.int32)
        counts = [strong_pairs(next(search.around(zone, reach))).counts for zone in sample]
        limits.require_room_for_pairs(zones * float(np.mean(counts)))
    return _assemble(map(strong_pairs, search.blocks(reach)), zones, sites)


def neighbours(
    territory: Territory, lockers: FloatArray, effort: Effort | None = None
) -> "Neighbours | Routes":
    """Return a search from the territory's zones to these lockers, in km where units are known."""
    assert territory.zone_points is not None
    if territory.streets is not None:
        from llptl_oss.territory.streets.routes import Routes

        return Routes(territory.streets, territory.zone_points, lockers, effort or Effort())
    return straight_lines(territory, lockers)


def straight_lines(territory: Territory, lockers: FloatArray) -> Neighbours:
    assert territory.zone_points is not None
    scale = 1.0 if territory.geographic else units.scale(territory.unit)
    return Neighbours(territory.zone_points, lockers, territory.geographic, scale)


def pairs_within(
    territory: Territory, lockers: FloatArray, furthest: float | FloatArray, effort: Effort
) -> Distances:
    """Return the pairs in reach, by zone and then by locker."""
    reach = np.full(len(territory.zone_ids), furthest * (1 + 1e-12))
    pieces, zones_done, pairs = [], 0, 0
    for zones, near, distance in neighbours(territory, lockers, effort).blocks(reach):
        row, column = np.nonzero(np.isfinite(distance) & (distance <= reach[zones, None]))
        pieces.append((zones[row].astype(np.int32), near[column], distance[row, column]))
        zones_done, pairs = zones_done + len(zones), pairs + len(row)
        if pairs - len(row) < _CHECK_EVERY <= pairs:
            limits.require_room_for_pairs(pairs * len(reach) / zones_done)
    zone, locker, distance = map(np.concatenate, zip(*pieces, strict=True))
    order = np.argsort(zone, kind="stable")
    return Distances(zone[order], locker[order], distance[order])


def _assemble(blocks: Iterable[_Rows], zones: int, sites: int) -> Attraction:
    pieces = list(blocks)
    counts, omitted = np.zeros(zones, dtype=np.int64), np.zeros(zones)
    for piece in pieces:
        counts[piece.zones], omitted[piece.zones] = piece.counts, piece.omitted
    start = np.concatenate([[0], np.cumsum(counts)])
    site, values = np.empty(start[-1], dtype=np.int32), np.empty(start[-1])
    while pieces:
        piece = pieces.pop()
        shift = start[piece.zones] - (np.cumsum(piece.counts) - piece.counts)
        places = np.repeat(shift, piece.counts) + np.arange(len(piece.sites))
        site[places], values[places] = piece.sites, piece.attraction
    offsets = start.astype(np.int32) if start[-1] < 2**31 else start  # or SciPy widens `site`
    return Attraction(sparse.csr_array((values, site, offsets), shape=(zones, sites)), omitted)


def _log(values: FloatArray | None, count: int) -> FloatArray:
    with np.errstate(divide="ignore"):
        return np.zeros(count) if values is None else np.log(values)


def _exp(utility: FloatArray) -> FloatArray:
    if utility.size and utility.max() >= math.log(LARGEST):
        raise InputError(
            "A site is over 1e100 times as attractive as its zone's outside option. --alpha is "
            "per km and --outside-distance is in km (minutes, for travel times): check both."
        )
    return np.exp(utility, out=np.zeros_like(utility), where=utility > _LEAST_UTILITY)
