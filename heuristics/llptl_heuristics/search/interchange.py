"""Moves where every zone uses one site at a time: the fast interchange of Resende and Werneck.

A zone then cares only for its best two open sites. Tables hold what each site would gain by
opening, what each open one would lose by closing, and the extra gain of the one in the other's
place. So a quote is two look-ups, and only a move that is made visits any zone.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from llptl_heuristics.core.instance import Instance, single_zones
from llptl_heuristics.core.position import Position, commit, position_at, take
from llptl_heuristics.parameters import PARAMETERS
from llptl_heuristics.runtime.arrays import FloatArray, IndexArray, OffsetArray, owners
from llptl_heuristics.runtime.compiled import kernel, shared_kernel
from llptl_heuristics.search.annealing import Annealing, Moves, no_compensation
from llptl_heuristics.search.cooling import Cooling
from llptl_heuristics.search.neighbours import Reach, Scope, reach_of

SCOPE = Scope(neighbours=20, district=72, tries_all=True)
_COOLING = Cooling(160, (0.012, 0.06), 0.22, (1, 1, 2, 1, 4, 1, 1, 12), 0.0, (1.0, 1.0, 0.0), True)
"""Quotes are cheap and moves are not, so annealing looks far, and is long and cool."""
_SWEEPS_PER_SITE = 3
"""A few open sites settle sooner, and each of their moves visits a large part of all the pairs."""
_NONE = -1

_ZONE = np.dtype(
    [
        ("best", np.float64),  # the revenue from its best open site, and from its second
        ("second", np.float64),
        ("slot", np.int64),  # of the best
        ("arriving", np.float64),  # during a swap, the revenue from the site that opens
    ]
)


class Revenues(NamedTuple):
    """What each pair earns above its zone's fallback, by zone and by site."""

    zone_start: OffsetArray
    site: IndexArray
    revenue: FloatArray
    reach: Reach


class Tables(NamedTuple):
    """One thread's working plan. An open site has a *slot*, which a swap hands on."""

    position: Position
    pairs: Revenues
    zones: NDArray[Any]
    gain: FloatArray
    """By site."""
    loss: FloatArray
    extra: FloatArray
    """By slot, and slots × sites. Slot 0 is shared once the others are taken, and never read."""
    slot: OffsetArray
    """By site, or `_NONE`."""
    next_free: OffsetArray
    """By slot: a linked list that starts and ends at slot 0."""
    leaving: OffsetArray
    """The one site that the position has closed, and the tables still hold. Or `_NONE`."""


