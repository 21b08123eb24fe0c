"""GIS layers. All but plain GeoJSON points need the `geo` extra."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss import limits
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats.frames import read_frame, without_blank_rows
from llptl_oss.inputs.formats.geometry import DEGREES, geo_library, inner_points
from llptl_oss.inputs.formats.sheets import pick_part
from llptl_oss.inputs.formats.table import Column, Table, text_of


def read_layer(path: Path, layer: str | None, role: str, encoding: str | None, most: int) -> Table:
    """Return a layer of a GeoPackage, or a shapefile, zipped or not."""
    pyogrio = geo_library("pyogrio", f"Reading {path}")
    geo_library("geopandas", f"Reading {path}")
    source = path.absolute()
    options = {}
    if path.suffix.lower() == ".shp":
        beside = {
            entry.suffix.lower() for entry in source.parent.iterdir() if entry.stem == path.stem
        }
        if missing := {".dbf", ".shx"} - beside:
            raise InputError(f"{path} needs its {' and '.join(sorted(missing))} beside it.")
        if encoding and ".cpg" not in beside:
            options["encoding"] = encoding
    layers = [name for name, _ in pyogrio.list_layers(source) if name != "layer_styles"]
    layer = pick_part(path, layers, layer, role, "layer")
    name = f"{path}#{layer}" if len(layers) > 1 else str(path)
    info = pyogrio.read_info(source, layer=layer, **options)
    limits.require_room_for_table(name, info["features"], len(info["fields"]) + 1, most)
    frame = pyogrio.read_dataframe(source, layer=layer, fid_as_index=True, **options)
    if (key := info["fid_column"]) and key not in frame:
        frame[key] = frame.index
    frame.index = range(1, len(frame) + 1)
    return read_frame(frame, name, "feature")


def read_geojson(text: str, name: str, most_rows: int) -> Table:
    """Return the features of a GeoJSON file, which is in degrees unless it names a system."""
    try:
        layer = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid GeoJSON: {error}.") from None
    features = [layer] if layer.get("type") == "Feature" else layer.get("features")
    if not isinstance(features, list):
        raise InputError(f'{name} is not GeoJSON: it has no list of "features".')
    records = []
    for number, feature in enumerate(features, 1):
        if not isinstance(feature, dict) or not isinstance(feature.get("properties") or {}, dict):
            raise InputError(f"{name}, feature {number}: this is not a GeoJSON feature.")
        records.append(feature.get("properties") or {})
    headers = list(dict.fromkeys(header for record in records for header in record))
    limits.require_room_for_table(name, len(records), len(headers) + 1, most_rows)
    columns = [
        Column.of_objects(text_of(header), [record.get(header) for record in records])
        for header in headers
    ]
    if any("id" in feature for feature in features):  # any id among the properties comes first
        columns.append(Column.of_objects("fid", [feature.get("id") for feature in features]))
    table = Table(name, columns, np.arange(1, len(records) + 1), "feature")
    shapes = [feature.get("geometry") for feature in features]
    if any(shapes):
        table = replace(table, points=_geojson_points(shapes, name), crs=_geojson_crs(layer, name))
    return without_blank_rows(table)


def _geojson_points(geometries: list[Any], name: str) -> FloatArray:
    points = np.full((len(geometries), 2), np.nan)
    shapes = {}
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
    if shapes:
        points[list(shapes)] = inner_points(np.array(list(shapes.values()), dtype=object))
    return points


def _geojson_crs(layer: dict[str, Any], name: str) -> str:
    try:
        system = str(layer["crs"]["properties"]["name"]) if layer.get("crs") else DEGREES
    except (KeyError, TypeError):
        raise InputError(f'{name}: its "crs" does not name a coordinate system.') from None
    return DEGREES if system.endswith(("CRS84", ":4326")) else system
