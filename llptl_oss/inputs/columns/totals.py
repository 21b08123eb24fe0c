"""A row of totals, which would otherwise count as one more zone or site."""

import re
from collections.abc import Sequence

import numpy as np

from llptl_oss.errors import InputError, warn
from llptl_oss.inputs.columns.numerals import read_numbers
from llptl_oss.inputs.table import UNSAVED, Column, Table

TOTALS_LABEL = re.compile(
    r"(?i)\W*((grand|sub|overall)\W?)?(totals?|sum|summe|gesamt(summe|ergebnis)?|insgesamt|totaal"
    r"|totale|suma|razem|all (zones|sites))(\W+(demand|cost|population|\d+|\(.*\)))?\W*"
)


def without_totals(
    table: Table, amount: Column | None, axes: Sequence[Column], decimal: str | None, kind: str
) -> Table:
    """Return the table less the totals at its foot or head, or the very same table.

    Such a row starts with a label like Total, or with nothing, and its `amount` is the sum of the
    rest. With a label, it is enough that it has no place: a site called Total has one.
    """
    for row in (len(table) - 1, 0) if len(table) > 1 and table.columns else ():
        first = next((column for column in table.columns if not column.empty[row]), None)
        if first and not TOTALS_LABEL.fullmatch(first.cell(row)[:80]):
            first = None
        placed = any(column.cell(row) not in ("", UNSAVED) for column in axes)
        if table.points is not None:
            placed = not np.isnan(table.points[row]).all()
        unplaced = not placed and (bool(axes) or table.points is not None)
        if not (first or unplaced or (table.columns[0].empty[row] and not placed)):
            continue
        is_labelled = first and (unplaced or (kind != "site" and not placed))
        if is_labelled or (amount and _adds_up(table, row, amount, decimal)):
            warn(f"{table.place(row)} is a totals row, and is left out.")
            return table.take(np.delete(np.arange(len(table)), row))
        if first and kind == "zone":
            cure = "but it is not the sum of the rest. Remove the row, or reword this cell."
            raise InputError(f"{table.place(row, first)} suggests a totals row, {cure}")
    return table


def _adds_up(table: Table, row: int, column: Column, decimal: str | None) -> bool:
    if column.cell(row) == UNSAVED:
        return True
    try:
        values = read_numbers(table, [column], decimal)[column]
    except InputError:
        return False  # reported when the column is read for its values
    with np.errstate(over="ignore", invalid="ignore"):
        others = np.nansum(np.delete(values, row))
    return bool(len(values) > 2 and 0 < others < np.inf and np.isclose(values[row], others, 1e-4))
