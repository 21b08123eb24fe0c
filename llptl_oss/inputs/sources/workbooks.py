"""Spreadsheets: .xlsx and .ods through calamine, and .xls through xlrd.

calamine reads an error, and a formula with no saved value, as an empty cell, and drops the zeros
that a format pads an id with. So those cells are made text first. It also fills the whole box
around a sheet's cells, so that box is held to the limits first.
"""

import io
import re
import zipfile
from collections.abc import Callable, Mapping
from datetime import timedelta
from functools import cache, partial
from typing import Any
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineWorkbook, SheetVisibleEnum

from llptl_oss import limits
from llptl_oss.errors import InputError
from llptl_oss.inputs.sources.header_row import to_table
from llptl_oss.inputs.sources.request import Request, named_for
from llptl_oss.inputs.table import RECALCULATE, UNSAVED, Column, Table

_PADDED = re.compile(r"00+(?:\.(0+))?")
_FORMULA = r"<f\b[^>]*?(?:/>|>[^<]*</f>)\s*"
_ODS_PART = r"<table:(?:covered-)?table-(row|cell)([ />][^<]*)"
_ODS_UNSAVED = r'<table:table-cell(?![^>]*value)[^>]*table:formula="[^>]*/>'
_ODS_AS_SHOWN = r"<table:table-cell(?![^>]*-repeated)[^>]*(?=>\s*<text:p>(0\d[\d.]*<|#|Err:))"


def read_zipped(request: Request) -> Table:
    with zipfile.ZipFile(request.path) as archive:
        packed = min([request.path.stat().st_size, *request.archives])
        size = sum(entry.file_size for entry in archive.infolist())
        limits.require_room_to_unpack(request.name, packed, size, 8)
        parts: dict[str, Any] = {name: archive.read(name) for name in archive.namelist()}
    parts |= (_xlsx_sheets if "xl/workbook.xml" in parts else _ods_content)(parts, request.name)
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name in list(parts):
            archive.writestr(name, parts.pop(name))
    book = CalamineWorkbook.from_filelike(io.BytesIO(file.getvalue()))
    visible = {s.name: s.visible == SheetVisibleEnum.Visible for s in book.sheets_metadata}
    sheet = partial(book.get_sheet_by_name, load_merged_cells=False)
    return _read(request, visible, lambda title: sheet(title).to_python(skip_empty_area=False))


def read_xls(request: Request) -> Table:
    import xlrd

    limits.require_room_for_file(request.name, request.path.stat().st_size, 20)
    book = xlrd.open_workbook(request.path, io.StringIO(), formatting_info=True, use_mmap=False)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return _shown(cell.value, (style and style.format_str) or "")
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 60:  # days: a clock, not a date
            return timedelta(milliseconds=round(cell.value * 86_400_000))
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        is_error = cell.ctype == xlrd.XL_CELL_ERROR
        return xlrd.error_text_from_code[cell.value] if is_error else cell.value

    visible = {page.name: not page.visibility for page in book.sheets()}
    return _read(request, visible, lambda title: [[*map(value, row)] for row in book[title]])


def _read(request: Request, visible: Mapping[str, bool], load: Callable[[str], Any]) -> Table:
    """Return the table on the sheet that is wanted. Hidden ones, and notes, are passed over."""
    rows_of, titles = cache(load), list(visible)

    def is_table(title: str) -> bool:
        wide = (row for row in rows_of(title) if len(row) - row.count("") > 1)
        return visible[title] and bool(next(wide, None) and next(wide, None))

    if request.part is None:
        titles = [*filter(is_table, named_for(request.role, titles))] or [*filter(is_table, titles)]
    title = request.pick(titles or [*filter(rows_of, visible)], "sheet")
    name, rows = request.name + f"#{title}" * (len(visible) > 1), rows_of(title)
    filled = (cells for cells in zip(*rows, strict=True) if cells.count("") < len(cells))
    columns = [Column.of_objects("", cells) for cells in filled]
    table = to_table(Table(name, columns, np.arange(1, len(rows) + 1)), request.named)
    if any(column.header == UNSAVED for column in table.columns):
        raise InputError(f"{name}, row {table.header_row}: {RECALCULATE}")
    return table


