"""A plan that can open or close one site at a time, touching only the zones in its reach."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from llptl_heuristics.core.instance import Choice, Instance, Rules
from llptl_heuristics.core.offers import best_window, share
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, IndexArray, OffsetArray
from llptl_heuristics.runtime.compiled import kernel

# Everything that a move reads about a zone shares one cache line.
_ZONE = np.dtype(
    [
        ("floor", np.float64),  # a site less attractive than this changes nothing
        ("weight", np.float64),  # summed attraction of the sites in use
        ("share", np.float64),
        ("value", np.float64),
        ("start", np.int64),  # the zone's open sites are open_attraction[start:end]
        ("end", np.int64),
    ]
)
_TOTALS = np.dtype([("profit", np.float64), ("spent", np.float64), ("count", np.int64)])


class Reach(NamedTuple):
    """The pairs by site: site j reaches `zone[start[j]:start[j + 1]]`."""

    start: OffsetArray
    zone: IndexArray
    attraction: FloatArray


class State(NamedTuple):
    """One thread's working plan. Its profit drifts by rounding, so it is never reported."""

    is_open: BoolArray
    zones: NDArray[Any]
    open_attraction: FloatArray
    totals: NDArray[Any]
    reach: Reach
    cost: FloatArray
    choice: Choice
    rules: Rules


def reach_of(instance: Instance) -> Reach:
    """Return the transposed index of the pairs."""
    small = len(instance.site) < 2**31  # SciPy would otherwise widen, and so copy, the sites
    zone_start = instance.zone_start.astype(np.int32) if small else instance.zone_start
    shape = (len(instance.value), len(instance.cost))
    by_site = sparse.csr_array((instance.attraction, instance.site, zone_start), shape).tocsc()
    return Reach(
        by_site.indptr.astype(np.int64), by_site.indices.astype(np.int32, copy=False), by_site.data
    )


def empty_state(instance: Instance, reach: Reach) -> State:
    """Return a state with no site open."""
    zones = np.zeros(len(instance.value), dtype=_ZONE)
    zones["value"] = instance.value
    zones["start"] = zones["end"] = instance.zone_start[:-1]
    return State(
        np.zeros(len(instance.cost), dtype=np.bool_),
        zones,
        np.empty(len(instance.site)),
        np.zeros(1, dtype=_TOTALS),
        reach,
        instance.cost,
        instance.choice,
        instance.rules,
    )


@kernel
def opening_gain(state: State, site: int) -> float:
    """Return the profit gained by opening a closed site."""
    reach, gain = state.reach, -state.cost[site]
    additive = _is_additive(state)
    for pair in range(reach.start[site], reach.start[site + 1]):
        zone, attraction = state.zones[reach.zone[pair]], reach.attraction[pair]
        if attraction < zone["floor"]:
            continue
        if additive:
            weight = zone["weight"] + attraction
        else:
            ranked, start, end = state.open_attraction, zone["start"], zone["end"]
            weight = attraction + _peers(ranked, start, end, attraction, state.choice.ratio)
            if state.choice.restricted and weight <= zone["weight"]:
                continue
            if weight > attraction or not state.choice.restricted:
                place = _insert(ranked, start, end, attraction)
                weight = best_window(ranked, start, end + 1, state.choice)[0]
                for later in range(place, end):
                    ranked[later] = ranked[later + 1]
        gain += zone["value"] * (share(weight) - zone["share"])
    return gain


@kernel
def flip(state: State, site: int) -> float:
    """Open a closed site or close an open one, and return the change in profit."""
    reach, open_attraction = state.reach, state.open_attraction
    opening = not state.is_open[site]
    sign = 1 if opening else -1
    gain = -sign * state.cost[site]
    additive = _is_additive(state)
    for pair in range(reach.start[site], reach.start[site + 1]):
        zone, attraction = state.zones[reach.zone[pair]], reach.attraction[pair]
        if opening:
            _insert(open_attraction, zone["start"], zone["end"], attraction)
        else:
            _remove(open_attraction, zone["end"], attraction)
        zone["end"] += sign
        if attraction < zone["floor"]:
            if opening:
                zone["floor"] -= attraction
            continue
        if additive and (opening or 4 * attraction < zone["weight"]):  # no cancellation
            zone["weight"] += sign * attraction
        else:
            weight = best_window(open_attraction, zone["start"], zone["end"], state.choice)[0]
            zone["weight"] = weight
            zone["floor"] = _floor(
                open_attraction, zone["start"], zone["end"], weight, state.choice
            )
        won = share(zone["weight"])
        gain += zone["value"] * (won - zone["share"])
        zone["share"] = won
    state.is_open[site] = opening
    totals = state.totals[0]
    totals["profit"] += gain
    totals["spent"] += sign * state.cost[site]
    totals["count"] += sign
    return gain


@kernel
def move_to(state: State, is_open: BoolArray) -> None:
    """Make the state hold this plan."""
    spent = 0.0
    for site in range(len(is_open)):
        if state.is_open[site] != is_open[site]:
            flip(state, site)
        spent += state.cost[site] * is_open[site]
    state.totals[0]["spent"] = spent


@kernel
def may_open(state: State, site: int) -> bool:
    """Say whether a site is closed, and the rules leave room for it."""
    totals, rules = state.totals[0], state.rules
    return (
        not state.is_open[site]
        and not rules.forbidden[site]
        and totals["count"] < rules.max_sites
        and totals["spent"] + state.cost[site] <= rules.budget
    )


@kernel
def within_limits(state: State) -> bool:
    """Say whether the number of open sites and their cost obey the rules."""
    totals, rules = state.totals[0], state.rules
    return rules.min_sites <= totals["count"] <= rules.max_sites and totals["spent"] <= rules.budget


@kernel
def _is_additive(state: State) -> bool:
    return state.choice.ratio == np.inf and state.choice.max_offered >= len(state.cost)


@kernel
def _peers(ranked: FloatArray, start: int, end: int, attraction: float, ratio: float) -> float:
    """Return the summed attraction of the open sites that could be offered with this one."""
    total = 0.0
    for place in range(start, end):
        other = ranked[place]
        total += other * ((other <= ratio * attraction) & (attraction <= ratio * other))
    return total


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
    floor, room = 0.0, weight
    for place in range(end - 1, start - 1, -1):
        floor = max(floor, min(ranked[place] / choice.ratio, room))
        room -= ranked[place]
    return floor
