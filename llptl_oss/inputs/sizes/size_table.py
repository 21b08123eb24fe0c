"""A table of sizes: each one's name, room and cost, and perhaps the site that offers it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.checks import Id
from llptl_oss.errors import InputError
from llptl_oss.inputs.columns import headers, ids, periods
from llptl_oss.inputs.columns.headers import MONEY, Field
from llptl_oss.inputs.columns.numerals import check_amounts, holds_numbers, read_numbers
from llptl_oss.inputs.columns.wording import joined
from llptl_oss.inputs.sources.opening import Source, read_fields
from llptl_oss.inputs.table import Column, Table, as_text, counted, quoted

_MOST_SIZES = 32
_COUNT = "(site|locker|max|capacity(in)?|num|numberof|noof|n|anzahl|nombrede|liczba|aantal)?"
_DOORS = f"{_COUNT}(compartments|doors|facher|casiers|skrytek|vakken)(count)?"
_BOXES = f"{_COUNT}(boxes|slots|cells)"
"""These may be compartments, or parcels."""
_PARCELS = f"{_COUNT}(capacity|kapazitat|capacite|parcels|throughput)(parcels)?"
_MODELS = "locker(size|model|type)(name)?|gro(ss|ess)e|modell|taille|rozmiar"
_COSTS = "(service|operating|running|betriebs)?"
_COSTS += f"(costs?|rent|rental|lease|fee|opex|kosten|miete|loyer){MONEY}"
_PURCHASE = Field((f"(purchase(price|cost)?|capex){MONEY}",), ".*(price|purchase|capex|invest).*")
_COLUMNS = {
    "size": Field(("size(name|id)?", "name|id|type|model|label", _MODELS)),
    "capacity": Field((f"{_PARCELS}|{_DOORS}|{_BOXES}",), r"\b(capacity|compartments)\b", True),
    "cost": Field((f"cost{MONEY}", _COSTS), r"costs?\b|\b(price|capex|purchase)\b", timed=True),
    "site": Field((f"({headers.SITE})({headers.KEY}|name)?",)),
}


class Amounts(NamedTuple):
    """A column of capacities, compartments or costs."""

    table: Table
    column: Column
    values: FloatArray

    def counts_compartments(self, has_dwell: bool) -> bool:
        """Boxes a day are parcels. Other boxes are compartments, once their dwell is given."""
        header, is_timed = joined(self.column.header), periods.split(self.column.header)[1]
        if is_timed or not re.fullmatch(_BOXES, header):
            return not is_timed and bool(re.fullmatch(_DOORS, header) or "compartments" in header)
        if not has_dwell:
            cure = "If so, add --dwell-days and --period-days. For parcels, call it capacity."
            raise InputError(f"{self.table.place(None, self.column)} may count doors. {cure}")
        return True


class SizeTable(NamedTuple):
    room: Amounts
    cost: Amounts
    names: tuple[str, ...]
    rows: np.ndarray
    """Sites × sizes: the row that holds for each, or -1."""
    note: str
    purchase: FloatArray | str | None
    """By row; or why it could not be read."""


def read_sizes(
    source: Source | None, site_ids: Sequence[Id], decimal: str | None, encoding: str | None
) -> SizeTable | None:
    """A site with rows of its own offers only those. The rest offer the rows that name no site."""
    if source is None:
        return None
    table, found = read_fields(source, "sizes", _COLUMNS, 3, encoding)
    name, room, cost, site = found["size"], found["capacity"], found["cost"], found.get("site")
    known = ids.Ids(as_text(site_ids))
    for column in () if site else table.filled(found.values()):
        if not holds_numbers(column) and (known.find(column.sample().text) >= 0).all():
            raise InputError(f"{table.place(None, column)} holds sites. Call it site.")
    table.refuse(name.empty, name, "the size has no name.")
    numbers = read_numbers(table, [room, cost], decimal)
    rooms = Amounts(table, room, check_amounts(table, room, numbers[room], "capacity"))
    costs = Amounts(table, cost, check_amounts(table, cost, numbers[cost], "cost"))

    size, names = pd.factorize(np.array(name.text.to_pylist(), dtype=object))
    if len(names) > _MOST_SIZES:
        cure = "One name can serve many sites, each with its own capacity and cost."
        raise InputError(f"{table.place(None, name)} has over {_MOST_SIZES} sizes. {cure}")
    owner = np.full(len(table), -1)
    if site is not None:
        own = np.flatnonzero(~site.empty)
        owner[own] = known.locate(site.take(own).text, "site", table.take(own).places(site))
    cure = " for one site." if site else ". For different sites, add a column called site."
    repeated = pd.MultiIndex.from_arrays([owner, size]).duplicated()
    table.refuse(repeated, name, f"the size {{}} is listed twice{cure}")
    rows = np.full((len(site_ids) + 1, len(names)), -1)
    rows[owner, size] = np.arange(len(table))
    has_own = rows[:-1].max(axis=1) >= 0
    used = ", ".join(f"{role} {quoted(column.header)}" for role, column in found.items())
    if site is not None:
        used += f" ({has_own.sum():,} with rows of their own, and no other sizes)"
    note = f"{table.name}: {counted(len(names), 'size')}; {used}."
    rows = np.where(has_own[:, None], rows[:-1], rows[-1])
    return SizeTable(rooms, costs, tuple(names), rows, note, _purchase(table, found, decimal))


def _purchase(
    table: Table, found: dict[str, Column], decimal: str | None
) -> FloatArray | str | None:
    """A fault is kept for later, as only a business case needs this column."""
    try:
        free = table.filled(found.values())
        if (column := headers.only(table, _PURCHASE.best(free), "purchase", None)) is None:
            for other in headers.matching(free, _PURCHASE.alike):
                cure = "If it is paid once for each locker, call it purchase. If not, remove it."
                raise InputError(f"{table.place(None, other)} may be the purchase price. {cure}")
            return None
        values = read_numbers(table, [column, found["cost"]], decimal)[column]
        return check_amounts(table, column, values, "purchase price")
    except InputError as error:
        return str(error)
