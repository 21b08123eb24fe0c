"""The one form that every file and frame is read into: columns of cells that know their place."""

import math
import numbers
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_oss.errors import InputError

_SPACES = " \t\n\r\x0b\x0c\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"

Place = Callable[[int], str]
"""Says where the cell at a position is."""
UNSAVED = "=(no saved value)"
"""Stands for a spreadsheet's formula that was never calculated."""
RECALCULATE = "a formula has no saved value. Open the file in Excel or LibreOffice, and save it."


@dataclass(frozen=True, eq=False)
class Column:
    """Cells as text, numbers or both. Where the source had a true number, no text is parsed."""

    header: str
    cells: pa.Array
    """Trimmed text with "" for an empty cell, or numbers with null."""
    stored: FloatArray | None = None
    """The cells that the source stored as numbers; NaN for the others."""
    unit: str | None = None
    """Where the source's own type or standard gives one."""
    source: "Table | None" = None
    """The name and rows of another table that it was joined from. A row is 0 where it had none."""

    @classmethod
    def of_text(cls, header: str, cells: pa.Array) -> "Column":
        return cls(header, pc.utf8_trim(cells.cast(pa.large_string()).fill_null(""), _SPACES))

    @classmethod
    def of_numbers(cls, header: str, numbers: FloatArray, unit: str | None = None) -> "Column":
        return cls(header, pa.array(numbers, from_pandas=True), numbers, unit)

    @classmethod
    def of_objects(cls, header: str, cells: Iterable[Any]) -> "Column":
        values = np.fromiter(cells, dtype=object)
        is_float = np.array([type(value) is float for value in values], dtype=np.bool_)
        stored = np.where(is_float, values, np.nan).astype(np.float64)
        others = [_cell(value) for value in values[~is_float]]
        floats, rest = cls.of_numbers(header, stored).text, as_text([text for _, text in others])
        text = pc.replace_with_mask(floats, pa.array(~is_float), rest)
        stored[~is_float] = [number for number, _ in others]
        return replace(cls.of_text(header, text), stored=stored)

    @property
    def numeric(self) -> bool:
        return not pa.types.is_large_string(self.cells.type)

    @cached_property
    def text(self) -> pa.Array:
        cells = self.cells
        if pa.types.is_floating(cells.type):  # ids that became floats: 3.0 is "3"
            whole = pc.and_(pc.equal(pc.floor(cells), cells), pc.less(pc.abs(cells), 2.0**62))
            digits = pc.if_else(whole, cells, 0.0).cast(pa.int64()).cast(pa.large_string())
            cells = pc.if_else(whole, digits, cells.cast(pa.large_string()))
        return cells.cast(pa.large_string()).fill_null("")

    @cached_property
    def empty(self) -> BoolArray:
        return mask(self.cells.is_null() if self.numeric else pc.equal(self.cells, ""))

    def cell(self, row: int) -> str:
        return str(self.take(np.array([row])).text[0].as_py())

    def holds(self, words: str) -> BoolArray:
        """Mark the cells that are wholly one of these words, in any letter case."""
        return mask(pc.match_substring_regex(self.text, f"^({words})$", ignore_case=True))

    def sample(self) -> "Column":
        """Return some of the filled cells, spread over all the rows."""
        filled = np.flatnonzero(~self.empty)
        return self.take(filled[sample(len(filled))])

    def refuse(self, bad: BoolArray, place: Place, cause: str) -> None:
        """Raise for the first bad cell, if any. `{}` in `cause` stands for its text."""
        if bad.any():
            cause = cause.replace("{}", quoted(self.cell(first := int(bad.argmax()))), 1)
            raise InputError(f"{place(first)}: {cause}{and_more(bad)}")

    def take(self, rows: np.ndarray) -> "Column":
        stored = None if self.stored is None else self.stored[rows]
        source = None if self.source is None else self.source.take(rows)
        return Column(self.header, self.cells.take(rows), stored, self.unit, source)


