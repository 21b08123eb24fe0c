"""What a plan would earn with one of its sites closed, and another in its place or none."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.offers import share
from llptl_heuristics.core.position import Position, fine, position_at, shift
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, PlanArray
from llptl_heuristics.runtime.compiled import kernel
from llptl_heuristics.search.annealing import change, margins
from llptl_heuristics.search.moves import MOVES, State, empty_state
from llptl_heuristics.search.neighbours import reach_of

_TIE = 1e-10
"""Steps whose gains differ by less than this part of the money at stake are equally good."""


class OutOfWork(Exception):
    """The steps would take too long to price."""


class Vacancies(Protocol):
    def vacate(self, site: int) -> tuple[float, FloatArray]:
        """Close one site of the plan, and reopen the last.

        Return the revenue lost, and by site and option the most that opening it could then bring.
        """

    def gain(self, site: int, option: int, enough: float) -> float:
        """Return the revenue that a site brings then. Less than `enough` need not be exact."""


class Step(NamedTuple):
    site: int
    substitute: int
    """Or -1, where it is best to open nothing."""
    most_cost: float
    """The site's cost at which the step would earn as much as the plan."""


def best_steps(instance: Instance, plan: PlanArray, vacancies: Vacancies) -> Iterator[Step]:
    """Yield the best step for each open site that the rules let close.

    Substitutes are priced exactly, best bound first. A step may break no rule further than the
    plan does.
    """
    position, fits = position_at(instance, plan), np.zeros(instance.cost.shape, dtype=np.bool_)
    for site in np.flatnonzero((plan > 0) & ~instance.rules.required).tolist():
        _find_fits(position, site, fits)
        if not fits.any():
            continue
        lost, most = vacancies.vacate(site)
        hope = np.where(fits, most - instance.cost, -np.inf)
        best, chosen, tie = 0.0 if fits[site, 0] else -np.inf, -1, _TIE * abs(lost)
        hope[site] = -np.inf
        while hope.flat[place := int(hope.argmax())] > best + tie:
            (other, option), hope.flat[place] = divmod(place, hope.shape[1]), -np.inf
            cost = instance.cost[other, option]
            if (gain := vacancies.gain(other, option, best + cost) - cost) > best + tie:
                best, chosen = gain, other
        yield Step(site, chosen, lost - best)


@kernel
def _find_fits(position: Position, site: int, fits: BoolArray) -> None:
    """Mark the options that closed sites may take once this one is closed, and if it may be."""
    old, excess = position.plan[site], position.totals[0]["excess"] * (1 + 1e-12)
    shift(position, site, 0)
    for other in range(len(fits)):
        for option in range(fits.shape[1]):
            is_step = position.plan[other] == 0 and (other == site) == (option == 0)
            fits[other, option] = is_step and fine(position, other, option, 1.0, 0.0) <= excess
    shift(position, site, old)


class _Before(NamedTuple):
    weight: FloatArray
    floor: FloatArray


class SweptVacancies:
    """For lockers that never fill up."""

    def __init__(self, instance: Instance, plan: PlanArray) -> None:
        self._instance, self._plan, self._vacant = instance, np.minimum(plan, 1), np.arange(0)
        self._state = state = empty_state(instance, reach_of(instance))
        change(MOVES, state, self._plan, np.flatnonzero(plan), -np.inf)
        self._before = _Before(state.zones["weight"].copy(), state.zones["floor"].copy())
        self._gains, self._stop = np.zeros((len(plan), 2)), np.zeros(1, dtype=np.bool_)
        margins(MOVES, state, np.flatnonzero(plan == 0), self._gains, self._stop)

    def vacate(self, site: int) -> tuple[float, FloatArray]:
        state, most = self._state, self._gains.copy()
        change(MOVES, state, self._plan, self._vacant, -np.inf)
        state.position.totals["profit"], self._vacant = 0.0, np.array([site])
        change(MOVES, state, 0 * self._plan, self._vacant, -np.inf)
        _add_openings(self._instance, state, self._before, site, most)
        return self._instance.cost[site, 1] - state.position.profit, most

    def gain(self, site: int, option: int, enough: float) -> float:
        MOVES.quote(self._state, site, gain := np.zeros(2))
        return float(gain[1])


@kernel
def _add_openings(
    instance: Instance, state: State, before: _Before, site: int, most: FloatArray
) -> None:
    """Add the most by which the site's closing can raise each other site's gain.

    A site adds no more than its attraction to an offer. With restricted offers it can win back no
    more than was lost. Without, it may also have been harming the zone, by dominating the others.
    """
    reach = state.reach
    for entry in range(reach.start[site], reach.start[site + 1]):
        zone = reach.zone[entry]
        now, then = state.zones[zone]["weight"], before.weight[zone]
        is_monotone = instance.choice.restricted or state.zones[zone]["single"] > 0
        lost = share(then) - share(now) if is_monotone else np.inf
        if lost <= 0 or reach.attraction[entry] < before.floor[zone]:
            continue
        for pair in range(instance.zone_start[zone], instance.zone_start[zone + 1]):
            attraction = instance.attraction[pair]
            more = min(lost, share(now + attraction) - share(now))
            if not is_monotone and attraction > 0.999 * before.floor[zone] * instance.choice.ratio:
                more += max(0.0, share(then) - share(attraction))
            most[instance.site[pair], 1] += instance.value[zone] * more
