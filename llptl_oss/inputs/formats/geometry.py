"""Shapes and coordinate systems, through the libraries of the `geo` extra."""

import warnings
from importlib import import_module
from typing import Any

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.errors import InputError

DEGREES = "EPSG:4326"
"""Longitude and latitude in WGS 84, the system that all others are brought to."""


def geo_library(module: str, purpose: str) -> Any:
    """Import a library of the `geo` extra, or say how to get it."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f'{purpose} needs the geo extra. In the llptl-oss folder, run: pip install ".[geo]"'
        ) from None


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


def to_degrees(points: FloatArray, crs: Any, name: str) -> FloatArray | None:
    """Return longitude and latitude; infinite where a point has none. None for a local grid."""
    if isinstance(crs, str) and crs.upper() == DEGREES:
        return points
    pyproj = geo_library("pyproj", f"The coordinate system of {name}")
    try:
        system = pyproj.CRS.from_user_input(crs)
        if system.is_engineering:
            return None
        transformer = pyproj.Transformer.from_crs(system, DEGREES, always_xy=True)
    except (pyproj.exceptions.ProjError, ValueError):
        raise InputError(
            f"{name}: the coordinate system {str(crs)[:60]!r} is unknown. Write it like EPSG:27700."
        ) from None
    if system.is_projected and (np.abs(points) <= 180).all() and np.ptp(points, axis=0).max() < 5:
        raise InputError(
            f"{name}: the coordinates look like degrees, but their system is said to be "
            f"{system.name}. For longitude and latitude it is {DEGREES}."
        )
    return np.column_stack(transformer.transform(*points.T.tolist()))
