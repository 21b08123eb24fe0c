"""Shapes and coordinate systems, through the libraries of the `geo` extra."""

import warnings
from importlib import import_module
from typing import Any, NamedTuple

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
    system = coordinate_system(crs, name)
    if system.is_engineering:
        return None
    try:
        transformer = pyproj.Transformer.from_crs(system, DEGREES, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise _unknown(crs, name) from None
    if system.is_projected and (np.abs(points) <= 180).all() and np.ptp(points, axis=0).max() < 5:
        raise InputError(
            f"{name}: the coordinates look like degrees, but their system is said to be "
            f"{system.name}. For longitude and latitude it is {DEGREES}."
        )
    return np.column_stack(transformer.transform(*points.T.tolist()))


class NorthFirst(NamedTuple):
    """A grid whose coordinates are often written with the northing first."""

    name: str
    x_is_north: bool
    """Whether that axis is even called x."""
    area: tuple[float, float, float, float]
    """Where the grid is used: west, south, east and north."""


def north_first(crs: Any, name: str) -> NorthFirst | None:
    """Describe a grid, unless its standard agrees with GIS programs on the order of its axes."""
    if isinstance(crs, str) and crs.upper() == DEGREES:
        return None
    system = coordinate_system(crs, name)
    upright = [axis for axis in system.axis_info if axis.direction in ("north", "south")]
    if not system.is_projected or len(upright) != 1:
        return None
    x_is_north = upright[0].abbrev.lower() == "x"
    if not x_is_north and system.axis_info[0].direction != "north":
        return None
    area = system.area_of_use.bounds if system.area_of_use else (-180, -90, 180, 90)
    return NorthFirst(system.name, x_is_north, area)


def coordinate_system(crs: Any, name: str) -> Any:
    pyproj = geo_library("pyproj", f"The coordinate system of {name}")
    try:
        return pyproj.CRS.from_user_input(crs)
    except (pyproj.exceptions.ProjError, ValueError):
        raise _unknown(crs, name) from None


def _unknown(crs: Any, name: str) -> InputError:
    return InputError(
        f"{name}: the coordinate system {str(crs)[:60]!r} is unknown. Write it like EPSG:27700."
    )
