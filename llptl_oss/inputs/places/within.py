"""`--within`: a box, or the polygons of a layer."""

import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from llptl_heuristics.runtime.arrays import BoolArray
from llptl_oss.errors import InputError
from llptl_oss.inputs import geometry
from llptl_oss.inputs.columns import axes, headers
from llptl_oss.inputs.geometry import Region
from llptl_oss.inputs.places.records import Records
from llptl_oss.inputs.sources.opening import Source, read_table

Within = Source | Sequence[float]

_NUMBERS = re.compile(r"[\s\d.,;eE+\-\[\]()]+")
_BOX = "Write --within as WEST,SOUTH,EAST,NORTH, with decimal points, or give a layer of polygons."
_EDGE_POINTS = 100
"""A long edge is bent in another coordinate system, so it is followed in about so many pieces."""


def read_region(given: Any, crs: str | None, encoding: str | None) -> Region:
    """A box is in degrees, unless its numbers are too large for that."""
    is_name = isinstance(given, str) and (not _NUMBERS.fullmatch(given) or os.path.exists(given))
    if is_name or isinstance(given, os.PathLike | pd.DataFrame):
        return _from_layer(given, crs, encoding)
    try:
        parts: Any = re.findall(r"[^\s,;\[\]()]+", given) if isinstance(given, str) else given
        west, south, east, north = box = tuple(map(float, parts))
    except (TypeError, ValueError):
        raise InputError(f"{given!r} is not four numbers. {_BOX}") from None
    in_degrees = max(abs(west), abs(east)) <= 180 and max(abs(south), abs(north)) <= 90
    if not (south < north and (west < east or (in_degrees and west > 90 and east < -90))):
        raise InputError(f"The box {','.join(f'{side:g}' for side in box)} is empty. {_BOX}")
    return in_system(Region("the box", (west, south, east, north), geographic=in_degrees), crs)


def in_system(region: Region, crs: Any) -> Region:
    """Put a region that names no coordinate system in this one, if that is known."""
    if region.geographic or crs is None:
        return region
    shapely, name = geometry.geo_library("shapely", "--within"), region.name
    shape = region.shape or shapely.box(*region.box)
    if geometry.to_degrees(corners := shapely.get_coordinates(shape), crs, name) is None:
        return region
    shape = shapely.segmentize(shape, np.ptp(corners, axis=0).max() / _EDGE_POINTS or 1.0)
    shape = shapely.transform(shape, lambda points: geometry.to_degrees(points, crs, name))
    return Region(name, shape.bounds, shape, True, region.path)


def inside(region: Region, records: Records) -> BoolArray:
    name, places = records.table.name, records.places
    if places is None:
        raise InputError(f"--within needs coordinates, and {name} has none.")
    is_plain_box = region.shape is None and not places.geographic
    if places.geographic != region.geographic and not is_plain_box:
        unknown = name if region.geographic else region.name
        raise InputError(f"--within: {unknown} is in no known coordinate system. Add --crs.")
    if not (kept := region.contains(places.points)).any():
        corners = np.concatenate([places.points.min(axis=0), places.points.max(axis=0)])
        cure = f"As WEST,SOUTH,EAST,NORTH, they span {','.join(f'{side:.7g}' for side in corners)}."
        raise InputError(f"No {records.kind} of {name} lies within {region.name}. {cure}")
    return kept


def _from_layer(source: Source, crs: str | None, encoding: str | None) -> Region:
    table = read_table(source, "within", (), encoding)
    shapely, shapes = geometry.geo_library("shapely", f"Reading {table.name}"), table.shapes
    for column in headers.matching(table.columns, axes.WKT)[:1] if shapes is None else ():
        shapes = geometry.from_wkt(column.text, table.name)
    areas = [] if shapes is None else shapes[shapely.get_dimensions(shapes) == 2]
    if not len(areas) or not np.isfinite(shapely.length(areas)).all():
        raise InputError(f"{table.name} has no polygons that can be read. {_BOX}")
    system = geometry.layer_system(table.crs, crs, shapely.bounds(areas))
    shape = shapely.union_all(shapely.make_valid(areas))
    return in_system(Region(table.name, shape.bounds, shape, False, table.path), system)
