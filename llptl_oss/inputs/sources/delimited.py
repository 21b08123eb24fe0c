"""Text files whose cells are separated by commas, semicolons, tabs or bars."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import islice, zip_longest

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from llptl_oss import limits
from llptl_oss.errors import InputError
from llptl_oss.inputs.columns import headers
from llptl_oss.inputs.sources.header_row import SEARCHED, to_table
from llptl_oss.inputs.sources.request import Request
from llptl_oss.inputs.table import Column, Table

_SEPARATORS = "\t;|,"  # on a tie the first wins: a comma may also be part of a number
_ROWS_PER_CHUNK = 512  # so few that rows are gone before the garbage collector walks over them


def read_delimited(text: str, request: Request) -> Table:
    """Return the table in a text file. Its rows are numbered as a spreadsheet would show them."""
    name, lines = request.name, text.count("\n") + 1
    limits.require_room_for_table(name, lines, 1, request.most_rows, spare_rows=SEARCHED)
    csv.field_size_limit(2**31 - 1)  # a polygon written out is one long cell
    if declared := re.match(r'"?sep=([\t;|,])"?[\t;|,]*(?=\n)', text, re.IGNORECASE):
        mark, text = declared[1], text[declared.end() :]
    else:
        mark = max(_SEPARATORS, key=lambda mark: _fit(text[:1_000_000], mark, request.named))
    cells, widths = _split_even(text, mark, name) or _split(text, mark, name, lines)
    columns = [Column.of_text("", column) for column in cells]
    table = Table(name, columns, np.arange(1, len(widths) + 1), separator=mark)
    return to_table(table, request.named, widths)


def _rows(text: str, separator: str) -> Iterator[list[str]]:
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _fit(text: str, separator: str, named: Collection[str]) -> tuple[int, int]:
    """csv.Sniffer is misled by titles and decimal commas, so go by headers, then by even rows."""
    rows = [row for row in islice(filter(None, _rows(text, separator)), SEARCHED) if len(row) > 1]
    known = max((headers.count_known(row[:SEARCHED], named) for row in rows), default=0)
    return known if known > 1 else 0, max(Counter(map(len, rows)).values(), default=0)


def _split_even(text: str, separator: str, name: str) -> tuple[list[pa.Array], np.ndarray] | None:
    """Split a large file with even rows and no quotes, ten times as fast; None for any other."""
    with suppress(pa.ArrowInvalid):
        if len(text) > 100_000 and '"' not in text:
            width = text.count(separator, 0, text.find("\n")) + 1
            limits.require_room_for_table(name, 1, width)
            types = {str(place): pa.large_string() for place in range(width)}
            table = arrow_csv.read_csv(
                io.BytesIO(text.encode()),
                arrow_csv.ReadOptions(column_names=[*types], use_threads=False, block_size=1 << 24),
                arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
                arrow_csv.ConvertOptions(column_types=types),
            )
            return [column.combine_chunks() for column in table.columns], np.full(len(table), width)
    return None


def _split(text: str, separator: str, name: str, lines: int) -> tuple[list[pa.Array], np.ndarray]:
    reader, chunks, widths, widest = _rows(text, separator), [], list[int](), 0
    while rows := list(islice(reader, _ROWS_PER_CHUNK)):
        if (width := max(map(len, rows))) > widest:
            limits.require_room_for_table(name, lines, widest := width)
        cells = list(zip_longest(*rows, fillvalue="")) or [("",) * len(rows)]
        for place, column in enumerate(cells, 1):
            for at, cell in enumerate(column) if "\n" in "".join(column) else ():
                # A quote that is never closed swallows the rows after it.
                swallowed = [line.count(separator) + 1 for line in cell.split("\n")]
                if len(swallowed) > 1 and max(swallowed[len(rows[at]) >= width :]) >= max(width, 2):
                    where = f"{name}, row {len(widths) + at + 1}, column {place}"
                    raise InputError(f"{where}: a quote opens here and is not closed.")
        widths += map(len, rows)
        chunks.append([pa.array(column, pa.large_string()) for column in cells])
    columns = [
        pa.concat_arrays([c[at] if at < len(c) else pa.nulls(len(c[0]), c[0].type) for c in chunks])
        for at in range(widest)
    ]
    return columns, np.array(widths)
