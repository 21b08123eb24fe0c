"""GeoJSON. Points need no extra; other shapes need the `geo` extra."""

from dataclasses import replace
from typing import Any

import numpy as np

from llptl_oss.errors import InputError
from llptl_oss.inputs.formats.frames import read_records, without_blank_rows
from llptl_oss.inputs.formats.geometry import DEGREES, geo_library, inner_points
from llptl_oss.inputs.formats.table import Column, Table


def read_geojson(layer: dict[str, Any], name: str, most_rows: int) -> Table:
    """Return the features of a GeoJSON object, which is in degrees unless it names a system."""
    features = [layer] if layer.get("type") == "Feature" else layer.get("features")
    if not isinstance(features, list):
        raise InputError(f'{name} is not GeoJSON: it has no list of "features".')
    records = []
    for number, feature in enumerate(features, 1):
        if not isinstance(feature, dict) or not isinstance(feature.get("properties") or {}, dict):
            raise InputError(f"{name}, feature {number}: this is not a GeoJSON feature.")
        records.append(feature.get("properties") or {})
    table = read_records(records, name, "feature", most_rows)
    if any("id" in feature for feature in features):  # any id among the properties comes first
        own = Column.of_objects("fid", [feature.get("id") for feature in features])
        table = replace(table, columns=[*table.columns, own])
    shapes = [feature.get("geometry") for feature in features]
    if any(shapes):
        table = with_geometry(table, shapes, _crs(layer, name))
    return without_blank_rows(table)


def with_geometry(table: Table, geometries: list[Any], crs: str) -> Table:
    """Give each row a point from its GeoJSON geometry; NaN where there is none."""
    points, name = np.full((len(geometries), 2), np.nan), table.name
    shapes = np.full(len(geometries), None, dtype=object)
    for row, geometry in enumerate(geometries):
        try:
            if geometry and geometry["type"] == "Point":
                x, y = geometry["coordinates"][:2] or (np.nan, np.nan)
                points[row] = x, y
            elif geometry:
                shapes[row] = geo_library("shapely.geometry", f"Reading {name}").shape(geometry)
        except InputError:
            raise
        except Exception as error:  # Shapely has no one error for a malformed shape
            raise InputError(f"{name}, feature {row + 1}: bad geometry ({error}).") from None
    if not len(drawn := np.flatnonzero([shape is not None for shape in shapes])):
        return replace(table, points=points, crs=crs)
    points[drawn] = inner_points(shapes[drawn])
    return replace(table, points=points, crs=crs, shapes=shapes)


def _crs(layer: dict[str, Any], name: str) -> str:
    try:
        system = str(layer["crs"]["properties"]["name"]) if layer.get("crs") else DEGREES
    except (KeyError, TypeError):
        raise InputError(f'{name}: its "crs" does not name a coordinate system.') from None
    return DEGREES if system.endswith(("CRS84", ":4326")) else system
