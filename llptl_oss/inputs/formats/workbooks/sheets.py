"""From the sheets of any workbook to the table on one of them."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from llptl_oss import limits
from llptl_oss.inputs.formats import cell_grid
from llptl_oss.inputs.formats.request import Request
from llptl_oss.inputs.formats.table import UNSAVED, Column, Shown, Table

Rows = Iterator[tuple[int, dict[int, Any]]]
"""Each row's number, and its filled cells by column."""

_PADDED = re.compile(r"(0+)(?:\.(0+))?")


class Sheet(NamedTuple):
    title: str
    visible: bool
    rows: Callable[[], Rows]


class Formula(NamedTuple):
    """A cell whose formula was saved without its value."""

    text: str


def read_sheet(request: Request, sheets: Sequence[Sheet]) -> Table:
    """Return the table on the sheet that is wanted."""
    pages = {sheet.title: sheet for sheet in sheets if _filled_rows(sheet, 1, 1)}
    several = len(pages) > 1
    if request.part is None:  # pass over hidden sheets and those that hold only notes
        pages = {
            title: page
            for title, page in pages.items()
            if page.visible and _filled_rows(page, 2, 2)
        } or pages
    title = request.pick(list(pages), "sheet")
    numbers, rows = [], []
    for number, cells in pages[title].rows():
        if cells:
            numbers.append(number)
            rows.append(cells)
    if len(rows) > 1 and all(map(_is_sum, rows[-1].values())):
        del numbers[-1], rows[-1]  # totals, which are left out whatever their values
    name = f"{request.name}#{title}" if several else request.name
    used = sorted(set().union(*rows))
    limits.require_room_for_table(name, len(rows), len(used))
    limits.require_few_implied_cells(name, len(rows) * len(used), sum(map(len, rows)))
    columns = [
        Column.of_objects("", [UNSAVED if type(c := row.get(at)) is Formula else c for row in rows])
        for at in used
    ]
    table = cell_grid.to_table(Table(name, columns, np.array(numbers)), request.named)
    table.require_saved_header()
    return table


def padded(value: Any, number_format: str | None) -> Any:
    """Return a cell's value. An id such as 007 is often the number 7 under the format 000."""
    if type(value) in (int, float) and (zeros := _PADDED.fullmatch(number_format or "")):
        text = f"{value:0{len(zeros[0])}.{len(zeros[2] or '')}f}"
        if float(text) == value:
            return Shown(value, text)
    return value


def _filled_rows(sheet: Sheet, rows: int, cells: int) -> bool:
    """Say whether a sheet has this many rows with at least this many filled cells."""
    filled = (row for _, row in sheet.rows() if len(row) >= cells)
    return len(list(islice(filled, rows))) == rows


def _is_sum(cell: Any) -> bool:
    return type(cell) is Formula and bool(re.match(r"(?i)(of:)?=(SUM|SUBTOTAL)\(", cell.text))
