"""The multipliers of an augmented Lagrangian, with or without capacity.

A multiplier is its *centre*, plus a penalty on how far its constraint is broken. The centre follows
the multiplier, and the bound is taken at a running average, which is less noisy.
"""

from llptl_heuristics.runtime.compiled import kernel

_RELAXATION = 0.45
"""How far each step moves a centre toward its multiplier. Near 1 they oscillate."""


@kernel
def penalty_at(step: int) -> float:
    """A stiff penalty moves multipliers fast at first; a soft one lets them settle."""
    return 0.3 + 30 / (40 + step)


@kernel
def averaging_at(step: int) -> float:
    """Return a step's weight in the average, which forgets four times as fast as a plain mean."""
    return 4 / (4 + step)


@kernel
def followed(
    multiplier: float, centre: float, average: float, averaging: float, least: float
) -> tuple[float, float]:
    """Return the next centre and average. Below `least` they are 0, as denormals are slow."""
    centre += _RELAXATION * (multiplier - centre)
    average += averaging * (multiplier - average)
    return centre if abs(centre) > least else 0.0, average if abs(average) > least else 0.0
