"""When the lockers were on offer: the days on which each was open, and whether it filled up."""

import re
from typing import NamedTuple

import numpy as np

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, IndexArray
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats import headers
from llptl_oss.inputs.formats.table import Column, Table, and_more, quoted, typed, warn
from llptl_oss.inputs.numerals import read_numbers
from llptl_oss.inputs.orders import dates
from llptl_oss.inputs.sizes.size_columns import says_room
from llptl_oss.inputs.sizes.size_table import Room
from llptl_oss.territory.territory import Territory

_HEADERS = {
    "--site-closed": re.compile(r".*(clos|until|remov|decommission|shut).*|.*(end|to)(date|day)?"),
    "--site-opened": re.compile(r".*(open|start|since|install|from|live|launch|commission).*"),
}
_NEARLY_FULL = 0.8
"""A locker that took this part of its capacity may have been full on its busier days."""
_AT_CAPACITY = 0.95
_OVER_CAPACITY = 1.25
"""A locker cannot have taken this many times its capacity."""


class Calendar(NamedTuple):
    """A log, cut into periods in which no locker opened or closed."""

    period: IndexArray
    """Of each row."""
    length: FloatArray
    """Each period's part of the log's days."""
    open_in: tuple[IndexArray, IndexArray]
    """The first period in which each site was open, and the first in which it no longer was."""

    @classmethod
    def undated(cls, rows: int, sites: int) -> "Calendar":
        open_in = np.zeros(sites, dtype=np.int32), np.ones(sites, dtype=np.int32)
        return cls(np.zeros(rows, dtype=np.int32), np.ones(1), open_in)


def read_calendar(
    orders: Table, territory: Territory, date: str | None, opened: str | None, closed: str | None
) -> tuple[Calendar, list[str]]:
    """Return the periods, and words for the columns used. A closing date is the last day open."""
    sites, undated = _site_table(territory), Calendar.undated(len(orders), len(territory.site_ids))
    named = {"--site-opened": opened, "--site-closed": closed}
    found = {}
    for flag, name in named.items():
        if name is not None and sites is None:
            raise InputError(f"{flag} needs sites that were read from a file or a frame.")
        if name is not None and sites and (column := headers.named_column(sites, name, flag)):
            found[flag] = column
    when = None if date is None else headers.named_column(orders, date, "--order-date")
    if found and when is None:
        raise InputError(f"{next(iter(found))} needs --order-date COLUMN, the day of each order.")
    if when is not None:
        orders.refuse(when.empty, when, "the date is empty.")
        day = dates.read_days(orders, when)
    unnamed = [flag for flag, name in named.items() if name is None]
    questioned = False
    if sites is not None and (date is None or when is not None):
        spare = [column for column in sites.columns if column not in found.values()]
        questioned = _question_dates(orders, when, sites, spare, unnamed)
    if when is None or sites is None or not found:
        if when is not None and not questioned:
            warn("--order-date changes nothing without --site-opened or --site-closed.")
        return undated, []

    first, stop = day.min(), day.max() + 1
    days = {flag: dates.read_days(sites, column) for flag, column in found.items()}
    never = np.full(len(sites), np.nan)
    opens, closes = days.get("--site-opened", never), days.get("--site-closed", never) + 1
    if len(found) == 2:
        sites.refuse(closes <= opens, found["--site-closed"], "{} is before the locker opened.")
    opens = np.nan_to_num(opens, nan=first).clip(first, stop)
    closes = np.nan_to_num(closes, nan=stop).clip(first, stop)
    edges = np.unique([first, *opens, *closes, stop])
    period, *open_in = (
        (np.searchsorted(edges, each, side="right") - 1).astype(np.int32)
        for each in (day, opens, closes)
    )
    words = [f"date {quoted(when.header)} ({dates.day_text(first)} to {dates.day_text(stop - 1)})"]
    changing = np.count_nonzero((opens > first) | (closes < stop))
    words.append(f"{changing:,} of the lockers not open throughout")
    return Calendar(period, np.diff(edges) / (stop - first), (open_in[0], open_in[1])), words


