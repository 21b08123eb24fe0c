"""The tables of rules: pairs of sites in which one dominates, and limits on open sites."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from llptl_oss.checks import Id
from llptl_oss.errors import InputError
from llptl_oss.inputs.columns import headers, ids
from llptl_oss.inputs.columns.numerals import check_amounts, read_numbers
from llptl_oss.inputs.sources.opening import Source, read_fields, read_table
from llptl_oss.inputs.table import Column, Table, as_text, counted, listed, quoted
from llptl_oss.territory.site_limits import EACH, SiteLimit
from llptl_oss.territory.territory import Territory

_PAIRS = {
    "winner": headers.Field(("(winner|dominant|dominatedby|better)(site)?(id)?|(site)?a",)),
    "loser": headers.Field(("(loser|dominated|dominates|worse)(site)?(id)?|(site)?b",)),
    "zone": headers.Field((f"({headers.ZONE}|customer)({headers.KEY}|name)?",), "zone"),
}
_THOUSANDS = r"^([1-9]\d{0,2})[.,]([1-9]\d\d|\d[1-9]\d|\d\d[1-9])$"
_OF = "(sites|open|count)?"
_LIMITS = {
    "column": headers.Field(("(site)?(column|field)(name)?",)),
    "value": headers.Field(("value",)),
    "min": headers.Field((f"(min|minimum|atleast){_OF}",), r"\b(min|minimum|least|lower)\b"),
    "max": headers.Field((f"(max|maximum|atmost){_OF}",), r"\b(max|maximum|most|upper|limit)\b"),
}


def with_dominance(territory: Territory, source: Source, encoding: str | None = None) -> Territory:
    """Return the territory with the pairs in a file or frame. An empty zone means all zones."""
    sites = [*map(str, territory.site_ids)]  # with no header, these mark the first row
    table = read_table(source, "dominance", [*_PAIRS, "dominates", *sites], encoding)
    if table.columns[0].header in sites:
        table = table.with_header_as_row([*_PAIRS])
    headed = headers.find_all(table, _PAIRS)
    rest = table.filled(headed.values())  # these go by their order
    found = dict(zip([key for key in _PAIRS if key not in headed], rest, strict=False)) | headed
    if (len(table.columns) > 3 and "zone" not in headed) or not found.keys() >= {"winner", "loser"}:
        cure = "Call them winner, loser and, for pairs that hold in one zone only, zone."
        raise InputError(f"{table.name} has the columns {listed(table.columns)}. {cure}")
    winner, loser, zone = found["winner"], found["loser"], found.get("zone")
    table.require_saved(found.values())
    winners, losers = (_ids(table, each, territory.site_ids, "site") for each in (winner, loser))
    pairs: list[tuple[Id, ...]] = list(zip(winners, losers, strict=True))
    table.refuse(np.array([a == b for a, b in pairs]), loser, "the site {} cannot dominate itself.")
    if zone is not None:
        rows = np.flatnonzero(~zone.empty)
        zones = _ids(table.take(rows), zone.take(rows), territory.zone_ids, "zone")
        for row, own in zip(rows, zones, strict=True):
            pairs[row] += (own,)
    note = f"{table.name}: {quoted(winner.header)} dominates {quoted(loser.header)}"
    note += f", for the zone in {quoted(zone.header)}." if zone else "."
    return replace(territory, dominance=tuple(pairs)).noting([note], table.path)


def _ids(table: Table, column: Column, own: Sequence[Id], kind: str) -> list[Id]:
    found = ids.Ids(as_text(own)).locate(column.text, kind, table.places(column))
    return [own[at] for at in found]


def with_limits(
    territory: Territory, sites: Table, source: Source, decimal: str | None, encoding: str | None
) -> Territory:
    """Return the territory with the limits in a file or frame, checked against its sites."""
    table, columns = read_fields(source, "limits", _LIMITS, 2, encoding)
    name, value = columns.pop("column"), columns.pop("value")
    table.refuse(name.empty, name, "it is empty. Name a column of the sites.")
    table.refuse(value.empty, value, f"it is empty. Write a value, or {EACH} for each in turn.")
    ends, limits = {end: _counts(table, c, decimal) for end, c in columns.items()}, []
    for row, text in enumerate(ids.id_text(value.text).to_pylist()):
        at = [name]
        try:
            if (column := headers.named(sites, name.cell(row), "a limit")) is None:
                raise InputError(f"{sites.name} has no column {quoted(name.cell(row))}.")
            sites.require_saved([column])
            at = list(columns.values())
            limits.append(SiteLimit(column.header, text, **{end: ends[end][row] for end in ends}))
            at = [value]
            limits[-1].on(territory.site_columns)
        except InputError as error:
            raise InputError(f"{table.place(row, *at)}: {error}") from None
    note = f"{table.name}: {counted(len(table), 'limit')}."
    return replace(territory, limits=tuple(limits)).noting([note], table.path)


def _counts(table: Table, column: Column, decimal: str | None) -> list[int | None]:
    """A count is whole, so 1,200 sites can be read only one way, though 1,000 cannot."""
    digits = pc.replace_substring_regex(column.text, _THOUSANDS, r"\1\2")
    whole = column if decimal else replace(column, cells=digits)
    values = np.where(column.empty, 0, read_numbers(table, [whole], decimal)[whole])
    is_part = check_amounts(table, column, values, "limit") % 1 != 0
    table.refuse(is_part, column, "{} is not a whole number of sites.")
    return [None if empty else int(each) for empty, each in zip(column.empty, values, strict=True)]
