"""GeoJSON. Points need no extra; other shapes need the `geo` extra."""

from dataclasses import replace
from typing import Any

import numpy as np

from llptl_oss.inputs.geometry import DEGREES, geo_library, inner_points
from llptl_oss.inputs.sources.frames import read_records
from llptl_oss.inputs.sources.request import Request
from llptl_oss.inputs.table import Table


def features_of(document: Any) -> list[dict[str, Any]] | None:
    """Return None for other JSON. ArcGIS has "features" too, with "attributes" in them."""
    kind = document.get("type") if isinstance(document, dict) else None
    if kind in ("Feature", "Polygon", "MultiPolygon", "GeometryCollection"):
        return [document if kind == "Feature" else {"geometry": document}]
    listed = document.get("features") if isinstance(document, dict) else document
    if not isinstance(listed, list) or not all(isinstance(item, dict) for item in listed):
        return None
    is_feature = {"properties", "geometry"}.intersection
    if listed is document:
        return listed if listed and all(item.get("type") == "Feature" for item in listed) else None
    return listed if all(is_feature(item) and "attributes" not in item for item in listed) else None


def system_of(document: Any) -> str:
    crs = isinstance(document, dict) and document.get("crs")
    return str(crs["properties"]["name"]) if crs else DEGREES


def read_features(features: list[dict[str, Any]], crs: str, request: Request) -> Table:
    keys = ({"fid": each["id"]} if "id" in each else {} for each in features)
    records = [(f.get("properties") or {}) | key for f, key in zip(features, keys, strict=True)]
    table = read_records(records, request.name, "feature", request.most_rows)
    return with_geometry(table, [feature.get("geometry") for feature in features], crs)


def with_geometry(table: Table, geometries: list[Any], crs: str) -> Table:
    """Give each row a point from its GeoJSON geometry, if any has one; NaN where there is none."""
    points, shapes = np.full((len(table), 2), np.nan), np.full(len(table), None, dtype=object)
    for row, geometry in enumerate(geometries):
        if geometry and geometry["type"] == "Point":
            points[row] = geometry["coordinates"][:2] or np.nan
        elif geometry:
            shapes[row] = geo_library("shapely.geometry", f"Reading {table.name}").shape(geometry)
    if len(drawn := np.flatnonzero([shape is not None for shape in shapes])):
        points[drawn], table = inner_points(shapes[drawn]), replace(table, shapes=shapes)
    return replace(table, points=points, crs=crs) if any(geometries) else table
