"""The facts on the ground, apart from any assumption about how customers choose."""

from dataclasses import dataclass

from llptl_heuristics.arrays import FloatArray
from llptl_oss.checks import Id


@dataclass(frozen=True, eq=False)
class Territory:
    """Zones, candidate sites and rival lockers.

    Points are rows of (x, y), or of (longitude, latitude) in degrees when `geographic`.
    They are None when only a table of distances was given.
    """

    zone_ids: tuple[Id, ...]
    demand: FloatArray
    zone_points: FloatArray | None
    site_ids: tuple[Id, ...]
    site_points: FloatArray | None
    geographic: bool = False
    site_names: tuple[str, ...] | None = None
    site_cost: FloatArray | None = None
    rival_ids: tuple[Id, ...] = ()
    rival_points: FloatArray | None = None
    unit: str | None = None
    """What x and y are measured in, where that is known."""
    notes: tuple[str, ...] = ()
    """Which files and columns were used, one sentence each."""
