"""One table of zones, sites or rivals, with its columns found and its values checked."""

from collections.abc import Mapping

import numpy as np
import pyarrow.compute as pc

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_oss.checks import Id
from llptl_oss.errors import InputError
from llptl_oss.inputs import keys
from llptl_oss.inputs.formats import headers
from llptl_oss.inputs.formats.table import Column, Table, listed, mask, quoted, warn
from llptl_oss.inputs.numerals import check_amounts, read_numbers
from llptl_oss.inputs.places import find_axes, read_places
from llptl_oss.inputs.totals import totals_row

_AMOUNTS = {
    "zone": {"demand": "demand", "zone_margin": "margin", "zone_outside": "outside attraction"},
    "site": {"site_cost": "cost", "site_weight": "weight"},
    "rival": {"rival_weight": "weight"},
}
_STATUSES = {
    "candidate": "^(|candidate|optional|possible|potential|proposed|new)$",
    "required": "^(required|existing|built|fixed|mandatory)$",
    "forbidden": "^(forbidden|excluded|banned|prohibited)$",
}


class Records:
    """Zones, sites or rivals. The id column stays open until a distance table has had its say."""

    def __init__(
        self,
        table: Table,
        kind: str,
        names: Mapping[str, str],
        decimal: str | None,
        crs: str | None,
    ) -> None:
        self.kind, self.table, self._names = kind, table, names
        self.id_field, self.axes_flag = f"{kind}_id", f"--{kind}-coordinates"
        if not len(table):
            raise InputError(f"{table.name} has a header but no {kind}s under it.")
        self._find_columns()
        amount = self.columns.get("demand") or self.columns.get("site_cost")
        total = totals_row(table, amount, self.axes.columns if self.axes else (), decimal, kind)
        if total is not None:
            self.table = table = table.take(np.delete(np.arange(len(table)), total))
            self._find_columns()
        for field, column in list(self.columns.items()):
            if field != "demand" and field not in names and column.empty.all():
                del self.columns[field]
                if field in _AMOUNTS[kind]:
                    warn(f"{table.place(None, column)} is empty, so it is not used.")

        amounts = {field: self.columns[field] for field in _AMOUNTS[kind] if field in self.columns}
        axes = self.axes.numbers if self.axes else ()
        hints = {
            column: f" To leave the column out, add {headers.flag_of(field)} none."
            for field, column in amounts.items()
            if field != "demand" and field not in names
        }
        degrees = axes if self.axes and self.axes.kind == "degrees" else ()
        numbers = read_numbers(table, [*amounts.values(), *axes], decimal, degrees, hints)
        self._spare = [column for column in table.columns if column not in numbers]
        self.required, self.forbidden = self._statuses()
        self.amounts: dict[str, FloatArray] = {}
        for field, column in amounts.items():
            values = np.where(self.forbidden & np.isnan(numbers[column]), 0, numbers[column])
            self.amounts[field] = check_amounts(table, column, values, _AMOUNTS[kind][field])
        self._check_sizes()
        self.places = self.axes and read_places(table, self.axes, numbers, crs)

    def possible_keys(self, any_column: bool = False) -> list[keys.Key]:
        name = self._names.get(self.id_field)
        return keys.possible_keys(self.table, self.id_field, name, self._spare * any_column)

    def identify(self, key: keys.Key | None = None) -> tuple[Id, ...]:
        """Settle the id column, by default on the likeliest header, and return the ids."""
        self.key = key or keys.best_key(self.table, self.id_field, self.possible_keys())
        self.ids = keys.read_ids(self.table, self.key, self.id_field)
        return self.ids

    def site_names(self) -> tuple[str, ...] | None:
        column = self._name_column()
        return None if column is None or column.empty.all() else tuple(column.text.to_pylist())

    def note(self) -> str:
        """Say which columns were used."""
        used = ["ids by row" if self.key.made_up else f"id {quoted(self.key.column.header)}"]
        if name := self._name_column():
            used.append(f"name {quoted(name.header)}")
        for field, column in self.columns.items():
            used.append(f"{field.rpartition('_')[2]} {quoted(column.header)}")
            if field == "demand" and field not in self._names:
                others = [c for c in self._spare if headers.tier(field, c.header) is not None]
                used[-1] += f" (not {listed(others)})" if others else ""
        if self.axes:
            used.append(str(self.axes))
        count = f"{len(self.table):,} {self.kind}{'s' * (len(self.table) != 1)}"
        return f"{self.table.name}: {count}; {', '.join(used)}."

    def _find_columns(self) -> None:
        table, names = self.table, self._names
        fields = [*_AMOUNTS[self.kind], *["site_status"] * (self.kind == "site")]
        found = {field: headers.find_column(table, field, names.get(field)) for field in fields}
        taken = [column for field, column in found.items() if field in names]
        self.columns: dict[str, Column] = {
            field: column
            for field, column in found.items()
            if column is not None and (field in names or column not in taken)
        }
        if self.kind == "zone" and "demand" not in self.columns:
            raise InputError(
                f"{table.name} has no column that looks like demand. It has "
                f"{listed(table.columns)}; name one with --demand."
            )
        self.axes = find_axes(table, names.get(f"{self.kind}_coordinates"), self.axes_flag)

    def _name_column(self) -> Column | None:
        if self.kind != "site":
            return None
        if "site_name" in self._names:
            return headers.named_column(self.table, self._names["site_name"], "--site-name")
        found = headers.fitting(self.table, "site_name")
        return next((column for column in found if column is not self.key.column), None)

    def _statuses(self) -> tuple[BoolArray, BoolArray]:
        table, column = self.table, self.columns.get("site_status")
        for other in self._spare if self.kind == "site" else ():
            if other is not column and other.header.lower() in (
                "required",
                "forbidden",
                "existing",
            ):
                warn(
                    f"{table.place(None, other)} is not used. Mark sites with the words required "
                    "and forbidden, in a column called status."
                )
        if column is None:
            return np.full(len(table), False), np.full(len(table), False)
        candidate, required, forbidden = (
            mask(pc.match_substring_regex(column.text, words, ignore_case=True))
            for words in _STATUSES.values()
        )
        table.refuse(
            ~(candidate | required | forbidden),
            column,
            "the status {} is not candidate, required or forbidden. To leave the column out, "
            "add --site-status none.",
        )
        return required, forbidden

    def _check_sizes(self) -> None:
        for field, values in self.amounts.items():
            place = self.table.place(None, self.columns[field])
            if field == "demand" and not values.any():
                warn(f"{place}: every demand is 0, so no site can earn anything.")
            if field.endswith("weight") and field not in self._names:
                usual = np.median(values)
                if not 0.1 <= usual <= 10:
                    flag = headers.flag_of(field)
                    warn(
                        f"{place} is used as a weight, so a typical {self.kind} attracts "
                        f"{usual:,.4g} times as much as a standard locker. Scale it to about 1, "
                        f"confirm it with {flag}, or leave it out with {flag} none."
                    )
