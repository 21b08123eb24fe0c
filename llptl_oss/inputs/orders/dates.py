"""Columns of dates, as numbered days. A time of day is dropped."""

import calendar
import re
from datetime import date

import numpy as np
import pyarrow.compute as pc

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats.table import Column, Table, quoted

_TIME = (
    r"(?i)(T|,?\s+)\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m)?\s*(Z|UTC|GMT)?([+-]\d\d(:?\d\d)?)?$"
)
_MONTHS = "january february march april may june july august september october november december"
_YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)|((?:19|20)\d\d)(\d\d)(\d\d)", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4})", re.ASCII)
_NAMED = re.compile(r"(?:(\d\d?)\W+([a-z]{3,})|([a-z]{3,})\W+(\d\d?))\W+(\d{4})", re.ASCII)
_SAMPLE = 200
_CURE = "Write dates as 2025-03-28."


def read_days(table: Table, column: Column) -> FloatArray:
    """Return each row's day, or NaN for an empty cell.

    One date such as 28/03/2025 settles the order of day and month for its whole column.
    """
    table.require_saved([column])
    day_first, month_first = readings(column)
    unread = np.isnan(day_first) & np.isnan(month_first) & ~column.empty
    table.refuse(unread, column, f"{{}} is not a date with a day, a month and a full year. {_CURE}")
    by_day = np.isnan(month_first) & ~column.empty
    by_month = np.isnan(day_first) & ~column.empty
    if by_day.any() and by_month.any():
        first, other = int(by_day.argmax()), int(by_month.argmax())
        raise InputError(
            f"{table.place(other, column)}: {quoted(column.cell(other))} has the month first, but "
            f"{quoted(column.cell(first))} in {table.row(first)} has the day first. {_CURE}"
        )
    if not (by_day.any() or by_month.any()):
        cause = f"{{}} could have the day first or the month first, and no other row tells. {_CURE}"
        table.refuse((day_first != month_first) & ~column.empty, column, cause)
    return month_first if by_month.any() else day_first


def readings(column: Column) -> FloatArray:
    """Return two rows: each cell's day if days come first, and if months do. NaN is no date."""
    cells = pc.replace_substring_regex(column.text, _TIME, "").dictionary_encode()
    days = np.array([_readings(text.lower()) for text in cells.dictionary.to_pylist()])
    return days.reshape(-1, 2)[cells.indices.to_numpy()].T


def holds_dates(column: Column) -> bool:
    unread = np.isnan(readings(column.take(np.arange(min(len(column.cells), _SAMPLE)))))
    return bool(unread.all(axis=0).mean() < 0.5)


def day_text(day: float) -> str:
    return date.fromordinal(int(day)).isoformat()


def _readings(text: str) -> tuple[float, float]:
    if found := _YEAR_LAST.fullmatch(text):
        one, other, year = map(int, found.group(1, 3, 4))
        return _day(year, other, one), _day(year, one, other)
    day = np.nan
    if found := _YEAR_FIRST.fullmatch(text):
        day = _day(*map(int, filter(None, found.group(1, 3, 4, 5, 6, 7))))
    elif found := _NAMED.fullmatch(text):
        named = [name.startswith(found[2] or found[3]) for name in _MONTHS.split()]
        if any(named):
            day = _day(int(found[5]), named.index(True) + 1, int(found[1] or found[4]))
    return day, day


def _day(year: int, month: int, day: int) -> float:
    if year and 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]:
        return date(year, month, day).toordinal()
    return np.nan
