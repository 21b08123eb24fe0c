"""The zones' demand: which column holds it, and its cells that mean no data."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss import checks
from llptl_oss.errors import InputError, warn
from llptl_oss.inputs.columns import headers
from llptl_oss.inputs.columns.wording import joined
from llptl_oss.inputs.table import Column, Table, mask, text_of, typed

Marks = Collection[str]

_NUMBER = r"[+-]?\d+(\.\d*)?([eE][+-]?\d+)?"
_LARGEST_OF_A_TYPE = r"9{4,}|32767|65535|2147483647|4294967295|[\d.]+e\+?[2-9]\d+"


class NoDemandError(InputError):
    """The zones have no column of demand."""


def per_row(table: Table, name: str | None) -> float | None:
    """Return the demand of every row, if --demand gives a number and no column has that name."""
    if name is None or not re.fullmatch(_NUMBER, name.strip()):
        return None
    if re.fullmatch(r"(19|20)\d\d", name) or any(c.header == name.strip() for c in table.columns):
        return None  # a year is a header, even one that is missing
    return checks.bounded("--demand", float(name), positive=True)


def check(table: Table, column: Column, values: FloatArray, marks: Marks, named: bool) -> None:
    """Refuse values that do not fit a demand."""
    top, cell = values.max(), column.cell(row := int(values.argmax()))
    is_byte = top == 255 and np.sum(values == top) > 1
    is_mark = is_byte or re.fullmatch(_LARGEST_OF_A_TYPE, text_of(top))
    if is_mark and 0 < 2 * values[values < top].max(initial=0) < top and "none" not in marks:
        cure = f"If it means no data, add --no-data={typed(cell)}; if it is right, --no-data=none."
        raise InputError(f"{table.place(row, column)}: {cell} dwarfs every other demand. {cure}")
    if not top:
        warn(f"{table.place(None, column)}: every demand is 0, so no site can earn anything.")
    is_close = (top >= 10_000 and np.ptp(values) < top / 10) or (np.diff(values) == 1).all()
    is_serial = joined(column.header) == "orders" and len(np.unique(values)) >= 8 and is_close
    is_size = joined(column.header) == "volume" and (values % 1).any()
    if (is_serial or is_size) and not named:
        raise headers.unsure(table, column, "may hold orders' numbers or sizes", "--demand")


def no_data_marks(given: str | float | Iterable[str | float] | None) -> tuple[str, ...]:
    """Return the cells that --no-data lists."""
    parts = [given] if isinstance(given, str) or not isinstance(given, Iterable) else given
    return () if given is None else tuple(m.strip() for p in parts for m in text_of(p).split(","))


def without_marks(table: Table, column: Column, marks: Marks) -> tuple[Table, int]:
    """Return the table with 0 in the cells that mean "no data", and how many those are."""
    marked = mask(pc.is_in(_plain(column.text), _plain(pa.array(marks, pa.large_string()))))
    if {"na", "nan", "null"} & {mark.lower() for mark in marks} and column.stored is not None:
        marked |= column.empty  # which is how typed data holds these
    cells = pc.if_else(marked, pa.scalar(0).cast(column.cells.type), column.cells)
    stored = None if column.stored is None else np.where(marked, 0.0, column.stored)
    columns = [replace(c, cells=cells, stored=stored) if c is column else c for c in table.columns]
    return replace(table, columns=columns), int(marked.sum())


def no_data_hint(column: Column, marks: Marks) -> str:
    """Advise --no-data, if the column has cells that could be such marks."""
    odd = column if column.stored is None else column.take(np.flatnonzero(~(column.stored >= 0)))
    cells = pc.unique(odd.text.filter(odd.holds(r"[^\d,]*|[-−<][^,]*")))[:5].to_pylist()
    value = typed(",".join(dict.fromkeys([*marks, *cells])))
    return f" Add --no-data={value} if such cells mean no data." * bool(cells)


def _plain(text: pa.Array) -> pa.Array:
    """-1, −1 and -1.0 are one mark, and so are x and X."""
    text = pc.replace_substring_regex(pc.utf8_lower(text), "[−–—]", "-")
    return pc.replace_substring_regex(text, r"^(-?\d+)[.,]0{1,2}$|^(-\d+)[.,]0+$", r"\1\2")
