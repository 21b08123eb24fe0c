"""Excel 97–2003 workbooks, through xlrd."""

import io
import struct
from datetime import timedelta
from functools import partial
from typing import Any

import xlrd

from llptl_oss import limits
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats.request import Request
from llptl_oss.inputs.formats.table import Table
from llptl_oss.inputs.formats.workbooks.sheets import Formula, Rows, Sheet, padded, read_sheet

_FORMULA_RECORD = 6


def read_xls(request: Request) -> Table:
    limits.require_room_for_file(request.name, request.path.stat().st_size, 20)
    try:
        book = xlrd.open_workbook(
            file_contents=(content := request.path.read_bytes()),
            logfile=io.StringIO(),
            formatting_info=True,
            ragged_rows=True,
        )
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError):
        raise InputError(
            f"{request.name} is a damaged, very old or password-protected Excel file. Save it as "
            "plain .xlsx."
        ) from None
    rows = partial(_rows, is_calculated=_is_calculated(content))
    sheets = [Sheet(page.name, not page.visibility, partial(rows, page)) for page in book.sheets()]
    return read_sheet(request, sheets)


def _rows(page: Any, is_calculated: bool) -> Rows:
    for row in range(page.nrows):
        values = (_value(cell, page.book, is_calculated) for cell in page.row(row))
        yield row + 1, {at: value for at, value in enumerate(values) if value is not None}


def _is_calculated(content: bytes) -> bool:
    """A formula with no value is saved as empty text, so some other one must show that it has."""
    document = xlrd.compdoc.CompDoc(content, logfile=io.StringIO())
    stream, at = document.get_named_stream("Workbook") or b"", 0
    while at + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, at)
        result = stream[at + 10 : at + 18]
        if kind == _FORMULA_RECORD and not (result[:1] == b"\x03" and result[6:] == b"\xff\xff"):
            return True
        at += 4 + length
    return False


def _value(cell: Any, book: Any, is_calculated: bool) -> Any:
    match cell.ctype:
        case xlrd.XL_CELL_TEXT:
            return cell.value or (None if is_calculated else Formula(""))
        case xlrd.XL_CELL_NUMBER:
            style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return padded(cell.value, style and style.format_str)
        case xlrd.XL_CELL_DATE if 0 <= cell.value < 60:  # days: a clock, not a date
            return timedelta(milliseconds=round(cell.value * 86_400_000))
        case xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        case xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        case xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
    return None