def slots_for(near: Instance, opened: int) -> int:
    """Return how many slots to keep for a plan of so many sites, or 0 if tables will not do."""
    slots = 1 + min(len(near.cost), 16 + opened * 3 // 2)
    fits = slots * len(near.cost) <= PARAMETERS.most_entries and not near.rules.covers
    return slots if fits and single_zones(near).all() else 0


def cooling_for(opened: int) -> Cooling:
    return _COOLING._replace(sweeps=min(_COOLING.sweeps, _SWEEPS_PER_SITE * (opened + 1)))


def revenues_of(near: Instance, fallback: FloatArray, negligible: float) -> Revenues:
    """Round to a power of 2, of at most `negligible` if possible, so that the tables never drift.

    Sites that all but tie then earn the same, and a swap between them leaves the zone alone.
    """
    zone, least = owners(near.zone_start), fallback / (1 + fallback)
    revenue = near.value[zone] * (near.attraction / (1 + near.attraction) - least[zone])
    unit = 2.0 ** np.floor(np.log2(max(negligible, 2.0**-51 * revenue.sum(), 1e-300)))
    rounded = near._replace(attraction=unit * np.round(revenue / unit))
    return Revenues(near.zone_start, near.site, rounded.attraction, reach_of(rounded))


def empty_tables(near: Instance, pairs: Revenues, slots: int) -> Tables:
    """Return tables with no site open."""
    sites, zones = len(near.cost), np.zeros(len(near.value), dtype=_ZONE)
    position = position_at(near, np.zeros(sites, dtype=np.int64))
    gain = np.bincount(pairs.site, pairs.revenue, sites).astype(np.float64)
    tables = gain, np.zeros(slots), np.zeros((slots, sites))
    free = (np.arange(slots) + 1) % slots
    return Tables(position, pairs, zones, *tables, np.full(sites, _NONE), free, np.full(1, _NONE))


@kernel
def _quote(state: Tables, site: int, lead: FloatArray) -> None:
    leaving = state.leaving[0]
    lead[1] += state.gain[site] + (state.extra[state.slot[leaving], site] if leaving >= 0 else 0.0)
    state.position.totals[0]["work"] += 100


@shared_kernel
def _install(state: Tables, site: int, option: int) -> None:
    """A closing is put off, as the next call will nearly always undo it or make it a swap."""
    leaving, totals = _recall(state), state.position.totals[0]
    if leaving != site and (option or leaving >= 0):
        _swap(state, leaving, site if option else _NONE)
    if not option and state.slot[site]:
        totals["profit"] -= state.loss[state.slot[site]]
        state.leaving[0] = site
    elif not option:
        _swap(state, site, _NONE)
    take(state.position, site, option)
    totals["work"] += 120


@kernel
def _settle(state: Tables, floor: float) -> None:
    position = state.position
    for place in range(position.totals[0]["touched"] * (position.totals[0]["profit"] < floor)):
        site = position.touched[place]
        if position.plan[site] != position.before[site]:
            _install(state, site, position.before[site])
    if state.leaving[0] >= 0:
        _swap(state, _recall(state), _NONE)
    commit(position)


@kernel
def _recall(state: Tables) -> int:
    """Return the leaving site, whose loss is then no longer counted."""
    leaving, state.leaving[0] = state.leaving[0], _NONE
    if leaving >= 0:
        state.position.totals[0]["profit"] += state.loss[state.slot[leaving]]
    return int(leaving)


@kernel
def _screen(
    state: Tables, run: Annealing, site: int, stratum: int, sweep: FloatArray, draw: int, bar: float
) -> int:
    """Each neighbour is a stratum of its own. Without a cover, the rules only take from a gain."""
    neighbours, cost, leaving = run.partners.neighbours[site], state.position.cost, state.leaving[0]
    if leaving < 0:
        return stratum
    extra, rank = state.extra[state.slot[leaving]], np.uint64(stratum)
    temperature, charge, first = sweep[0], sweep[1], np.uint64(draw + 1)
    while rank < np.uint64(len(neighbours)):
        other = np.uint64(neighbours[rank])
        net = state.gain[other] + extra[other] - cost[other, 1] - charge * run.penalty[other, 1]
        if net + temperature * run.noise[first + rank + rank] > bar:
            break
        rank += np.uint64(1)
    state.position.totals[0]["work"] += 3 * (np.int64(rank) - stratum)
    return int(np.int64(rank))


MOVES = Moves(_quote, _install, no_compensation, _settle, _screen)


@shared_kernel
def _swap(state: Tables, closing: int, opening: int) -> None:
    """Either site may be `_NONE`. A zone is served anew only if its best two may have changed."""
    reach, zones, free = state.pairs.reach, state.zones, state.next_free
    slot = state.slot[closing] if closing >= 0 else free[0]
    if closing < 0:
        free[0] = free[slot]
    else:
        state.slot[closing] = _NONE
    if opening >= 0:
        state.slot[opening] = slot
    elif slot:
        free[slot], free[0] = free[0], slot
    first, end = np.uint64(reach.start[max(opening, 0)]), np.uint64(reach.start[opening + 1])
    for pair in range(first, end):
        zones[np.uint32(reach.zone[pair])]["arriving"] = reach.attraction[pair]
    start, stop = np.uint64(reach.start[max(closing, 0)]), np.uint64(reach.start[closing + 1])
    for pair in range(start, stop):
        zone, gone = zones[np.uint32(reach.zone[pair])], reach.attraction[pair]
        if gone != zone["arriving"] and max(gone, zone["arriving"]) >= zone["second"]:
            _serve(state, reach.zone[pair], gone, slot)
        zone["arriving"] = 0.0
    for pair in range(first, end):
        zone = zones[np.uint32(reach.zone[pair])]
        if zone["arriving"] > zone["second"]:
            _serve(state, reach.zone[pair], 0.0, slot)
        zone["arriving"] = 0.0
    state.position.totals[0]["work"] += 60 + 3 * (end - first + stop - start)


@kernel
def _serve(state: Tables, number: int, gone: float, slot: int) -> None:
    """Bring a zone and the tables up to date, now that a slot no longer earns `gone` there."""
    zone, pairs = state.zones[number], state.pairs
    site, revenue, arriving = pairs.site, pairs.revenue, zone["arriving"]
    start, end = np.uint64(pairs.zone_start[number]), np.uint64(pairs.zone_start[number + 1])
    old_best, old_second = zone["best"], zone["second"]
    best, second, leader, visits = old_best, old_second, zone["slot"], 0
    _credit(state, number, -1.0)
    if gone > old_second and arriving >= old_second:
        best = arriving
    elif gone >= old_second and gone > 0:
        best = second = 0.0
        for pair in range(start, end):
            visits += 1
            if state.slot[np.uint32(site[pair])] >= 0:
                if best:
                    second = revenue[pair]
                    break
                best, leader = revenue[pair], state.slot[np.uint32(site[pair])]
    elif arriving > old_best:
        best, second, leader = arriving, old_best, slot
    else:
        second = arriving
    zone["best"], zone["second"], zone["slot"] = best, second, leader
    if best != old_best:
        for pair in range(start, end):
            own = revenue[pair]
            if own <= min(best, old_best):
                break
            state.gain[np.uint32(site[pair])] += min(own, old_best) - min(own, best)
            visits += 1
    _credit(state, number, 1.0)
    state.position.totals[0]["profit"] += best - old_best
    state.position.totals[0]["work"] += 30 + 1.3 * visits


@kernel
def _credit(state: Tables, number: int, sign: float) -> None:
    """Add or take away a zone's part in the loss and the extra gains of its best site."""
    zone, pairs, visits = state.zones[number], state.pairs, 0
    best, second, extra = zone["best"], zone["second"], state.extra[zone["slot"]]
    if best == second:
        return
    state.loss[zone["slot"]] += sign * (best - second)
    for pair in range(np.uint64(pairs.zone_start[number]), np.uint64(pairs.zone_start[number + 1])):
        if pairs.revenue[pair] <= second:
            break
        extra[np.uint32(pairs.site[pair])] += sign * (min(pairs.revenue[pair], best) - second)
        visits += 1
    state.position.totals[0]["work"] += 1.3 * visits
