"""One table of zones, sites or rivals, with its columns found and its values checked."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_oss.errors import InputError, warn
from llptl_oss.inputs.columns import axes, headers, ids, numerals, points, totals
from llptl_oss.inputs.places import demand, statuses
from llptl_oss.inputs.table import Column, Table, counted, listed, mask, quoted, typed

ROOM = "(site|locker)?(capacity|compartments|doors)"
_CODE = r"[0+]\d.*|\d{16,}|\d+[eE]\d+|\(.*"
"""Text that would lose something as a number, such as a postcode or a telephone number."""
_ONLY_IF_NAMED = {"site": ("site_capacity", ROOM), "zone": ("zone_segment", "(customer)?segment")}
ONE_OFF = ("site_opening_cost", "site_closing_cost")
"""These are used only if named. A site needs just one of the two, so a cell may be empty."""
_AMOUNTS = {
    "zone": ("demand", "zone_margin", "zone_outside"),
    "site": ("site_cost", "site_weight", "site_capacity", *ONE_OFF),
    "rival": ("rival_weight",),
}


class Options(NamedTuple):
    """What the user has said about the tables."""

    names: Mapping[str, str]
    decimal: str | None
    crs: str | None
    no_data: Sequence[str]
    status_words: Mapping[str, str]
    unit: str | None
    needs_points: bool
    """False where a distance table stands in for them."""
    has_sizes: bool
    """Then a site may have no capacity of its own."""


class Records:
    """Zones, sites or rivals. The id column stays open until a distance table has had its say."""

    def __init__(self, table: Table, kind: str, options: Options) -> None:
        self.kind, self.options, self.names, self._remarks = kind, options, options.names, ""
        self.plane_unit = options.unit if options.needs_points else None  # or it is a table's
        self.id_field, self.axes_flag = f"{kind}_id", f"--{kind}-coordinates"
        self._each = demand.per_row(table, self.names.get("demand")) if kind == "zone" else None
        self._find_columns(table := _places_only(table, options.needs_points))
        if options.no_data and (column := self.columns.get("demand")):
            table, count = demand.without_marks(table, column, options.no_data)
            self._remarks = f" With no data, and taken as 0: {count:,}."
            self._find_columns(table)
        amount = self.columns.get("demand") or self.columns.get("site_cost")
        place = self.axes.columns if self.axes else ()
        self._find_columns(totals.without_totals(table, amount, place, options.decimal, kind))
        self._read()

    @property
    def is_mapped(self) -> bool:
        """A study's saved cases are found by the territory, so it must not gain points unasked."""
        return bool(self.places and (self.options.needs_points or not self.places.axes.loose))

    def marked(self, *wanted: str) -> BoolArray:
        """Return the rows that have one of these statuses."""
        return np.asarray(np.any([self._statuses[status] for status in wanted], axis=0))

    def leave_out(self, rows: BoolArray, why: str) -> None:
        if rows.any():
            count = counted(rows.sum(), self.kind)
            warn(f"{self.table.place(int(rows.argmax()))}: the run leaves out {count} {why}.")
            self._remarks += f" Left out: {count} {why}."
            self._find_columns(self.table.take(np.flatnonzero(~rows)))
            self._read()

    def possible_keys(self) -> dict[Column, int]:
        repeats = self.kind == "rival" or self._each is not None  # an order is a row of its own
        return ids.possible_keys(self.table, self.id_field, self.names.get(self.id_field), repeats)

    def identify(self, matched: Column | None = None) -> None:
        """Settle the ids: on the column that a table `matched`, or on the first usual header."""
        found = self.possible_keys()
        first = [column for column, rank in found.items() if rank == min(found.values())]
        is_weak = min(found.values(), default=headers.FIRM_ID_LISTS) >= headers.FIRM_ID_LISTS
        if is_weak and self.axes and self.axes.kind == "cell" and self.options.needs_points:
            first = [*self.axes.columns]
        tied = [matched] if matched else first[: 1 if self.kind == "rival" else None]
        column = headers.only(self.table, tied, self.id_field, headers.flag_of(self.id_field))
        self.by_row = column not in self.table.columns
        if self.by_row and self.id_field not in self.names and self.kind != "rival":
            ids.check_row_numbers(self.table, self.id_field, matched is not None)
        self.key = column or ids.row_numbers(self.table)
        self.ids = ids.read_ids(self.table, self.key, self.id_field)

    def name_column(self) -> Column | None:
        if "site_name" in self.names:
            return headers.named(self.table, self.names["site_name"], "--site-name")
        found = headers.FIELDS["site_name"].best(self.table.columns)
        return next((column for column in found if column is not self.key), None)

    def one_off(self, field: str) -> FloatArray | None:
        """A flag that says "none" has settled that there is no such cost."""
        return self.amounts.get(field, np.zeros(len(self.table)) if field in self.names else None)

    def cells(self) -> dict[str, Any]:
        """Return each column as numbers if it plainly holds them. Ids and codes stay text."""
        found: dict[str, Any] = {}
        for column in self.table.columns:
            cells: Any = tuple(column.text.to_pylist())
            if column is not self.key and not column.holds(_CODE).any():
                with suppress(InputError):
                    numbers = numerals.read_numbers(self.table, [column], self.options.decimal)[
                        column
                    ]
                    cells = numbers if (np.isfinite(numbers) | column.empty).all() else cells
            twins = sum(other.header == column.header for other in self.table.columns[: len(found)])
            found[f"{column.header} ({twins + 1})" if twins else column.header] = cells
        return found

    def note(self) -> str:
        """Say which columns were used."""
        name = self.name_column() if self.kind == "site" else None
        columns = {"id": None if self.by_row else self.key, "name": name, **self.columns}
        used = [f"{_what(k)} {quoted(c.header)}" for k, c in columns.items() if c]
        used = ["ids by row"] * self.by_row + used
        used += [f"demand {self._each:g} a row"] if self._each else []
        if self.kind == "site" and self._status:
            counts = [f"{n:,} {each}" for each, rows in self._statuses.items() if (n := rows.sum())]
            used.append(f"status {quoted(self._status.header)} ({', '.join(counts)})")
        used += [str(self.axes)] * bool(self.places)
        note = f"{self.table.name}: {counted(len(self.table), self.kind)}; {', '.join(used)}."
        field, usual = _ONLY_IF_NAMED.get(self.kind, ("", "(?!)"))
        for column in headers.matching(self.table.filled(), usual)[: field not in self.names]:
            flag = f"{headers.flag_of(field)} {typed(column.header)}"
            note += f" {quoted(column.header)} is not used; to use it, add {flag}."
        return note + self._remarks

    def _find_columns(self, table: Table) -> None:
        """Go on with this table. A column that a flag names has no other use."""
        self.table, self.columns, names = table, dict[str, Column](), self.names
        for field in sorted(_AMOUNTS[self.kind], key=lambda field: field not in names):
            lists, flag = headers.FIELDS.get(field, headers.Field(())), headers.flag_of(field)
            if field != "demand" or self._each is None:
                column = headers.find(table, lists, names.get(field), flag, self.columns.values())
                self.columns |= {field: column} if column else {}
        if self.kind == "zone" and self._each is None and "demand" not in self.columns:
            cause = f"{table.name} has no column that looks like demand."
            cure = "name one with --demand. If each row is one order, add --demand 1."
            raise demand.NoDemandError(f"{cause} It has {listed(table.columns)}; {cure}")
        self.axes = axes.find_axes(table, names.get(f"{self.kind}_coordinates"), self.axes_flag)

    def _read(self) -> None:
        table, columns, names, options = self.table, self.columns, self.names, self.options
        table.require_saved([*columns.values(), *(self.axes.columns if self.axes else ())])
        hints = {c: f" To leave it out, add {headers.flag_of(f)} none." for f, c in columns.items()}
        hints = {c: hint * (not numerals.holds_numbers(c)) for c, hint in hints.items()}
        if counts := columns.get("demand"):
            hints[counts] = demand.no_data_hint(counts, options.no_data)
        place = self.axes.numbers if self.axes else ()
        degrees = place if self.axes and self.axes.kind == "degrees" else ()
        hints |= dict.fromkeys(place, "")
        numbers = numerals.read_numbers(table, hints, options.decimal, degrees)
        if self.kind != "zone":
            read = statuses.of_sites if self.kind == "site" else statuses.of_rivals
            name = names.get(f"{self.kind}_status")
            self._status, self._statuses = read(table, name, options.status_words)
        self.amounts = {} if self._each is None else {"demand": np.full(len(table), self._each)}
        for field, column in columns.items():
            unneeded = column.empty & (field == "site_capacity" and options.has_sizes)
            if self.kind == "site":
                unneeded |= self.marked("forbidden", *["rival"] * (field != "site_weight"))
            values = np.where(unneeded & np.isnan(numbers[column]), 0, numbers[column])
            sizes = np.where(column.empty, 0, values) if field in ONE_OFF else values
            sizes = np.abs(sizes) if field == "site_closing_cost" else sizes
            numerals.check_amounts(
                table, column, sizes, _what(field), hints[column] * (column is counts)
            )
            self.amounts[field] = values + 0.0  # no minus zero
        if counts:
            demand.check(table, counts, self.amounts["demand"], options.no_data, "demand" in names)
        self.places = None
        if self.axes and len(table):
            flag = None if f"{self.kind}_coordinates" in names else self.axes_flag
            try:
                places = points.read_places(table, self.axes, numbers, options.crs, flag)
                if self.kind != "rival" or not options.needs_points or places.unplaced.all():
                    places.refuse(places.unplaced, points.UNPLACED)
                self.places = places
            except InputError:
                if options.needs_points or not self.axes.loose:  # or they serve only the checks
                    raise


def _what(field: str) -> str:
    return (
        field.removeprefix("site_").replace("_", " ")
        if field in ONE_OFF
        else field.rpartition("_")[2]
    )


def _places_only(table: Table, needs_points: bool) -> Table:
    """Leave out the rows that a publisher's standard defines as no places of their own."""
    columns, parts = {c.header.lower(): c for c in table.columns}, np.full(len(table), False)
    if "grd_id" in columns:
        parts, what = columns["grd_id"].holds("[a-z]{2}_unallocated"), "in no cell of the grid"
    elif columns.keys() >= {"stop_id", "stop_lat", "stop_lon"} and needs_points:  # GTFS
        table, what = replace(table, id_header=columns["stop_id"].header), "parts of a station"
        if "location_type" in columns:  # entrances, nodes of pathways, boarding areas
            parts |= columns["location_type"].holds("[234]")
        if "parent_station" in columns:
            parts |= mask(pc.is_in(columns["parent_station"].text, columns["stop_id"].text))
    if not parts.any():
        return table
    warn(f"{table.name}: {parts.sum():,} of {len(table):,} rows are {what}, and are left out.")
    return table.take(np.flatnonzero(~parts))
