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


class Position(NamedTuple):
    """Its sums drift by rounding, so they are never reported."""

    plan: PlanArray
    activity: FloatArray
    hits: OffsetArray
    covered: FloatArray
    """The open sites in each group of the cover, and what each covering rule counts."""
    reward: FloatArray
    """By covering rule: its multiplier, which is what a unit of cover is worth."""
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
        rules, plan = self.rules, self.plan
        self.activity[:] = rules.activity(plan)
        self.hits[:], self.covered[:] = rules.cover.hits(plan), rules.cover.covered(plan)
        excess = np.append(np.abs(rules.excess(plan)), rules.cover.shortfall(plan))
        self.totals["broken"], self.totals["excess"] = np.count_nonzero(excess), excess.sum()


def position_at(instance: Instance, plan: PlanArray) -> Position:
    """Return a position whose profit counts from here."""
    rules, before = instance.rules, np.full(len(plan), -1)
    totals, activity = np.zeros(1, dtype=_TOTALS), np.zeros(len(rules.low))
    cover = rules.cover.hits(plan), 0 * rules.cover.least, 0 * rules.cover.least
    changes = before.copy(), before
    position = Position(plan.copy(), activity, *cover, totals, *changes, instance.cost, rules)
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
def _more_covered(position: Position, site: int, option: int) -> tuple[int, float]:
    """Return a site's covering rule, or -1, and how much more it would count with this option."""
    cover, was_open, more = position.rules.cover, position.plan[site] > 0, 0.0
    if not len(cover.least) or was_open == (option > 0):
        return -1, 0.0
    first, end = cover.site_start[site], cover.site_start[site + 1]
    for group in cover.group[first:end]:
        more += cover.weight[group] * (position.hits[group] == was_open)
    position.totals[0]["work"] += 2 * (end - first)
    return cover.rule[cover.group[first]] if more else -1, -more if was_open else more


@kernel
def with_cover(
    position: Position, site: int, option: int, rule: int, more: float
) -> tuple[int, float]:
    """Return `violation` and the change in the cover's together."""
    count, amount = violation(position, site, option)
    if rule < 0:
        return count, amount
    short = position.rules.cover.least[rule] - position.covered[rule]
    return count + (short > more) - (short > 0), amount + (max(0.0, short - more) - max(0.0, short))


@kernel
def fine(position: Position, site: int, option: int, penalty_rate: float, charge: float) -> float:
    """Return the penalty for how far the plan would break the rules if a site took this option.

    The part `charge` of what its cover would be worth is taken off.
    """
    if not position.rules.allowed[site, option]:
        return np.inf
    (rule, more), totals, worth = _more_covered(position, site, option), position.totals[0], 0.0
    count, amount = with_cover(position, site, option, rule, more)
    for each in range(len(position.covered)):
        spare = position.covered[each] + more * (each == rule) - position.rules.cover.least[each]
        worth += charge * position.reward[each] * spare
    broken = totals["broken"] + count
    return (penalty_rate * max(totals["excess"] + amount, 1e-300) if broken else 0.0) - worth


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
    (rule, more), cover = _more_covered(position, site, option), rules.cover
    count, amount = with_cover(position, site, option, rule, more)
    totals["broken"] += count
    totals["excess"] = totals["excess"] + amount if totals["broken"] else 0.0
    for place in range(rules.site_start[site], rules.site_start[site + 1]):
        entry = rules.by_site[place]
        heavier = rules.weight[entry, option] - rules.weight[entry, old]
        position.activity[rules.row[entry]] += heavier
    for group in cover.group[cover.site_start[site] : cover.site_start[site + 1]]:
        position.hits[group] += (option > 0) - (old > 0)
    if rule >= 0:
        position.covered[rule] += more
    position.plan[site] = option


@kernel
def commit(position: Position) -> None:
    for place in range(position.totals[0]["touched"]):
        position.before[position.touched[place]] = -1
    position.totals[0]["touched"] = 0
