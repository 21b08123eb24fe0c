"""From the rows of an export to those that are orders, and the columns that place them."""

from contextlib import suppress

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray, IndexArray
from llptl_oss.errors import InputError
from llptl_oss.inputs import lookup
from llptl_oss.inputs.axes import find_axes
from llptl_oss.inputs.formats import headers
from llptl_oss.inputs.formats.table import Column, Table, quoted, typed, warn
from llptl_oss.inputs.numerals import check_amounts, decimal_mark, read_numbers
from llptl_oss.inputs.orders import addresses, columns, groups, line_items, own_address
from llptl_oss.inputs.orders.alternatives import find_choices
from llptl_oss.inputs.orders.cancellations import find_cancelled
from llptl_oss.inputs.orders.layout import Layout, split_labels
from llptl_oss.inputs.orders.postcodes import ZoneIds
from llptl_oss.territory.territory import Territory

OUTSIDE = -2
"""In place of a site's position. An unknown site is -1."""
_LEAST_FILLED = 0.25


class OrderRows:
    """A table with a row for each order, or for each count of orders."""

    def __init__(self, table: Table, territory: Territory, layout: Layout) -> None:
        self.table, self._layout = table, layout
        self.zones = ZoneIds(lookup.as_text(territory.zone_ids))
        self.sites = lookup.Ids(lookup.as_text(territory.site_ids))
        # A rival's number may be only its row, and as likely the id of a locker that is missing.
        rivals = [rival for rival in map(str, territory.rival_ids) if not rival.isdigit()]
        labels = ["", "home", *split_labels(layout.outside_label), *rivals]
        self._outside = lookup.Ids(lookup.as_text(list(dict.fromkeys(labels))))
        self.notes: list[str] = []
        self.cancelled, self.identified = 0.0, False

        self._counts = columns.count_columns(table, layout.order_count)
        site = columns.site_column(table, layout.order_site, self._are_sites, self._counts)
        if site is None:
            raise columns.missing(table, "locker", "Name it with --order-site.", territory.site_ids)
        self.site_column = site
        self._zone_columns: list[Column] = []
        if layout.order_coordinates is None or layout.order_zone is not None:
            taken = [*self._counts, site]
            self._zone_columns = columns.zone_columns(
                table, layout.order_zone, self._are_zones, taken
            )
        table.require_saved([site, *self._counts[:1], *self._zone_columns[:1]])
        self.site = self._sites_of(site)
        self.count = np.ones(len(table))
        self._keep_chosen()
        self._keep_orders()
        self.count_column = self._counts[0] if self._counts else None
        self.zone_column = self._customers_zone()

    def _keep_chosen(self) -> None:
        table, name = self.table, self._layout.order_chosen
        choices = find_choices(table, name, self.site_column, self._places(), self._spare())
        if choices is None:
            return
        column, kept, unanswered = choices
        self.notes.append(
            f"{kept.sum():,} of {len(table):,} rows chosen, by {quoted(column.header)}"
        )
        if len(unanswered):
            lists_home = (self.site == OUTSIDE).any()
            fate = "are left out" if lists_home else "count as taking the outside option"
            warn(
                f"{table.place(unanswered[0], column)}: {len(unanswered):,} choices have no "
                f"alternative marked, and {fate}."
            )
            kept[unanswered], self.site[unanswered] = not lists_home, OUTSIDE
        self._take(np.flatnonzero(kept))

    def _keep_orders(self) -> None:
        table, layout, spare = self.table, self._layout, self._spare()
        place = self._places()
        items = line_items.find_orders(table, layout.order_id, self.site_column, place, spare)
        order = np.arange(len(table), dtype=np.int32) if items is None else items.order
        if items is not None and self._counts and layout.order_count is None:
            self._drop_quantities(items, place)
        count = self._read_counts(order)
        labels = split_labels(layout.cancelled_label)
        cancelled, notes = find_cancelled(table, layout.order_status, labels, spare, order, count)
        if items is not None and items.repeats:
            self.notes.append(
                f"{len(table):,} rows merged into {len(count):,} by {quoted(items.column.header)}"
            )
            self.site = self.site[groups.first_rows(order, ~self.site_column.empty)]
            self._move_to(line_items.merged(table, order))
        self.notes += notes
        self.count, self.cancelled = count, float(count[cancelled].sum())
        self.identified = items is not None and items.repeats > 0
        if cancelled.any():
            self._take(np.flatnonzero(~cancelled))

    def _drop_quantities(self, items: line_items.Items, place: IndexArray) -> None:
        """Beside an order's id, a quantity counts its goods and a total is its price."""
        if not items.repeats and groups.combined(place, self.site).max() + 1 == len(place):
            return
        goods = [
            column
            for column in self._counts
            if columns.may_count_goods(column)
            or groups.clashes(groups.codes(column), items.order).any()
        ]
        self._counts = [column for column in self._counts if column not in goods]
        if goods and not items.repeats:
            warn(
                f"{self.table.place(None, goods[0])} is not used, as each row has an order's id. "
                f"If it counts parcels, add --order-count {typed(goods[0].header)}; if not, none."
            )

    def _read_counts(self, order: IndexArray) -> FloatArray:
        """Return each order's count. One that the user named is added up over its rows."""
        table = self.table
        if (column := headers.only(table, self._counts, "count", "--order-count")) is None:
            return np.ones(order.max() + 1)
        values = read_numbers(table, [column], decimal_mark(self._layout.decimal))[column]
        first = groups.first_rows(order, ~column.empty)
        values[column.empty & ~column.empty[first][order]] = 0
        values = check_amounts(table, column, values, "count")
        if self._layout.order_count is None:
            return values[first]
        return np.bincount(order, values).astype(float)

    def _customers_zone(self) -> Column | None:
        found = self._zone_columns
        if len(found) < 2:
            return found[0] if found else None
        zones = {column: self.zones.find(column.text) for column in found}
        own = own_address.lockers_own(zones, self.site, self.count)
        known = {c: float(np.mean(zone >= 0)) for c, zone in zones.items() if c not in own}
        column = columns.likeliest(
            self.table, "zone", known, lambda a, b: all(zones[a] == zones[b])
        )
        if own and column:
            warn(
                f"{self.table.place(None, *own)}: each locker's orders all come from one zone, so "
                f"this is taken for the locker's own address, and {quoted(column.header)} for the "
                f"customer's. Confirm it with --order-zone {typed(column.header)}."
            )
        return column

    def _places(self) -> IndexArray:
        """Number the rows by where they come from, as far as that is known yet."""
        found = self._zone_columns
        if not found:
            with suppress(InputError):  # raised again where the coordinates are needed
                axes = find_axes(self.table, self._layout.order_coordinates, addresses.FLAG)
                found = list(axes.columns) if axes else []
        return groups.codes(found[0]) if found else np.zeros(len(self.table), dtype=np.int32)

    def _spare(self) -> list[Column]:
        used = self.site_column, *self._counts, *self._zone_columns
        return [column for column in self.table.columns if column not in used]

    def _take(self, rows: np.ndarray) -> None:
        self.site, self.count = self.site[rows], self.count[rows]
        self._move_to(self.table.take(rows))

    def _move_to(self, table: Table) -> None:
        """Go on with the same columns of a shorter table."""
        same = dict(zip(self.table.columns, table.columns, strict=True))
        self.table, self.site_column = table, same[self.site_column]
        self._counts = [same[column] for column in self._counts]
        self._zone_columns = [same[column] for column in self._zone_columns]

    def _sites_of(self, column: Column) -> IndexArray:
        site = self.sites.find(column.text)
        site[(site < 0) & (self._outside.find(column.text) >= 0)] = OUTSIDE
        return site

    def _are_sites(self, column: Column) -> float:
        site = self._sites_of(column)
        return float(np.sum(site >= 0) / max(int(np.sum(site != OUTSIDE)), 1))

    def _are_zones(self, column: Column) -> float:
        """Further items may have no zone, but a column that is nearly empty holds another."""
        filled = max(float(np.mean(~column.empty)), _LEAST_FILLED)
        return float(np.mean(self.zones.find(column.text) >= 0)) / filled
