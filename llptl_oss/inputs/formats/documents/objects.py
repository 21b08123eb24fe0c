"""A JSON list of objects as a table, wherever in its document the list lies."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from llptl_oss import limits
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats.documents.overpass import with_way_centres
from llptl_oss.inputs.formats.frames import read_records, without_blank_rows
from llptl_oss.inputs.formats.geometry import DEGREES
from llptl_oss.inputs.formats.gis.geojson_layer import with_geometry
from llptl_oss.inputs.formats.headers import words
from llptl_oss.inputs.formats.request import Request
from llptl_oss.inputs.formats.table import Table, warn

Record = dict[str, Any]

_WRAPPERS = {"properties", "attributes", "fields", "tags", "node", "data", "_source", "center"}
"""Keys that say nothing about what is under them, and so are no part of a header."""
_PLACED = re.compile(r"\b(lat|latitude|x|northing|coord\w*|lat ?(lon|lng|long)|geometry)\b")
_TOTAL = re.compile(r"count|total(count|items|results|elements|records)?")
_SYSTEM = re.compile(r"(.+\.)(srid|srs|crs|epsg|wkid|coordinatesystem)")
_SAMPLE = 20


def read_objects(document: Any, request: Request) -> Table:
    """Return the list that is wanted. The key `lat` under `location` is headed `location.lat`."""
    lists: dict[str, list[Record]] = {}
    _collect(document := with_way_centres(document), "", lists)
    if not lists:
        raise InputError(
            f"{request.name} holds no list of objects, with one for each row. Save it as one, or "
            "as CSV."
        )
    name, every = request.name, dict(lists)
    if request.part is None:
        lists = {path: items for path, items in lists.items() if not _is_detail(path, every)}
    if request.part is None and request.role in ("zones", "sites", "rivals"):
        lists = {path: items for path, items in lists.items() if _has_places(items)} or lists
    if request.part is None:  # a list in each row, such as opening hours, belongs to that row
        lists = {p: items for p, items in lists.items() if _has_places(items) or _top(p, lists)}
    path = request.pick(list(lists), "list")
    name += f"#{path}" * (len(lists) > 1)
    limits.require_room_for_table(name, len(lists[path]), 0, request.most_rows)
    records = _with_single_lists([_flat(item) for item in lists[path]])
    shapes = [_take_shape(record) for record in records]
    table = read_records(records, name, "object", request.most_rows)
    if any(shapes):
        table = with_geometry(table, shapes, DEGREES)
    table = _with_stated_system(table, document)
    if isinstance(document, dict):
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


def _is_detail(path: str, lists: dict[str, list[Record]]) -> bool:
    """Say whether a list only has one object in each row of another, as its coordinates may."""
    outer = max((other for other in lists if path.startswith(f"{other}.")), key=len, default=None)
    return (
        outer is not None
        and 1 < len(lists[outer]) >= len(lists[path])
        and any(
            key.rpartition(".")[2] == path.rpartition(".")[2]
            for key in _single_lists([_flat(item) for item in lists[outer]])
        )
    )


def _single_lists(records: list[Record]) -> list[str]:
    """Return the keys under which no record lists more than one object, and some list one."""
    longest: dict[str, int] = {}
    for record in records:
        for key, value in record.items():
            if isinstance(value, list) and value:
                length = len(value) if isinstance(value[0], dict) else 2
                longest[key] = max(longest.get(key, 0), length)
    return [key for key, length in longest.items() if length == 1]


def _with_single_lists(records: list[Record]) -> list[Record]:
    for key in _single_lists(records):
        for record in records:
            if isinstance(record.get(key), list):
                record |= _flat({key: (record.pop(key) or [{}])[0]})
    return records


def _has_places(items: list[Record]) -> bool:
    keys = {key for record in _with_single_lists([*map(_flat, items[:_SAMPLE])]) for key in record}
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


def _with_stated_system(table: Table, document: Any) -> Table:
    """ArcGIS names the system of its points once, beside them. Carriers name it at each point."""
    system = document.get("spatialReference") if isinstance(document, dict) else None
    code = isinstance(system, dict) and (system.get("latestWkid") or system.get("wkid"))
    columns, prefix = {column.header.lower(): column for column in table.columns}, "geometry."
    for header, column in columns.items():
        named = _SYSTEM.fullmatch(header)
        if named and len(cells := {*column.text.to_pylist()} - {""}) == 1:
            number = re.fullmatch(r"(?i)(?:epsg:+)?(\d{4,6})", cells.pop())
            code, prefix = (int(number[1]), named[1]) if number else (code, prefix)
    if not isinstance(code, int) or not code:
        return table
    for axes in (("x", "y"), ("easting", "northing")):
        x, y = (found.stored if (found := columns.get(prefix + axis)) else None for axis in axes)
        if x is not None and y is not None and table.points is None:
            crs = f"{'EPSG' if code < 32768 else 'ESRI'}:{code}"
            return replace(table, points=np.column_stack([x, y]), crs=crs)
    return table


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
