"""The part of the map that `--within` keeps."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_oss.inputs.formats.geometry import geo_library


class Region(NamedTuple):
    name: str
    box: tuple[float, float, float, float]
    """West, south, east and north. Across the date line, west is the larger."""
    shape: Any = None
    """What of the box is kept, if not all."""
    geographic: bool = True
    """False on a plane of no known system."""
    path: Path | None = None

    def contains(self, points: FloatArray) -> BoolArray:
        """Points on the edge are inside."""
        (west, south, east, north), (x, y) = self.box, points.T
        across = (x >= west) & (x <= east) if west <= east else (x >= west) | (x <= east)
        inside = np.asarray(across & (y >= south) & (y <= north))
        if self.shape is not None:
            shapely = geo_library("shapely", f"Reading {self.name}")
            inside[inside] = shapely.intersects_xy(self.shape, points[inside])
        return inside
