"""What a plan would earn with one of its sites closed, and another in its place or none."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.position import Position, position_at, shift, with_cover
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, PlanArray
from llptl_heuristics.runtime.compiled import kernel

MOST_WORK = 3e9
"""For all the closures of a plan together: a few seconds."""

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
    substitutes: list[int]
    """The best few that beat opening nothing, best first."""
    most_cost: float
    """The site's cost at which the step would earn as much as the plan."""


def best_steps(
    instance: Instance, plan: PlanArray, vacancies: Vacancies, few: int
) -> Iterator[Step]:
    """Yield the best step for each open site that the rules let close.

    Substitutes are priced exactly, best bound first. A step may break no rule further than the
    plan does.
    """
    position, fits = position_at(instance, plan), np.zeros(instance.cost.shape, dtype=np.bool_)
    cover = instance.rules.cover
    unmet = np.repeat(cover.weight * (position.hits == 0), np.diff(cover.start))
    adds = np.bincount(cover.site, unmet, len(plan))
    for site in np.flatnonzero((plan > 0) & ~instance.rules.required).tolist():
        _find_fits(position, site, adds.astype(np.float64), fits)
        if not fits.any():
            continue
        lost, most = vacancies.vacate(site)
        hope = np.where(fits, most - instance.cost, -np.inf)
        gains, tie = {-1: 0.0 if fits[site, 0] else -np.inf}, _TIE * abs(lost)
        hope[site], bar = -np.inf, gains[-1]
        while hope.flat[place := int(hope.argmax())] > bar + tie:
            (other, option), hope.flat[place] = divmod(place, hope.shape[1]), -np.inf
            cost = instance.cost[other, option]
            if (gain := vacancies.gain(other, option, bar + cost) - cost) > bar + tie:
                gains[other] = max(gain, gains.get(other, gain))
                bar = sorted(gains.values())[-few:][0]
        ranked = sorted(gains, key=lambda other: -gains[other])
        yield Step(site, ranked[:-1][:few], lost - gains[ranked[0]])


@kernel
def _find_fits(position: Position, site: int, adds: FloatArray, fits: BoolArray) -> None:
    """Mark the options that closed sites may take once this one is closed, and if it may be.

    `adds` is the cover that each would add. That rises only by the groups that this one leaves.
    """
    cover, totals = position.rules.cover, position.totals[0]
    old, excess = position.plan[site], totals["excess"] * (1 + 1e-12)
    shift(position, site, 0)
    for group in cover.group[cover.site_start[site] : cover.site_start[site + 1]]:
        for other in cover.site[cover.start[group] : cover.start[group + 1]]:
            adds[other] += cover.weight[group] * (position.hits[group] == 0 and other != site)
    for other in range(len(fits)):
        rule = cover.rule[cover.group[cover.site_start[other]]] if adds[other] else -1
        for option in range(fits.shape[1]):
            fits[other, option] = position.plan[other] == 0 and (other == site) == (option == 0)
            if fits[other, option]:
                count, amount = with_cover(position, other, option, rule, adds[other])
                is_fine = totals["broken"] + count == 0 or totals["excess"] + amount <= excess > 0
                fits[other, option] = is_fine and position.rules.allowed[other, option]
    shift(position, site, old)
