"""Moving the prices of the sites outside the cores, and of the limits, between rounds.

These are subgradient steps with momentum. Each price has a gain of its own, which grows while its
direction holds, as in Jacobs's delta-bar-delta rule.
"""

import numpy as np

from llptl_heuristics.bounds.prices.lagrangian import Lagrangian
from llptl_heuristics.core.rules import Rules
from llptl_heuristics.runtime.arrays import FloatArray

_STEP, _MOMENTUM = 0.1, 0.7
_FASTER, _SLOWER, _GAINS = 1.5, 0.55, (0.3, 8.0)
_BARRED = 2.0


class Subgradient:
    """`price` is by item of `relaxation`'s shortlist, and starts from its best."""

    def __init__(self, relaxation: Lagrangian) -> None:
        self.relaxation = relaxation
        self.price, self.limits = relaxation.price.copy(), relaxation.sites
        self._direction, self._gain = np.zeros_like(self.price), np.ones_like(self.price)
        self._step = _STEP

    def move_to(self, relaxation: Lagrangian) -> None:
        """Go on with another shortlist."""
        old, self.relaxation = self.relaxation, relaxation
        self.price = old.carried(self.price, relaxation, shared=True)
        self._gain = old.carried(self._gain, relaxation, shared=False)
        self._direction = np.zeros_like(self.price)

    def slow_down(self) -> None:
        self._step *= 0.7

    def speed_up(self) -> None:
        self._step = min(_STEP, 1.5 * self._step)

    def step(self, excess: FloatArray, opening: FloatArray, rules: Rules) -> None:
        """Raise a price where its item is bought more than it is open, by `excess`."""
        short, agreement = self.relaxation.short, excess * self._direction
        self._gain *= np.where(agreement > 0, _FASTER, np.where(agreement < 0, _SLOWER, 1.0))
        np.clip(self._gain, *_GAINS, out=self._gain)
        self._direction += (1 - _MOMENTUM) * (excess - self._direction)
        change = self._step * self._gain * self.relaxation.scale * self._direction
        signed = (short.site < len(opening)) & (not short.instance.choice.restricted)
        self.price = np.maximum(-1.0 * signed, self.price + change)
        self.price[np.append(rules.forbidden, False)[short.site]] = _BARRED
        if short.instance.choice.restricted:
            self.price[np.append(rules.required, False)[short.site]] = 0.0
        penalty, limit = self.limits.penalty, self.limits.penalty_limit
        if limit:  # any positive multiple of the limits' inequality holds too
            over = float(np.clip((penalty[:, 1] @ opening - limit) / abs(limit), -0.1, 0.1))
            factor = 1 + 0.1 * self._step * over
            self.limits = self.limits._replace(
                penalty=factor * penalty, penalty_limit=factor * limit
            )
