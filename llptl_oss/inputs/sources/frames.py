"""Typed data: frames, which Parquet files and GIS layers pass through too, and records."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from llptl_oss import limits
from llptl_oss.inputs.geometry import geo_library, inner_points
from llptl_oss.inputs.sources.request import Request
from llptl_oss.inputs.table import Column, Table, text_of


def read_frame(frame: pd.DataFrame, name: str, row_word: str = "row") -> Table:
    """Return a frame's table. Its rows go by their index labels, and a named index is a column."""
    columns, geometry = [], None
    if any(level is not None for level in frame.index.names) or frame.index.nlevels > 1:
        for level, header in enumerate(frame.index.names):
            columns.append(_column(header, pd.Series(frame.index.get_level_values(level))))
    elif not pd.api.types.is_integer_dtype(frame.index):
        columns.append(_column("", pd.Series(frame.index)))
    for place, header in enumerate(frame.columns):
        series = frame.iloc[:, place]
        if series.dtype.name != "geometry":
            columns.append(_column(header, series))
        elif geometry is None or header == getattr(frame, "active_geometry_name", None):
            geometry = series.array

    table = Table(name, columns, frame.index.to_numpy(), row_word)
    if geometry is not None:
        shapes, crs = np.asarray(geometry, dtype=object), getattr(geometry, "crs", None)
        table = replace(table, points=inner_points(shapes), crs=crs, shapes=shapes)
    return without_blank_rows(table)


def read_parquet(request: Request) -> Table:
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
    if frame.index.names != [None] or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    return read_frame(frame.set_axis(range(1, len(frame) + 1)), name)


def read_records(records: list[dict[str, Any]], name: str, row_word: str, most_rows: int) -> Table:
    """Return a table with a row for each record, and a column for each key that any has."""
    headers = list(dict.fromkeys(header for record in records for header in record))
    limits.require_room_for_table(name, len(records), len(headers) + 1, most_rows)
    columns = [Column.of_objects(text_of(h), (each.get(h) for each in records)) for h in headers]
    return Table(name, columns, np.arange(1, len(records) + 1), row_word)


def without_blank_rows(table: Table) -> Table:
    blank = np.full(len(table), True) if table.points is None else np.isnan(table.points[:, 0])
    for column in table.columns:
        blank &= column.empty
    return table.take(np.flatnonzero(~blank)) if blank.any() else table


def _column(header: object, series: pd.Series) -> Column:
    name = " ".join(text_of(header).split())
    if isinstance(series.dtype, pd.CategoricalDtype):
        series = series.astype(object).infer_objects()
    if series.dtype.kind == "m":
        minutes = series.dt.total_seconds().to_numpy(dtype=np.float64, na_value=np.nan) / 60
        return Column.of_numbers(name, minutes, "min")
    if series.dtype.kind in "iuf":
        stored = series.to_numpy(dtype=np.float64, na_value=np.nan)
        whole = series.dtype.kind != "f" and not isinstance(series.dtype, pd.SparseDtype)
        return Column(name, _array(series if whole else stored), stored)
    if series.dtype.kind == "M" or series.dtype in ("str", "string[pyarrow]"):
        return Column.of_text(name, _array(series))
    return Column.of_objects(name, series.tolist())


def _array(values: pd.Series | np.ndarray) -> pa.Array:
    array = pa.array(values, from_pandas=True)
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
