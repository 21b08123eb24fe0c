"""The ids of zones, sites and rivals: which column holds them, and finding them again."""

from collections.abc import Callable
from decimal import Decimal
from functools import cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from llptl_heuristics.runtime.arrays import BoolArray, IndexArray
from llptl_oss.checks import Id
from llptl_oss.errors import InputError
from llptl_oss.inputs.columns import headers
from llptl_oss.inputs.table import Column, Place, Table, and_more, as_text, mask, quoted

_EXPONENT = r"^\d(\.\d+)?e\+?\d\d?$|^\d\.\d+E\d\d?$"
"""As R, Python and Java write floats. Excel's 1.23457E+11 has lost digits, and is not matched."""
_GUARD = r"""(^|[;\t\r\n])'('*["\pZ\f\v]*[=+\-@＝＋－＠])"""
"""An apostrophe that keeps a cell, or what a spreadsheet could split from it, from being run."""
_NAME, _LOOSE = headers.FIRM_ID_LISTS - 1, headers.FIRM_ID_LISTS


def id_text(text: pa.Array) -> pa.Array:
    """Undo the guards that keep an id as text in a spreadsheet: ="007" and '=A."""
    if pc.any(pc.match_substring_regex(text, "^=|'")).as_py():
        text = pc.replace_substring_regex(text, r"""^="(.+)"$|^'([\d.]+)$""", r"\1\2")
        return pc.replace_substring_regex(text, _GUARD, r"\1\2")
    return text


class Ids:
    """Ids to be found again. Letter case counts only where it must, and 7.0 is 7."""

    def __init__(self, text: pa.Array) -> None:
        self.text = id_text(text)
        self._if_apart = cache(self._apart)

    def find(self, cells: pa.Array) -> IndexArray:
        """Return where each cell stands among the ids, or -1."""
        found = pc.index_in(cells, self.text)
        if found.null_count:
            coded = pc.dictionary_encode(cells.filter(found.is_null()))
            others = self._respelt(id_text(coded.dictionary)).take(coded.indices)
            found = pc.replace_with_mask(found, found.is_null(), others)
        return np.array(found.fill_null(-1).to_numpy(), dtype=np.int32)

    def by_value(self, cells: pa.Array) -> pa.Array:
        """Return where each cell stands if zeros that change no number's value are ignored."""
        return pc.index_in(_bare(cells), self._if_apart(_bare))

    def locate(self, cells: pa.Array, kind: str, place: Place) -> IndexArray:
        """As `find`, but an unknown id is refused."""
        self.refuse((found := self.find(cells)) < 0, cells, kind, place)
        return found

    def refuse(
        self, bad: BoolArray, cells: pa.Array, kind: str, place: Place, cure: str = ""
    ) -> None:
        if bad.any():
            cell = cells[first := int(bad.argmax())].as_py()
            cause = f"the id {quoted(cell)} is unknown: no {kind} has it. {self.advice(cell, cure)}"
            cause = cause if cell else f"the {kind} id is empty."
            raise InputError(f"{place(first)}: {cause}{and_more(bad)}")

    def advice(self, cell: str, otherwise: str = "") -> str:
        """Say what an unknown id may have been meant for."""
        if (twin := self.text.take(self.by_value(as_text([cell])))[0].as_py()) is not None:
            return f"There is {quoted(twin)}: a spreadsheet may have dropped zeros."
        return otherwise or f"Ids look like {', '.join(map(quoted, self.text[:3].to_pylist()))}."

    def _respelt(self, cells: pa.Array) -> pa.Array:
        """Match by value only where a decimal mark or an exponent shows that a float was made."""
        powers = mask(pc.match_substring_regex(cells, _EXPONENT))
        spelt = as_text([f"{Decimal(cell):f}" for cell in cells.filter(powers).to_pylist()])
        floats = self.by_value(pc.replace_with_mask(cells, pa.array(powers), spelt))
        marked = (pc.match_substring_regex(t, "[.,e]") for t in (cells, self.text.take(floats)))
        floats = pc.if_else(pc.or_(*marked), floats, None)
        cased = pc.index_in(folded(cells), self._if_apart(folded))
        return pc.coalesce(pc.index_in(cells, self.text), cased, floats)

    def _apart(self, spelling: Callable[[pa.Array], pa.Array]) -> pa.Array:
        """A spelling that makes two ids one finds nothing."""
        spelt = spelling(self.text)
        return spelt if len(pc.unique(spelt)) == len(pc.unique(self.text)) else spelt[:0]


