"""Telling what kind of source a table comes from, by its content before its name."""

import os
import re
import tempfile
import zipfile
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import pandas as pd

from llptl_oss import limits
from llptl_oss.errors import InputError, InputWarning
from llptl_oss.inputs.formats import archives, decoding
from llptl_oss.inputs.formats.delimited import read_delimited
from llptl_oss.inputs.formats.documents import json_text
from llptl_oss.inputs.formats.frames import read_frame
from llptl_oss.inputs.formats.geometry import geo_library
from llptl_oss.inputs.formats.gis import kml, layers, raster
from llptl_oss.inputs.formats.region import Region
from llptl_oss.inputs.formats.request import Request
from llptl_oss.inputs.formats.table import Table
from llptl_oss.inputs.formats.workbooks.xlsx import read_xlsx

Source = str | os.PathLike[str] | pd.DataFrame

_UNREAD = {
    "a PDF": rb"%PDF-",
    "a web page": rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html|table)[\s>]",
    "an archive other than .zip or .gz": rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\(\xb5/\xfd",
}
_XML = re.compile(r"(?i)\s*<(\?xml|!--|!doctype|(\w+:)?kml)")
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!(?i:utf))([\w.-]+)""")


def read_table(
    source: Source,
    role: str,
    named: Collection[str] | None = (),
    encoding: str | None = None,
    *,
    within: Region | None = None,
    crs: str | None = None,
) -> Table:
    """Return the table in a file or frame. Its `role` is the flag that named it, as "zones".

    `named` holds the headers that the user has named, which help to find the header row.
    With None, a text file or a sheet comes back with no header and all its rows. Of a raster, only
    the part around the region `within` is read.
    """
    if isinstance(source, pd.DataFrame):
        name = f"The {role} frame"
        limits.require_room_for_table(name, len(source), source.shape[1], limits.most_rows(role))
        return read_frame(source, name)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{role} must be a path or a data frame, not {type(source).__name__}.")
    path, part = _split_part(os.fsdecode(source))
    decoding.check_file(path, memory_per_byte=0)
    table = _read_file(Request(path, str(path), role, part, named, encoding, (), within, crs))
    limits.require_room_for_table(table.name, len(table), 0, limits.most_rows(role))
    return replace(table, path=path)


def _split_part(source: str) -> tuple[Path, str | None]:
    """Split `book.xlsx#Zones`, unless a file has that very name."""
    source = os.path.expanduser(source) if "\0" not in source else source
    if not os.path.exists(source):
        for mark in re.finditer("#", source):
            if os.path.isfile(source[: mark.start()]):
                return Path(source[: mark.start()]), source[mark.end() :]
    return Path(source), None


def _read_file(request: Request) -> Table:
    try:
        table = _read_binary(request)
    except (InputError, InputWarning, MemoryError):
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        if isinstance(error, OSError) and error.errno:
            raise decoding.unreadable(request.name, error) from None
        raise InputError(f"{request.name} is damaged or cannot be read: {error}") from error
    return _read_text(request) if table is None else table


def _read_text(request: Request) -> Table:
    content = decoding.read_bytes(request.path)
    declared = _DECLARED.match(content)
    encoding = request.encoding or (declared[1].decode() if declared else None)
    text = decoding.decode(content, request.name, encoding)
    del content, declared
    if json_text.START.match(text):
        return json_text.read_json(text, request)
    if _XML.match(text):
        return kml.read_kml(text, request)
    request.refuse_part()
    return read_delimited(text, request.name, request.named, request.most_rows)


def _read_binary(request: Request) -> Table | None:
    """Return the table of a file that is not text; None for text."""
    if not request.path.is_file():  # a pipe can be read only once
        return None
    with open(request.path, "rb") as file:
        start = file.read(16)
    if driver := raster.driver_for(start):
        return raster.read_raster(request, driver)
    limits.require_room_for_file(request.name, request.path.stat().st_size, 2)
    for kind, signature in _UNREAD.items():
        if re.match(signature, start):
            raise InputError(
                f"{request.name} is {kind}, not a table. Save the data as CSV or .xlsx."
            )
    if start.startswith(b"PAR1") and (request.path.suffix == ".parquet" or b"\x15" in start):
        return _read_parquet(request)
    if start.startswith(b"PK\x03\x04"):
        return _read_zip(request)
    if start.startswith(b"\x1f\x8b"):
        with tempfile.TemporaryDirectory() as folder:
            return _read_file(archives.from_gzip(request, Path(folder)))
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        from llptl_oss.inputs.formats.workbooks.xls import read_xls

        return read_xls(request)
    if start.startswith((b"SQLite format 3", b"\x00\x00\x27\x0a")):
        return layers.read_layer(request)
    return None


def _read_zip(request: Request) -> Table:
    with zipfile.ZipFile(request.path) as archive:
        names = archive.namelist()
        if "xl/workbook.xml" in names:
            return read_xlsx(request, archive)
        if "content.xml" in names:
            from llptl_oss.inputs.formats.workbooks.ods import read_ods

            return read_ods(request, archive)
        with tempfile.TemporaryDirectory() as folder:
            return _read_file(archives.from_zip(request, archive, Path(folder)))


def _read_parquet(request: Request) -> Table:
    from pyarrow import parquet

    name = request.name
    with open(request.path, "rb") as file:
        reader = parquet.ParquetFile(file)
        about = reader.metadata
        limits.require_room_for_table(name, about.num_rows, about.num_columns, request.most_rows)
        size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        limits.require_room_for_file(f"{name}, unpacked,", size, 3)
        if b"geo" in (about.metadata or {}):
            frame = geo_library("geopandas", f"Reading {name}").read_parquet(file)
        else:
            frame = reader.read().to_pandas(integer_object_nulls=True)
    unnamed = frame.index.names == [None] and pd.api.types.is_integer_dtype(frame.index)
    if not unnamed:
        frame = frame.reset_index(allow_duplicates=True)
    frame.index = range(1, len(frame) + 1)
    return read_frame(frame, name)
