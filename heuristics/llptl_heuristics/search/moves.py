"""A plan that can open or close one site at a time, touching only the zones in its reach."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from llptl_heuristics.core.instance import Choice, Instance, Rules
from llptl_heuristics.core.offers import best_window, share
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, IndexArray, OffsetArray
from llptl_heuristics.runtime.compiled import kernel
from llptl_heuristics.search.far_sites import Background

# Everything that a move reads about a zone shares one cache line.
_ZONE = np.dtype(
    [
        ("floor", np.float64),  # a site less attractive than this changes nothing
        ("weight", np.float64),  # summed attraction of the sites in use
        ("share", np.float64),
        ("value", np.float64),
        ("background", np.float64),  # see `Background`
        ("ceiling", np.float64),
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
    net_cost: FloatArray
    """Less the revenue from zones to which the site is far."""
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
        instance.cost.copy(),
        instance.choice,
        instance.rules,
    )


@kernel
def opening_gain(state: State, site: int) -> float:
    """Return the profit gained by opening a closed site."""
    reach, gain = state.reach, -state.net_cost[site]
    ranked, choice, additive = state.open_attraction, state.choice, _is_additive(state)
    sliding = choice.restricted and choice.max_offered >= len(state.cost)
    for pair in range(reach.start[site], reach.start[site + 1]):
        zone, attraction = state.zones[reach.zone[pair]], reach.attraction[pair]
        if attraction < zone["floor"]:
            continue
        if additive:
            weight = zone["weight"] + attraction
        elif sliding and zone["background"] == 0:
            weight = _best_with(ranked, zone["start"], zone["end"], attraction, choice.ratio)
            if weight <= zone["weight"]:
                continue
        else:
            place = _insert(ranked, zone["start"], zone["end"], attraction)
            weight = _weigh(ranked, zone, zone["end"] + 1, choice)
            for later in range(place, zone["end"]):
                ranked[later] = ranked[later + 1]
        gain += zone["value"] * (share(weight) - zone["share"])
    return gain


@kernel
def flip(state: State, site: int) -> float:
    """Open a closed site or close an open one, and return the change in profit."""
    reach, open_attraction = state.reach, state.open_attraction
    opening = not state.is_open[site]
    sign = 1 if opening else -1
    gain = -sign * state.net_cost[site]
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
            _reweigh(open_attraction, zone, state.choice)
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
def set_background(state: State, background: Background) -> None:
    """Take on another background. Profits from before and after cannot be compared."""
    for site in range(len(state.cost)):
        state.net_cost[site] = state.cost[site] - background.revenue[site]
    for row in range(len(state.zones)):
        zone = state.zones[row]
        if zone["background"] + background.weight[row] > 0:
            zone["background"], zone["ceiling"] = background.weight[row], background.ceiling[row]
            _reweigh(state.open_attraction, zone, state.choice)
            zone["share"] = share(zone["weight"])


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
def _best_with(ranked: FloatArray, start: int, end: int, attraction: float, ratio: float) -> float:
    """Return the weight of the heaviest window that holds one more site, with no limit on it."""
    top = start
    while top < end and ranked[top] > ratio * attraction:
        top += 1
    best, weight, after = 0.0, attraction, top
    while True:
        leader = max(attraction, ranked[top]) if top < end else attraction
        while after < end and leader <= ratio * ranked[after]:
            weight += ranked[after]
            after += 1
        best = max(best, weight)
        if leader == attraction or after == end:
            return best
        weight, top = weight - leader, top + 1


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
