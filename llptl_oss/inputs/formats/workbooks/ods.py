"""OpenDocument spreadsheets, through odfdo."""

import io
import re
import zipfile
from functools import partial
from typing import Any

import pandas as pd
from odfdo import Document

from llptl_oss import limits
from llptl_oss.inputs.formats import archives, markup
from llptl_oss.inputs.formats.request import Request
from llptl_oss.inputs.formats.table import Shown, Table
from llptl_oss.inputs.formats.workbooks.sheets import Formula, Rows, Sheet, read_sheet

_HIDDEN = "//style:style[style:table-properties/@table:display='false']"
_MOST_SPACES = 100


def read_ods(request: Request, archive: zipfile.ZipFile) -> Table:
    archives.check_whole(request, archive, memory_per_byte=15)
    for name in archive.namelist():
        if name in ("content.xml", "meta.xml", "META-INF/manifest.xml"):
            with archive.open(name) as file:
                markup.check(file, request.name)
    content = Document(io.BytesIO(request.path.read_bytes())).body
    for space in content.get_elements("//text:s[@text:c]"):  # a run of spaces is saved as a count
        count = int(space.get_attribute_string("text:c") or 1)
        space.set_attribute("text:c", str(min(count, _MOST_SPACES)))
    hidden = {style.get_attribute_string("style:name") for style in content.get_elements(_HIDDEN)}
    sheets = [
        Sheet(
            page.get_attribute_string("table:name") or "",
            page.get_attribute_string("table:style-name") not in hidden,
            partial(_rows, page, request),
        )
        for page in content.get_elements("//office:spreadsheet/table:table")
    ]
    return read_sheet(request, sheets)


def _rows(page: Any, request: Request) -> Rows:
    """Equal rows and cells are saved once, with a count. Empty ones run to the sheet's edge."""
    number = filled = stored = spanned = 0
    for row in page.get_elements(".//table:table-row"):
        cells: dict[int, Any] = {}
        width, repeats = 0, _count(row, "rows")
        for cell in row.get_elements("table:table-cell|table:covered-table-cell"):
            start, width = width, width + _count(cell, "columns")
            if (value := _value(cell)) is not None:
                limits.require_room_for_table(
                    request.name, filled + repeats, 0, request.most_rows, 60
                )
                limits.require_room_for_table(request.name, 1, width)
                stored, spanned = stored + 1, spanned + repeats * (width - start)
                limits.require_few_implied_cells(request.name, spanned, stored)
                cells |= dict.fromkeys(range(start, width), value)
        first, number = number + 1, number + repeats
        if cells:
            filled += repeats
            yield from ((at, cells) for at in range(first, number + 1))


def _count(element: Any, kind: str) -> int:
    return max(1, int(element.get_attribute_string(f"table:number-{kind}-repeated") or 1))


def _value(cell: Any) -> Any:
    shown = "\n".join(paragraph.inner_text for paragraph in cell.get_elements("text:p"))
    kind = cell.get_attribute_string("office:value-type")
    formula = cell.get_attribute_string("table:formula")
    if formula and not cell.get_elements("text:p") and not (kind and cell.value):
        return None if kind == "string" else Formula(formula)
    if kind == "time":
        return pd.Timedelta(cell.get_attribute_string("office:time-value"))
    if kind in ("float", "percentage", "currency") and not shown.startswith(("#", "Err:")):
        number = float(cell.get_attribute_string("office:value"))
        is_padded = re.fullmatch(r"0\d+(\.\d+)?", shown) and float(shown) == number
        return Shown(number, shown) if is_padded else number
    return cell.value if kind in ("boolean", "date") else shown or cell.value or None
