"""Reading an order log, counts by zone and locker, or totals by locker."""

from collections import Counter
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy import sparse

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, IndexArray
from llptl_oss.errors import InputError, warn
from llptl_oss.inputs.orders import addresses, availability
from llptl_oss.inputs.orders.availability import Calendar
from llptl_oss.inputs.orders.order_rows import OUTSIDE, Layout, OrderRows
from llptl_oss.inputs.sources.opening import Source
from llptl_oss.inputs.table import Column, and_more, counted, quoted, typed
from llptl_oss.model.rules.rule import named
from llptl_oss.territory.territory import Territory

_FEW, _MUCH = 20, 0.2
"""More orders than both this count and this share at unknown lockers are no stray slips."""


class Orders(NamedTuple):
    """Counts by the positions of a territory's zones and sites."""

    name: str
    counts: sparse.csr_array | None
    """Zones × sites. None where only totals by locker are known."""
    outside: FloatArray
    """Each zone's orders that took the outside option; 0 where only totals are known."""
    totals: FloatArray
    """By site."""
    demand: FloatArray
    """Each zone's orders, wherever they went."""
    open_in: tuple[IndexArray, IndexArray]
    """The first period in which each site was open, and the first in which it no longer was."""
    maybe_full: BoolArray
    """The sites that took enough of their capacity to have been full at times."""
    by_period: sparse.csr_array | None = None
    """Each zone's periods in turn × the sites and then the outside option."""
    outside_by_demand: bool = False
    """Whether the outside option's orders are the rest of the territory's demand."""
    unknown_zone: float = 0.0
    unknown_site: float = 0.0
    not_open: float = 0.0
    cancelled: float = 0.0
    """These four are in none of the counts."""
    note: str = ""
    """Which columns were used."""


def read_orders(source: Source, territory: Territory, layout: Layout) -> Orders:
    """Count the orders in a file or frame. Those that cannot be placed give a warning."""
    rows = OrderRows(source, territory, layout)
    table, site, count, zone = rows.table, rows.site, rows.count, rows.zones()
    no_zone = np.full(len(table), False) if zone is None else zone < 0
    no_site = (site == -1) & ~no_zone
    if rows.zone_column:
        _leave_out_unknown(rows, no_zone, rows.zone_column, "zone", layout.order_zone)
    elif rows.axes:
        cause = "the point is missing, or far from every zone. Check the order of the coordinates."
        _leave_out(rows, no_zone, rows.axes.columns, cause)
    _leave_out_unknown(rows, no_site, rows.site_column, "site", layout.order_site)
    dates = layout.order_date, layout.site_opened, layout.site_closed
    if zone is None and any(dates):
        raise InputError(f"{table.name} holds totals by locker, and dates need orders by zone.")
    calendar = availability.read_calendar(None if zone is None else table, territory, dates)
    period, (opens, closes) = calendar.period, (each[site.clip(0)] for each in calendar.open_in)
    shut = (site >= 0) & ~no_zone & ((period < opens) | (period >= closes))
    _leave_out(rows, shut, [rows.site_column], "the locker was not open that day. Check the dates.")
    site[shut] = -1
    if not count[placed := (site >= 0) & ~no_zone].any():
        raise InputError(f"{table.name} has no order that went to one of the lockers.")
    totals = np.bincount(site[placed], count[placed], len(territory.site_ids)).astype(float)
    full = availability.maybe_full(territory, totals, calendar)
    demand = territory.demand
    orders = Orders(table.name, None, demand * 0, totals, demand, calendar.open_in, full)
    if zone is None:
        orders = orders._replace(demand=_demand_of_totals(rows, territory, layout.rest_outside))
    else:
        orders = _by_zone(orders, rows, zone, territory, calendar)
    notes = ", ".join(rows.notes + calendar.notes)
    return orders._replace(
        outside_by_demand=layout.rest_outside or orders.demand is demand,
        unknown_zone=float(count[no_zone].sum()),
        unknown_site=float(count[no_site].sum()),
        not_open=float(count[shut].sum()),
        cancelled=rows.cancelled,
        note=f"{table.name}: {counted(count.sum(), 'order')}; {notes}.",
    )


