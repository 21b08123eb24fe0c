"""Columns of dates, as days since 1970, and of travel times, as minutes."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.inputs.columns import numerals
from llptl_oss.inputs.table import Column, Place, Table

_TIME = r"(?i)(T|,?\s+)\d\d?:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m)?\s*(Z|UTC|GMT)?([+-][\d:]+)?$"
_CLOCK = r"(?i)[T\s](?P<h>\d\d?):(?P<m>\d\d):?(?P<s>\d\d)?[.,\d]*\s*(?P<half>[ap]m)?"
_NEVER = f"{numerals.MISSING}|nat|0000-00-00.*|9999-.*"
_PLAIN = ("%Y-%m-%d", "%Y%m%d", "%d-%b-%Y", "%d-%B-%Y", "%b-%d-%Y", "%B-%d-%Y")
_CURE = "Write dates as 2025-03-28."
_TWO_PARTS = r"\d+:[0-5]\d([.,]\d+)?"
_UNITS = "h|hrs?|hours?|mins?|minutes?|s|secs?|seconds?"
_DURATION = (  # a lone 7m could be metres
    rf"(\d+ days?,? )?(\d+:)?{_TWO_PARTS}|P(\d+D)?T[\d.HMS]+"
    rf"|([\d.,]+ ?(m|{_UNITS}) ?)*[\d.,]+ ?({_UNITS})"
)


def read_days(table: Table, column: Column) -> FloatArray:
    """Return each row's day, or NaN for an empty cell.

    One date such as 28/03/2025 settles the order of day and month for its whole column.
    """
    table.require_saved([column])
    day_first, month_first = readings(column)
    by_day, by_month = (np.isnan(other) & ~column.empty for other in (month_first, day_first))
    cause = f"{{}} is not a date with a day, a month and a full year. {_CURE}"
    table.refuse(by_day & by_month, column, cause)
    is_mixed = by_month & by_day.any()
    table.refuse(is_mixed, column, f"{{}} has the month first, unlike others. {_CURE}")
    is_open = (day_first != month_first) & ~column.empty & ~(by_day | by_month).any()
    table.refuse(is_open, column, f"{{}} could have the day first or the month first. {_CURE}")
    return month_first if by_month.any() else day_first


def read_moments(table: Table, column: Column) -> FloatArray:
    """As `read_days`, with the time by the local clock as a fraction. NaN stands for NULL too."""
    column = replace(column, cells=pc.if_else(column.holds(_NEVER), "", column.text), stored=None)
    *clock, half = (part.fill_null("") for part in pc.extract_regex(column.text, _CLOCK).flatten())
    hour, minute, second = (np.asarray(pc.utf8_lpad(p, 1, "0").cast("float64")) for p in clock)
    half = Column("", half)
    hour = np.where(half.empty, hour, hour % 12 + 12 * half.holds("pm"))
    table.refuse((hour > 24) | (minute > 59), column, "{} has no such time of day.")
    return np.asarray(read_days(table, column) + (hour + minute / 60 + second / 3600) / 24)


def readings(column: Column) -> FloatArray:
    """Return two rows: each cell's day if days come first, and if months do. NaN is no date."""
    cells = pc.replace_substring_regex(column.text, _TIME, "").dictionary_encode()
    text = cells.dictionary.to_pandas().str.replace(r"[-/.,\s]+", "-", regex=True)
    text = text.where(text.str.len() >= 8)

    def days(form: str) -> FloatArray:
        dates = pd.to_datetime(text, format=form, errors="coerce")
        return np.asarray((dates - pd.Timestamp(0, unit="s")).dt.days, dtype=np.float64)

    plain = np.fmax.reduce([*map(days, _PLAIN)])
    return np.fmax(plain, [days("%d-%m-%Y"), days("%m-%d-%Y")])[:, cells.indices.to_numpy()]


def holds_dates(column: Column) -> bool:
    unread = np.isnan(np.fmax(*readings(column.sample())))
    return bool(2 * unread.sum() < unread.size)


def holds_durations(column: Column) -> bool:
    return not column.numeric and bool(column.sample().holds(_DURATION).any())


def read_minutes(column: Column, place: Place, unit: str | None) -> FloatArray:
    """Return minutes. The header or the `unit` must say what the first part of 7:24 is."""
    if form := re.search(r"(?i)\b(h+:m+|m+:s+)\b(?!:)", column.header):
        unit = "h" if form[1][0] in "hH" else "min"
    cure = "Name the first part with --distance-unit min or --distance-unit h."
    cause = f"{{}} could be minutes and seconds, or hours and minutes. {cure}"
    column.refuse(column.holds(_TWO_PARTS) & (unit is None), place, cause)
    cells = column.text.dictionary_encode()
    text, parts = cells.dictionary.to_pandas(), r"\1h \2m" if unit == "h" else r"\1m \2s"
    text = text.where(text.str.match("P"), text.str.lower())
    for old, new in ((r",(?=\d)", "."), (r"(min|sec|hr)s", r"\1"), (r"^(\d+):([\d.]+)$", parts)):
        text = text.str.replace(old, new, regex=True)
    minutes = pd.to_timedelta(text, errors="coerce").dt.total_seconds().to_numpy() / 60
    minutes = np.where(column.holds(f"{_DURATION}|0"), minutes[cells.indices.to_numpy()], np.nan)
    unread = np.isnan(minutes) & ~column.holds(f"{numerals.MISSING}|inf")
    column.refuse(unread, place, "{} is no time like 0:07:24. Write them all one way.")
    return minutes
