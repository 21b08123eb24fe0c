"""A JSON list of rows under a header, as the US Census's API replies and pandas may write."""

from typing import Any

from llptl_oss.inputs.formats.frames import read_records, without_blank_rows
from llptl_oss.inputs.formats.request import Request
from llptl_oss.inputs.formats.table import Table

_GEOGRAPHY = ("state", "county", "tract", "block group", "block")
"""The parts of the Census's id for an area, in order."""


def read_rows(document: Any, request: Request) -> Table | None:
    """Return None for a document of another shape."""
    if isinstance(document, dict) and isinstance(document.get("data"), list):
        document = [document.get("columns"), *document["data"]]
    if not isinstance(document, list) or len(document) < 2:
        return None
    header, *rows = document
    is_grid = all(isinstance(row, list) for row in document) and len({*map(len, document)}) == 1
    if not is_grid or not all(isinstance(name, str) for name in header):
        return None
    request.refuse_part()
    names = [name + " " * header[:place].count(name) for place, name in enumerate(header)]
    records = [dict(zip(names, row, strict=True)) for row in rows]
    last = header[header.index("state") :] if "state" in header else []
    if "GEO_ID" not in header and last and {*last} <= {*_GEOGRAPHY}:
        for record in records:
            record["GEOID"] = "".join(str(record[part]) for part in _GEOGRAPHY if part in last)
    return without_blank_rows(read_records(records, request.name, "row", request.most_rows))
