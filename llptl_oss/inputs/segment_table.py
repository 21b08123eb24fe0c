"""A table of segments: each one's name and share, and what it has of its own."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.errors import InputError
from llptl_oss.inputs import lookup
from llptl_oss.inputs.formats import headers
from llptl_oss.inputs.formats.sources import Source, read_table
from llptl_oss.inputs.formats.table import Column, Table, listed, mask, quoted, warn
from llptl_oss.inputs.numerals import Numerals, check_amounts, read_numbers
from llptl_oss.inputs.totals import without_totals
from llptl_oss.territory import units
from llptl_oss.territory.customers import DECAYS
from llptl_oss.territory.segments import (
    MOST_SEGMENTS,
    TRAVEL_MODES,
    Segment,
    checked_segments,
    unbalanced,
)

Segments = Source | Iterable[Segment | Mapping[str, Any]]

_HEADERS = {
    "segment": ("segment(name|id)?", "name|id"),
    "share": ("(segment|demand)?share",),
    "alpha": ("alpha",),
    "outside_distance": ("outsidedistance",),
    "xi": ("xi",),
    "decay": ("decay",),
    "margin": ("margin(per.+)?",),
    "travel": ("travel(mode)?", "mode"),
}
_SHARED = "gamma|weightexponent|maxdistance|maxoffered"
_PER_CENT = r"(?i)%|pct|per ?cent"
_GAP = r"[\s\xa0\x{202f}]*"
_SHARE = rf"^(=\"|')?[+\-−]?[\d.,]+([eE][+-]?\d+)?{_GAP}%?\"?$"


class SegmentTable(NamedTuple):
    segments: tuple[Segment, ...]
    place: Callable[[int | None, str], str]
    """Says where a field of the segment at a position was given; with None, that of all."""
    notes: tuple[str, ...] = ()
    path: Path | None = None

    @property
    def is_table(self) -> bool:
        """Whether they come from a file or a frame, and not from a list."""
        return bool(self.notes)


def read_segments(
    source: Segments | None, decimal: str | None, encoding: str | None
) -> SegmentTable:
    """Return the segments in a file, a frame or a list."""
    if isinstance(source, str | os.PathLike | pd.DataFrame):
        return _from_table(read_table(source, "segments", _HEADERS, encoding), decimal)
    segments = checked_segments(source)
    return SegmentTable(
        segments, lambda at, _: "The segments" if at is None else f"Segment {segments[at].name!r}"
    )


def read_shares(table: Table, column: Column) -> FloatArray:
    """Return the fractions in cells like 0.6 or 60%, with NaN for an empty one.

    Under a header like "share (%)", cells like 60 are per cents too.
    """
    numbers, percent = _without_suffix(column, "%")
    values = Numerals(numbers, lambda row: table.place(row, column)).degrees()
    in_header = re.search(_PER_CENT, column.header) and (values[percent == ""] > 1).any()
    values = np.where((percent == "%") | bool(in_header), values / 100, values)
    table.refuse(values < 0, column, "the share {} is negative.")
    table.refuse(values > 1, column, "the share {} is more than the whole. Write 0.6 or 60%.")
    return values + 0.0


def _from_table(table: Table, decimal: str | None) -> SegmentTable:
    table = without_totals(table, None, (), decimal, "segment")
    columns = _columns(table)
    if not len(table):
        raise InputError(f"{table.name} has a header but no segments under it.")
    if len(table) > MOST_SEGMENTS:
        raise InputError(f"{table.name} has {len(table):,} segments; the most is {MOST_SEGMENTS}.")
    table.require_saved(columns.values())
    name = columns["segment"]
    names = lookup.id_text(name.text).to_pylist()
    table.refuse(name.empty, name, "the segment has no name.")
    repeated = pd.Index([each.casefold() for each in names]).duplicated()
    table.refuse(repeated, name, "the segment {} is listed twice.")

    values = _numbers(table, columns, decimal)
    for field, options in (("decay", DECAYS), ("travel", TRAVEL_MODES)):
        if column := columns.get(field):
            values[field] = [cell.lower() or None for cell in column.text.to_pylist()]
            unknown = np.array([cell not in (None, *options) for cell in values[field]])
            table.refuse(unknown, column, f"{{}} is not one of {', '.join(options)}.")
    if column := columns.get("share"):
        values["share"] = _shares(table, column)

    def place(position: int | None, field: str) -> str:
        return table.place(position, *filter(None, [columns.get(field)]))

    used = ", ".join(f"{field} {quoted(column.header)}" for field, column in columns.items())
    return SegmentTable(
        tuple(
            Segment(each, **{field: cells[row] for field, cells in values.items()})
            for row, each in enumerate(names)
        ),
        place,
        (f"{table.name}: {len(table):,} segment{'s' * (len(table) != 1)}; {used}.",),
        table.path,
    )


def _columns(table: Table) -> dict[str, Column]:
    columns = headers.columns_matching(table, _HEADERS)
    if "segment" not in columns:
        raise InputError(
            f"{table.name} needs the columns segment and share, and may have "
            f"{', '.join(list(_HEADERS)[2:])}. It has {listed(table.columns)}."
        )
    rest = [c for c in table.columns if c not in columns.values() and not c.empty.all()]
    for column in headers.matching(table, _SHARED):
        if column in rest:
            raise InputError(
                f"{table.place(None, column)}: all segments have the run's own. Leave out the "
                "column, and give the flag of that name."
            )
    if rest:
        warn(f"{table.place(None, *rest)}: not used. A segment may have {', '.join(_HEADERS)}.")
    return columns


def _shares(table: Table, column: Column) -> list[float | str | None]:
    """A cell that is no number names a column of the zones."""
    rows = np.flatnonzero(mask(pc.match_substring_regex(column.text, _SHARE)))
    shares: list[float | str | None] = [cell or None for cell in column.text.to_pylist()]
    part = table.take(rows)
    for row, share in zip(rows, read_shares(part, column.take(rows)).tolist(), strict=True):
        shares[row] = share
    if fault := unbalanced(shares):
        span = f"{table.row_word}s {table.rows[0]} to {table.rows[-1]}"
        where = f"{table.name}, {span if len(table) > 1 else table.row(0)}"
        raise InputError(f"{where}, column {quoted(column.header)}: {fault}")
    return shares


def _numbers(table: Table, columns: dict[str, Column], decimal: str | None) -> dict[str, list[Any]]:
    """Return the cells of each column of numbers, with None for an empty one."""
    bare = {f: columns[f] for f in ("alpha", "outside_distance", "xi", "margin") if f in columns}
    if (alpha := bare.get("alpha")) and headers.unit_of(alpha.header) not in (None, "km", "min"):
        raise InputError(f"{table.place(None, alpha)}: alpha must be per km, or per minute.")
    if distance := bare.get("outside_distance"):
        bare["outside_distance"], suffix = _without_suffix(
            distance, f"(?i:{'|'.join(units.SYMBOLS)})"
        )
    numbers = read_numbers(table, list(bare.values()), decimal)
    values: dict[str, list[Any]] = {}
    for field, column in bare.items():
        empty = np.isnan(numbers[column]) & columns[field].empty
        checked = check_amounts(table, columns[field], np.where(empty, 0, numbers[column]), field)
        values[field] = np.where(empty, None, checked).tolist()  # type: ignore[call-overload]
    if distance:
        usual = headers.unit_of(distance.header) or ""
        values["outside_distance"] = [
            None if number is None else f"{number!r} {unit or usual}"
            for number, unit in zip(values["outside_distance"], suffix, strict=True)
        ]
    return values


def _without_suffix(column: Column, pattern: str) -> tuple[Column, np.ndarray]:
    """Return the cells without the suffix that follows a digit, and each one's suffix or ""."""
    if column.numeric:
        return column, np.full(len(column.cells), "")
    found = pc.extract_regex(column.text, rf"^(?P<number>.*\d){_GAP}(?P<suffix>{pattern})$")
    number, suffix = found.flatten()
    suffixes = suffix.fill_null("").to_numpy(zero_copy_only=False)
    if column.stored is not None:  # a spreadsheet that shows 60% holds 0.6
        suffixes = np.where(np.isnan(column.stored), suffixes, "")
    return Column(column.header, pc.coalesce(number, column.text), column.stored), suffixes
