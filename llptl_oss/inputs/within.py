"""`--within`: a box, or the polygons of a layer."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from llptl_heuristics.runtime.arrays import BoolArray
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats import geometry, headers
from llptl_oss.inputs.formats.region import Region
from llptl_oss.inputs.formats.sources import Source, read_table
from llptl_oss.inputs.formats.table import warn
from llptl_oss.inputs.records import Records
from llptl_oss.territory.cropping import cropped
from llptl_oss.territory.territory import Territory

Within = Source | Sequence[float]

_NUMBERS = re.compile(r"[\s\d.,;eE+\-\[\]()]+")
_BOX = "Write --within as WEST,SOUTH,EAST,NORTH, with decimal points, or give a layer of polygons."
_EDGE_POINTS = 100
"""A long edge is bent in another coordinate system, so it is followed in about so many pieces."""


def is_layer(given: object) -> bool:
    if isinstance(given, str):
        return not _NUMBERS.fullmatch(given) or os.path.exists(given)
    return isinstance(given, os.PathLike | pd.DataFrame)


def read_region(given: Any, crs: str | None, encoding: str | None) -> Region:
    """A box is in degrees, unless its numbers are too large for that."""
    if is_layer(given):
        return _from_layer(given, crs, encoding)
    try:
        parts: Any = re.findall(r"[^\s,;\[\]()]+", given) if isinstance(given, str) else given
        west, south, east, north = box = tuple(map(float, parts))
    except (TypeError, ValueError):
        raise InputError(f"{given!r} is not four numbers. {_BOX}") from None
    in_degrees = max(abs(west), abs(east)) <= 180 and max(abs(south), abs(north)) <= 90
    if not (south < north and (west < east or (in_degrees and west > 90 and east < -90))):
        raise InputError(f"The box {','.join(f'{side:g}' for side in box)} is empty. {_BOX}")
    if in_degrees or crs is None:
        return Region("the box", (west, south, east, north), geographic=in_degrees)
    return _region("the box", geometry.geo_library("shapely", "--within").box(*box), crs)


def kept_within(territory: Territory, region: Region, zones: Records, sites: Records) -> Territory:
    """Return the territory with only the zones and sites in the region."""
    inside = cropped(territory, _inside(region, zones), _inside(region, sites))
    in_use = [{*each.required, *(each.today or ())} for each in (territory, inside)]
    if lost := len(in_use[0] - in_use[1]):
        warn(
            f"{lost:,} of the sites that are open today or required lie outside {region.name}, and "
            "are left out. Zones near its edge cannot choose them."
        )
    counts = f"{len(inside.zone_ids):,} zones and {len(inside.site_ids):,} sites"
    files = (*inside.files, *filter(None, [region.path]))
    return replace(inside, notes=(*inside.notes, f"Within {region.name}: {counts}."), files=files)


def _inside(region: Region, records: Records) -> BoolArray:
    name, places = records.table.name, records.places
    if places is None:
        raise InputError(f"--within needs coordinates, and {name} has none.")
    is_plain_box = region.shape is None and not places.geographic
    if places.geographic != region.geographic and not is_plain_box:
        unknown = name if region.geographic else region.name
        raise InputError(f"--within: {unknown} is in no known coordinate system. Add --crs.")
    if not (kept := region.contains(places.points)).any():
        corners = np.concatenate([places.points.min(axis=0), places.points.max(axis=0)])
        raise InputError(
            f"No {records.kind} of {name} lies within {region.name}. As WEST,SOUTH,EAST,NORTH, "
            f"they span {','.join(f'{side:.7g}' for side in corners)}."
        )
    return kept


def _from_layer(source: Source, crs: str | None, encoding: str | None) -> Region:
    table = read_table(source, "within", (), encoding)
    shapely, shapes = geometry.geo_library("shapely", f"Reading {table.name}"), table.shapes
    for column in headers.fitting(table, "wkt")[:1] if shapes is None else ():
        shapes = shapely.from_wkt(column.text.to_numpy(zero_copy_only=False), on_invalid="ignore")
    areas = [] if shapes is None else shapes[shapely.get_dimensions(shapes) == 2]
    if not len(areas) or not np.isfinite(shapely.length(areas)).all():
        raise InputError(f"{table.name} has no polygons that can be read. {_BOX}")
    system = crs if table.crs is None else table.crs
    if isinstance(table.crs, str) and crs and np.abs(shapely.bounds(areas)).max() > 360:
        system = crs  # GeoJSON that is not in degrees after all
    region = _region(table.name, shapely.union_all(shapely.make_valid(areas)), system)
    return region._replace(path=table.path and table.path.absolute())


def _region(name: str, shape: Any, crs: Any) -> Region:
    shapely = geometry.geo_library("shapely", "--within")
    corners = shapely.get_coordinates(shape)
    is_known = crs is not None and geometry.to_degrees(corners, crs, name) is not None
    if is_known:
        shape = shapely.segmentize(shape, np.ptp(corners, axis=0).max() / _EDGE_POINTS or 1.0)
        shape = shapely.transform(shape, lambda points: geometry.to_degrees(points, crs, name))
    shapely.prepare(shape)
    return Region(name, shape.bounds, shape, is_known)
