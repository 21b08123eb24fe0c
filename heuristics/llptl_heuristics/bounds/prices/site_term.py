"""The sites' half of a Lagrangian bound: the best plan when each option has a fixed gain.

The rules are relaxed too. Each row's multiplier is set in turn, by bisection, to the least at which
the sites keep to that row of their own accord. Any multipliers give a valid bound.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from llptl_heuristics.core.rules import Rules
from llptl_heuristics.runtime.arrays import ROUNDING, FloatArray
from llptl_heuristics.runtime.compiled import kernel

OPEN = np.array([0.0, 1.0])
"""Turns a gain by site into one by option."""


class SiteTerm(NamedTuple):
    bound: float
    """No plan that obeys the rules has a larger summed gain."""
    regret: FloatArray
    """Sites × options: a plan with that option gains this much less than the bound, at least."""
    penalty: FloatArray
    penalty_limit: float
    """The rules as one inequality: an allowed plan's penalties add up to no more than this."""
    multipliers: FloatArray


class Proximal(NamedTuple):
    """By site. If these are empty, each site takes its best option outright."""

    opening: FloatArray
    stiffness: FloatArray


_OUTRIGHT = Proximal(np.empty(0), np.empty(0))


def site_term(rules: Rules, gain: FloatArray, multipliers: FloatArray | None = None) -> SiteTerm:
    """Bound a plan's summed gain, which is sites × options, starting from these multipliers."""
    multipliers = np.zeros(len(rules.low)) if multipliers is None else multipliers.copy()
    net, penalty, limit = _net_gains(rules, gain, multipliers, _OUTRIGHT), 0.0 * gain, 0.0
    if np.count_nonzero(multipliers):  # afresh, as the bisection's sums drift
        penalty, limit = rules.priced(multipliers)
        net = np.where(rules.allowed, gain - penalty, -np.inf)
    regret = (best := reduce(np.maximum, net.T))[:, None] - net
    error = ROUNDING * (abs(limit) + float(np.abs(penalty[regret == 0]).sum()))
    return SiteTerm(limit + float(best.sum()) + error, regret, penalty, limit, multipliers)


def step_openings(rules: Rules, gain: FloatArray, multipliers: FloatArray, step: Proximal) -> None:
    """Move each site's fractional opening by its net gain / stiffness."""
    net = _net_gains(rules, gain, multipliers, step)
    np.clip(step.opening + (net[:, 1] - net[:, 0]) / step.stiffness, 0.0, 1.0, out=step.opening)


def _net_gains(rules: Rules, gain: FloatArray, rates: FloatArray, step: Proximal) -> FloatArray:
    """Set the multipliers. Return the gains less penalties, or minus infinity if ruled out."""
    net = np.where(rules.allowed, gain, -np.inf)
    if len(rates):
        sizes = np.sort(np.abs(gain[gain != 0])) if np.count_nonzero(rates) < len(rates) else rates
        _bisect_rows(rules, net, step, rates, sizes[len(sizes) // 2] if len(sizes) else 1.0)
    return net


@kernel
def _bisect_rows(
    rules: Rules, net: FloatArray, step: Proximal, multipliers: FloatArray, typical: float
) -> None:
    for row in range(len(multipliers)):
        _charge(rules, net, row, multipliers[row])
    for row in range(len(multipliers)):
        _charge(rules, net, row, -multipliers[row])
        used = _usage(rules, net, step, row, 0.0)[0]
        target = min(max(used, rules.low[row]), rules.high[row])
        sign, close = 1.0 if used > target else -1.0, 1e-9 * (1.0 + abs(target))
        low, high, trial = 0.0, np.inf, abs(multipliers[row]) or typical
        for _ in range(80 * (abs(used - target) > close)):
            used, slope = _usage(rules, net, step, row, sign * trial)
            over = sign * (used - target)
            if over >= -close:
                low = trial
            if over <= close:
                high = trial
            if high - low <= (1e-6 if len(step.stiffness) else 1e-11) * low:
                break
            newton = trial + over / slope if slope else low
            trial = newton if low < newton < high else min(2 * trial, 0.5 * (low + high))
        multipliers[row] = sign * high if high < np.inf else 0.0
        _charge(rules, net, row, multipliers[row])


@kernel
def _charge(rules: Rules, net: FloatArray, row: int, multiplier: float) -> None:
    for entry in range(rules.row_start[row], rules.row_start[row + 1]):
        for option in range(1, rules.weight.shape[1]):
            net[rules.site[entry], option] -= multiplier * rules.weight[entry, option]


@kernel
def _usage(
    rules: Rules, net: FloatArray, step: Proximal, row: int, multiplier: float
) -> tuple[float, float]:
    """Return how much of a row the sites would use, and how fast that falls with the multiplier."""
    weight, used, slope = rules.weight, 0.0, 0.0
    for entry in range(rules.row_start[row], rules.row_start[row + 1]):
        site = rules.site[entry]
        best, taken = net[site, 0], 0.0
        if len(step.stiffness):
            move = (net[site, 1] - multiplier * weight[entry, 1] - best) / step.stiffness[site]
            opening = step.opening[site] + move
            taken = weight[entry, 1] * min(1.0, max(0.0, opening))
            if 0 < opening < 1:
                slope += weight[entry, 1] ** 2 / step.stiffness[site]
        else:
            for option in range(1, weight.shape[1]):
                gain = net[site, option] - multiplier * weight[entry, option]
                if gain > best:
                    best, taken = gain, weight[entry, option]
        used += taken
    return used, slope
