"""Excel workbooks, through openpyxl. Formulas give the values that were saved with them."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import IO, Any

from llptl_oss import limits
from llptl_oss.inputs.formats import archives
from llptl_oss.inputs.formats.request import Request
from llptl_oss.inputs.formats.table import Table
from llptl_oss.inputs.formats.workbooks.sheets import Formula, Rows, Sheet, padded, read_sheet

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_SAVED = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f [^>]*/>)\s*<(?:\w+:)?v>(?!0?<)")
_PADDING_PER_CELL = 60
"""So many of the gaps that openpyxl fills in a row take as long as one cell."""


def read_xlsx(request: Request, archive: zipfile.ZipFile) -> Table:
    archives.check_whole(request, archive, memory_per_byte=4)
    has_formulas = _occurs(_FORMULA, archive)
    # Programs that cannot calculate may save 0 for every formula, and ask for it on loading.
    zeros_stand_in = (
        has_formulas
        and bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")))
        and not _occurs(_SAVED, archive)
    )
    with warnings.catch_warnings(), open(request.path, "rb") as file:
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        pages = _pages(file, data_only=True)
        written = _pages(file, data_only=False) if has_formulas else [None] * len(pages)
        sheets = [
            Sheet(
                page.title,
                page.sheet_state == "visible",
                partial(_rows, request.name, page, w, zeros_stand_in),
            )
            for page, w in zip(pages, written, strict=True)
        ]
        return read_sheet(request, sheets)


def _pages(file: IO[bytes], data_only: bool) -> list[Any]:
    import openpyxl

    book = openpyxl.load_workbook(file, read_only=True, data_only=data_only, keep_links=False)
    for page in book.worksheets:
        page.reset_dimensions()  # some programs save wrong ones
    return list(book.worksheets)


def _rows(name: str, page: Any, written: Any, zeros_stand_in: bool) -> Rows:
    """`written` is the same sheet with its formulas. It is read only as far as it is needed."""
    from openpyxl.cell.read_only import EMPTY_CELL

    formulas = enumerate(() if written is None else written.iter_rows(), 1)
    spanned = stored = 0
    for number, row in enumerate(page.iter_rows(), 1):
        saved = {at: cell for at, cell in enumerate(row) if cell is not EMPTY_CELL}
        spanned, stored = spanned + len(row) // _PADDING_PER_CELL, stored + len(saved)
        limits.require_few_implied_cells(name, spanned, stored)
        cells = {
            at: padded(value, cell.number_format) if type(value) in (int, float) else value
            for at, cell in saved.items()
            if (value := cell.value) is not None
        }
        if written is not None and (valueless := list(_valueless(saved, zeros_stand_in))):
            twin = next(twin for at, twin in formulas if at == number)
            for place in valueless:
                if twin[place].data_type == "f":
                    cells[place] = Formula(str(twin[place].value))
        yield number, cells


def _valueless(cells: dict[int, Any], zeros_stand_in: bool) -> Iterator[int]:
    """A formula that came to "" is saved as empty text, which is a value."""
    for place, cell in cells.items():
        if cell.value is None:
            if zeros_stand_in or cell.data_type != "str":
                yield place
        elif zeros_stand_in and cell.value == 0:
            yield place


def _occurs(pattern: re.Pattern[bytes], archive: zipfile.ZipFile) -> bool:
    for name in archive.namelist():
        if name.startswith("xl/worksheets/"):
            with archive.open(name) as file:
                text = b""
                while chunk := file.read(1 << 22):
                    if pattern.search(text := text[-200:] + chunk):
                        return True
    return False
