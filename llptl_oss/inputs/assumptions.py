"""The parameters that turn a territory into a problem."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Assumptions:
    """How customers choose, what things cost, and the limits on a plan.

    `cost` and `margin`, where given, replace the territory's own columns.
    """

    gamma: float = 2.0
    alpha: float = 1.0
    xi: float = 1.0
    outside_distance: float = 1.0
    decay: str = "exponential"
    max_distance: float | None = None
    restricted: bool = True
    max_offered: int | None = None
    cost: float | None = None
    margin: float | None = None
    min_sites: int | None = None
    max_sites: int | None = None
    budget: float | None = None
