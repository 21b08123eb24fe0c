"""Excel workbooks, and picking one sheet or layer out of several."""

import re
import warnings
import zipfile
from collections.abc import Collection, Sequence
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from llptl_oss import limits
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats import cell_grid
from llptl_oss.inputs.formats.headers import words
from llptl_oss.inputs.formats.table import Column, Shown, Table, quoted

_PART_NAMES = {
    "zones": "zone|demand|tract",
    "sites": "site|candidate",
    "rivals": "rival|competitor",
    "distances": "distance|time|matrix",
    "dominance": "dominance",
}
_PADDED = re.compile(r"(0+)(?:\.(0+))?")


def pick_part(path: Path, parts: Sequence[str], wanted: str | None, role: str, kind: str) -> str:
    """Return the sheet or layer that was asked for, the only one, or the one named for its role."""
    if not parts:
        raise InputError(f"{path} is empty.")
    if wanted is not None:
        found = [part for part in parts if part == wanted]
        found = found or [part for part in parts if words(part) == words(wanted)]
    elif len(parts) == 1:
        return parts[0]
    else:
        found = [part for part in parts if words(part) in ([role], [role.removesuffix("s")])]
        found = found or [part for part in parts if re.search(_PART_NAMES[role], part.lower())]
    if len(found) != 1:
        cause = f"the {role} could be in any" if wanted is None else f"none is {quoted(wanted)}"
        raise InputError(
            f"{path} has the {kind}s {', '.join(map(quoted, parts))}, and {cause}. "
            f'Name one, as in --{role} "{path}#{parts[0]}".'
        )
    return found[0]


def check_archive(path: Path, memory_per_byte: float) -> list[str]:
    """Hold a zip file to the limits by its unpacked size, and return the names in it."""
    with zipfile.ZipFile(path) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
        limits.require_room_for_file(f"{path}, unpacked,", size, memory_per_byte)
        return archive.namelist()


def read_sheet(path: Path, sheet: str | None, role: str, named: Collection[str] | None) -> Table:
    """Return the table on one sheet. Formulas give the values that were saved with them."""
    import openpyxl

    with warnings.catch_warnings(), open(path, "rb") as file:
        warnings.simplefilter("ignore")  # about styles and extensions, which are not read
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        for page in book.worksheets:
            page.reset_dimensions()  # some programs save wrong ones
        pages = {page.title: page for page in book.worksheets if _filled_rows(page, 1, 1)}
        several = len(pages) > 1
        if sheet is None:  # pass over hidden sheets and those that hold only notes
            pages = {
                title: page
                for title, page in pages.items()
                if page.sheet_state == "visible" and _filled_rows(page, 2, 2)
            } or pages
        title = pick_part(path, list(pages), sheet, role, "sheet")
        numbers, rows = [], []
        for number, row in enumerate(pages[title].iter_rows(), 1):
            cells = [_value(cell) for cell in row]
            while cells and cells[-1] is None:
                cells.pop()
            if cells:
                numbers.append(number)
                rows.append(cells)
    name = f"{path}#{title}" if several else str(path)
    limits.require_room_for_table(name, len(rows), max(map(len, rows)))
    columns = [Column.of_objects("", cells) for cells in zip_longest(*rows)]
    return cell_grid.to_table(Table(name, columns, np.array(numbers)), named)


def _filled_rows(page: Any, rows: int, cells: int) -> bool:
    """Say whether a sheet has this many rows with at least this many filled cells."""
    filled = (row for row in page.values if sum(cell is not None for cell in row) >= cells)
    return len(list(islice(filled, rows))) == rows


def _value(cell: Any) -> Any:
    """Return a cell's value. An id such as 007 is often the number 7 under the format 000."""
    value = cell.value
    if type(value) in (int, float) and (padded := _PADDED.fullmatch(cell.number_format or "")):
        decimals = len(padded[2] or "")
        text = f"{value:0{len(padded[0])}.{decimals}f}"
        if float(text) == value:
            return Shown(value, text)
    return value
