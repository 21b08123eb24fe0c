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
from llptl_oss.inputs.columns import headers, ids
from llptl_oss.inputs.columns.numerals import Numerals, check_amounts, read_numbers
from llptl_oss.inputs.columns.wording import unit_of
from llptl_oss.inputs.sources.opening import Source, read_fields
from llptl_oss.inputs.table import Column, Table, counted, mask, quoted
from llptl_oss.territory import units
from llptl_oss.territory.segments import MOST_SEGMENTS, Segment, checked_segments

Segments = Source | Iterable[Segment | Mapping[str, Any]]

_HEADERS = {
    "segment": headers.Field(("segment(name|id)?", "name|id")),
    "share": headers.Field(("(segment|demand)?share((in)?(percent|pct))?",), "share"),
    "alpha": headers.Field((f"alpha(per|1)?{headers.UNIT}",), "alpha|alfa"),
    "outside_distance": headers.Field((f"outsidedistance{headers.UNIT}",), "outside"),
    "xi": headers.Field(("xi",), r"\bxi\b"),
    "decay": headers.Field(("decay",), "decay"),
    "margin": headers.FIELDS["zone_margin"],
    "travel": headers.Field(("travel(mode)?", "mode")),
}
_SHARED = "gamma|weightexponent|maxdistance|maxoffered"
_PER_CENT = r"(?i)%|pct|per ?cent"
_GAP = r"[\s\xa0\x{202f}]*"
_SHARE = rf"^(=\"|')?[+\-−]?[\d.,]+([eE][+-]?\d+)?{_GAP}%?\"?$"


class SegmentTable(NamedTuple):
    segments: tuple[Segment, ...]
    place: Callable[[int, str], str]
    """Says where a field of the segment at a position was given."""
    notes: tuple[str, ...] = ()
    """Empty if they come from a list."""
    path: Path | None = None


def read_segments(
    source: Segments | None, decimal: str | None, encoding: str | None
) -> SegmentTable:
    """Return the segments in a file, a frame or a list."""
    if isinstance(source, str | os.PathLike | pd.DataFrame):
        return _from_table(*read_fields(source, "segments", _HEADERS, 1, encoding), decimal)
    segments = checked_segments(source)
    return SegmentTable(segments, lambda at, _: f"Segment {segments[at].name!r}")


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


def _from_table(table: Table, columns: dict[str, Column], decimal: str | None) -> SegmentTable:
    for shared in headers.matching(table.filled(), _SHARED):
        cure = "Leave out the column, and give the flag of that name."
        raise InputError(f"{table.place(None, shared)}: all segments have the run's own. {cure}")
    name = columns["segment"]
    names = ids.id_text(name.text).to_pylist()
    repeated = pd.Index([each.casefold() for each in names]).duplicated()
    table.refuse(repeated, name, "the segment {} is listed twice.")

    values = _numbers(table, columns, decimal)
    for field in columns.keys() & {"decay", "travel"}:
        values[field] = [cell.lower() or None for cell in columns[field].text.to_pylist()]
    if column := columns.get("share"):
        values["share"] = _shares(table, column)

    def place(position: int, field: str) -> str:
        return table.place(position, *filter(None, [columns.get(field)]))

    used = ", ".join(f"{field} {quoted(column.header)}" for field, column in columns.items())
    segments, where = [], table.name
    try:
        for row, each in enumerate(names[: MOST_SEGMENTS + 1]):
            where = table.place(row)
            segments.append(Segment(each, **{field: own[row] for field, own in values.items()}))
        where = table.name
        checked = checked_segments(segments)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    note = f"{table.name}: {counted(len(table), 'segment')}; {used}."
    return SegmentTable(checked, place, (note,), table.path)


def _shares(table: Table, column: Column) -> list[float | str | None]:
    """A cell that is no number names a column of the zones."""
    rows = np.flatnonzero(mask(pc.match_substring_regex(column.text, _SHARE)))
    shares: list[float | str | None] = [cell or None for cell in column.text.to_pylist()]
    part = table.take(rows)
    for row, share in zip(rows, read_shares(part, column.take(rows)).tolist(), strict=True):
        shares[row] = share
    return shares


def _numbers(table: Table, columns: dict[str, Column], decimal: str | None) -> dict[str, list[Any]]:
    """Return the cells of each column of numbers, with None for an empty one."""
    bare = {f: columns[f] for f in ("alpha", "outside_distance", "xi", "margin") if f in columns}
    if (alpha := bare.get("alpha")) and unit_of(alpha.header) not in (None, "km", "min"):
        raise InputError(f"{table.place(None, alpha)}: alpha must be per km, or per minute.")
    if distance := bare.get("outside_distance"):
        bare["outside_distance"], suffix = _without_suffix(distance, "|".join(units.SYMBOLS))
    numbers = read_numbers(table, list(bare.values()), decimal)
    values: dict[str, list[Any]] = {}
    for field, column in bare.items():
        empty = np.isnan(numbers[column]) & columns[field].empty
        checked = check_amounts(table, columns[field], np.where(empty, 0, numbers[column]), field)
        values[field] = np.where(empty, None, checked).tolist()  # type: ignore[call-overload]
    if distance:
        usual = unit_of(distance.header) or ""
        values["outside_distance"] = [
            None if number is None else f"{number!r} {unit or usual}"
            for number, unit in zip(values["outside_distance"], suffix, strict=True)
        ]
    return values


def _without_suffix(column: Column, pattern: str) -> tuple[Column, np.ndarray]:
    """Return the cells without the suffix that follows a digit, and each one's suffix or ""."""
    if column.numeric:
        return column, np.full(len(column.cells), "")
    found = pc.extract_regex(column.text, rf"^(?P<number>.*\d){_GAP}(?P<suffix>(?i:{pattern}))$")
    number, suffix = found.flatten()
    suffixes = suffix.fill_null("").to_numpy(zero_copy_only=False)
    if column.stored is not None:  # a spreadsheet that shows 60% holds 0.6
        suffixes = np.where(np.isnan(column.stored), suffixes, "")
    return Column(column.header, pc.coalesce(number, column.text), column.stored), suffixes
