"""From a grid of cells, as a text file or a sheet holds them, to a table with a header."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from statistics import median_low

import numpy as np

from llptl_oss.errors import InputError, warn
from llptl_oss.inputs.columns.headers import count_known
from llptl_oss.inputs.table import Table, and_more, quoted

SEARCHED = 60
"""The header is looked for in so many rows and columns."""


def to_table(grid: Table, named: Collection[str], widths: np.ndarray | None = None) -> Table:
    """Find the header, and leave out titles, blank rows and footnotes.

    `widths` says how many cells each row of a text file had.
    """
    filled = sum((~column.empty for column in grid.columns), np.zeros(len(grid), dtype=np.int32))
    if not len(used := np.flatnonzero(filled)):
        raise InputError(f"{grid.name} is empty.")
    rows = list(zip(*(c.text.take(used[:SEARCHED]).to_pylist() for c in grid.columns), strict=True))
    position = _header_position(rows, named)
    header, first, body = rows[position], used[position], used[position + 1 :]
    if header[0] == "GEO_ID" and len(body) and grid.columns[0].cell(body[0]) in ("Geography", "id"):
        body = body[1:]  # the US Census labels its columns in a second row
    while filled[first] >= 3 and len(body) > 1 and filled[row := body[-1]] == 1:
        note = next(column.cell(row) for column in grid.columns if not column.empty[row])
        if " " not in note and not note.startswith(("#", "*")):
            break
        warn(f"{grid.place(row)}: {quoted(note)} is taken for a footnote and left out.")
        body = body[:-1]
    width = len(header) if widths is None else int(widths[first])
    if widths is not None and len(body):
        _check_widths(grid, body, widths[body], width)
    columns = [
        replace(column.take(body), header=" ".join(name.split()))
        for name, column in zip(header[:width], grid.columns, strict=False)
        if name or not column.empty[body].all()
    ]
    return replace(grid, columns=columns, rows=grid.rows[body], header_row=int(grid.rows[first]))


def _header_position(rows: Sequence[Sequence[str]], named: Collection[str]) -> int:
    """It is the row with the most known headers, or else the first that is as wide as most."""
    known = [count_known(row[:SEARCHED], named) for row in rows]
    extents = [max((at + 1 for at, cell in enumerate(row) if cell), default=0) for row in rows]
    usual = median_low(extents[len(rows) // 2 :])
    wide = next(at for at, extent in enumerate(extents) if extent >= usual)
    best = known.index(max(known))
    # Text in the data can read as headers too, but then it does so in the next row as well.
    stands_out = best <= wide or max(known[best + 1 :], default=0) < known[best]
    return best if known[best] >= 2 and stands_out else wide


def _check_widths(grid: Table, body: np.ndarray, widths: np.ndarray, width: int) -> None:
    """A cell too many or too few moves the rest of its row under the wrong headers."""

    def odd(rows: np.ndarray) -> str:
        place, count = grid.place(body[rows.argmax()]), widths[rows.argmax()]
        return f"{place} has {count} cells and the header has {width}.{and_more(rows)}"

    # Where the last column may be empty, a row can move right without spilling over the edge.
    long = (widths > max(width, widths.min())) & grid.columns[width - 1].empty[body].any()
    long |= np.any([~column.empty[body] for column in grid.columns[width:]], axis=0)
    if long.any():
        raise InputError(f"{odd(long)} A cell with a {grid.separator!r} needs quotes.")
    if (short := widths < min(width, widths.max())).any():
        warn(f"{odd(short)} The last ones are taken to be empty.")