def _shown(number: float, number_format: str) -> float | str:
    """An id such as 007 is often the number 7 under the format 000."""
    zeros = _PADDED.fullmatch(number_format)
    text = f"{number:0{len(zeros[0])}.{len(zeros[1] or '')}f}" if zeros else ""
    return text if re.match(r"0\d", text) and float(text) == number else number


def _xlsx_sheets(parts: dict[str, bytes], name: str) -> dict[str, str]:
    styles = ElementTree.fromstring(parts.get("xl/styles.xml", b"<none/>"))
    codes = {f.get("numFmtId"): f.get("formatCode", "") for f in styles.iterfind(".//{*}numFmt")}
    formats = [codes.get(each.get("numFmtId"), "") for each in styles.iterfind("{*}cellXfs/*")]
    padded = "|".join(str(at) for at, code in enumerate(formats) if _PADDED.fullmatch(code))
    paths = filter(re.compile(r"xl/worksheets/[^/]+\.xml").fullmatch, parts)
    sheets = {at: parts[at].decode().replace("<x:", "<").replace("</x:", "</") for at in paths}
    # Programs that cannot calculate may save 0 for every formula, and ask for it on loading.
    asks = re.search(rb'fullCalcOnLoad="(1|true)"', parts["xl/workbook.xml"])
    stand_in = asks and not any(re.search(rf"{_FORMULA}<v>(?!0?<)", xml) for xml in sheets.values())
    kind, zero = ("", "0?") if stand_in else ('(?![^>]* t="str")', "")
    unsaved = rf"<c\b{kind}([^>]*)>\s*{_FORMULA}(?:<v ?/>|<v>{zero}</v>)?\s*</c>"
    number = rf'<c\b(?![^>]* t="[^n])([^>]* s="({padded})"[^>]*)>(?:{_FORMULA})?<v>([^<]+)</v></c>'

    def as_text(cell: re.Match[str]) -> str:
        text = _shown(float(cell[3]), formats[int(cell[2])]) if cell.re.groups > 1 else UNSAVED
        place = "".join(re.findall(r' r="\w+"', cell[1]))
        return f'<c{place} t="str"><v>{text}</v></c>' if isinstance(text, str) else cell[0]

    for path, xml in sheets.items():
        letters = {*re.findall(r' r="([A-Z]+)\d+"[^>]*(?<!/)>', xml)} or {"A"}
        rows = re.findall(r' r="[A-Z]+(\d+)"[^>]*(?<!/)>', xml) or ["0"]
        width = max(sum(26**at * (ord(c) - 64) for at, c in enumerate(x[::-1])) for x in letters)
        limits.require_few_implied_cells(name, width * max(map(int, {*rows})), len(rows))
        xml = re.sub(unsaved, as_text, xml) if "<f" in xml else xml
        xml = re.sub(number, as_text, xml) if padded else xml
        sheets[path] = xml.replace(' t="e"', ' t="str"')
    return sheets


def _ods_content(parts: dict[str, bytes], name: str) -> dict[str, str]:
    """Equal rows, cells and spaces are saved once, with a count."""
    xml = re.sub(r'text:c="\d{3,}"', 'text:c="99"', parts["content.xml"].decode())
    for sheet in xml.split("</table:table>"):
        row = column = height = width = stored = 0
        for kind, attributes in re.findall(_ODS_PART, sheet):
            count = max(map(int, re.findall(r'-repeated="(\d+)"', attributes)), default=1)
            row, column = (row + count, 0) if kind == "row" else (row, column + count)
            if "value-type" in attributes:
                height, width, stored = row, max(width, column), stored + 1
        limits.require_few_implied_cells(name, height * width, stored)
    text = '<table:table-cell office:value-type="string"'
    xml = re.sub(_ODS_UNSAVED, f'{text} office:string-value="{UNSAVED}"/>', xml)
    xml = re.sub(_ODS_AS_SHOWN, text, xml)
    return {"content.xml": xml, "META-INF/manifest.xml": "<manifest/>"}
