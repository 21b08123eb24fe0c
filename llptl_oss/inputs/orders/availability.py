"""When the lockers were on offer: the days on which each was open, and whether it filled up."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, IndexArray
from llptl_oss.errors import InputError
from llptl_oss.inputs.columns import headers, times
from llptl_oss.inputs.table import Column, Table, counted, typed
from llptl_oss.territory.territory import Territory

Names = tuple[str | None, str | None, str | None]

_ON = "(date|day|on|at|since|from)?"
_HEADERS = {
    "--site-opened": "(date|go|in|first)?(open|opened|opening|start|started|since|install|installed"
    f"|installation|live|active|launch|launched|commissioned|service|valid|from){_ON}",
    "--site-closed": "(date|valid|open|active|last)?(closed?|closing|closure|until|removed|removal"
    f"|decommissioned|end|ended|to){_ON}",
}
_NEARLY_FULL, _AT_CAPACITY, _OVER_CAPACITY = 0.8, 0.95, 1.25
"""With these parts of its capacity, a locker may have been full, was full, or has another."""


class Calendar(NamedTuple):
    """A log, cut into periods in which no locker opened or closed."""

    period: np.ndarray
    """Of each row, or of all."""
    length: FloatArray
    """Each period's part of the log's days."""
    open_in: tuple[IndexArray, IndexArray]
    """The first period in which each site was open, and the first in which it no longer was."""
    notes: list[str]


def read_calendar(orders: Table | None, territory: Territory, names: Names) -> Calendar:
    """`names` are the columns of the order's day, and of the first and the last day open."""
    date, opened, closed = names
    sites, zeros = _site_table(territory), np.zeros(len(territory.site_ids), dtype=np.int32)
    when = headers.named(orders, date, "--order-date") if orders and date else None
    found = {}
    for flag, name in (("--site-opened", opened), ("--site-closed", closed)):
        if name is None and orders and (when or not date):
            _check_dates(orders, when, sites, flag)
        elif name and (column := headers.named(sites, name, flag)):
            found[flag] = column
    if not (found and orders):
        return Calendar(np.zeros((), dtype=np.int32), np.ones(1), (zeros, zeros + 1), [])
    if when is None:
        raise InputError(f"{next(iter(found))} needs --order-date COLUMN, the day of each order.")
    orders.refuse(when.empty, when, "the date is empty.")
    day = times.read_days(orders, when)
    first, stop = day.min(), day.max() + 1
    days = {flag: times.read_days(sites, column) for flag, column in found.items()}
    opens, closes = (days.get(flag, zeros + np.nan) for flag in _HEADERS)
    if len(found) == 2:
        sites.refuse(closes < opens, found["--site-closed"], "{} is before the locker opened.")
    opens = np.nan_to_num(opens, nan=first).clip(first, stop)
    closes = np.nan_to_num(closes + 1, nan=stop).clip(first, stop)
    edges = np.unique([first, *opens, *closes, stop])
    period, start, end = (np.digitize(d, edges[1:]).astype(np.int32) for d in (day, opens, closes))
    span = " to ".join(str(np.datetime64(int(each), "D")) for each in (first, stop - 1))
    changing = f"{np.sum((opens > first) | (closes < stop)):,} of the lockers not open throughout"
    return Calendar(period, np.diff(edges) / (stop - first), (start, end), [span, changing])


def maybe_full(territory: Territory, totals: FloatArray, calendar: Calendar) -> BoolArray:
    """Return the lockers that took enough of their named capacity to have been full at times."""
    sizes, sites = territory.sizes, _site_table(territory)
    if sizes is None or (len(sizes.ids) > 1 and sizes.ids[0] != "existing"):  # a menu does not say
        for column in headers.matching(sites.columns, "(site|locker)?capacity"):
            room = pd.to_numeric(column.text.to_pandas(), errors="coerce").to_numpy()
            if (totals > _AT_CAPACITY * room).any() and not (totals > _OVER_CAPACITY * room).any():
                raise headers.unsure(sites, column, "says that some filled up", "--site-capacity")
        return np.full(len(totals), False)
    capacity, elapsed = sizes.capacity[:, 0], np.append(0, np.cumsum(calendar.length))
    most = capacity if territory.turnover is None else territory.turnover.most_parcels(capacity)
    if (over := totals > _OVER_CAPACITY * most).any():
        site, took = territory.site_ids[over.argmax()], counted(totals[over][0], "order")
        cure = "--site-capacity must be for the whole log, or be none."
        raise InputError(f"Locker {site!r} took {took}, far over its capacity. {cure}")
    time_open = elapsed[calendar.open_in[1]] - elapsed[calendar.open_in[0]]
    return (totals >= _NEARLY_FULL * capacity * time_open) & (time_open > 0)


def _site_table(territory: Territory) -> Table:
    table = territory.site_table
    is_current = table and len(table) == len(territory.site_ids)
    return table if table and is_current else Table("The sites", (), np.zeros(0))


def _check_dates(orders: Table, when: Column | None, sites: Table, flag: str) -> None:
    """Stop if lockers opened or closed during the log, by a column that no flag names."""
    for column in filter(times.holds_dates, headers.matching(sites.columns, _HEADERS[flag])):
        if dated := when or next(filter(times.holds_dates, orders.columns), None):
            day, days = times.readings(dated), times.readings(column) + (flag == "--site-closed")
            if ((days > np.nanmin(day)) & (days <= np.nanmax(day))).any():
                raise InputError(
                    f"{sites.place(None, column)}: lockers opened or closed during the log. To "
                    f"allow for that, add --order-date {typed(dated.header)} {flag} "
                    f"{typed(column.header)}. If all were open throughout, add {flag} none."
                )
