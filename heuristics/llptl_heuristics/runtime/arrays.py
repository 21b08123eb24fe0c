"""Names for the array types that the kernels take."""

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IndexArray = NDArray[np.int32]
OffsetArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]
PlanArray = OffsetArray
"""Each site's option: 0 is closed, and the others are sizes."""

ROUNDING = 1e-14
"""A sum in double precision is trusted to this part of the sizes of its terms."""


def offsets(counts: NDArray[np.integer]) -> OffsetArray:
    """Return where each run starts when runs of these lengths are laid end to end."""
    return np.concatenate(([0], np.cumsum(counts, dtype=np.int64)))


def owners(start: NDArray[np.integer]) -> IndexArray:
    """Undo `offsets`: return the run that each entry lies in."""
    return np.repeat(np.arange(len(start) - 1, dtype=np.int32), np.diff(start))
