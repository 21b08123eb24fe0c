"""Vacancies among lockers that never fill up, priced on the search's own state."""

from typing import NamedTuple

import numpy as np

from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.marginals import weight_after
from llptl_heuristics.core.offers import OpenSites, gather_open, room_for_sites, share
from llptl_heuristics.core.trimming import truncated
from llptl_heuristics.parameters import PARAMETERS
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray, PlanArray
from llptl_heuristics.runtime.compiled import kernel
from llptl_heuristics.search.annealing import change
from llptl_heuristics.search.moves import MOVES, State, empty_state, is_additive
from llptl_heuristics.search.neighbours import reach_of


class _Whole(NamedTuple):
    """Under the whole plan."""

    weight: FloatArray
    floor: FloatArray
    """By zone, as in the state."""
    opened: FloatArray
    """By pair: the zone's weight if that site were opened too."""
    gain: FloatArray
    """Sites × options: the revenue that this would bring."""


class SweptVacancies:
    def __init__(self, instance: Instance, plan: PlanArray) -> None:
        self._plan, self._vacant, zones = np.minimum(plan, 1), np.arange(0), len(instance.value)
        ends, sites = instance.zone_start[1:].copy(), room_for_sites(instance)
        if instance.choice.ratio < np.inf:
            _cut_lists(instance, plan > 0, sites, ends)
            rules = instance.rules._replace(forbidden=instance.rules.forbidden & (plan == 0))
            instance = truncated(instance._replace(rules=rules), ends, np.arange(zones))
        self._instance, self._state = instance, empty_state(instance, reach_of(instance))
        change(MOVES, self._state, self._plan, np.flatnonzero(plan), -np.inf)
        weight, floor = (self._state.zones[name].copy() for name in ("weight", "floor"))
        self._whole = _Whole(weight, floor, np.empty(len(instance.site)), np.zeros((len(plan), 2)))
        _open_each(instance, self._state, plan > 0, sites, self._whole)

    def vacate(self, site: int) -> tuple[float, FloatArray]:
        state, most = self._state, self._whole.gain.copy()
        change(MOVES, state, self._plan, self._vacant, -np.inf)
        state.position.totals["profit"], self._vacant = 0.0, np.array([site])
        change(MOVES, state, 0 * self._plan, self._vacant, -np.inf)
        lost = self._instance.cost[site, 1] - state.position.profit
        # A bound may overstate a gain by a little of the revenue lost, to be quick.
        slight = (
            PARAMETERS.slack
            / 4
            * abs(lost)
            / (1 + state.reach.start[site + 1] - state.reach.start[site])
        )
        to_all = _add_gains(self._instance, state, self._whole, site, slight, most)
        return lost, most + to_all

    def gain(self, site: int, option: int, enough: float) -> float:
        MOVES.quote(self._state, site, gain := np.zeros(2))
        return float(gain[1])


@kernel
def _cut_lists(instance: Instance, is_open: BoolArray, sites: OpenSites, ends: OffsetArray) -> None:
    """With any one site closed, a zone's offer weighs as much as its second best open site.

    So a pair is never used if a window that holds it, and one more site, must weigh less.
    """
    ranked, ratio = sites.ranked, instance.choice.ratio
    for zone in range(len(ends)):
        count, below = gather_open(instance, zone, is_open, sites), 0.0
        while count > 1:
            leader = ratio * instance.attraction[ends[zone] - 1]
            while count > 1 and ranked[count - 1] <= leader:
                count -= 1
                below += ranked[count]
            if count == 1 or leader + below >= ranked[1]:
                break
            ends[zone] -= 1


@kernel
def _open_each(
    instance: Instance, state: State, is_open: BoolArray, sites: OpenSites, whole: _Whole
) -> None:
    for zone in range(len(instance.value)):
        count, place, weight = gather_open(instance, zone, is_open, sites), 0, whole.weight[zone]
        for pair in range(instance.zone_start[zone], instance.zone_start[zone + 1]):
            site, attraction, then = instance.site[pair], instance.attraction[pair], weight
            if is_open[site]:
                place += 1
            elif is_additive(state):
                then += attraction
            elif attraction >= whole.floor[zone]:
                then = weight_after(sites, count, place, attraction, instance.choice)
            whole.opened[pair] = then
            whole.gain[site, 1] += instance.value[zone] * (share(then) - share(weight))


@kernel
def _add_gains(
    instance: Instance, state: State, whole: _Whole, site: int, slight: float, most: FloatArray
) -> float:
    """Add the most by which the site's closing can raise each other site's gain.

    A site adds no more than its attraction to an offer, and a restricted offer is no heavier for
    the closing. From where that leaves only a `slight` rise, it is returned, to go to all sites.
    """
    reach, to_all = state.reach, 0.0
    for entry in range(reach.start[site], reach.start[site + 1]):
        number = reach.zone[entry]
        zone, before = state.zones[number], whole.weight[number]
        is_monotone = instance.choice.restricted or zone["single"] > 0
        lost = share(before) - zone["share"] if is_monotone else np.inf
        if lost <= 0 or reach.attraction[entry] < whole.floor[number]:
            continue
        for pair in range(instance.zone_start[number], instance.zone_start[number + 1]):
            attraction, opened = instance.attraction[pair], whole.opened[pair]
            if attraction < zone["floor"] and attraction < whole.floor[number]:
                break
            added = zone["weight"] + attraction
            gain = share(min(added, opened) if is_monotone else added) - zone["share"]
            more = zone["value"] * (gain - share(opened) + share(before))
            rest = zone["value"] * min(lost, share(added) - zone["share"])
            rest = more if is_additive(state) else rest
            if rest <= slight and (is_monotone or is_additive(state)):
                to_all += max(rest, 0.0)
                break
            most[instance.site[pair], 1] += more
    return to_all
