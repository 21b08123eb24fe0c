"""Which column holds the ids of zones, sites or rivals."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from llptl_oss.checks import Id
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats import headers
from llptl_oss.inputs.formats.table import Column, Table, mask, warn
from llptl_oss.inputs.lookup import id_text

_UNRECOGNISED = 99
_NAME = headers.FIRM_ID_TIERS - 1


class Key(NamedTuple):
    """A column that could hold a table's ids. The lower its rank, the likelier its header."""

    rank: int
    column: Column
    made_up: bool = False
    """Whether these are row numbers, for want of a column."""


def possible_keys(
    table: Table, field: str, name: str | None, others: Sequence[Column], repeats: bool = False
) -> list[Key]:
    """Return the columns that could be ids, the likeliest first.

    `others` are the columns without a telling header that may be considered too. With
    `repeats`, several rows may share an id.
    """
    if name is not None:
        column = headers.named_column(table, name, headers.flag_of(field))
        return [row_numbers(table) if column is None else Key(0, column)]
    keys = []
    for column in table.columns:
        rank = -1 if column.header == table.id_header else headers.tier(field, column.header)
        firm = rank is not None and rank < headers.FIRM_ID_TIERS and field != "rival_id"
        shared = firm and rank == _NAME and not repeats and not distinct(column)
        if shared and (own := _other_id(table, field)):  # lockers of one chain may share a name
            keys.append(Key(_NAME, own))
        elif firm or (
            (rank is not None or column in others)
            and (not column.empty.any() if repeats else distinct(column))
        ):
            keys.append(Key(_UNRECOGNISED if rank is None else rank, column))
    if all(key.rank >= headers.FIRM_ID_TIERS for key in keys):
        keys.append(row_numbers(table))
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
    table.require_saved([column])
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


def distinct(column: Column) -> bool:
    return not column.empty.any() and len(pc.unique(column.cells)) == len(column.cells)


def mostly_distinct(column: Column) -> bool:
    """Say whether a column could be ids but for a slip or two."""
    return len(pc.unique(column.cells)) >= 0.8 * len(column.cells) > 1


def question_row_numbers(table: Table, field: str, others: Sequence[Column], matched: bool) -> None:
    """Rows are about to be numbered. Speak up if a repeated or empty id is the only reason.

    Where another table has `matched` those numbers, it may well have meant that column's.
    """
    numbers = row_numbers(table).column.text
    for column in filter(mostly_distinct, others):
        is_id = headers.tier(field, column.header) == headers.FIRM_ID_TIERS
        is_alike = matched and mask(pc.is_in(column.text, numbers)).mean() > 0.8
        try:
            if is_id or is_alike:
                read_ids(table, Key(0, column), field)
        except InputError as error:
            if is_alike:
                raise
            warn(f"The rows are numbered in place of ids. {error}")


def _other_id(table: Table, field: str) -> Column | None:
    ids = (c for c in table.columns if headers.tier(field, c.header) == headers.FIRM_ID_TIERS)
    return next(filter(distinct, ids), None)


def row_numbers(table: Table) -> Key:
    """A file's rows count from 1 under the header. A frame's go by its index, where they can."""
    numbers = Column("", pa.array(np.arange(1, len(table) + 1)))
    if table.path is None and table.rows.dtype.kind in "iu":
        labels = Column("", pa.array(table.rows))
        numbers = labels if distinct(labels) else numbers
    return Key(_UNRECOGNISED, numbers, made_up=True)
