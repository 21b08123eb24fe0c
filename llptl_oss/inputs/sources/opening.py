"""Telling what kind of source a table comes from, by its content before its name."""

import os
import re
import tempfile
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from llptl_oss import limits
from llptl_oss.errors import InputError
from llptl_oss.inputs.columns import headers
from llptl_oss.inputs.columns.totals import without_totals
from llptl_oss.inputs.sources import archives, decoding, delimited, frames, workbooks
from llptl_oss.inputs.sources.gis import kml, layers, raster
from llptl_oss.inputs.sources.request import Request, explained
from llptl_oss.inputs.sources.web import documents
from llptl_oss.inputs.table import Column, Table, listed

Source = str | os.PathLike[str] | pd.DataFrame

_ENDINGS = "shp|gpkg|(geo|nd)?jsonl?|km[lz]|[ct]sv|txt|xls[xm]?|ods|parquet|tiff?|asc|gz|zip"
_READERS = {
    rb"PAR1.{0,11}\x15": frames.read_parquet,
    rb"PK\x03\x04": workbooks.read_zipped,
    rb"\xd0\xcf\x11\xe0": workbooks.read_xls,
    layers.START: layers.read_layer,
}
_UNREAD = rb"%PDF-|(?i:(\xef\xbb\xbf)?\s*<(!doctype html|html|table)[\s>])|\xfd7zXZ|7z\xbc\xaf|Rar!"
_XML = re.compile(r"(?i)\s*<(\?xml|!--|!doctype|(\w+:)?kml)")
_DECLARED = r"""^\s*<\?xml[^>]*encoding=["'](?!(?i:utf))([\w.-]+)"""


def read_table(
    source: Source, role: str, named: Collection[str], encoding: str | None, **cut: Any
) -> Table:
    """Return the table in a file or frame. Its `role` is the flag that named it, as "zones".

    `named` holds the headers that the user has named, which help to find the header row. To read
    only a part of a raster, `cut` has the region `within` and its `crs`.
    """
    if isinstance(source, pd.DataFrame):
        name = f"The {role} frame"
        limits.require_room_for_table(name, len(source), source.shape[1], limits.most_rows(role))
        table = frames.read_frame(source, name)
    elif isinstance(source, str | os.PathLike):
        names = {name.casefold() for name in named}
        request = Request.of(source, role, names, encoding, **cut)
        with tempfile.TemporaryDirectory() as folder, explained(request.name):
            table = _read(archives.unpacked(request, Path(folder), _ENDINGS))
        limits.require_room_for_table(table.name, len(table), 0, request.most_rows)
        table = replace(table, path=request.path)
    else:
        raise InputError(f"{role} must be a path or a data frame, not {type(source).__name__}.")
    if not len(table) and role not in ("rivals", "limits", "dominance", "within"):
        raise InputError(f"{table.name} has a header but no {role} under it.")
    return table


def read_fields(
    source: Source, role: str, fields: Mapping[str, headers.Field], needs: int, encoding: str | None
) -> tuple[Table, dict[str, Column]]:
    """Return a small table whose headers no flag names. It `needs` the first so many fields."""
    table = without_totals(read_table(source, role, fields, encoding), None, (), None, role)
    columns, names = headers.find_all(table, fields), list(fields)
    if not columns.keys() >= set(names[:needs]):
        cause = f"needs these columns: {', '.join(names[:needs])}"
        raise InputError(f"{table.name} {cause}. It has {listed(table.columns)}.")
    table.require_saved(columns.values())
    return table, columns


def _read(request: Request) -> Table:
    start, name = b"", request.name
    if request.path.is_file():  # a pipe can be read only once
        with open(request.path, "rb") as file:
            start = file.read(100)
    if re.match(raster.START, start):
        return raster.read_raster(request)
    limits.require_room_for_file(name, request.path.stat().st_size, 2)
    if re.match(_UNREAD, start):
        raise InputError(f"{name} is a PDF, a web page or a rare archive. Save it as CSV or .xlsx.")
    for signature, reader in _READERS.items():
        if re.match(signature, start, re.DOTALL):
            return reader(request)
    declared = "".join(re.findall(_DECLARED, start.decode("latin-1"))) or None
    text = decoding.read_text(request.path, name, request.encoding or declared)
    if documents.START.match(text):
        return documents.read_json(text, request)
    if _XML.match(text):
        return kml.read_kml(text, request)
    return delimited.read_delimited(text, request)
