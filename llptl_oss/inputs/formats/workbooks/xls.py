"""Excel 97–2003 workbooks, through xlrd."""

import io
from datetime import timedelta
from functools import partial
from typing import Any

import xlrd

from llptl_oss import limits
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats.request import Request
from llptl_oss.inputs.formats.table import Table
from llptl_oss.inputs.formats.workbooks.sheets import Formula, Rows, Sheet, padded, read_sheet


def read_xls(request: Request) -> Table:
    limits.require_room_for_file(request.name, request.path.stat().st_size, 20)
    try:
        book = xlrd.open_workbook(
            file_contents=request.path.read_bytes(),
            logfile=io.StringIO(),
            formatting_info=True,
            ragged_rows=True,
        )
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError):
        raise InputError(
            f"{request.name} is a damaged, very old or password-protected Excel file. Save it as "
            "plain .xlsx."
        ) from None
    sheets = [Sheet(page.name, not page.visibility, partial(_rows, page)) for page in book.sheets()]
    return read_sheet(request, sheets)


def _rows(page: Any) -> Rows:
    for row in range(page.nrows):
        yield row + 1, [_value(cell, page.book) for cell in page.row(row)]


def _value(cell: Any, book: Any) -> Any:
    match cell.ctype:
        case xlrd.XL_CELL_TEXT:  # this format saves a formula with no value as empty text
            return cell.value or Formula("")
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
