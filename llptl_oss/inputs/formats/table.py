"""The one form that every file and frame is read into: columns of cells that know their place."""

import math
import numbers
import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_oss.errors import InputError, InputWarning

_SPACES = " \t\n\r\x0b\x0c\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"

UNSAVED = "=(no saved value)"
"""Stands for a spreadsheet's formula that was never calculated."""
_RECALCULATE = (
    "has no saved value. Open the file in Excel or LibreOffice and save it as .xlsx, which "
    "calculates it."
)


class Shown(NamedTuple):
    """A spreadsheet's number together with the way it is displayed, such as 007."""

    value: float
    text: str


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

    @classmethod
    def of_text(cls, header: str, cells: pa.Array) -> "Column":
        return cls(header, pc.utf8_trim(cells.cast(pa.large_string()).fill_null(""), _SPACES))

    @classmethod
    def of_objects(cls, header: str, cells: Iterable[Any]) -> "Column":
        pairs = [_cell(cell) for cell in cells]
        text = cls.of_text(header, pa.array([pair.text for pair in pairs], pa.large_string()))
        return replace(text, stored=np.array([pair.value for pair in pairs], dtype=np.float64))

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

    def take(self, rows: np.ndarray) -> "Column":
        stored = None if self.stored is None else self.stored[rows]
        return Column(self.header, self.cells.take(rows), stored, self.unit)


class Waypoints(NamedTuple):
    """The sources or the destinations of a routing engine's reply, which have no ids."""

    size: int
    points: FloatArray | None
    """Longitude and latitude, if the reply has them; NaN for one that was not found."""


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length, with the row numbers that the user sees in the source."""

    name: str
    columns: Sequence[Column]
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
    waypoints: tuple[Waypoints, Waypoints] | None = None
    """Of a routing engine's reply, whose rows are each source with each destination in turn."""
    shapes: np.ndarray | None = None
    """A layer's lines and areas, which `points` stand for."""
    joined: "tuple[int, Table] | None" = None
    """The first of the columns that came from another table, and that table's name and rows.
    A row is 0 where it had none."""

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
            joined=self.joined and (self.joined[0], self.joined[1].take(rows)),
        )

    def source_of(self, column: Column) -> "Table":
        """Return the table that a column was read from."""
        if self.joined and column in self.columns[self.joined[0] :]:
            return self.joined[1]
        return self

    def with_header_as_row(self) -> "Table":
        """Return the table of a file that turned out to have no header."""
        columns = []
        for place, column in enumerate(self.columns):
            cells = pa.concat_arrays([pa.array([column.header], pa.large_string()), column.text])
            stored = None if column.stored is None else np.insert(column.stored, 0, np.nan)
            columns.append(Column(str(place + 1), cells, stored))
        return replace(self, columns=columns, rows=np.insert(self.rows, 0, self.header_row or 0))

    def row(self, position: int) -> str:
        return f"{self.row_word} {self.rows[position]}"

    def place(self, position: int | None, *columns: Column) -> str:
        """Return the like of `zones.csv, row 14, column "demand"`."""
        source = self.source_of(columns[0]) if columns else self
        if source is not self and position is not None and not source.rows[position]:
            return f"{self.place(position)} (which has no row in {source.name})"
        parts = [source.name] if position is None else [source.name, source.row(position)]
        if columns:
            parts.append(f"column{'s' * (len(columns) > 1)} {listed(columns, ' and ')}")
        return ", ".join(parts)

    def refuse(self, bad: BoolArray, column: Column, cause: str) -> None:
        """Raise for the first bad cell, if any. `{}` in `cause` stands for its text."""
        if bad.any():
            first = int(bad.argmax())
            cause = cause.replace("{}", quoted(column.cell(first)), 1)
            raise InputError(f"{self.place(first, column)}: {cause}{and_more(bad)}")

    def require_saved(self, columns: Iterable[Column]) -> None:
        """Refuse formulas with no value in these columns. Those in others do no harm."""
        for column in columns:
            if column.stored is not None and not column.numeric:
                unsaved = mask(pc.equal(column.cells, UNSAVED))
                self.refuse(unsaved, column, f"the formula {_RECALCULATE}")

    def require_saved_header(self) -> None:
        if any(column.header == UNSAVED for column in self.columns):
            raise InputError(f"{self.name}, row {self.header_row}: a formula {_RECALCULATE}")


def mask(flags: pa.Array) -> BoolArray:
    return np.asarray(flags.to_numpy(zero_copy_only=False), dtype=np.bool_)


def quoted(text: str) -> str:
    return f'"{text}"' if len(text) <= 60 else f'"{text[:57]}..."'


def typed(text: str) -> str:
    """Return a flag's value as it must be typed in a shell."""
    return text if re.fullmatch(r"[\w.,=:+-]+", text) else f'"{text}"'


def listed(columns: Sequence[Column], separator: str = ", ") -> str:
    more = f" and {len(columns) - 20:,} more" if len(columns) > 20 else ""
    return separator.join(quoted(column.header) for column in columns[:20]) + more


def and_more(bad: BoolArray) -> str:
    others = int(bad.sum()) - 1
    return f" ({others:,} more like it.)" if others else ""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)


def text_of(value: Any) -> str:
    """Return any cell as trimmed text."""
    return _cell(value).text.strip(_SPACES)


def _cell(value: Any) -> Shown:
    if isinstance(value, Shown):
        return value
    if isinstance(value, str):  # JSON can hold half of a surrogate pair, and Arrow cannot
        return Shown(math.nan, value.encode(errors="replace").decode())
    if value is None or value is pd.NA or value is pd.NaT:
        return Shown(math.nan, "")
    if isinstance(value, np.timedelta64):  # which NumPy counts among the integers
        return _cell(pd.Timedelta(value))
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        return _cell(str(value))
    try:
        number = float(value)
    except (OverflowError, ValueError):
        return Shown(math.inf, "inf")
    if isinstance(value, float | np.floating) and number.is_integer() and abs(number) < 2.0**62:
        return Shown(number, str(int(number)))
    return Shown(number, "" if math.isnan(number) else str(value))
