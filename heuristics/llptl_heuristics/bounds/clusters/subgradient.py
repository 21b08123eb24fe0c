"""Moving the prices of the sites outside the cores, and of the limits, between rounds.

These are subgradient steps with momentum. Each price has a gain of its own, which grows while its
direction holds, as in Jacobs's delta-bar-delta rule.
"""

import numpy as np

from llptl_heuristics.bounds.prices.lagrangian import Lagrangian
from llptl_heuristics.bounds.prices.shortlist import carried
from llptl_heuristics.core.rules import Rules
from llptl_heuristics.runtime.arrays import FloatArray

_STEP, _MOMENTUM = 0.1, 0.7
"""Larger steps settle sooner where prices are far out, and more momentum calms them."""
_FASTER, _GAINS = 1.5, (0.3, 8.0)
"""A gain or the step grows by this factor, and a gain stays within these."""


class Subgradient:
    """`price` is by item of `relaxation`'s shortlist, and starts from its best."""

    def __init__(self, relaxation: Lagrangian) -> None:
        self.relaxation = relaxation
        self.price, self.limits = relaxation.price.copy(), relaxation.sites
        self._direction, self._gain = np.zeros_like(self.price), np.ones_like(self.price)
        self._step = _STEP
        rules, rates = relaxation.short.instance.rules, self.limits.multipliers
        self._row_direction, self._row_gain = np.zeros_like(rates), np.ones_like(rates)
        penalty, limit = rules.priced(rates)
        cover = self.limits.penalty - penalty, self.limits.penalty_limit - limit
        self._cover = cover if rules.covers else (0 * penalty, 0.0)

    def move_to(self, relaxation: Lagrangian) -> None:
        """Go on with another shortlist."""
        old, new, self.relaxation = self.relaxation.short, relaxation.short, relaxation
        self.price = carried(old, self.price, new, shared=True)
        self._gain = carried(old, self._gain, new, shared=False)
        self._direction = np.zeros_like(self.price)

    def slow_down(self) -> None:
        self._step /= _FASTER

    def speed_up(self) -> None:
        self._step = min(_STEP, _FASTER * self._step)

    def step(self, excess: FloatArray, opening: FloatArray, rules: Rules) -> None:
        """Raise a price where its item is bought more than it is open, by `excess`."""
        short, self._gain = self.relaxation.short, _adapted(self._gain, excess * self._direction)
        self._direction += (1 - _MOMENTUM) * (excess - self._direction)
        change = self._step * self._gain * self.relaxation.scale * self._direction
        signed = (short.site < len(opening)) & (not short.instance.choice.restricted)
        self.price = np.maximum(-1.0 * signed, self.price + change)
        self.price[np.append(rules.forbidden, False)[short.site]] = 2.0  # twice any share
        if short.instance.choice.restricted:
            self.price[np.append(rules.required, False)[short.site]] = 0.0
        self._step_rows(opening, rules)

    def _step_rows(self, opening: FloatArray, rules: Rules) -> None:
        """A row's excess counts as a part of its size. The cover's inequality is scaled whole."""
        rates, (penalty, limit) = self.limits.multipliers, self._cover
        activity = rules.by_row(rules.weight[:, 1] * opening[rules.site])
        size = np.maximum(rules.by_row(np.abs(rules.weight[:, 1]) * opening[rules.site]), 1.0)
        side = np.where(rates > 0, rules.high, rules.low)
        excess = (activity - np.where(rates, side, np.clip(activity, rules.low, rules.high))) / size
        self._row_gain = _adapted(self._row_gain, excess * self._row_direction)
        self._row_direction += (1 - _MOMENTUM) * (excess - self._row_direction)
        change = self._step * self.relaxation.worth * self._row_gain / 4
        rates = rates + change * self._row_direction
        if limit:
            over = float(np.clip((penalty[:, 1] @ opening - limit) / abs(limit), -_STEP, _STEP))
            self._cover = (factor := 1 + _STEP * self._step * over) * penalty, factor * limit
        rates = rates * np.isfinite(np.where(rates > 0, rules.high, rules.low))
        (penalty, limit), cover = rules.priced(rates), self._cover
        self.limits = self.limits._replace(
            penalty=penalty + cover[0], penalty_limit=limit + cover[1], multipliers=rates
        )


def _adapted(gain: FloatArray, agreement: FloatArray) -> FloatArray:
    factor = np.where(agreement > 0, _FASTER, np.where(agreement < 0, 0.5, 1.0))
    return np.clip(gain * factor, *_GAINS)
