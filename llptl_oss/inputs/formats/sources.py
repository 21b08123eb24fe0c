"""Telling what kind of source a table comes from, by its content before its name."""

import os
import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import pandas as pd

from llptl_oss import limits
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats import decoding, layers, sheets
from llptl_oss.inputs.formats.delimited import read_delimited
from llptl_oss.inputs.formats.frames import read_frame
from llptl_oss.inputs.formats.table import Table

Source = str | os.PathLike[str] | pd.DataFrame

_UNREAD = {
    b"\xd0\xcf\x11\xe0": "is an old or password-protected Excel file. Save it as plain .xlsx",
    b"\x1f\x8b": "is compressed. Unpack it first",
    b"%PDF-": "is a PDF, not a table. Save the data as CSV or .xlsx",
}


def read_table(
    source: Source, role: str, named: Collection[str] | None = (), encoding: str | None = None
) -> Table:
    """Return the table of zones, sites, rivals, distances or dominance in a file or frame.

    `named` holds the headers that the user has named, which help to find the header row.
    With None, a text file or a sheet comes back with no header and all its rows.
    """
    most = {"zones": limits.MOST_ZONES, "sites": limits.MOST_SITES, "rivals": limits.MOST_SITES}
    most_rows = most.get(role, limits.MOST_PAIRS)
    if isinstance(source, pd.DataFrame):
        name = f"The {role} frame"
        limits.require_room_for_table(name, len(source), source.shape[1], most_rows)
        return read_frame(source, name)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{role} must be a path or a data frame, not {type(source).__name__}.")
    path, part = _split_part(os.fsdecode(source))
    decoding.check_file(path, memory_per_byte=2)
    try:
        table = _read_binary(path, part, role, named, encoding, most_rows)
    except (InputError, MemoryError):
        raise
    except OSError as error:
        raise decoding.unreadable(path, error) from None
    except Exception as error:  # each library has its own errors for a damaged file
        raise InputError(f"{path} is damaged or cannot be read: {error}") from error
    if table is None:
        if part is not None:
            raise InputError(f"{path} has no sheets or layers; leave out #{part}.")
        content = decoding.decode(decoding.read_bytes(path), path, encoding)
        if re.match(r'\s*\{\s*"', content):
            table = layers.read_geojson(content, str(path), most_rows)
        else:
            table = read_delimited(content, str(path), named, most_rows)
    limits.require_room_for_table(table.name, len(table), 0, most_rows)
    return replace(table, path=path)


def _split_part(source: str) -> tuple[Path, str | None]:
    """Split `book.xlsx#Zones`, unless a file has that very name."""
    source = os.path.expanduser(source) if "\0" not in source else source
    if not os.path.exists(source):
        for mark in re.finditer("#", source):
            if os.path.isfile(source[: mark.start()]):
                return Path(source[: mark.start()]), source[mark.end() :]
    return Path(source), None


def _read_binary(
    path: Path,
    part: str | None,
    role: str,
    named: Collection[str] | None,
    encoding: str | None,
    most: int,
) -> Table | None:
    """Return the table of a file that is not text; None for text."""
    if not path.is_file():  # a pipe can be read only once
        return None
    with open(path, "rb") as file:
        start = file.read(16)
    for mark, cause in _UNREAD.items():
        if start.startswith(mark):
            raise InputError(f"{path} {cause}.")
    if start.startswith(b"PAR1") and (path.suffix == ".parquet" or b"\x15" in start):
        return _read_parquet(path, most)
    if start.startswith(b"PK\x03\x04"):
        names = sheets.check_archive(path, memory_per_byte=4)
        if "xl/workbook.xml" in names:
            return sheets.read_sheet(path, part, role, named)
        if not any(name.lower().endswith(".shp") for name in names):
            raise InputError(f"{path} is neither .xlsx nor a zipped shapefile. Save it as .xlsx.")
    elif not start.startswith((b"SQLite format 3", b"\x00\x00\x27\x0a")):
        return None
    return layers.read_layer(path, part, role, encoding, most)


def _read_parquet(path: Path, most_rows: int) -> Table:
    from pyarrow import parquet

    with open(path, "rb") as file:
        reader = parquet.ParquetFile(file)
        about = reader.metadata
        limits.require_room_for_table(str(path), about.num_rows, about.num_columns, most_rows)
        size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        limits.require_room_for_file(f"{path}, unpacked,", size, 3)
        if b"geo" in (about.metadata or {}):
            frame = layers.geo_library("geopandas", f"Reading {path}").read_parquet(file)
        else:
            frame = reader.read().to_pandas(integer_object_nulls=True)
    unnamed = frame.index.names == [None] and pd.api.types.is_integer_dtype(frame.index)
    if not unnamed:
        frame = frame.reset_index(allow_duplicates=True)
    frame.index = range(1, len(frame) + 1)
    return read_frame(frame, str(path))
