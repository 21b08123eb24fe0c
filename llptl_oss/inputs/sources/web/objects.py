"""A JSON list of objects as a table, wherever in its document the list lies."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from statistics import fmean
from typing import Any

import numpy as np

from llptl_oss.errors import InputError
from llptl_oss.inputs.columns.wording import plain
from llptl_oss.inputs.geometry import DEGREES
from llptl_oss.inputs.sources.frames import read_records
from llptl_oss.inputs.sources.gis.geojson import with_geometry
from llptl_oss.inputs.sources.request import Request
from llptl_oss.inputs.table import Table

Record = dict[str, Any]

_WRAPPERS = {"properties", "attributes", "fields", "tags", "node", "data", "_source", "center"}
"""Keys that say nothing about what is under them, and so are no part of a header."""
_PLACED = re.compile(r"\b(lat|latitude|x|northing|coord\w*|lat ?(lon|lng|long)|geometry)\b")
_SYSTEM = re.compile(r"(.+\.)(srid|srs|crs|epsg|wkid|coordinatesystem)")


def read_objects(document: Any, request: Request) -> Table:
    """Return the list that is wanted. The key `lat` under `location` is headed `location.lat`."""
    lists: dict[str, list[Record]] = defaultdict(list)
    of_places = request.role in ("zones", "sites", "rivals")
    for path, items in _lists(document, "", of_places or request.part is not None):
        lists[path.lstrip(".") or "top"] += items
    if not lists:
        raise InputError(f"{request.name} has no list of objects, one a row. Save it as CSV.")
    paths = list(lists)
    if of_places and request.part is None:
        outermost = [p for p in paths if not any(p.startswith(f"{other}.") for other in paths)]
        paths = [path for path in paths if _has_places(lists[path])] or outermost
    path = request.pick(paths, "list")
    name = request.name + f"#{path}" * (len(paths) > 1)
    records = _flat_records(lists[path])
    shapes = [next((v for v in each.values() if isinstance(v, dict)), None) for each in records]
    table = read_records(records, name, "object", request.most_rows)
    return with_geometry(_with_stated_system(table, document), shapes, DEGREES)


def _lists(value: Any, path: str, deep: bool) -> Iterator[tuple[str, list[Record]]]:
    """Yield each list of objects. If `deep`, look inside those with no places, as in each town."""
    if isinstance(value, list) and (items := [item for item in value if isinstance(item, dict)]):
        yield path, items
        for item in items if deep and not _has_places(items) else ():
            yield from _lists(item, path or "top", deep)
    elif isinstance(value, dict):
        if len(value) > 1 and all(isinstance(v, dict) and _has_places([v]) for v in value.values()):
            yield path, [{"id": key} | item for key, item in value.items()]
        else:
            for key, child in value.items():
                yield from _lists(child, f"{path}.{key}", deep)


def _has_places(items: list[Record]) -> bool:
    return any(_PLACED.search(plain(key)) for record in _flat_records(items[:20]) for key in record)


def _flat_records(items: list[Record]) -> list[Record]:
    """A list that never has more than one object, as for a point's coordinates, is that object."""
    records = [*map(_flat, items)]
    lists = [(key, value) for each in records for key, value in each.items() if type(value) is list]
    single = {key for key, value in lists if value and isinstance(value[0], dict)}
    for key in single - {key for key, value in lists if len(value) > 1}:
        for record in records:
            if isinstance(record.get(key), list):
                record |= _flat({key: (record.pop(key) or [{}])[0]})
    return records


def _flat(item: Record, prefix: str = "") -> Record:
    """Unlike pandas' json_normalize, this keeps a geometry whole, and a long id exact."""
    flat = {}
    for key, value in item.items():
        if not isinstance(value, dict) or {"type", "coordinates"} <= value.keys():
            flat[prefix + key] = value
    for key, value in item.items():
        if prefix + key not in flat:
            inner = _flat(value, prefix if key in _WRAPPERS else f"{prefix}{key}.")
            flat |= {f"{key}.{at}" if at in flat else at: cell for at, cell in inner.items()}
    return flat


def _with_stated_system(table: Table, document: Any) -> Table:
    """ArcGIS names the system of its points once, beside them. Carriers name it at each point."""
    stated = isinstance(document, dict) and document.get("spatialReference")
    codes = {"geometry.": {str(stated.get("latestWkid") or stated.get("wkid"))}} if stated else {}
    columns = {column.header.lower(): column for column in table.columns}
    for found in filter(None, map(_SYSTEM.fullmatch, columns)):
        codes[found[1]] = {*columns[found[0]].sample().text.to_pylist()}
    for (prefix, cells), axes in product(codes.items(), (("x", "y"), ("easting", "northing"))):
        x, y = (own.stored if (own := columns.get(prefix + axis)) else None for axis in axes)
        code = re.fullmatch(r"(?i)(?:epsg:+)?(\d{4,6})", " ".join(cells))
        if code and x is not None and y is not None:
            crs = f"{'EPSG' if int(code[1]) < 32768 else 'ESRI'}:{code[1]}"
            return replace(table, points=np.column_stack([x, y]), crs=crs)
    return table


def with_centres(document: Any) -> Any:
    """Place each way and relation at the middle of its parts, which are no places themselves."""
    elements = document.get("elements") if isinstance(document, dict) else None
    if not isinstance(elements, list) or not all({"type", "id"} <= {*each} for each in elements):
        return document
    by_id: dict[tuple[str, int], dict[str, Any]] = {}
    for each in elements:  # one may be listed again, as a member
        by_id.setdefault((each["type"], each["id"]), {"tags": {}}).update(each)

    def members(element: dict[str, Any]) -> list[tuple[str, int]]:
        nodes = [("node", node) for node in element.get("nodes", ())]
        return nodes + [(member["type"], member["ref"]) for member in element.get("members", ())]

    def points(element: dict[str, Any]) -> set[tuple[float, float]]:
        if "lat" in element:
            return {(element["lat"], element["lon"])}
        parts = [element.get("center"), *element.get("geometry", ()), *element.get("members", ())]
        return set().union(*map(points, filter(None, [*parts, *map(by_id.get, members(element))])))

    parts = {key for each in by_id.values() for key in members(each)}
    kinds = {each["tags"].get("amenity") for key, each in by_id.items() if key not in parts}
    records = [
        {key: each[key] for key in ("id", "type", "tags")}
        | dict(zip(("lat", "lon"), map(fmean, zip(*points(each), strict=True)), strict=False))
        for key, each in by_id.items()
        if key not in parts or each["tags"].get("amenity", "") in kinds
    ]
    return {"elements": records}