def _by_zone(
    orders: Orders, rows: OrderRows, zone: IndexArray, territory: Territory, calendar: Calendar
) -> Orders:
    site, count, demand, length = rows.site, rows.count, territory.demand, calendar.length
    zones, sites, row = len(demand), len(territory.site_ids), zone * len(length) + calendar.period
    placed, away = (zone >= 0) & (site >= 0), (zone >= 0) & (site == OUTSIDE)
    counts = sparse.csr_array((count[placed], (zone[placed], site[placed])), shape=(zones, sites))
    outside = np.bincount(zone[away], count[away], zones).astype(float)
    if rows.layout.order_zone is None and rows.layout.order_coordinates is None:
        used = rows.axes.columns if rows.axes else filter(None, [rows.zone_column])
        addresses.check_not_the_lockers(rows.table.place(None, *used), counts, outside)
    entries = [each[placed | away] for each in (count, row, np.where(away, sites, site))]
    if rows.layout.rest_outside:
        listed = np.bincount(zone[zone >= 0], count[zone >= 0], zones)
        if (over := listed > demand * (1 + 1e-9)).any():
            raise InputError(
                f"{orders.name} has {counted(listed[over][0], 'order')} from zone "
                f"{territory.zone_ids[over.argmax()]!r}, with a demand of {demand[over][0]:,.10g}."
                f"{and_more(over)} --rest-outside needs demand to be all parcels of that period."
            )
        outside += np.maximum(demand - listed, 0)
        # The rest has no dates. With demand even over the days, this is right on average,
        # though it is below 0 in a period in which a zone happened to order much.
        rest = np.outer(np.maximum(demand, listed), length).ravel()
        rest -= np.bincount(row[zone >= 0], count[zone >= 0], len(rest))
        more = rest, np.arange(len(rest)), np.full(len(rest), sites)
        entries = [*map(np.append, entries, more)]
        rows.notes.append("the rest of the demand took the outside option")
    by_period = sparse.csr_array((entries[0], (*entries[1:],)), (zones * len(length), sites + 1))
    demand = counts.sum(axis=1) + outside
    return orders._replace(counts=counts, outside=outside, demand=demand, by_period=by_period)


def _demand_of_totals(rows: OrderRows, territory: Territory, rest_outside: bool) -> FloatArray:
    demand, site, total, name = territory.demand, rows.site, rows.count.sum(), rows.table.name
    absent = ~np.isin(np.arange(len(territory.site_ids)), site)
    if unlisted := {*compress(territory.site_ids, absent)} - {*territory.forbidden}:
        cure = "Give 0 for one that was open and unused, and take any other out of the sites."
        raise InputError(f"{name} has no total for {named(sorted(unlisted, key=str))}. {cure}")
    if (site == OUTSIDE).any() and demand.any() and not rest_outside:
        rows.notes.append("totals by locker, with the zones' demand scaled to their sum")
        return np.asarray(demand * (total / demand.sum()))
    if total >= demand.sum():
        cause = f"{counted(total, 'order')}, but the zones' demand is only {demand.sum():,.10g}"
        cure = 'Demand must be all parcels of the same period. Or add a row for "home".'
        raise InputError(f"{name} adds up to {cause}. {cure}")
    rows.notes.append("totals by locker, and the rest of the demand took the outside option")
    return demand


def _leave_out_unknown(
    rows: OrderRows, lost: BoolArray, column: Column, kind: str, name: str | None
) -> None:
    """Many orders at an unknown locker may be home deliveries, and ids from 0 are all one off."""
    if not (count := rows.count[lost].sum()):
        return
    cells = Counter(column.text.filter(lost).to_pylist())
    cell, known = cells.most_common(1)[0][0], rows.site_ids if kind == "site" else rows.zone_ids
    cause = f"no {kind} has this id. The commonest such is {quoted(cell)}. {known.advice(cell)}"
    cause += " Name any word for home delivery with --outside-label." * (kind == "site")
    is_much = kind == "site" and count > max(_FEW, _MUCH * rows.count.sum())
    if name is None and (is_much or ("0" in cells and known.text[0].as_py() == "1")):
        cure = f"To leave such orders out, add --order-{kind} {typed(column.header)}."
        raise InputError(f"{rows.table.place(None, column)}: {cause} {cure}")
    _leave_out(rows, lost, [column], cause)


def _leave_out(rows: OrderRows, lost: BoolArray, columns: Sequence[Column], cause: str) -> None:
    count, total = rows.count[lost].sum(), rows.count.sum()
    if count:
        cause = f"{rows.table.place(int(lost.argmax()), *columns)}: {cause}"
        if count >= total:
            raise InputError(f"{cause} None of the orders can be placed.")
        warn(f"{cause} The fit leaves out {count:,.10g} of {counted(total, 'order')} for this.")