def folded(text: pa.Array) -> pa.Array:
    """macOS keeps an accent apart from its letter, and a pasted space may be non-breaking."""
    return pc.utf8_lower(pc.utf8_normalize(text, "NFKD"))


def _bare(text: pa.Array) -> pa.Array:
    """Return numbers without the zeros that do not change their value."""
    return pc.replace_substring_regex(text, r"^0*(\d+)(?:[.,]0*|(\.\d*[1-9])0*)?$", r"\1\2")


def possible_keys(table: Table, field: str, name: str | None, repeats: bool) -> dict[Column, int]:
    """Return the columns that could be ids, each with the list that its header is on, in order.

    Under a firm header a repeated id is a slip, to be reported, unless `repeats` are expected.
    """
    if name is not None:
        return dict.fromkeys(filter(None, [headers.named(table, name, headers.flag_of(field))]), 0)
    lists = headers.FIELDS[field]
    ranks = {c: -1 if c.header == table.id_header else lists.rank(c.header) for c in table.columns}
    has_loose = any(rank == _LOOSE and distinct(column) for column, rank in ranks.items())
    firm = -1 if repeats else _NAME - has_loose  # lockers of one chain may share a name
    keys = {c: r for c, r in ranks.items() if r is not None and (r <= firm or distinct(c))}
    return dict(sorted(keys.items(), key=lambda key: key[1]))


def read_ids(table: Table, column: Column, field: str) -> tuple[Id, ...]:
    """Return the ids, checked. They are text, except for a frame's integers."""
    table.require_saved([column])
    table.refuse(column.empty, column, "the id is empty.")
    text, flag = id_text(column.text), headers.flag_of(field)
    codes = pc.dictionary_encode(text).indices.to_numpy()
    repeated = np.concatenate([[False], codes[1:] <= np.maximum.accumulate(codes)[:-1]])
    first = table.row(int(np.argmax(codes == codes[repeated.argmax()])))
    cure = f"Remove or rename one, or name another column with {flag}, or add {flag} none."
    table.refuse(repeated, column, f"the id {{}} is a duplicate of {first}. {cure}")
    whole = table.path is None and pa.types.is_integer(column.cells.type)
    return tuple((column.cells if whole else text).to_pylist())


def row_numbers(table: Table) -> Column:
    """A file's rows count from 1 under the header. A frame's go by its index, where they can."""
    by_index = not table.path and table.rows.dtype.kind in "iu" and pd.Index(table.rows).is_unique
    return Column("", pa.array(table.rows if by_index else np.arange(1, len(table) + 1)))


def check_row_numbers(table: Table, field: str, matched: bool) -> None:
    """Refuse row numbers that could be taken for other ids, as by a table that `matched` them."""
    if table.path is None and pd.Index(table.rows).has_duplicates:
        cure = f"Call reset_index(drop=True) on it, or name a column with {field}."
        raise InputError(f"{table.name} has no ids, and its index repeats a label. {cure}")
    for column in table.columns if matched else ():
        if headers.FIELDS[field].rank(column.header) == _LOOSE and distinct(column, 0.8):
            read_ids(table, column, field)


def distinct(column: Column, share: float = 1.0) -> bool:
    """Say whether this share of the rows have a value of their own."""
    return len(pc.unique(column.cells)) - int(column.empty.any()) >= share * len(column.cells)
