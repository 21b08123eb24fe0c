"""From the rows of an export to those that are orders, and the columns that place them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray, IndexArray
from llptl_oss.errors import InputError, warn
from llptl_oss.inputs.columns import headers, ids, numerals, totals
from llptl_oss.inputs.columns.axes import Axes, find_axes
from llptl_oss.inputs.columns.points import read_places
from llptl_oss.inputs.geometry import NAME_THE_SYSTEM
from llptl_oss.inputs.orders import addresses, cancellations, columns, grouping
from llptl_oss.inputs.orders.addresses import ZoneIds
from llptl_oss.inputs.sources.opening import Source, read_table
from llptl_oss.inputs.table import Column, as_text, listed, quoted
from llptl_oss.territory.ids import split_ids
from llptl_oss.territory.territory import Territory

OUTSIDE = -2
"""In place of a site's position. An unknown site is -1."""


class Layout(NamedTuple):
    """What the user has said about an order file. Each field is a keyword of `fit`."""

    order_zone: str | None = None
    order_site: str | None = None
    order_count: str | None = None
    order_id: str | None = None
    order_chosen: str | None = None
    order_status: str | None = None
    order_date: str | None = None
    order_coordinates: str | None = None
    site_opened: str | None = None
    site_closed: str | None = None
    outside_label: str | Iterable[str] | None = None
    cancelled_label: str | Iterable[str] | None = None
    rest_outside: bool = False
    crs: str | None = None
    decimal: str | None = None
    encoding: str | None = None