def maybe_full(territory: Territory, totals: FloatArray, calendar: Calendar) -> BoolArray:
    """Return the lockers that took enough of their named capacity to have been full at times."""
    elapsed = np.append(0, np.cumsum(calendar.length))
    time_open = elapsed[calendar.open_in[1]] - elapsed[calendar.open_in[0]]
    capacity = _own_capacity(territory)
    if capacity is None:
        _question_capacity(territory, totals)
        return np.zeros(len(totals), dtype=bool)
    if (over := totals > _OVER_CAPACITY * capacity).any():
        site = int(over.argmax())
        warn(
            f"Locker {quoted(str(territory.site_ids[site]))} took {totals[site]:,.0f} orders, far "
            f"over its capacity of {capacity[site]:,.0f}.{and_more(over)} The fit takes such a "
            "locker to have had room always. --site-capacity must count the parcels that each "
            "could take over the whole log."
        )
    return (totals >= _NEARLY_FULL * capacity * time_open) & (time_open > 0) & ~over


def _own_capacity(territory: Territory) -> FloatArray | None:
    """A menu of sizes does not say what was built."""
    sizes = territory.sizes
    if sizes is None or (len(sizes.ids) > 1 and sizes.ids[0] != "existing"):
        return None
    return sizes.capacity[:, 0]


def _site_table(territory: Territory) -> Table | None:
    table = territory.site_table
    return table if table is not None and len(table) == len(territory.site_ids) else None


def _question_dates(
    orders: Table, when: Column | None, sites: Table, spare: list[Column], flags: list[str]
) -> bool:
    """Warn of lockers that opened or closed during the log, by columns that no flag names."""
    changes: dict[str, tuple[Column, FloatArray]] = {}
    for column in spare:
        key = "".join(headers.words(column.header))
        flag = next((flag for flag, pattern in _HEADERS.items() if pattern.fullmatch(key)), None)
        if flag in flags and not np.isnan(days := dates.readings(column)).all():
            changes.setdefault(flag, (column, days + (flag == "--site-closed")))
    dated = when or (next(filter(dates.holds_dates, orders.columns), None) if changes else None)
    if dated is None or not changes:
        return False
    day, cure = dates.readings(dated), []
    during = np.zeros(len(sites), dtype=bool)
    for flag, (column, days) in changes.items():
        if (inside := ((days > np.nanmin(day)) & (days <= np.nanmax(day))).any(axis=0)).any():
            during |= inside
            cure.append(f"{flag} {typed(column.header)}")
    if cure:
        cure[:0] = [f"--order-date {typed(dated.header)}"] * (when is None)
        warn(
            f"By the dates in {sites.name}, {during.sum():,} of the lockers opened or closed "
            "during the log. The fit takes them to have been open throughout, which distorts "
            f"every number. Add {' '.join(cure)}."
        )
    return bool(cure)


def _question_capacity(territory: Territory, totals: FloatArray) -> None:
    """Warn of lockers that filled up, by a column that no flag names."""
    if (sites := _site_table(territory)) is None:
        return
    for column in filter(says_room, sites.columns):
        try:
            room = Room(sites, column, read_numbers(sites, [column], None)[column])
        except InputError:
            continue
        full = (totals >= _AT_CAPACITY * room.values) & (totals > 0)
        in_parcels = not (room.counts_compartments or (totals > _OVER_CAPACITY * room.values).any())
        if in_parcels and full.any():
            warn(
                f"{sites.place(None, column)}: {full.sum():,} of the lockers took about as many "
                "orders as this. The fit takes them to have had room always, which makes lockers "
                f"seem less popular than they are. Add --site-capacity {typed(column.header)}."
            )
            return
