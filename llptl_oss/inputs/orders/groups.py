"""Rows that share a value. Cells are numbered, so that columns of any kind compare alike."""

import re

import numpy as np
import pandas as pd

from llptl_heuristics.runtime.arrays import BoolArray, IndexArray
from llptl_oss.inputs.formats import headers
from llptl_oss.inputs.formats.table import Column

YES = re.compile(r"true|t|yes|y|1( 0+)?|x|ja|j|wahr|waar|oui|vrai|si|sim|vero|tak|ano|kylla|igen")
NO = re.compile(
    r"|false|f|no|n|0+( 0+)*|n ?a|nan|nat|null|none|ne(in|e|j|i|m)?|falsch|onwaar|non|faux|nao"
    r"|falso|nie|ei"
)


def nearly_all(rows: BoolArray) -> bool:
    """A stray row, such as one of units, must not hide the shape of the rest."""
    return bool(np.sum(~rows) <= np.ceil(len(rows) / 100) * (len(rows) >= 20))


def plain(text: str) -> str:
    """Return a header or a cell as words in lower case, without accents or punctuation."""
    return " ".join(headers.words(text))


def codes(column: Column) -> IndexArray:
    """Number a column's values in the order in which they first appear. An empty cell is -1."""
    numbers = column.text.dictionary_encode().indices.to_numpy()
    return np.where(column.empty, -1, numbers)


def few_values(column: Column, most: int) -> tuple[list[str], IndexArray] | None:
    """Return a column's different cells and each row's place among them, unless they are many."""
    if len(column.cells.slice(0, 20 * most).unique()) > most:
        return None
    cells = column.text.dictionary_encode()
    if len(cells.dictionary) > most:
        return None
    return cells.dictionary.to_pylist(), cells.indices.to_numpy()


def combined(*parts: np.ndarray) -> IndexArray:
    """Number the different combinations, in the order in which they first appear."""
    group = np.zeros(len(parts[0]), dtype=np.int64)
    for part in parts:
        group = pd.factorize(group * (int(part.max()) + 2) + part + 1)[0]
    return group.astype(np.int32)


def first_rows(group: IndexArray, preferred: BoolArray | None = None) -> IndexArray:
    """Return each group's first row that is `preferred`, or else its first."""
    count = len(group)
    rank = np.arange(count) + (0 if preferred is None else count * ~preferred)
    first = np.full(group.max() + 1, 2 * count)
    np.minimum.at(first, group, rank)
    return (first % count).astype(np.int32)


def spread(values: IndexArray, group: IndexArray) -> IndexArray:
    """Return for each row the first value that its group has."""
    return values[first_rows(group, values >= 0)][group]


def clashes(values: IndexArray, group: IndexArray) -> BoolArray:
    """Mark the rows whose value is not that of their group. An empty cell clashes with nothing."""
    return np.asarray((values >= 0) & (values != spread(values, group)))
