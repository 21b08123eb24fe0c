"""The ids of zones, sites and rivals, and finding them again in other tables."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from llptl_heuristics.runtime.arrays import IndexArray
from llptl_oss.checks import Id
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats import headers
from llptl_oss.inputs.formats.table import Column, Table, and_more, quoted
from llptl_oss.inputs.totals import TOTALS_LABEL

_UNRECOGNISED = 99


class Key(NamedTuple):
    """A column that could hold a table's ids. The lower its rank, the likelier its header."""

    rank: int
    column: Column
    made_up: bool = False
    """Whether these are row numbers, for want of a column."""


def possible_keys(
    table: Table, field: str, name: str | None, others: Sequence[Column]
) -> list[Key]:
    """Return the columns that could be ids, the likeliest first.

    `others` are the columns without a telling header that may be considered too.
    """
    if name is not None:
        column = headers.named_column(table, name, headers.flag_of(field))
        return [_row_numbers(table) if column is None else Key(0, column)]
    keys = []
    for column in table.columns:
        rank = headers.tier(field, column.header)
        firm = rank is not None and rank < headers.FIRM_ID_TIERS and field != "rival_id"
        if firm or ((rank is not None or column in others) and _distinct(column)):
            keys.append(Key(_UNRECOGNISED if rank is None else rank, column))
    if all(key.rank >= headers.FIRM_ID_TIERS for key in keys):
        keys.append(_row_numbers(table))
    return sorted(keys, key=lambda key: key.rank)


def best_key(table: Table, field: str, keys: Sequence[Key]) -> Key:
    """Return the first key, unless another is as likely and differs."""
    tied = [key.column for key in keys if key.rank == keys[0].rank]
    if field != "rival_id":
        headers.only(table, tied, field, headers.flag_of(field))
    return keys[0]


def read_ids(table: Table, key: Key, field: str) -> tuple[Id, ...]:
    """Return the ids, checked. They are text, except for a frame's integers."""
    column, flag = key.column, headers.flag_of(field)
    text = id_text(column.text)
    table.refuse(column.empty, column, "the id is empty.")
    codes = pc.dictionary_encode(text).indices.to_numpy()
    repeated = np.concatenate([[False], codes[1:] <= np.maximum.accumulate(codes)[:-1]])
    if repeated.any():
        first = table.row(int(np.argmax(codes == codes[repeated.argmax()])))
        table.refuse(
            repeated,
            column,
            f"the id {{}} is a duplicate of {first}. Remove or rename one, or name another "
            f"column with {flag} ({flag} none numbers the rows).",
        )
    whole = table.path is None and pa.types.is_integer(column.cells.type)
    return tuple((column.cells if whole else text).to_pylist())


def id_text(text: pa.Array) -> pa.Array:
    """Undo the guards that keep an id as text in a spreadsheet: ="007" and '=A."""
    if pc.any(pc.match_substring_regex(text, "^['=]")).as_py():
        return pc.replace_substring_regex(text, r"""^="(.+)"$|^'([=+\-@].*|[\d.]+)$""", r"\1\2")
    return text


def as_text(ids: Sequence[Id]) -> pa.Array:
    return pa.array(map(str, ids), pa.large_string(), size=len(ids))


def look_up(cells: pa.Array, ids: pa.Array) -> IndexArray:
    """Return where each cell stands in `ids`, or -1. Letter case counts only where it must."""
    found = pc.index_in(cells, ids)
    if found.null_count:
        cells, ids = id_text(cells), id_text(ids)
        found = pc.coalesce(found, pc.index_in(cells, ids))
        if found.null_count and len(pc.unique(folded := _folded(ids))) == len(ids):
            found = pc.coalesce(found, pc.index_in(_folded(cells), folded))
    return np.array(found.fill_null(-1).to_numpy(), dtype=np.int32)


def locate(cells: pa.Array, ids: pa.Array, kind: str, place: Callable[[int], str]) -> IndexArray:
    """Return where each cell stands in `ids`. An unknown id is refused."""
    found = look_up(cells, ids)
    if (unknown := found < 0).any():
        first = int(unknown.argmax())
        cell = cells[first].as_py()
        if not cell:
            raise InputError(f"{place(first)}: the {kind} id is empty.{and_more(unknown)}")
        alike = look_up(_bare(cells.slice(first, 1)), _bare(ids))[0]
        hint = f"Ids look like {', '.join(map(quoted, ids[:3].to_pylist()))}."
        if TOTALS_LABEL.fullmatch(cell[:80]):
            hint = "Remove the totals."
        elif alike >= 0:
            hint = f"There is {quoted(ids[alike].as_py())}: a spreadsheet may have dropped zeros."
        raise InputError(
            f"{place(first)}: the id {quoted(cell)} is unknown: no {kind} has it. "
            f"{hint}{and_more(unknown)}"
        )
    return found


def share_known(cells: pa.Array, ids: pa.Array) -> float:
    """Return the part of these distinct cells that are ids, allowing for lost zeros."""
    if not len(cells):
        return 0.0
    exact = float(np.mean(look_up(cells, ids) >= 0))
    return (
        exact if exact > 0.9 else max(exact, 0.9 * np.mean(look_up(_bare(cells), _bare(ids)) >= 0))
    )


def _folded(text: pa.Array) -> pa.Array:
    """macOS keeps an accent apart from its letter, and Windows does not."""
    return pc.utf8_lower(pc.utf8_normalize(text, "NFD"))


def _bare(text: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(text, r"^0*(\d+)(?:\.0*|(\.\d*[1-9])0*)?$", r"\1\2")


def _distinct(column: Column) -> bool:
    return not column.empty.any() and len(pc.unique(column.cells)) == len(column.cells)


def _row_numbers(table: Table) -> Key:
    """A file's rows count from 1 under the header. A frame's go by its index, where they can."""
    numbers = Column("", pa.array(np.arange(1, len(table) + 1)))
    if table.path is None and table.rows.dtype.kind in "iu":
        labels = Column("", pa.array(table.rows))
        numbers = labels if _distinct(labels) else numbers
    return Key(_UNRECOGNISED, numbers, made_up=True)
