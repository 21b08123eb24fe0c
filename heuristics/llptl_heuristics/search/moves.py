"""Moves on lockers that never fill up. Each visits only the zones in its site's reach."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from llptl_heuristics.core.instance import Choice, Instance, single_zones
from llptl_heuristics.core.offers import best_window, best_with, share
from llptl_heuristics.core.position import Position, commit, position_at, take
from llptl_heuristics.runtime.arrays import FloatArray
from llptl_heuristics.runtime.compiled import kernel, shared_kernel
from llptl_heuristics.search.annealing import Moves, no_compensation, no_screen
from llptl_heuristics.search.neighbours import Reach

# Everything that a move reads about a zone shares one cache line.
_ZONE = np.dtype(
    [
        ("floor", np.float64),  # a site less attractive than this changes nothing
        ("weight", np.float64),  # summed attraction of the sites in use
        ("share", np.float64),
        ("value", np.float64),
        ("background", np.float64),  # see `Background`
        ("ceiling", np.float64),
        ("start", np.uint32),  # the zone's open sites are open_attraction[start:end]
        ("end", np.uint32),
        ("single", np.int64),  # whether it uses its best open site alone, in every plan
    ]
)


class Background(NamedTuple):
    """What far sites add, while they are held still."""

    weight: FloatArray
    ceiling: FloatArray
    """By zone: `weight` joins the windows whose leader is no more attractive than `ceiling`."""
    revenue: FloatArray
    """By site."""


class State(NamedTuple):
    """One thread's working plan."""

    position: Position
    zones: NDArray[Any]
    open_attraction: FloatArray
    reach: Reach
    far_revenue: FloatArray
    """By site: from the zones to which it is far."""
    choice: Choice


def empty_state(instance: Instance, reach: Reach) -> State:
    """Return a state with no site open."""
    zones, sites = np.zeros(len(instance.value), dtype=_ZONE), len(instance.cost)
    zones["value"] = instance.value
    zones["start"] = zones["end"] = instance.zone_start[:-1]
    zones["single"] = single_zones(instance)
    position = position_at(instance, np.zeros(sites, dtype=np.int64))
    ranked = np.empty(len(instance.site))
    return State(position, zones, ranked, reach, np.zeros(sites), instance.choice)


@shared_kernel
def _quote(state: State, site: int, lead: FloatArray) -> None:
    reach, gain, work = state.reach, state.far_revenue[site], 0
    ranked, choice, additive = state.open_attraction, state.choice, is_additive(state)
    sliding = choice.restricted and choice.max_offered >= len(state.far_revenue)
    for pair in range(reach.start[site], reach.start[site + 1]):
        zone, attraction = state.zones[reach.zone[pair]], reach.attraction[pair]
        if zone["single"]:  # without a branch on the attraction, which is hard to predict
            gain += zone["value"] * max(0.0, share(attraction) - zone["share"])
            continue
        if attraction < zone["floor"]:
            work += 12
            continue
        work += 20 + zone["end"] - zone["start"]
        if additive:
            weight = zone["weight"] + attraction
        elif sliding and zone["background"] == 0:
            weight = best_with(ranked, zone["start"], zone["end"], attraction, choice.ratio)
            if weight <= zone["weight"]:
                continue
        else:
            place = _insert(ranked, zone["start"], zone["end"], attraction)
            weight = _weigh(ranked, zone, zone["end"] + 1, choice)
            for later in range(place, zone["end"]):
                ranked[later] = ranked[later + 1]
        gain += zone["value"] * (share(weight) - zone["share"])
    lead[1] += gain
    state.position.totals[0]["work"] += 80 + work + 2 * (reach.start[site + 1] - reach.start[site])


