"""How attraction falls with distance, in logarithms so that nothing under- or overflows."""

import math

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.territory.customers import Customers

NEAREST = 0.01
"""A power of the distance is infinite at 0, so it stops at this part of the outside distance."""


class Decay:
    """Utility is the logarithm of decay(distance) / decay(outside distance)."""

    def __init__(self, customers: Customers) -> None:
        self._alpha = customers.alpha
        self._reference = customers.outside_distance
        self._power = customers.decay == "power"
        self.furthest = math.inf if customers.max_distance is None else customers.max_distance

    def utility(self, distance: FloatArray) -> FloatArray:
        """Return the utility of a locker of weight 1; minus infinity past the furthest distance."""
        if self._alpha == 0:  # no route is still out of reach
            utility = np.where(distance < math.inf, 0.0, -np.inf)
        elif self._power:
            utility = np.log(np.maximum(distance / self._reference, NEAREST)) * -self._alpha
        else:
            utility = (distance - self._reference) * -self._alpha
        if self.furthest < math.inf:
            # A pair at exactly the furthest distance stays in, however its unit was converted.
            utility[distance > self.furthest * (1 + 1e-12)] = -np.inf
        return utility

    def reach(self, utility: FloatArray) -> FloatArray:
        """Return a distance beyond which a locker of weight 1 has less than this utility."""
        if self._alpha == 0:
            return np.full(len(utility), self.furthest)
        with np.errstate(over="ignore"):
            steps = -utility / self._alpha
            distance = self._reference * np.exp(steps) if self._power else self._reference + steps
        return np.clip(distance, 0, self.furthest)
