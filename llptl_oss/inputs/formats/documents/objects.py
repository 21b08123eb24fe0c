"""A JSON list of objects as a table, wherever in its document the list lies."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from llptl_oss import limits
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats.frames import read_records, without_blank_rows
from llptl_oss.inputs.formats.geometry import DEGREES
from llptl_oss.inputs.formats.gis.geojson_layer import points_of
from llptl_oss.inputs.formats.headers import words
from llptl_oss.inputs.formats.request import Request
from llptl_oss.inputs.formats.table import Table, warn

Record = dict[str, Any]

_WRAPPERS = {"properties", "attributes", "fields", "tags", "node", "data", "_source", "center"}
"""Keys that say nothing about what is under them, and so are no part of a header."""
_PLACED = re.compile(r"\b(lat|latitude|x|northing|coord\w*|lat ?(lon|lng|long)|geometry)\b")
_TOTAL = re.compile(r"count|total(count|items|results|elements|records)?")
_SAMPLE = 20


def read_objects(document: Any, request: Request) -> Table:
    """Return the list that is wanted. The key `lat` under `location` is headed `location.lat`."""
    lists: dict[str, list[Record]] = {}
    _collect(document, "", lists)
    if not lists:
        raise InputError(
            f"{request.name} holds no list of objects, with one for each row. Save it as one, or "
            "as CSV."
        )
    name = request.name
    if request.part is None and request.role not in ("distances", "dominance"):
        lists = {path: items for path, items in lists.items() if _has_places(items)} or lists
    if request.part is None:  # a list in each row, such as opening hours, belongs to that row
        lists = {p: items for p, items in lists.items() if _has_places(items) or _top(p, lists)}
    path = request.pick(list(lists), "list")
    name += f"#{path}" * (len(lists) > 1)
    limits.require_room_for_table(name, len(lists[path]), 0, request.most_rows)
    records = [_flat(item) for item in lists[path]]
    shapes = [_take_shape(record) for record in records]
    table = read_records(records, name, "object", request.most_rows)
    if any(shapes):
        table = replace(table, points=points_of(shapes, name), crs=DEGREES)
    if isinstance(document, dict):
        table = _with_arcgis_points(table, document)
        _question_page(document, table)
    return without_blank_rows(table)


def _collect(value: Any, path: str, lists: dict[str, list[Record]]) -> None:
    """Gather the objects of each path. Lists under the same key, as of each town, are joined."""
    if isinstance(value, list):
        if items := [item for item in value if isinstance(item, dict)]:
            lists.setdefault(path or "top", []).extend(items)
        for item in value:
            if isinstance(item, list):
                _collect(item, path, lists)
            elif isinstance(item, dict):
                _descend(item, path or "top", lists)
    elif len(value) > 1 and all(isinstance(v, dict) and _has_places([v]) for v in value.values()):
        keyed = [item if "id" in item else {"id": key} | item for key, item in value.items()]
        lists.setdefault(path or "top", []).extend(keyed)
    else:
        for key, child in _branches(value):
            _collect(child, f"{path}.{key}".lstrip("."), lists)


def _descend(item: Record, path: str, lists: dict[str, list[Record]]) -> None:
    for key, child in _branches(item):
        if isinstance(child, dict):
            _descend(child, f"{path}.{key}", lists)
        else:
            _collect(child, f"{path}.{key}", lists)


def _branches(item: Record) -> Iterator[tuple[str, Any]]:
    return ((key, child) for key, child in item.items() if isinstance(child, dict | list))


def _top(path: str, lists: dict[str, list[Record]]) -> bool:
    return not any(path.startswith(f"{other}.") for other in lists)


def _has_places(items: list[Record]) -> bool:
    keys = {key for item in items[:_SAMPLE] for key in _flat(item)}
    return any(_PLACED.search(" ".join(words(key))) for key in keys)


def _flat(item: Record, prefix: str = "") -> Record:
    flat = {}
    for key, value in item.items():
        if not isinstance(value, dict) or {"type", "coordinates"} <= value.keys():
            flat[prefix + key] = value
    for key, value in item.items():
        if prefix + key not in flat:
            inner = _flat(value, prefix if key in _WRAPPERS else f"{prefix}{key}.")
            flat |= {f"{key}.{at}" if at in flat else at: cell for at, cell in inner.items()}
    return flat


def _take_shape(record: Record) -> Record | None:
    """Remove and return a record's GeoJSON geometry, if it has just one."""
    found = [key for key, value in record.items() if isinstance(value, dict)]
    return dict(record.pop(found[0])) if len(found) == 1 else None


def _with_arcgis_points(table: Table, document: Record) -> Table:
    """ArcGIS names the system of its points once, beside them."""
    system = document.get("spatialReference")
    code = isinstance(system, dict) and (system.get("latestWkid") or system.get("wkid"))
    axes = {column.header: column.stored for column in table.columns}
    x, y = axes.get("geometry.x"), axes.get("geometry.y")
    if not isinstance(code, int) or not code or x is None or y is None:
        return table
    crs = f"{'EPSG' if code < 32768 else 'ESRI'}:{code}"
    return replace(table, points=np.column_stack([x, y]), crs=crs)


def _question_page(document: Record, table: Table) -> None:
    """A service hands out a long list one page at a time."""
    about = _flat(document)
    totals = [
        value
        for key, value in about.items()
        if type(value) is int and _TOTAL.fullmatch("".join(words(key.rpartition(".")[2])))
    ]
    if about.get("exceededTransferLimit") is True or max(totals, default=0) > len(table):
        warn(
            f"{table.name} lists {len(table):,} objects but says that there are more. If it is one "
            "page of a longer list, add the others."
        )