@shared_kernel
def _install(state: State, site: int, option: int) -> None:
    """Open a closed site, or close an open one."""
    reach, open_attraction, opening = state.reach, state.open_attraction, option > 0
    sign, additive, work = 1 if opening else -1, is_additive(state), 0
    gain = sign * state.far_revenue[site]
    for pair in range(reach.start[site], reach.start[site + 1]):
        zone, attraction = state.zones[reach.zone[pair]], reach.attraction[pair]
        if opening:
            _insert(open_attraction, zone["start"], zone["end"], attraction)
        else:
            _remove(open_attraction, zone["end"], attraction)
        zone["end"] += sign
        work += (8 if zone["single"] else 30) + 2 * (zone["end"] - zone["start"])
        if zone["single"]:
            best = open_attraction[zone["start"]] * (zone["end"] > zone["start"])
            zone["weight"] = max(best, zone["background"])
        elif attraction < zone["floor"]:
            if opening:
                zone["floor"] -= attraction
            continue
        elif additive and (opening or 4 * attraction < zone["weight"]):  # no cancellation
            zone["weight"] += sign * attraction
        else:
            _reweigh(open_attraction, zone, state.choice)
        won = share(zone["weight"])
        gain += zone["value"] * (won - zone["share"])
        zone["share"] = won
    take(state.position, site, option)
    state.position.totals[0]["profit"] += gain
    state.position.totals[0]["work"] += work


@kernel
def _settle(state: State, floor: float) -> None:
    position = state.position
    for place in range(position.totals[0]["touched"] * (position.totals[0]["profit"] < floor)):
        site = position.touched[place]
        if position.plan[site] != position.before[site]:
            _install(state, site, position.before[site])
    commit(position)


MOVES = Moves(_quote, _install, no_compensation, _settle, no_screen)


@kernel
def set_background(state: State, background: Background) -> None:
    """Take on another background."""
    for site in range(len(state.far_revenue)):
        state.far_revenue[site] = background.revenue[site]
    for row in range(len(state.zones)):
        zone = state.zones[row]
        if zone["background"] + background.weight[row] > 0:
            zone["background"], zone["ceiling"] = background.weight[row], background.ceiling[row]
            _reweigh(state.open_attraction, zone, state.choice)
            zone["share"] = share(zone["weight"])


@kernel
def is_additive(state: State) -> bool:
    return state.choice.ratio == np.inf and state.choice.max_offered >= len(state.far_revenue)


@kernel
def _weigh(ranked: FloatArray, zone: Any, end: int, choice: Choice) -> float:
    """Return the weight of a zone's best offer, background included."""
    start = first = zone["start"]
    if zone["background"] == 0:
        return best_window(ranked, start, end, choice)[0]
    while first < end and ranked[first] > zone["ceiling"]:
        first += 1
    without = best_window(ranked, start, end, choice)[0] if first > start else 0.0
    if first > start and not choice.restricted:
        return without
    return max(without, zone["background"] + best_window(ranked, first, end, choice)[0])


@kernel
def _reweigh(ranked: FloatArray, zone: Any, choice: Choice) -> None:
    zone["weight"] = _weigh(ranked, zone, zone["end"], choice)
    near_weight = max(0.0, zone["weight"] - zone["background"])
    zone["floor"] = _floor(ranked, zone["start"], zone["end"], near_weight, choice)


@kernel
def _insert(ranked: FloatArray, start: int, end: int, attraction: float) -> int:
    while end > start and ranked[end - 1] < attraction:
        ranked[end] = ranked[end - 1]
        end -= 1
    ranked[end] = attraction
    return end


@kernel
def _remove(ranked: FloatArray, end: int, attraction: float) -> None:
    """Equally attractive sites are interchangeable, so the value is enough to find one."""
    place = end - 1
    carried = ranked[place]
    while carried != attraction:
        place -= 1
        carried, ranked[place] = ranked[place], carried


@kernel
def _floor(ranked: FloatArray, start: int, end: int, weight: float, choice: Choice) -> float:
    """Return an attraction below which opening or closing a site leaves the zone as it is.

    A site dominated by some open site can only join the ones after that, and is idle unless
    together they outweigh the present offer.
    """
    if start == end:
        return 0.0
    if not choice.restricted:
        return ranked[start] / choice.ratio
    if choice.ratio == np.inf:
        return ranked[start + choice.max_offered - 1] if end - start >= choice.max_offered else 0.0
    floor, room = 0.0, weight
    for place in range(end - 1, start - 1, -1):
        floor = max(floor, min(ranked[place] / choice.ratio, room))
        room -= ranked[place]
    return floor
