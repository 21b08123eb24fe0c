"""From a grid of cells, as a text file or a sheet holds them, to a table with a header."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from statistics import mean, median_low

import numpy as np

from llptl_oss.errors import InputError
from llptl_oss.inputs.formats.headers import count_known
from llptl_oss.inputs.formats.table import Column, Table, and_more, quoted, warn

ROWS_SEARCHED = 60
COLUMNS_SEARCHED = 60
_NUMBER = re.compile(r"[+-]?\d[\d.,]*")


def header_position(rows: Sequence[Sequence[str]], named: Collection[str]) -> int:
    """Return which of the first non-blank rows is the header. Those above it are titles.

    It is the row with the most known headers, or else the first that is as wide as most.
    """
    known = [count_known(row[:COLUMNS_SEARCHED], named) for row in rows]
    extents = [max((at + 1 for at, cell in enumerate(row) if cell), default=0) for row in rows]
    usual = median_low(extents[len(rows) // 2 :])
    wide = next(at for at, extent in enumerate(extents) if extent >= usual)
    best = known.index(max(known))
    # Text in the data can read as headers too, but then it does so in the next row as well.
    stands_out = best <= wide or max(known[best + 1 :], default=0) < known[best]
    return best if known[best] >= 2 and stands_out else wide


def to_table(grid: Table, named: Collection[str] | None, widths: np.ndarray | None = None) -> Table:
    """Find the header, and leave out titles, blank rows and footnotes.

    `widths` says how many cells each row of a text file had. With `named` None, only the blank
    rows go, and the caller finds the header.
    """
    filled = np.zeros(len(grid), dtype=np.int32)
    for column in grid.columns:
        filled += ~column.empty
    used = np.flatnonzero(filled)
    if not len(used):
        raise InputError(f"{grid.name} is empty.")
    if named is None:
        return grid.take(used)
    top = grid.take(used[:ROWS_SEARCHED])
    rows = list(zip(*(column.text.to_pylist() for column in top.columns), strict=True))
    position = header_position(rows, named)
    header, first, body = rows[position], used[position], used[position + 1 :]

    width = len(header) if widths is None else int(widths[first])
    for column in grid.columns[width:]:
        if len(spilled := body[~column.empty[body]]):
            raise InputError(
                f"{grid.place(spilled[0])}: {quoted(column.cell(spilled[0]))} lies beyond the "
                f"header's {width} columns. A cell that holds a {grid.separator!r} needs quotes."
            )
    if len(body) > 3 and _is_second_header(rows[position + 1 :]):
        warn(f"{grid.place(body[0])} has labels where the others have numbers, and is left out.")
        body = body[1:]
    if filled[first] >= 3:
        body = _without_notes(grid, body, filled)
    if widths is not None and len(body):
        _check_widths(grid, body, widths[body], width)
    columns = [
        replace(column.take(body), header=_one_line(name))
        for name, column in zip(header[:width], grid.columns, strict=False)
        if name or not column.empty[body].all()
    ]
    return replace(grid, columns=columns, rows=grid.rows[body], header_row=int(grid.rows[first]))


def _is_second_header(rows: Sequence[Sequence[str]]) -> bool:
    """Say whether the first row labels the columns, as in the US Census's tables.

    No cell of it is a number, and it has words or units above all the numbers and the first column.
    """
    if len(rows) < 3 or any(map(_NUMBER.fullmatch, rows[0])):
        return False
    columns = list(zip(*rows, strict=True))[:COLUMNS_SEARCHED]
    above = [top for top, *rest in columns if mean(map(bool, map(_NUMBER.fullmatch, rest))) > 0.8]
    label, *ids = columns[0]
    is_no_id = not re.search(r"\d", label) and all(re.search(r"\d", cell) for cell in ids)
    return is_no_id and bool(above) and all(len(re.findall(r"[^\W\d]", top)) > 1 for top in above)


def _check_widths(grid: Table, body: np.ndarray, widths: np.ndarray, width: int) -> None:
    """A cell too many or too few moves the rest of its row under the wrong headers."""
    # Where the last column may be empty, a row can move right without spilling over the edge.
    long = widths > max(width, widths.min())
    if long.any() and grid.columns[width - 1].empty[body].any():
        raise InputError(
            f"{grid.place(body[long.argmax()])} has {widths[long.argmax()]} cells and the header "
            f"has {width}. A cell that holds a {grid.separator!r} needs quotes.{and_more(long)}"
        )
    short = widths < min(width, widths.max())
    if short.any():
        warn(
            f"{grid.place(body[short.argmax()])} has {widths[short.argmax()]} cells and the header "
            f"has {width}; the last ones are taken to be empty.{and_more(short)}"
        )


def _without_notes(grid: Table, body: np.ndarray, filled: np.ndarray) -> np.ndarray:
    """Leave out lone phrases under the table, such as its source."""
    end = len(body)
    while end > max(1, len(body) - 20) and filled[row := body[end - 1]] == 1:
        column: Column = next(column for column in grid.columns if not column.empty[row])
        note = column.cell(row)
        if " " not in note and not note.startswith(("#", "*")):
            break
        warn(f"{grid.place(row)}: {quoted(note)} is taken for a footnote and left out.")
        end -= 1
    return body[:end]


def _one_line(header: str) -> str:
    return " ".join(header.split())