class OrderRows:
    """A table with a row for each order, or for each count of orders."""

    def __init__(self, source: Source, territory: Territory, layout: Layout) -> None:
        self.layout, self._territory = layout, territory
        self._mark = numerals.decimal_mark(layout.decimal)
        named = [*map(str, layout[:7]), "zone", "site", "locker", "count"]
        table = read_table(source, "orders", named, layout.encoding)
        self.zone_ids = ZoneIds(as_text(territory.zone_ids))
        self.site_ids = ids.Ids(as_text(territory.site_ids))
        # A rival's number may be only its row, and as likely the id of a locker that is missing.
        rivals = [rival for rival in map(str, territory.rival_ids) if not rival.isdigit()]
        self._outside = ids.Ids(as_text([*{"", "home", *_labels(layout.outside_label), *rivals}]))
        count = headers.find(table, columns.COUNT, layout.order_count, "--order-count")
        self.table = table = totals.without_totals(table, count, (), self._mark, "order")
        self._count_column = headers.find(table, columns.COUNT, layout.order_count, "--order-count")
        taken = [self._count_column]
        site = columns.find_ids(table, "site", layout.order_site, self._sites_of, taken)
        if site is None:
            raise columns.missing(table, "locker", "Name it with --order-site.", self.site_ids)
        self.site_column, self.zone_column, self.site = site, None, self._sites_of(site.text)
        if layout.order_coordinates is None or layout.order_zone is not None:
            name, find = layout.order_zone, self.zone_ids.find
            self.zone_column = columns.find_ids(table, "zone", name, find, self._used())
        table.require_saved(filter(None, self._used()))
        roles = zip(("site", "zone", "count"), self._used(), strict=True)
        self.notes = [f"{role} {quoted(column.header)}" for role, column in roles if column]
        self._keep_orders(is_long=self._keep_chosen())

    def zones(self) -> IndexArray | None:
        """Return each row's zone, by its id or its coordinates. None for a file of totals."""
        table, layout, lockers = self.table, self.layout, self.site[self.site >= 0]
        if self.zone_column is not None:
            return self.zone_ids.find(self.zone_column.text)
        once, named = len(np.unique(lockers)) == len(lockers), layout.order_coordinates is not None
        if self.axes and (named or not (once or layout.order_zone)):
            points = self._points(self.axes, None if named else addresses.FLAG)
            # Exports often give the locker's own coordinates, which say nothing of the zone.
            places = np.column_stack([self.site, np.nan_to_num(points)])[self.site >= 0]
            if named or len(np.unique(places[:10_000], axis=0)) > len(set(lockers[:10_000])):
                self.notes.append(f"each in the zone nearest its {self.axes}")
                return addresses.nearest_zones(points, self._territory)
        if once and self._count_column is None:
            raise InputError(f"{table.name} lists each locker once. Add --order-count COLUMN.")
        if layout.order_zone is None and not once:
            cure = f"Name it with --order-zone, or the customers' places with {addresses.FLAG}. "
            cure += "To fit to totals by locker alone, add --order-zone none."
            raise columns.missing(table, "zone", cure, self.zone_ids)
        return None

    @property
    def axes(self) -> Axes | None:
        given = self.layout.order_coordinates
        return None if self.zone_column else find_axes(self.table, given, addresses.FLAG)

    def _points(self, found: Axes, flag: str | None) -> FloatArray:
        """Return each row's point in the zones' system; NaN for an address that was not found."""
        degrees = found.numbers * (found.kind == "degrees")
        numbers = numerals.read_numbers(self.table, found.numbers, self._mark, degrees)
        places = read_places(self.table, found, numbers, self.layout.crs, flag)
        if self._territory.zone_points is None or places.geographic != self._territory.geographic:
            raise InputError(f"{self.table.name} is not on the zones' map. {NAME_THE_SYSTEM}")
        return places.points

    def _keep_chosen(self) -> bool:
        table, spare, name = self.table, self.table.filled(self._used()), self.layout.order_chosen
        choices = grouping.find_choices(table, name, self.site_column, self._ends(), spare)
        if not choices:
            return False
        column, kept, unanswered = choices
        self.notes += [f"{kept.sum():,} of {len(table):,} rows chosen, by {quoted(column.header)}"]
        if len(unanswered):
            lists_home = (self.site == OUTSIDE).any()
            fate = "are left out" if lists_home else "count as taking the outside option"
            place = table.place(unanswered[0], column)
            warn(f"{place}: {len(unanswered):,} choices have no alternative marked, and {fate}.")
            kept[unanswered], self.site[unanswered] = not lists_home, OUTSIDE
        self._take(np.flatnonzero(kept))
        return True

    def _keep_orders(self, is_long: bool) -> None:
        table, layout, ends = self.table, self.layout, self._ends()
        spare, order = table.filled(self._used()), np.arange(len(table), dtype=np.int32)
        if column := grouping.find_id(table, layout.order_id, spare):
            order = grouping.orders_of(table, column, ends, layout.order_id is not None)
        elif self._count_column is None and not is_long:
            if layout.order_id is None:
                grouping.check_single(table, ends, spare)
            if layout.order_count is None:
                columns.check_uncounted(table, spare, ends)
        count, labels = self._counts(order), _labels(layout.cancelled_label)
        gone, causes = cancellations.find(table, layout.order_status, labels, spare, order)
        if causes:
            share = f"{count[gone].sum():,.10g} of {count.sum():,.10g} orders were cancelled"
            message = f"{table.place(None, *causes)}: {share}, and the fit leaves them out."
            if gone.all():
                raise InputError(f"{message} To keep them, add {cancellations.FLAG} none.")
            warn(f"{message} To keep them, add {cancellations.FLAG} none.")
        if column and len(count) < len(table):
            self.notes += [f"{len(table):,} rows merged into {len(count):,} by {listed([column])}"]
        self.count, self.cancelled = count[~gone], float(count[gone].sum())
        if len(self.count) < len(table):
            is_full = (ends[0] == columns.filled_in(ends[0], order)) & (ends[1] >= 0)
            self._take(columns.first_rows(order, is_full)[~gone])

    def _counts(self, order: IndexArray) -> FloatArray:
        """Return each order's count. One that the user named is added up over its rows."""
        if (column := self._count_column) is None:
            return np.ones(order.max() + 1)
        values = numerals.read_numbers(self.table, [column], self._mark)[column]
        first = columns.first_rows(order, ~column.empty)
        values[column.empty & ~column.empty[first][order]] = 0
        values = numerals.check_amounts(self.table, column, values, "count")
        if self.layout.order_count is not None:
            return np.bincount(order, values).astype(float)
        if ((values != values[first][order]) & ~column.empty).any():
            raise headers.unsure(self.table, column, "differs within an order", "--order-count")
        return values[first]

    def _ends(self) -> columns.Ends:
        places = [self.zone_column] if self.zone_column else (self.axes or Axes("")).columns
        start = columns.codes(places[0]) if places else np.zeros(len(self.table), dtype=np.int32)
        return columns.codes(self.site_column), start

    def _used(self) -> list[Column | None]:
        return [self.site_column, self.zone_column, self._count_column]

    def _take(self, rows: np.ndarray) -> None:
        """Go on with the same columns of a shorter table."""
        table, self.site = self.table.take(rows), self.site[rows]
        same = dict(zip(self.table.columns, table.columns, strict=True))
        self.zone_column, self._count_column = (c and same[c] for c in self._used()[1:])
        self.table, self.site_column = table, same[self.site_column]

    def _sites_of(self, cells: object) -> IndexArray:
        site = self.site_ids.find(cells)
        return np.where((site < 0) & (self._outside.find(cells) >= 0), OUTSIDE, site)


def _labels(given: object) -> list[str]:
    parts = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return [] if given is None else split_ids(map(str, parts))
