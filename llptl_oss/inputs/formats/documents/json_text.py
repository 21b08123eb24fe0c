"""Parsing JSON within the limits, and telling which kind of table it holds."""

import json
import math
import re
from typing import Any

from llptl_oss import limits
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats.documents import objects, replies, rows
from llptl_oss.inputs.formats.gis.geojson_layer import read_geojson
from llptl_oss.inputs.formats.request import Request
from llptl_oss.inputs.formats.table import Table

START = re.compile(r'\s*((//|```).*\n\s*)?(\{\s*["}]|\[\s*[\[\]{])')
"""Tells JSON, even under a stray comment, from a table whose first header is in brackets."""
_VISIBLE = re.compile(r"\S")


def read_json(text: str, request: Request) -> Table:
    name = request.name
    limits.require_room_for_file(name, len(text), 12)
    try:
        document = _parse(text, name)
        if layer := _as_layer(document):
            request.refuse_part()
            return read_geojson(layer, name, request.most_rows)
        _check_depth(document, name)
    except RecursionError:
        limits.require_shallow(name, math.inf)
    if request.role == "distances" and replies.is_reply(document):
        request.refuse_part()
        return replies.read_reply(document, name)
    table = rows.read_rows(document, request)
    return objects.read_objects(document, request) if table is None else table


def _parse(text: str, name: str) -> Any:
    """Return one JSON value, or a list of those that are written one to a line."""
    decoder, values = json.JSONDecoder(), []
    end = 0
    try:
        while start := _VISIBLE.search(text, end):
            value, end = decoder.raw_decode(text, start.start())
            values.append(value)
    except ValueError as error:
        raise InputError(f"{name} is not valid JSON: {error}.") from None
    return values[0] if len(values) == 1 else values


def _as_layer(document: Any) -> dict[str, Any] | None:
    """Return GeoJSON as one object. ArcGIS has "features" too, with "attributes" in them."""
    if isinstance(document, list):
        features = all(
            isinstance(item, dict) and item.get("type") == "Feature" for item in document
        )
        return {"features": document} if document and features else None
    if document.get("type") in ("Feature", "FeatureCollection"):
        return dict(document)
    if document.get("type") in ("Polygon", "MultiPolygon", "GeometryCollection"):
        return {"features": [{"geometry": document}], "crs": document.get("crs")}
    listed = document.get("features")
    if isinstance(listed, list) and all(
        isinstance(item, dict) and "attributes" not in item and {"properties", "geometry"} & {*item}
        for item in listed
    ):
        return dict(document)
    return None


def _check_depth(document: Any, name: str) -> None:
    level, depth = [document], 0
    while level:
        limits.require_shallow(name, depth := depth + 1)
        level = [
            child
            for parent in level
            for child in (parent.values() if isinstance(parent, dict) else parent)
            if isinstance(child, dict | list)
        ]
