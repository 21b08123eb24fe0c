"""The parameters in the form that is fitted, in which a locker's utility is linear.

utility = alpha · closeness + exponent · size + level, where closeness is minus the distance (or
its logarithm) and size is the logarithm of the weight, each measured from a typical value.
"""

import math
from typing import NamedTuple

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.fitting.likelihood.choice_sets import ChoiceSets, Pairs
from llptl_oss.fitting.likelihood.parameters import ALPHA, EXPONENT, LEVEL
from llptl_oss.territory.building.decay import NEAREST


class Utility(NamedTuple):
    """A kind of decay, and the distance and weight that features are measured from."""

    decay: str
    origin: float
    """A distance; under power decay, its logarithm."""
    log_weight: float
    floor: float
    """Under power decay, a shorter distance counts as this."""

    @classmethod
    def centred(cls, sets: ChoiceSets, decay: str, outside_distance: float | None) -> "Utility":
        """Measure from typical values, or from an outside distance that is held, at level 0."""
        if outside_distance is None:
            distance = float(np.average(sets.nearest, weights=sets.demand)) or 1.0
            log_weight = float(sets.lockers.log_weight.mean())
        else:
            distance, log_weight = outside_distance, 0.0
        origin = math.log(distance) if decay == "power" else distance
        return cls(decay, origin, log_weight, NEAREST * distance)

    def closeness(self, distance: FloatArray) -> FloatArray:
        if self.decay == "power":
            return self.origin - np.log(np.maximum(distance, self.floor))
        return self.origin - distance

    def features(self, pairs: Pairs) -> FloatArray:
        """Return three rows: what alpha, the exponent and the level multiply."""
        size = pairs.log_weight - self.log_weight
        return np.stack([self.closeness(pairs.distance), size, np.ones(len(size))])

    def break_even(self, parameters: FloatArray) -> float:
        """Return where a locker of weight 1 has utility 0, on the scale of `origin`."""
        level = parameters[LEVEL] - parameters[EXPONENT] * self.log_weight
        return float(self.origin + level / parameters[ALPHA])

    def distance(self, place: float) -> float:
        """Return the distance at a place on the scale of `origin`. It may be negative."""
        return math.exp(min(max(place, -200), 200)) if self.decay == "power" else place
