"""Telling which kind of table a JSON file holds, and whether it is all there."""

import json
import math
import re
from typing import Any

from llptl_oss import limits
from llptl_oss.errors import InputError
from llptl_oss.inputs.columns.wording import joined
from llptl_oss.inputs.sources import frames
from llptl_oss.inputs.sources.gis import geojson
from llptl_oss.inputs.sources.request import Request
from llptl_oss.inputs.sources.web import objects, replies
from llptl_oss.inputs.table import Table

START = re.compile(r'\s*((//|```).*\n\s*)?(\{\s*["}]|\[\s*[\[\]{])')
"""Tells JSON, even under a stray comment, from a table whose first header is in brackets."""
_CENSUS_AREA = ("state", "county", "tract", "block group", "block")
_TOTAL = "count|numbermatched|numfound|nhits|total(count|items|results|elements|records|features)?"
_MORE = "hasmore|hasnext(page)?|next(page|cursor|pagetoken|link|url)?"


def read_json(text: str, request: Request) -> Table:
    require_whole(document := parse(text, name := request.name), name)
    if request.role == "distances" and replies.is_reply(document):
        return replies.read_reply(document, name)
    if (features := geojson.features_of(document)) is not None:
        table = geojson.read_features(features, geojson.system_of(document), request)
    elif records := _rows(document):
        table = frames.read_records(records, name, "row", request.most_rows)
    else:
        table = objects.read_objects(objects.with_centres(document), request)
    require_whole(document, name, len(table))
    return frames.without_blank_rows(table)


def parse(text: str, name: str) -> Any:
    """Return one JSON value, or a list of those that are written one to a line."""
    limits.require_room_for_file(name, len(text), 12)
    decoder, visible, values, end = json.JSONDecoder(), re.compile(r"\S"), [], 0
    try:
        while start := visible.search(text, end):
            value, end = decoder.raw_decode(text, start.start())
            values.append(value)
    except ValueError as error:
        raise InputError(f"{name} is not valid JSON: {error}.") from None
    return values[0] if len(values) == 1 else values


def require_whole(document: Any, name: str, count: float = math.inf) -> None:
    """Refuse a reply that says it was cut short, or that it has more than this `count` of rows."""
    about: dict[str, Any] = {}
    level = [document] if isinstance(document, dict) else []
    while level:
        about |= {joined(key): value for each in level for key, value in each.items()}
        level = [value for each in level for value in each.values() if isinstance(value, dict)]
    if "runtime error" in (remark := str(about.get("remark")).strip()):
        raise InputError(f"{name} is incomplete. Its server said: {remark} Ask for a smaller area.")
    totals = {k: int(v) for k, v in about.items() if re.fullmatch(_TOTAL, k) and str(v).isdecimal()}
    more = "exceededtransferlimit" + f"|{_MORE}" * ({*totals} <= {"count"})
    for key, value in about.items():
        if totals.get(key, 0) > count or (value and re.fullmatch(more, key)):
            cure = "Download the other pages too, and save all their rows as one plain list."
            raise InputError(f"{name} is only one page of a longer list, by its {key}. {cure}")


def _rows(document: Any) -> list[dict[str, Any]]:
    """Read a list of rows under a header, as the US Census's API and pandas write."""
    if isinstance(document, dict) and isinstance(document.get("data"), list):
        document = [document.get("columns"), *document["data"]]
    header, *rows = document if isinstance(document, list) and document else [document]
    if not (isinstance(header, list) and all(isinstance(name, str) for name in header)):
        return []
    records = [dict(zip(header, row, strict=True)) for row in rows]
    last = header[header.index("state") :] if "state" in header else []
    for record in records if "GEO_ID" not in header and last and {*last} <= {*_CENSUS_AREA} else ():
        record["GEOID"] = "".join(str(record[part]) for part in _CENSUS_AREA if part in last)
    return records
