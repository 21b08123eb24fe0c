"""Reading an order log, counts by zone and locker, or totals by locker."""

from itertools import compress

import numpy as np
import pyarrow as pa
from scipy import sparse

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, IndexArray
from llptl_oss.errors import InputError
from llptl_oss.inputs import lookup
from llptl_oss.inputs.axes import Axes, find_axes, parse_axes
from llptl_oss.inputs.formats.sources import Source, read_table
from llptl_oss.inputs.formats.table import Column, and_more, quoted, warn
from llptl_oss.inputs.numerals import decimal_mark
from llptl_oss.inputs.orders import addresses, availability, columns, own_address
from llptl_oss.inputs.orders.layout import Layout
from llptl_oss.inputs.orders.order_rows import OUTSIDE, OrderRows
from llptl_oss.inputs.orders.tally import Orders
from llptl_oss.inputs.totals import without_totals
from llptl_oss.territory.territory import Territory

_UNKNOWN, _SHUT = -1, -3
_USUAL_HEADERS = ("zone", "site", "locker", "count")


def read_orders(source: Source, territory: Territory, layout: Layout) -> Orders:
    """Count the orders in a file or frame. Those that cannot be placed give a warning."""
    named = layout.headers
    if layout.order_coordinates is not None:
        named += parse_axes(layout.order_coordinates, addresses.FLAG).values()
    table = read_table(source, "orders", [*named, *_USUAL_HEADERS], layout.encoding)
    if not len(table):
        raise InputError(f"{table.name} has a header but no orders under it.")
    counts = next(iter(columns.count_columns(table, layout.order_count)), None)
    table = without_totals(table, counts, (), decimal_mark(layout.decimal), "order")
    return _Reader(OrderRows(table, territory, layout), territory, layout).orders()


