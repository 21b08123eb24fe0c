"""Shapes, regions and coordinate systems, through the libraries of the `geo` extra."""

import warnings
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_oss.errors import InputError

DEGREES = "EPSG:4326"
"""Longitude and latitude in WGS 84, the system that all others are brought to."""
NAME_THE_SYSTEM = f"Name the system of x and y with --crs; for degrees, add --crs {DEGREES}."


def geo_library(module: str, purpose: str) -> Any:
    """Import a library of the `geo` extra, or say how to get it."""
    try:
        return import_module(module)
    except ImportError:
        cure = 'In the llptl-oss folder, run: pip install ".[geo]"'
        raise InputError(f"{purpose} needs the geo extra. {cure}") from None


def inner_points(shapes: np.ndarray) -> FloatArray:
    """Return a point inside each shape: its centroid, if that is. NaN where there is no shape."""
    shapely = geo_library("shapely", "Reading shapes")
    shapes = np.where(shapely.is_empty(shapes), np.array(None), shapes)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # NaN coordinates are refused by row
        broken = ~shapely.is_valid(shapes) & np.isfinite(shapely.length(shapes))
        shapes[broken] = shapely.make_valid(shapes[broken])
        shapes[~shapely.is_valid(shapes)] = None
        points = np.where(shapely.get_type_id(shapes) == 0, shapes, shapely.centroid(shapes))
        outside = ~shapely.intersects(shapes, points)
        points[outside] = shapely.point_on_surface(shapes[outside])
    return np.column_stack([shapely.get_x(points), shapely.get_y(points)])


def from_wkt(text: Any, name: str) -> np.ndarray:
    shapely = geo_library("shapely", f"The shapes in {name}")
    with np.errstate(all="ignore"):
        return np.asarray(shapely.from_wkt(text.to_numpy(zero_copy_only=False), on_invalid="fix"))


def layer_system(own: Any, given: str | None, points: FloatArray) -> Any:
    """GeoJSON that names no system is in degrees by its standard, but not always in fact."""
    mislabelled = isinstance(own, str) and given and (np.abs(points) > 360).any()
    return given if own is None or mislabelled else own


def to_degrees(points: FloatArray, crs: Any, name: str) -> FloatArray | None:
    """Return longitude and latitude; infinite where a point has none. None for a local grid."""
    if isinstance(crs, str) and crs.upper().endswith((":4326", "CRS84")):
        return points
    if (way := transformer(crs, name)) is None:
        return None
    if way.source_crs.is_projected and np.abs(points).max() <= 180 and np.ptp(points, 0).max() < 5:
        cure = f"For longitude and latitude, the system is {DEGREES}."
        raise InputError(f"{name} is in {way.source_crs.name}, but looks like degrees. {cure}")
    return np.column_stack(way.transform(*points.T.tolist()))


def transformer(crs: Any, name: str) -> Any:
    """Return the way from a coordinate system to degrees, or None for a local grid."""
    pyproj = geo_library("pyproj", f"The coordinate system of {name}")
    try:
        is_local = pyproj.CRS.from_user_input(crs).is_engineering
        return None if is_local else pyproj.Transformer.from_crs(crs, DEGREES, always_xy=True)
    except (pyproj.exceptions.ProjError, ValueError):
        cause = f"the coordinate system {str(crs)[:60]!r} is unknown"
        raise InputError(f"{name}: {cause}. Write it like EPSG:27700.") from None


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
            shapely.prepare(self.shape)
            inside[inside] = shapely.intersects_xy(self.shape, points[inside])
        return inside
