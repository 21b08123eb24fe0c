"""One table of zones, sites or rivals, with its columns found and its values checked."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_oss.checks import Id
from llptl_oss.errors import InputError
from llptl_oss.inputs import axis_order, demand, keys, statuses
from llptl_oss.inputs.axes import Axes, find_axes
from llptl_oss.inputs.closed_rivals import closed_rivals
from llptl_oss.inputs.formats import headers
from llptl_oss.inputs.formats.gis import gtfs
from llptl_oss.inputs.formats.table import Column, Table, listed, mask, quoted, typed, warn
from llptl_oss.inputs.numerals import check_amounts, read_numbers
from llptl_oss.inputs.places import Places, UnplacedError, read_places
from llptl_oss.inputs.sizes.size_columns import says_room
from llptl_oss.inputs.sizes.size_table import Room
from llptl_oss.inputs.totals import without_totals

_AMOUNTS = {
    "zone": {"demand": "demand", "zone_margin": "margin", "zone_outside": "outside attraction"},
    "site": {"site_cost": "cost", "site_weight": "weight", "site_capacity": "capacity"},
    "rival": {"rival_weight": "weight"},
}


class Options(NamedTuple):
    """What the user has said about the tables."""

    names: Mapping[str, str]
    decimal: str | None
    crs: str | None
    no_data: Sequence[str]
    needs_points: bool
    """False where a distance table stands in for them."""
    has_sizes: bool = False
    """Then a site may have no capacity of its own."""


class Records:
    """Zones, sites or rivals. The id column stays open until a distance table has had its say."""

    axes: Axes | None
    places: Places | None = None
    is_open: BoolArray | None = None
    """Which rivals are in service, if the others are still among them."""
    _left_out = ""
    _merged: tuple[Table, np.ndarray] | None = None
    """The table before its rows were merged, and the first row of each row's zone."""

    def __init__(self, table: Table, kind: str, options: Options) -> None:
        if options.needs_points and f"{kind}_coordinates" not in options.names:
            table = gtfs.stations(table)
        self.kind, self.table, self._options, self._names = kind, table, options, options.names
        self.id_field, self.axes_flag = f"{kind}_id", f"--{kind}-coordinates"
        if not len(table):
            raise InputError(f"{table.name} has a header but no {kind}s under it.")
        self._each = demand.per_row(table, self._names.get("demand")) if kind == "zone" else None
        self._remark = "" if self._each is None else f"demand {self._each:g} a row"
        self._find_columns()
        if kind == "zone" and options.no_data:
            self._clear_no_data()
        self._drop_totals()
        if self.axes and self.axes.kind == "cell" and options.needs_points:
            self._take_cells_as_ids(self.axes.columns[0])
        if kind == "rival":
            self._find_closed()
        self._drop_empty_columns()
        self.table.require_saved(
            [*self.columns.values(), *(self.axes.columns if self.axes else ())]
        )
        if self.axes and self.axes.loose and not options.needs_points and not self._readable():
            self.axes = None
        self._read_amounts()

    @property
    def order_is_ambiguous(self) -> bool:
        """Whether it takes evidence to tell which coordinate is which."""
        return self.axes is not None and bool(
            self.axes.either_way
            or axis_order.ambiguous_grid(self.table, self.axes, self._options.crs)
        )

    def read_points(self, anchor: Places | None) -> None:
        """Rivals with no place are left out, unless a distance table may have them."""
        try:
            self._read_points(anchor)
        except UnplacedError as error:
            if self.kind != "rival" or not self._options.needs_points or error.rows.all():
                raise
            count = int(error.rows.sum())
            warn(f"{count:,} of the rivals {'is' if count == 1 else 'are'} left out. {error}")
            self._leave_out(error.rows, "with no place")
            self._read_amounts()
            self.read_points(anchor)

    def _read_points(self, anchor: Places | None) -> None:
        if self.axes is not None:
            table, numbers, crs = self.table, self._numbers, self._options.crs
            named = f"{self.kind}_coordinates" in self._names
            axes = axis_order.in_order(
                table, self.axes, numbers, crs, anchor, self.axes_flag, named
            )
            self.axes, self.places = axes, read_places(table, axes, numbers, crs)

    def possible_keys(self, any_column: bool = False) -> list[keys.Key]:
        name, repeats = self._names.get(self.id_field), any_column and self._each is not None
        return keys.possible_keys(
            self.table, self.id_field, name, self._spare * any_column, repeats
        )

    def identify(self, key: keys.Key | None = None) -> tuple[Id, ...]:
        """Settle the id column, by default on the likeliest header, and return the ids."""
        matched = key is not None
        if key is None:
            found = self.possible_keys()
            if self._each is not None and self.id_field not in self._names:
                # A customer or a district may have many orders.
                found = [key for key in found if keys.distinct(key.column)]
            key = keys.best_key(self.table, self.id_field, found or [keys.row_numbers(self.table)])
        if self._each is not None and not key.column.empty.any() and not keys.distinct(key.column):
            key = self._merge_rows(key)
        self.key = key
        if key.made_up and self.id_field not in self._names:
            self.table.require_saved(headers.fitting(self.table, self.id_field))
            if self.kind != "rival" and self._each is None:
                keys.question_row_numbers(self.table, self.id_field, self._spare, matched)
        self.ids = keys.read_ids(self.table, key, self.id_field)
        return self.ids

    def site_names(self) -> tuple[str, ...] | None:
        column = self._name_column()
        if column is None or column.empty.all():
            return None
        try:
            self.table.require_saved([column])
        except InputError as error:  # names change no result
            warn(f"The sites will have no names. {error}")
            return None
        return tuple(column.text.to_pylist())

    def note(self) -> str:
        """Say which columns were used."""
        used = ["ids by row" if self.key.made_up else f"id {quoted(self.key.column.header)}"]
        if name := self._name_column():
            used.append(f"name {quoted(name.header)}")
        if self._each is not None:
            used.append(self._remark)
        for field, column in self.columns.items():
            used.append(f"{field.rpartition('_')[2]} {quoted(column.header)}")
            if field == "demand":
                others = [c for c in self._spare if headers.tier(field, c.header) is not None]
                used[-1] += f" (not {listed(others)})" * (bool(others) and field not in self._names)
                used[-1] += self._remark
            elif field == "site_status":
                used[-1] += f" ({self.statuses})"
        if self.axes:
            used.append(str(self.axes))
        count = f"{len(self.table):,} {self.kind}{'s' * (len(self.table) != 1)}"
        note = f"{self.table.name}: {count}; {', '.join(used)}.{self._left_out}"
        if self.kind == "site" and "site_capacity" not in self._names:
            for column in list(filter(says_room, self._spare))[:1]:
                flag = f"--site-capacity {typed(column.header)}"
                note += f" {quoted(column.header)} is not used; to use it, add {flag}."
        if self.kind == "zone" and "zone_segment" not in self._names:
            for column in list(filter(_says_segment, self._spare))[:1]:
                flag = f"--zone-segment {typed(column.header)}"
                note += f" {quoted(column.header)} is not used; to use it, add {flag}."
        return note

    def other_column(self, name: str, flag: str) -> Column | None:
        """Return a column that the user names, in which each zone has one value."""
        if (column := headers.named_column(self.table, name, flag)) is not None:
            self.table.require_saved([column])
            if self._merged:
                table, first = self._merged
                whole = table.columns[self.table.columns.index(column)]
                differs = mask(pc.not_equal(whole.text, whole.text.take(first)))
                table.refuse(differs, whole, "{} differs from an earlier cell of its zone.")
        return column

    def room(self) -> Room | None:
        column = self.columns.get("site_capacity")
        return Room(self.table, column, self.amounts["site_capacity"]) if column else None

    def _find_columns(self) -> None:
        table, names = self.table, self._names
        found = {}
        for field in [*_AMOUNTS[self.kind], *["site_status"] * (self.kind == "site")]:
            if field == "site_capacity" and field not in names:
                continue
            if field != "demand" or (field in names and self._each is None):
                found[field] = headers.find_column(table, field, names.get(field))
            elif self._each is None:
                found[field] = demand.find(table)
        taken = [column for field, column in found.items() if field in names]
        self.columns: dict[str, Column] = {
            field: column
            for field, column in found.items()
            if column is not None and (field in names or column not in taken)
        }
        if "demand" in found and "demand" not in self.columns:
            raise demand.missing(table)
        self.axes = find_axes(table, names.get(f"{self.kind}_coordinates"), self.axes_flag)

    def _clear_no_data(self) -> None:
        if self._each is not None:
            raise InputError("--no-data is for a column of demand, and --demand gives a number.")
        marks = self._options.no_data
        self.table, marked = demand.without_marks(self.table, self.columns["demand"], marks)
        self._remark = f" ({marked.sum():,} with no data, taken as 0)"
        self._find_columns()

    def _drop_totals(self) -> None:
        table, axes = self.table, self.axes.columns if self.axes else ()
        amount = self.columns.get("demand") or self.columns.get("site_cost")
        self.table = without_totals(table, amount, axes, self._options.decimal, self.kind)
        if self.table is not table:
            self._find_columns()

    def _take_cells_as_ids(self, cells: Column) -> None:
        ranks = [headers.tier(self.id_field, column.header) for column in self.table.columns]
        has_ids = any(rank is not None and rank < headers.FIRM_ID_TIERS for rank in ranks)
        if not (has_ids or self.table.id_header):
            self.table = replace(self.table, id_header=cells.header)

    def _find_closed(self) -> None:
        """Beside a distance table they stay until its pairs are read."""
        closed, cause = closed_rivals(self.table, self._names.get("rival_status"))
        if closed.any():
            warn(
                f"{self.table.name}: {closed.sum():,} of the {len(closed):,} rivals are closed, by "
                f"{cause}, and are left out. To count them, add --rival-status none."
            )
            if self._options.needs_points and not closed.all():
                self._leave_out(closed, "closed")
            else:
                self.is_open = ~closed

    def _leave_out(self, rows: BoolArray, why: str) -> None:
        self.table = self.table.take(np.flatnonzero(~rows))
        self._left_out += f" Left out: {rows.sum():,} {why}."
        self._find_columns()
        self._drop_empty_columns()

    def _drop_empty_columns(self) -> None:
        for field, column in list(self.columns.items()):
            if field != "demand" and field not in self._names and column.empty.all():
                del self.columns[field]
                if field in _AMOUNTS[self.kind]:
                    warn(f"{self.table.place(None, column)} is empty, so it is not used.")

    def _read_numbers(
        self, amounts: Sequence[Column] = (), hints: dict[Column, str] | None = None
    ) -> dict[Column, FloatArray]:
        axes = self.axes.numbers if self.axes else ()
        degrees = axes if self.axes and self.axes.kind == "degrees" else ()
        return read_numbers(self.table, [*amounts, *axes], self._options.decimal, degrees, hints)

    def _readable(self) -> bool:
        """Points that would serve only the map, and were never named, must not stop a run."""
        assert self.axes is not None
        try:
            read_places(self.table, self.axes, self._read_numbers(), self._options.crs)
        except InputError:
            return False
        return not self.axes.either_way

    def _read_amounts(self) -> None:
        table, words, names = self.table, _AMOUNTS[self.kind], self._names
        columns = {field: self.columns[field] for field in words if field in self.columns}
        hints = {
            column: f" To leave the column out, add {headers.flag_of(field)} none."
            for field, column in columns.items()
            if field not in names
        }
        if counts := columns.get("demand"):
            hints[counts] = demand.no_data_hint(counts, self._options.no_data)
        self._numbers = numbers = self._read_numbers(list(columns.values()), hints)
        self._spare = [column for column in table.columns if column not in numbers]
        status = self.columns.get("site_status")
        if self.kind == "site":
            statuses.question_unused(table, [c for c in self._spare if c is not status])
        self.statuses = statuses.read_statuses(table, status, "site_status" in names)
        self.amounts: dict[str, FloatArray] = {}
        for field, column in columns.items():
            values = np.where(
                self.statuses.forbidden & np.isnan(numbers[column]), 0, numbers[column]
            )
            if field == "site_capacity" and self._options.has_sizes:
                values[column.empty] = 0
            hint = hints[column] if column is counts else ""
            self.amounts[field] = check_amounts(table, column, values, words[field], hint)
        if self._each is not None:
            self.amounts["demand"] = np.full(len(table), self._each)
        elif counts and not self.amounts["demand"].any():
            warn(f"{table.place(None, counts)}: every demand is 0, so no site can earn anything.")
        elif counts:
            demand.question_largest(table, counts, self.amounts["demand"])
            if "demand" not in names:
                demand.question(table, counts, self.amounts["demand"])

    def _merge_rows(self, key: keys.Key) -> keys.Key:
        """Make one zone of the orders that share an id."""
        zone = pc.dictionary_encode(key.column.text).indices.to_numpy()
        first = np.unique(zone, return_index=True)[1]
        for field, values in self.amounts.items():
            if field != "demand":
                cause = (
                    f"the {_AMOUNTS['zone'][field]} {{}} differs from an earlier one of its zone."
                )
                self.table.refuse(values != values[first][zone], self.columns[field], cause)
        if self.places:
            points = self.places.points
            if self._options.needs_points:
                cause = "{} is also the id of another place. Add --zone-id none to number the rows."
                self.table.refuse((points != points[first][zone]).any(axis=1), key.column, cause)
            self.places = self.places._replace(table=self.table.take(first), points=points[first])
        self._remark += f" ({len(zone):,} rows)"
        self._merged = self.table, first[zone]
        self.table = self.table.take(first)
        self.amounts = {field: values[first] for field, values in self.amounts.items()}
        self.amounts["demand"] *= np.bincount(zone)
        return key._replace(column=key.column.take(first))

    def _name_column(self) -> Column | None:
        if self.kind != "site":
            return None
        if "site_name" in self._names:
            return headers.named_column(self.table, self._names["site_name"], "--site-name")
        found = headers.fitting(self.table, "site_name")
        return next((column for column in found if column is not self.key.column), None)


def _says_segment(column: Column) -> bool:
    return headers.words(column.header)[-1:] == ["segment"] and not column.empty.all()


def locate(everyone: Sequence[Records]) -> None:
    """Read the points of all. Those that are plain come first, as evidence for the others."""
    anchor = None
    for records in sorted(everyone, key=lambda records: records.order_is_ambiguous):
        records.read_points(anchor)
        if anchor is None and records.places and records.places.geographic:
            anchor = records.places
