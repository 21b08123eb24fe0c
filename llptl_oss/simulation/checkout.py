"""The checkout: each customer is offered the best set of the lockers that have room."""

from typing import NamedTuple

import numpy as np

from llptl_heuristics.core.instance import Choice, Instance
from llptl_heuristics.core.offers import best_window
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, IndexArray, OffsetArray, offsets
from llptl_heuristics.runtime.compiled import kernel

NOWHERE = -1
"""In place of a locker, for the outside option."""


class Network(NamedTuple):
    """The open lockers, numbered from 0. Each zone lists its own by falling attraction."""

    zone_start: OffsetArray
    locker: IndexArray
    attraction: FloatArray
    rest: FloatArray
    """By pair: the sum of its attraction and all that follow in its zone."""
    usual_start: OffsetArray
    usual_locker: IndexArray
    usual_attraction: FloatArray
    usual_weight: FloatArray
    """Each zone's offer when nothing is full. It is a copy, small enough to stay in the cache."""
    locker_start: OffsetArray
    taken_until: FloatArray
    used: OffsetArray
    free_from: FloatArray
    """By locker: its compartments, how many of them are known to be taken, and when one is free."""
    ranked: FloatArray
    ranked_locker: IndexArray
    """Scratch space for the lockers with room."""


class Parcels(NamedTuple):
    time: FloatArray
    stay: FloatArray
    zone: IndexArray
    draws: FloatArray
    """Two uniform numbers each: for the first choice, and for a second."""
    taken_by: IndexArray
    first_choice: IndexArray
    refused_by: IndexArray
    """Filled in: the locker that took each, the one that it wanted, and that one if it was full."""


def empty_network(instance: Instance, is_open: np.ndarray, compartments: list[int]) -> Network:
    """Return the open lockers of a plan, with so many compartments each."""
    kept = np.flatnonzero(is_open[instance.site])
    start = np.searchsorted(kept, instance.zone_start).astype(np.int64)
    locker = (np.cumsum(is_open) - 1)[instance.site[kept]].astype(np.int32)
    counts, zones = np.array(compartments, dtype=np.int64), len(start) - 1
    attraction, rest = instance.attraction[kept], np.empty(len(kept))
    is_usual, weight = np.zeros(len(kept), dtype=np.bool_), np.empty(zones)
    _prepare(start, attraction, instance.choice, rest, is_usual, weight)
    return Network(
        zone_start=start,
        locker=locker,
        attraction=attraction,
        rest=rest,
        usual_start=np.searchsorted(np.flatnonzero(is_usual), start).astype(np.int64),
        usual_locker=locker[is_usual],
        usual_attraction=attraction[is_usual],
        usual_weight=weight,
        locker_start=offsets(counts),
        taken_until=np.empty(counts.sum()),
        used=np.zeros_like(counts),
        free_from=np.where(counts > 0, -np.inf, np.inf),
        ranked=np.empty(len(counts)),
        ranked_locker=np.empty(len(counts), dtype=np.int32),
    )


@kernel
def _prepare(
    start: OffsetArray,
    attraction: FloatArray,
    choice: Choice,
    rest: FloatArray,
    is_usual: BoolArray,
    weight: FloatArray,
) -> None:
    for zone in range(len(weight)):
        total = 0.0
        for pair in range(start[zone + 1] - 1, start[zone] - 1, -1):
            total += attraction[pair]
            rest[pair] = total
        weight[zone], top, end = best_window(attraction, start[zone], start[zone + 1], choice)
        is_usual[top:end] = True


@kernel
def serve(network: Network, choice: Choice, parcels: Parcels) -> None:
    """Take the parcels in turn.

    Hiding a locker outside a zone's usual offer changes nothing, as that offer is still the best.
    If the usual offer has all the zone's lockers, the next best is what is left of it. Then a first
    choice that has room can stand, by Luce's axiom. Otherwise the same draw is put to the new
    offer. That is no heavier, so a customer who chose the outside option keeps it.
    """
    for parcel in range(len(parcels.time)):
        now, zone = parcels.time[parcel], parcels.zone[parcel]
        top, end = network.usual_start[zone], network.usual_start[zone + 1]
        weight = network.usual_weight[zone]
        pair = _pick(network.usual_attraction, top, end, weight, parcels.draws[parcel, 0])
        locker = NOWHERE if pair < 0 else network.usual_locker[pair]
        again = locker != NOWHERE and network.free_from[locker] >= now
        parcels.first_choice[parcel] = locker
        parcels.refused_by[parcel] = locker if again else NOWHERE
        draw = parcels.draws[parcel, 1]
        if pair >= 0 and end - top < network.zone_start[zone + 1] - network.zone_start[zone]:
            draw = parcels.draws[parcel, 0]
            for other in range(top, end):
                again |= network.free_from[network.usual_locker[other]] >= now
        if again:
            count = _with_room(network, choice, zone, now)
            weight, top, end = best_window(network.ranked, 0, count, choice)
            place = _pick(network.ranked, top, end, weight, draw)
            locker = NOWHERE if place < 0 else network.ranked_locker[place]
        parcels.taken_by[parcel] = locker
        if locker != NOWHERE:
            _store(network, locker, now, now + parcels.stay[parcel])


@kernel
def _store(network: Network, locker: int, now: float, until: float) -> None:
    """Put a parcel in a locker with room. Collected ones are cleared only when it seems full."""
    slots = network.taken_until[network.locker_start[locker] : network.locker_start[locker + 1]]
    used = network.used[locker]
    if used == len(slots):
        used = 0
        for end in slots:
            slots[used] = end
            used += end >= now
    slots[used], network.used[locker] = until, used + 1
    if used + 1 == len(slots):
        for end in slots:
            until = min(until, end)
        network.free_from[locker] = until


@kernel
def _pick(attraction: FloatArray, top: int, end: int, weight: float, draw: float) -> int:
    """Choose in proportion to attraction. The outside option has 1."""
    left = draw * (1 + weight) - 1
    if left < 0 or end == top:
        return NOWHERE
    for place in range(top, end - 1):
        left -= attraction[place]
        if left < 0:
            return place
    return end - 1


@kernel
def _with_room(network: Network, choice: Choice, zone: int, now: float) -> int:
    """List a zone's lockers that have room, as far as any could be in its best offer.

    An offer that starts where all the rest weigh less than the first of them cannot be the best.
    """
    count, leader = 0, 0.0
    for pair in range(network.zone_start[zone], network.zone_start[zone + 1]):
        attraction, locker = network.attraction[pair], network.locker[pair]
        may_lead = (count == 0) | (network.rest[pair] > network.ranked[0])
        if not may_lead and leader > choice.ratio * attraction:
            break
        has_room = network.free_from[locker] < now  # too often either to branch on
        network.ranked[count], network.ranked_locker[count] = attraction, locker
        leader = attraction if may_lead & has_room else leader
        count += has_room
    return count
