"""The vector of parameters that is fitted."""

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray

EXPONENT, STRAY, THRESHOLD, FAR, FAR_LOCKER, FULL, ALPHA, LEVEL, SHARE = range(9)
"""Places in a vector of parameters: those that all share, then three for each segment.

The threshold is log(1 + gamma). `FULL` is a power on every locker's time on offer.

`SHARE`, `FAR` and `FAR_LOCKER` are relative: each is divided by the sum of them all. The last two
make up the far share. One takes the outside option as often as the whole log does, and the other
never, so a plan that counts those customers like the rest does not overrate them.
"""

PER_SEGMENT = 3
ALPHAS, LEVELS, SHARES = (slice(first, None, PER_SEGMENT) for first in (ALPHA, LEVEL, SHARE))

MOST_STRAY = 0.5
"""With no limit, any threshold would fit plain logit by having everyone ignore it."""


def one_segment(
    alpha: float, exponent: float, level: float, stray: float, threshold: float
) -> FloatArray:
    """Return the parameters of one kind of customer, with no far share."""
    return np.array([exponent, stray, threshold, 0, 0, 1, alpha, level, 1], dtype=float)


def detour_of(parameters: FloatArray) -> float:
    """Return the threshold as a difference of distances, for the first segment."""
    return float(parameters[THRESHOLD] / parameters[ALPHA])
