"""The sites' half of a Lagrangian bound: the best plan when each site has a fixed gain."""

from typing import NamedTuple

import numpy as np

from llptl_heuristics.core.instance import Instance, Rules
from llptl_heuristics.runtime.arrays import FloatArray
from llptl_heuristics.runtime.compiled import kernel


class SiteTerm(NamedTuple):
    bound: float
    """No plan that obeys the rules has a larger summed gain."""
    reduced_cost: FloatArray
    """Opening a free site where this is negative, or closing one where it is positive, lowers
    the bound by its size."""
    penalty: FloatArray
    penalty_limit: float
    """The limits as one inequality: an allowed plan's penalties add up to no more than this."""


class OpeningStep(NamedTuple):
    """A proximal step on the sites' fractional openings. The first four are by site."""

    opening: FloatArray
    """In and out."""
    gain: FloatArray
    stiffness: FloatArray
    cost: FloatArray
    rules: Rules
    multipliers: FloatArray
    """In and out: those of the number of sites and of the budget."""


def site_term(instance: Instance, gain: FloatArray, budget_rate: float = 0.0) -> SiteTerm:
    """Bound the summed gain of a plan, charging `budget_rate` >= 0 per unit of budget used."""
    rules = instance.rules
    penalty = budget_rate * instance.cost
    penalty_limit = budget_rate * rules.budget if budget_rate > 0 else 0.0
    net = gain - penalty
    free = net[~(rules.required | rules.forbidden)]
    required = int(np.count_nonzero(rules.required))
    paying = int(np.count_nonzero(free > 0))
    count = min(max(paying, rules.min_sites - required), rules.max_sites - required, len(free))
    bound = penalty_limit + net[rules.required].sum()
    if count == paying:
        return SiteTerm(float(bound + free[free > 0].sum()), net, penalty, penalty_limit)
    ranked = -np.sort(-free)
    # Any fee between the last site in and the first site out prices the limit on their number.
    fee = ranked[max(0, count - 1) : count + 1].mean()
    fee = max(fee, 0.0) if count < paying else min(fee, 0.0)
    penalty_limit += fee * (count + required)
    return SiteTerm(
        float(bound + ranked[:count].sum()), net - fee, penalty + fee, float(penalty_limit)
    )


@kernel
def step_openings(step: OpeningStep) -> None:
    """Move each site's fractional opening by gain / stiffness, staying within the rules."""
    opening, stiffness, rules, multipliers = (
        step.opening,
        step.stiffness,
        step.rules,
        step.multipliers,
    )
    for limit in range(2):
        least, most = (rules.min_sites, rules.max_sites) if limit == 0 else (0, rules.budget)
        previous, multipliers[limit] = abs(multipliers[limit]), 0.0
        used = _usage(step, limit)
        if least <= used <= most:
            continue
        sign, target = (1.0, most) if used > most else (-1.0, least)
        low, high = 0.0, previous if previous > 0 else (1.0 if limit else max(stiffness))
        bracketed = False
        for _ in range(40):
            multipliers[limit] = sign * (0.5 * (low + high) if bracketed else high)
            used = _usage(step, limit)
            if sign * (used - target) <= 0:
                high, bracketed = abs(multipliers[limit]), True
            else:
                low = abs(multipliers[limit])
                high *= 1.0 if bracketed else 2.0
            if bracketed and high - low < 1e-6 * high:
                break
    for site in range(len(opening)):
        opening[site] = _moved(step, site)


@kernel
def _usage(step: OpeningStep, limit: int) -> float:
    used = 0.0
    for site in range(len(step.opening)):
        moved = _moved(step, site)
        used += moved * step.cost[site] if limit else moved
    return used


@kernel
def _moved(step: OpeningStep, site: int) -> float:
    opening, gain, stiffness, cost, rules, multipliers = (
        step.opening,
        step.gain,
        step.stiffness,
        step.cost,
        step.rules,
        step.multipliers,
    )
    if rules.required[site] or rules.forbidden[site]:
        return 1.0 if rules.required[site] else 0.0
    net = gain[site] - multipliers[0] - multipliers[1] * cost[site]
    return min(1.0, max(0.0, opening[site] + net / stiffness[site]))
