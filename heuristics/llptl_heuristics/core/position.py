"""A plan that changes one site at a time, keeps count of the rules, and can be taken back."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.rules import Rules
from llptl_heuristics.runtime.arrays import FloatArray, OffsetArray, PlanArray
from llptl_heuristics.runtime.compiled import kernel

_TOTALS = np.dtype(
    [("profit", "f8"), ("work", "f8"), ("broken", "i8"), ("excess", "f8"), ("touched", "i8")]
)
_CHANGE_SWEEPS = 3
"""How often a repair may go through the sites."""


class Position(NamedTuple):
    """Its sums drift by rounding, so they are never reported."""

    plan: PlanArray
    activity: FloatArray
    totals: NDArray[Any]
    """The profit, the operations so far, the rows that are broken and by how much in all, and the
    sites in `touched`."""
    touched: OffsetArray
    before: PlanArray
    """The sites touched since the last `commit`; and by site its option then, or else -1."""
    cost: FloatArray
    rules: Rules

    @property
    def profit(self) -> float:
        return float(self.totals[0]["profit"])

    def recount(self) -> None:
        self.activity[:] = self.rules.activity(self.plan)
        excess = np.abs(self.rules.excess(self.plan))
        self.totals["broken"], self.totals["excess"] = np.count_nonzero(excess), excess.sum()


def position_at(instance: Instance, plan: PlanArray) -> Position:
    """Return a position whose profit counts from here."""
    rules, before = instance.rules, np.full(len(plan), -1)
    totals, activity = np.zeros(1, dtype=_TOTALS), np.zeros(len(rules.low))
    position = Position(plan.copy(), activity, totals, before.copy(), before, instance.cost, rules)
    position.recount()
    return position


@kernel
def violation(position: Position, site: int, option: int) -> tuple[int, float]:
    """Return how many more rows would be broken if a site took this option, and by how much."""
    rules, old, count, amount = position.rules, position.plan[site], 0, 0.0
    for place in range(rules.site_start[site], rules.site_start[site + 1]):
        entry = rules.by_site[place]
        row = rules.row[entry]
        now, low, high = position.activity[row], rules.low[row], rules.high[row]
        then = now + (rules.weight[entry, option] - rules.weight[entry, old])
        was, would_be = max(max(0.0, now - high), low - now), max(max(0.0, then - high), low - then)
        count, amount = count + (would_be > 0) - (was > 0), amount + (would_be - was)
    return count, amount


@kernel
def fine(position: Position, site: int, option: int, toll: float) -> float:
    """Return `toll` times how far the plan would break the rules if a site took this option."""
    (count, amount), totals = violation(position, site, option), position.totals[0]
    if not position.rules.allowed[site, option]:
        return np.inf
    return toll * max(totals["excess"] + amount, 1e-300) if totals["broken"] + count else 0.0


@kernel
def touch(position: Position, site: int) -> bool:
    """Note a site that is about to change. Say whether it is the first time since `commit`."""
    if position.before[site] >= 0:
        return False
    position.before[site] = position.plan[site]
    position.touched[position.totals[0]["touched"]] = site
    position.totals[0]["touched"] += 1
    return True


@kernel
def take(position: Position, site: int, option: int) -> None:
    """Give a site an option, and charge its cost."""
    touch(position, site)
    dearer = position.cost[site, option] - position.cost[site, position.plan[site]]
    position.totals[0]["profit"] -= dearer
    shift(position, site, option)


@kernel
def shift(position: Position, site: int, option: int) -> None:
    """Give a site an option, for the rules alone."""
    rules, totals, old = position.rules, position.totals[0], position.plan[site]
    count, amount = violation(position, site, option)
    totals["broken"] += count
    totals["excess"] = totals["excess"] + amount if totals["broken"] else 0.0
    for place in range(rules.site_start[site], rules.site_start[site + 1]):
        entry = rules.by_site[place]
        heavier = rules.weight[entry, option] - rules.weight[entry, old]
        position.activity[rules.row[entry]] += heavier
    position.plan[site] = option


@kernel
def commit(position: Position) -> None:
    for place in range(position.totals[0]["touched"]):
        position.before[position.touched[place]] = -1
    position.totals[0]["touched"] = 0


def nearest_plan(instance: Instance, mix: FloatArray) -> PlanArray | None:
    """Round each site's mix of options to a plan that obeys the rules, or fail to.

    The most open sites get their sizes while the rules have room, and the others their cheapest.
    """
    rules = instance.rules
    cheapest = np.argsort(np.where(rules.allowed, instance.cost, np.inf)[:, 1:], kind="stable") + 1
    sizes = np.where(rules.allowed, mix, 0.0)[:, 1:]
    size = np.where(sizes.any(axis=1), 1 + sizes.argmax(axis=1), cheapest[:, 0])
    wanted = size * (rules.required | ((mix[:, 0] < 0.5) & ~rules.forbidden))
    if rules.allow(wanted):
        return wanted
    position = position_at(instance, cheapest[:, 0] * rules.required)
    order = np.argsort(mix[:, 0], kind="stable")
    _fill(position, order, wanted, np.column_stack([size, cheapest, 0 * size]))
    return position.plan if rules.allow(position.plan) else None


@kernel
def _fill(position: Position, order: OffsetArray, wanted: PlanArray, ranked: PlanArray) -> None:
    """Open the wanted sites where that does no harm. Then make any change that mends a row."""
    for sweep in range(1 + _CHANGE_SWEEPS):
        for site in order:
            for option in ranked[site]:
                harm = violation(position, site, option)[1]
                fits = harm < 0 if sweep else harm <= 0 and wanted[site] > 0
                if fits and position.rules.allowed[site, option]:
                    take(position, site, option)
                    break