Columns = Sequence[Column]


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length, with the row numbers that the user sees in the source."""

    name: str
    columns: Columns
    rows: np.ndarray
    row_word: str = "row"
    header_row: int | None = None
    separator: str | None = None
    points: FloatArray | None = None
    """From a layer's geometry, in the coordinate system `crs`."""
    crs: Any = None
    path: Path | None = None
    """None for a frame."""
    id_header: str | None = None
    """The column of ids, where the format's standard names one."""
    waypoints: tuple[FloatArray, FloatArray] | None = None
    """Of a routing engine's reply: its sources and its destinations, in degrees or as NaN. Its
    rows are each source with each destination in turn."""
    shapes: np.ndarray | None = None
    """A layer's lines and areas, which `points` stand for."""

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: np.ndarray) -> "Table":
        """Return the rows at these positions."""
        return replace(
            self,
            columns=[column.take(rows) for column in self.columns],
            rows=self.rows[rows],
            points=None if self.points is None else self.points[rows],
            shapes=None if self.shapes is None else self.shapes[rows],
        )

    def filled(self, besides: Iterable[Column | None] = ()) -> list[Column]:
        """Return the other columns that hold anything."""
        taken = set(besides)
        return [column for column in self.columns if not (column in taken or column.empty.all())]

    def with_header_as_row(self, headers: Sequence[str]) -> "Table":
        """Return the table of a file that turned out to have no header."""
        columns = [
            Column.of_text(header, pa.concat_arrays([as_text([column.header]), column.text]))
            for header, column in zip(headers, self.columns, strict=False)
        ]
        return replace(self, columns=columns, rows=np.insert(self.rows, 0, self.header_row or 0))

    def row(self, position: int) -> str:
        return f"{self.row_word} {self.rows[position]}"

    def place(self, position: int | None, *columns: Column) -> str:
        """Return the like of `zones.csv, row 14, column "demand"`."""
        source = next((c.source for c in columns[:1] if c.source is not None), self)
        if source is not self and position is not None and not source.rows[position]:
            return f"{self.place(position)} (which has no row in {source.name})"
        parts = [source.name] if position is None else [source.name, source.row(position)]
        if columns:
            parts.append(f"column{'s' * (len(columns) > 1)} {listed(columns, ' and ')}")
        return ", ".join(parts)

    def places(self, column: Column) -> Place:
        return lambda position: self.place(position, column)

    def refuse(self, bad: BoolArray, column: Column, cause: str) -> None:
        column.refuse(bad, self.places(column), cause)

    def require_saved(self, columns: Iterable[Column]) -> None:
        """Refuse formulas with no value in these columns. Those in others do no harm."""
        for column in columns:
            if column.stored is not None and not column.numeric:
                self.refuse(mask(pc.equal(column.cells, UNSAVED)), column, RECALCULATE)


def sample(count: int, size: int = 2000) -> np.ndarray:
    """Return some positions, the same each time. Even steps could fall on one site only."""
    if count <= size:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).choice(count, size, replace=False, shuffle=False))


def as_text(values: Sequence[Any]) -> pa.Array:
    return pa.array(map(str, values), pa.large_string(), size=len(values))


def mask(flags: pa.Array) -> BoolArray:
    return np.asarray(flags.to_numpy(zero_copy_only=False), dtype=np.bool_)


def quoted(text: str) -> str:
    return f'"{text}"' if len(text) <= 60 else f'"{text[:57]}..."'


def typed(text: str) -> str:
    """Return a flag's value as it must be typed in a shell."""
    return text if re.fullmatch(r"[\w.,=:+-]+", text) else f'"{text}"'


def listed(columns: Columns, separator: str = ", ") -> str:
    more = f" and {len(columns) - 20:,} more" if len(columns) > 20 else ""
    return separator.join(quoted(column.header) for column in columns[:20]) + more


def and_more(bad: BoolArray) -> str:
    others = int(bad.sum()) - 1
    return f" ({others:,} more like it.)" if others else ""


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'s' * (round(float(count)) != 1)}"


def text_of(value: Any) -> str:
    """Return any cell as trimmed text."""
    return _cell(value)[1].strip(_SPACES)


def _cell(value: Any) -> tuple[float, str]:
    """Return a cell's number, or NaN, and its text."""
    if isinstance(value, str):  # JSON can hold half of a surrogate pair, and Arrow cannot
        return math.nan, value.encode(errors="replace").decode()
    if value is None or value is pd.NA or value is pd.NaT:
        return math.nan, ""
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, numbers.Real | Decimal):
        return _cell(str(value))
    try:
        number = float(value)
    except (OverflowError, ValueError):
        return math.inf, "inf"
    if isinstance(value, float | np.floating) and number.is_integer() and abs(number) < 2.0**62:
        return number, str(int(number))
    return number, "" if math.isnan(number) else str(value)
