"""A table of sizes: each one's name, room and cost, and perhaps the site that offers it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.checks import Id
from llptl_oss.errors import InputError
from llptl_oss.inputs import lookup
from llptl_oss.inputs.formats.sources import Source, read_table
from llptl_oss.inputs.formats.table import Column, Table, quoted
from llptl_oss.inputs.numerals import check_amounts, read_numbers
from llptl_oss.inputs.sizes.size_columns import find_columns, says_compartments
from llptl_oss.inputs.totals import without_totals

_MOST_SIZES = 32


class Room(NamedTuple):
    """A column of capacities, or of compartments."""

    table: Table
    column: Column
    values: FloatArray

    @property
    def counts_compartments(self) -> bool:
        return says_compartments(self.column)


class SizeTable(NamedTuple):
    room: Room
    cost: FloatArray
    cost_column: Column
    names: tuple[str, ...]
    rows: np.ndarray
    """Sites × sizes: the row that holds for each, or -1."""
    note: str


def read_sizes(
    source: Source, site_ids: Sequence[Id], decimal: str | None, encoding: str | None
) -> SizeTable:
    """A site with rows of its own offers only those. The rest offer the rows that name no site."""
    table = read_table(source, "sizes", ("size", "capacity", "compartments"), encoding)
    name, room, cost, site = find_columns(table)
    whole, table = table, without_totals(table, cost, (), decimal, "size")
    same = dict(zip(whole.columns, table.columns, strict=True))
    name, room, cost, site = same[name], same[room], same[cost], site and same[site]
    if not len(table):
        raise InputError(f"{table.name} has a header but no sizes under it.")
    table.require_saved(filter(None, (name, room, cost, site)))
    table.refuse(name.empty, name, "the size has no name.")
    numbers = read_numbers(table, [room, cost], decimal)
    what = "number of compartments" if says_compartments(room) else "capacity"
    rooms = Room(table, room, check_amounts(table, room, numbers[room], what))
    costs = check_amounts(table, cost, numbers[cost], "cost")

    size, names = pd.factorize(np.array(name.text.to_pylist(), dtype=object))
    if len(names) > _MOST_SIZES:
        raise InputError(
            f"{table.place(None, name)} has {len(names):,} different sizes, and the most is "
            f"{_MOST_SIZES}. One name can serve many sites, each with its own capacity and cost."
        )
    owner = np.full(len(table), -1)
    if site is not None:
        own = np.flatnonzero(~site.empty)
        owner[own] = lookup.locate(
            site.take(own).text,
            lookup.as_text(site_ids),
            "site",
            lambda k: table.place(own[k], site),
        )
    cure = (
        "" if site else " If the rows are for different sites, name those in a column called site."
    )
    repeated = pd.MultiIndex.from_arrays([owner, size]).duplicated()
    table.refuse(
        repeated, name, f"the size {{}} is listed twice{' for one site' * bool(site)}.{cure}"
    )
    rows = np.full((len(site_ids) + 1, len(names)), -1)
    rows[owner, size] = np.arange(len(table))
    has_own = rows[:-1].max(axis=1) >= 0
    used = ", ".join(
        f"{role} {quoted(column.header)}"
        for role, column in (
            ("size", name),
            (what.split()[-1], room),
            ("cost", cost),
            ("site", site),
        )
        if column
    )
    if site is not None:
        used += f" ({has_own.sum():,} with rows of their own, and no other sizes)"
    note = f"{table.name}: {len(names):,} size{'s' * (len(names) != 1)}; {used}."
    return SizeTable(
        rooms, costs, cost, tuple(names), np.where(has_own[:, None], rows[:-1], rows[-1]), note
    )
