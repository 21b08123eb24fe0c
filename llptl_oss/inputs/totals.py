"""Recognising a row of totals, which would otherwise count as one more zone or site."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from llptl_oss.errors import InputError
from llptl_oss.inputs.formats.table import Column, Table, quoted, warn
from llptl_oss.inputs.numerals import read_numbers

TOTALS_LABEL = re.compile(
    r"(?i)\W*((grand|sub|overall)\W?)?(totals?|sum|summe|gesamt\w*|insgesamt|totaal|totale|suma"
    r"|razem|all (zones|sites))(\W+(demand|cost|population|\d+|\(.*\)))?\W*"
)


def without_totals(
    table: Table, amount: Column | None, axes: Sequence[Column], decimal: str | None, kind: str
) -> Table:
    """Return the table less its `totals_row`, or the very same table if it has none."""
    row = totals_row(table, amount, axes, decimal, kind)
    return table if row is None else table.take(np.delete(np.arange(len(table)), row))


def totals_row(
    table: Table, amount: Column | None, axes: Sequence[Column], decimal: str | None, kind: str
) -> int | None:
    """Return the position of the totals at the foot or head of a table, with a warning.

    `amount` is the demand or cost. A site may well be called Total, so for a site with
    coordinates the label alone is not proof.
    """
    for row in (len(table) - 1, 0) if len(table) > 1 and table.columns else ():
        label = next((column for column in table.columns if _labels(column, row)), None)
        if table.points is not None:
            blank = bool(np.isnan(table.points[row]).all())
            placed = not blank
        else:
            placed = any(column.cell(row) for column in axes)
            blank = not placed and (bool(axes) or not table.columns[0].cell(row))
        if label is not None:
            if not placed or _adds_up(table, row, [amount, *axes], decimal):
                cause = f"{quoted(label.cell(row))} marks a totals row, which is left out."
                warn(f"{table.place(row, label)}: {cause}")
                return row
            if kind == "zone":
                raise InputError(
                    f"{table.place(row, label)}: {quoted(label.cell(row))} suggests a totals row, "
                    "but it is not the sum of the rest. Remove the row, or reword this cell."
                )
        elif (
            amount
            and (blank or (row and len(table) > 3))
            and _adds_up(table, row, [amount], decimal)
        ):
            cause = f"{table.place(row, amount)}: {quoted(amount.cell(row))} is the sum of the rest"
            if blank:
                warn(f"{cause}, so this totals row is left out.")
                return row
            warn(f"{cause}. If this is a totals row, remove it.")
    return None


def _labels(column: Column, row: int) -> bool:
    """A word that other rows have too is a brand or a category."""
    cell = column.cell(row)
    return (
        bool(TOTALS_LABEL.fullmatch(cell[:80])) and pc.sum(pc.equal(column.text, cell)).as_py() == 1
    )


def _adds_up(table: Table, row: int, columns: list[Column | None], decimal: str | None) -> bool:
    for column in filter(None, columns):
        try:
            values = read_numbers(table, [column], decimal)[column]
        except InputError:
            continue  # reported when the column is read for its values
        with np.errstate(over="ignore", invalid="ignore"):
            others = np.nansum(np.delete(values, row))
            if (
                len(values) > 2
                and 0 < abs(others) < np.inf
                and abs(values[row] / others - 1) < 1e-4
            ):
                return True
    return False
