"""Text files whose cells are separated by commas, semicolons, tabs or bars."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import islice, zip_longest

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from llptl_oss import limits
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats import cell_grid
from llptl_oss.inputs.formats.headers import count_known
from llptl_oss.inputs.formats.table import Column, Table, text_of

_SEPARATORS = "\t;|,"  # on a tie the first wins: a comma may also be part of a number
_ROWS_PER_CHUNK = 512  # so few that rows are gone before the garbage collector walks over them
_LONGEST_CELL = 2**31 - 1


def read_delimited(text: str, name: str, named: Collection[str] | None, most_rows: int) -> Table:
    """Return the table in a text file. Its rows are numbered as a spreadsheet would show them."""
    lines = text.count("\n") + 1
    limits.require_room_for_table(name, lines, 1, most_rows, spare_rows=cell_grid.ROWS_SEARCHED)
    before = csv.field_size_limit(_LONGEST_CELL)  # a polygon written out is one long cell
    try:
        if declared := re.match(r'"?sep=([\t;|,])"?[\t;|,]*(?=\n)', text, re.IGNORECASE):
            separator, text = declared[1], text[declared.end() :]
        else:
            start = [line for line in islice(_lines(text), 1000) if line.strip()]
            separator = max(_SEPARATORS, key=lambda mark: _fit(start, mark, named or ()))
        cells, widths = _split_plain(text, separator, name) or _split(text, separator, name, lines)
    except csv.Error as error:
        raise InputError(f"{name} cannot be read as a table: {error}.") from None
    finally:
        csv.field_size_limit(before)
    columns = [Column.of_text("", column) for column in cells]
    table = Table(name, columns, np.arange(1, len(widths) + 1), separator=separator)
    return cell_grid.to_table(table, named, widths)


def _lines(text: str) -> Iterator[str]:
    return (line[0] for line in re.finditer(r".*\n|.+", text))


def _fit(lines: list[str], separator: str, named: Collection[str]) -> tuple[int, int]:
    """Score a separator: by the headers that it brings out, then by how evenly it splits."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows = [row for row in islice(reader, cell_grid.ROWS_SEARCHED) if len(row) > 1]
    cells = (map(text_of, row[: cell_grid.COLUMNS_SEARCHED]) for row in rows)
    known = max((count_known(row, named) for row in cells), default=0)
    even = max(Counter(map(len, rows)).values(), default=0)
    return known if known > 1 else 0, even


def _split_plain(text: str, separator: str, name: str) -> tuple[list[pa.Array], np.ndarray] | None:
    """Split a large file with even rows and no quotes, ten times as fast; None for any other."""
    if len(text) < 100_000 or '"' in text:
        return None
    width = text.count(separator, 0, text.find("\n")) + 1
    limits.require_room_for_table(name, 1, width)
    names = [str(place) for place in range(width)]
    try:
        table = arrow_csv.read_csv(
            io.BytesIO(text.encode()),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 24),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    return [column.combine_chunks() for column in table.columns], np.full(len(table), width)


def _split(text: str, separator: str, name: str, lines: int) -> tuple[list[pa.Array], np.ndarray]:
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)
    chunks: list[list[pa.Array]] = []
    widths: list[int] = []
    line = widest = 0
    while rows := list(islice(reader, _ROWS_PER_CHUNK)):
        if reader.line_num - line > len(rows):
            _refuse_open_quote(rows, separator, name, len(widths))
        line = reader.line_num
        widths += map(len, rows)
        if (width := max(map(len, rows))) > widest:
            limits.require_room_for_table(name, lines, widest := width)
        cells = list(zip_longest(*rows, fillvalue="")) or [("",) * len(rows)]
        chunks.append([pa.array(column, pa.large_string()) for column in cells])
    columns = [
        pa.concat_arrays(
            [
                chunk[place] if place < len(chunk) else pa.nulls(len(chunk[0]), pa.large_string())
                for chunk in chunks
            ]
        )
        for place in range(widest)
    ]
    return columns, np.array(widths)


def _refuse_open_quote(rows: list[list[str]], separator: str, name: str, above: int) -> None:
    """A quote that is never closed swallows the rows after it into one cell."""
    width = max(2, *map(len, rows))
    for number, row in enumerate(rows, above + 1):
        for place, cell in enumerate(row, 1):
            if "\n" in cell and cell.count(separator) >= width - 1:
                later = cell.split("\n")[1:]
                if len(row) < width or any(line.count(separator) >= width - 1 for line in later):
                    raise InputError(
                        f"{name}, row {number}, column {place}: a quote opens here and is not "
                        "closed, so the next rows would be lost in this cell."
                    )