class _Reader:
    def __init__(self, rows: OrderRows, territory: Territory, layout: Layout) -> None:
        self._rows, self._territory, self._layout = rows, territory, layout
        self._table, self._site, self._count = rows.table, rows.site, rows.count
        self._site_column, self._zone_column = rows.site_column, rows.zone_column
        self._count_column = counts = rows.count_column
        self._axes: Axes | None = None
        self._used = [f"site {quoted(rows.site_column.header)}"]
        if counts is not None:
            self._used.append(f"count {quoted(counts.header)}")
        elif not rows.identified:
            self._used.append("one a row")
        self._used += rows.notes

    def orders(self) -> Orders:
        zone = self._find_zones()
        lost_zone = np.zeros(len(self._count), dtype=bool) if zone is None else zone < 0
        lost_site = (self._site == _UNKNOWN) & ~lost_zone
        self._report_zones(lost_zone)
        self._report(lost_site, self._site_column, "locker", self._rows.sites.text)
        shut = self._read_dates(zone is not None) & ~lost_zone
        if not self._count[(self._site >= 0) & ~lost_zone].any():
            raise InputError(f"{self._table.name} has no order that went to one of the lockers.")
        orders = self._totals() if zone is None else self._by_zone(zone)
        return orders._replace(
            unknown_zone=float(self._count[lost_zone].sum()),
            unknown_site=float(self._count[lost_site].sum()),
            outside_by_demand=self._layout.rest_outside or orders.demand is self._territory.demand,
            not_open=float(self._count[shut].sum()),
            cancelled=self._rows.cancelled,
            note=f"{self._table.name}: {_orders(self._count.sum())}; {', '.join(self._used)}.",
        )

    def _read_dates(self, by_zone: bool) -> BoolArray:
        """Find each row's period. Leave out the orders to a locker that was not open then."""
        table, site, layout = self._table, self._site, self._layout
        named = layout.order_date, layout.site_opened, layout.site_closed
        if not by_zone:
            if any(named):
                raise InputError(
                    f"{table.name} holds totals by locker, and dates need orders by zone. Give "
                    "the totals of a time in which no locker opened or closed."
                )
            named = "none", None, None
        self._calendar, words = availability.read_calendar(table, self._territory, *named)
        self._used += words
        period, _, (opens, closes) = self._calendar
        at = np.maximum(site, 0)
        shut = (site >= 0) & ((period < opens[at]) | (period >= closes[at])) & (self._count > 0)
        if shut.any():
            row, column = int(shut.argmax()), self._site_column
            cause = f"{table.place(row, column)}: {quoted(column.cell(row))} was not open that day."
            self._leave_out(shut, cause, "Check the order's date, and the locker's.")
            site[shut] = _SHUT
        return shut

    def _find_zones(self) -> IndexArray | None:
        """Return each row's zone, or None for a file of totals."""
        table, layout = self._table, self._layout
        if self._zone_column is not None:
            self._used.insert(0, f"zone {quoted(self._zone_column.header)}")
            return self._zones_by_id(self._zone_column)
        lockers = self._site[self._site >= 0]
        named = layout.order_coordinates is not None
        once = len(np.unique(lockers)) == len(lockers)
        if named or not (once or layout.order_zone is not None):
            self._axes = find_axes(table, layout.order_coordinates, addresses.FLAG)
            if self._axes is not None:
                decimal = decimal_mark(layout.decimal)
                points = addresses.read_points(
                    table, self._axes, self._territory, layout.crs, decimal, named
                )
                # Exports often give the locker's own coordinates, which say nothing of the zone.
                places = np.column_stack([self._site, np.nan_to_num(points)])[self._site >= 0]
                if named or len(np.unique(places[:10_000], axis=0)) > len(set(lockers[:10_000])):
                    self._used.insert(0, f"each in the zone nearest its {self._axes}")
                    return addresses.nearest_zones(points, self._territory)
        if once and self._count_column is None:
            raise InputError(
                f"{table.name} lists each locker once, with no count. Name it with --order-count."
            )
        if layout.order_zone is None and not once:
            cure = (
                "Name it with --order-zone, or the customers' coordinates with "
                f"{addresses.FLAG}. To fit to totals by locker alone, add --order-zone none."
            )
            raise columns.missing(table, "zone", cure, self._territory.zone_ids)
        return None

    def _zones_by_id(self, column: Column) -> IndexArray:
        ids = self._rows.zones
        zone = ids.find(column.text)
        if (respelt := (zone >= 0) & (ids.exact.find(column.text) < 0)).any():
            row = int(respelt.argmax())
            self._used.append(
                f"{self._count[respelt].sum():,.10g} with the zone in another spelling, as "
                f"{quoted(column.cell(row))} for {quoted(ids.text[zone[row]].as_py())}"
            )
        return zone

    def _by_zone(self, zone: IndexArray) -> Orders:
        territory, site, count = self._territory, self._site, self._count
        shape = len(territory.zone_ids), len(territory.site_ids)
        placed, away = (zone >= 0) & (site >= 0), (zone >= 0) & (site == OUTSIDE)
        counts = sparse.csr_array((count[placed], (zone[placed], site[placed])), shape=shape)
        if self._layout.order_count is None:
            self._question_count(repeats=counts.nnz < placed.sum())
        outside = np.bincount(zone[away], count[away], shape[0]).astype(float)
        self._question_address(zone, outside)
        period, length, open_in = self._calendar
        row, rows = zone * len(length) + period, shape[0] * len(length)
        column = np.where(away, shape[1], site)[placed | away]
        entries = count[placed | away], row[placed | away], column
        if self._layout.rest_outside:
            listed = np.bincount(zone[zone >= 0], count[zone >= 0], shape[0])
            if (over := listed > territory.demand * (1 + 1e-9)).any():
                first = int(over.argmax())
                raise InputError(
                    f"{self._table.name} has {_orders(listed[first])} from zone "
                    f"{territory.zone_ids[first]!r}, whose demand is only "
                    f"{territory.demand[first]:,.10g}.{and_more(over)} --rest-outside needs each "
                    "zone's demand to be all of its parcels in the same period."
                )
            outside += np.maximum(territory.demand - listed, 0)
            # The rest has no dates. With demand even over the days, this is right on average,
            # though it is below 0 in a period in which a zone happened to order much.
            rest = np.outer(np.maximum(territory.demand, listed), length).ravel()
            rest -= np.bincount(row[zone >= 0], count[zone >= 0], rows)
            more = rest, np.arange(rows), np.full(rows, shape[1])
            entries = tuple(map(np.append, entries, more))  # type: ignore[assignment]
            self._used.append("the rest of the demand took the outside option")
        by_period = sparse.csr_array((entries[0], entries[1:]), shape=(rows, shape[1] + 1))
        totals, demand = counts.sum(axis=0), counts.sum(axis=1) + outside
        full = availability.maybe_full(territory, totals, self._calendar)
        return Orders(self._table.name, counts, outside, totals, demand, open_in, full, by_period)

    def _question_address(self, zone: IndexArray, outside: FloatArray) -> None:
        layout = self._layout
        if self._axes is None:
            used, flag = filter(None, [self._zone_column]), "--order-zone" * (not layout.order_zone)
            place = self._table.place(None, *used)
        else:
            flag = addresses.FLAG * (not layout.order_coordinates)
            place = self._table.place(None, *self._axes.columns)
        own_address.question(place, zone, self._site, outside, self._count, flag)

    def _question_count(self, repeats: bool) -> None:
        if self._count_column is None and not (repeats or self._rows.identified):
            axes = self._axes.columns if self._axes else ()
            columns.question_uncounted(self._table, [self._zone_column, self._site_column, *axes])
        elif self._count_column is not None and repeats:
            columns.question_counted(self._table, self._count_column)

    def _totals(self) -> Orders:
        territory, site, count, name = self._territory, self._site, self._count, self._table.name
        demand, sites = territory.demand, len(territory.site_ids)
        if (site == OUTSIDE).any() and demand.any() and not self._layout.rest_outside:
            demand = demand * (count.sum() / demand.sum())
            self._used.append("totals by locker, with the zones' demand scaled to their sum")
        elif count.sum() >= demand.sum():
            raise InputError(
                f"{name} adds up to {_orders(count.sum())}, but the zones' demand is only "
                f"{demand.sum():,.10g}. Demand must be all parcels in the same period, home "
                'deliveries included. Or add a row for "home", and demand is scaled to fit.'
            )
        else:
            self._used.append(
                "totals by locker, and the rest of the demand took the outside option"
            )
        absent = np.bincount(site[site >= 0], minlength=sites) == 0
        forbidden = set(territory.forbidden)
        if unlisted := [s for s in compress(territory.site_ids, absent) if s not in forbidden]:
            warn(
                f"{name} has no total for {len(unlisted):,} of the lockers, such as "
                f"{quoted(str(unlisted[0]))}, so they count as open and unused. If they were not "
                "open, take them out of the sites."
            )
        totals = np.bincount(site[site >= 0], count[site >= 0], sites).astype(float)
        full = availability.maybe_full(territory, totals, self._calendar)
        return Orders(
            name, None, np.zeros(len(demand)), totals, demand, self._calendar.open_in, full
        )

    def _report_zones(self, lost: BoolArray) -> None:
        if self._zone_column is not None:
            self._report(lost, self._zone_column, "zone", self._rows.zones.text)
        elif self._count[lost].any():
            assert self._axes is not None
            place = self._table.place(int(lost.argmax()), *self._axes.columns)
            cause = f"{place}: the point is missing, or far from every zone."
            self._leave_out(lost, cause, "Check the order and the system of the coordinates.")

    def _report(self, lost: BoolArray, column: Column, kind: str, ids: pa.Array) -> None:
        lost = lost & (self._count > 0)
        if not lost.any():
            return
        cells = column.text.filter(lost).dictionary_encode()
        commonest = int(np.bincount(cells.indices.to_numpy(), self._count[lost]).argmax())
        cell = cells.dictionary[commonest].as_py()
        row = int(np.flatnonzero(lost)[cells.indices.to_numpy() == commonest][0])
        cause = f"no {kind} has the id {quoted(cell)}" if cell else f"the {kind} is empty"
        if others := len(cells.dictionary) - 1:
            cause += f" ({others:,} more unknown id{'s' * (others > 1)})"
        cure = f"Ids look like {', '.join(map(quoted, ids[:3].to_pylist()))}."
        if (alike := lookup.Ids(ids).by_value(cells.dictionary)[commonest].as_py()) is not None:
            cure = f"There is {quoted(ids[alike].as_py())}: a spreadsheet may have dropped zeros."
        elif cell == "0" and ids[0].as_py() == "1":
            cure += f" If this file counts its {kind}s from 0, every order is misplaced by one."
        if alike is None and kind == "locker":
            cure += " Name any word for home delivery with --outside-label."
        self._leave_out(lost, f"{self._table.place(row, column)}: {cause}.", cure)

    def _leave_out(self, lost: BoolArray, cause: str, cure: str) -> None:
        number, total = self._count[lost].sum(), self._count.sum()
        if number >= total:
            raise InputError(f"{cause} None of the orders can be placed. {cure}")
        warn(f"{cause} The fit leaves out {number:,.10g} of {_orders(total)} for this. {cure}")


def _orders(count: float) -> str:
    return f"{count:,.0f} order{'s' * (round(float(count)) != 1)}"
