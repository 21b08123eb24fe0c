"""`--zone-data`: more columns for the zones, joined by id."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from llptl_heuristics.runtime.arrays import IndexArray
from llptl_oss.errors import InputError
from llptl_oss.inputs import keys, lookup
from llptl_oss.inputs.formats import headers
from llptl_oss.inputs.formats.table import Column, Table, listed, quoted, warn

_CENSUS_PREFIX = r"^\d{3}[0-9A-Z]{2,4}US"
"""The US Census puts a summary level before the id that its shapes have."""
_LEAST_FOUND = 0.5
_MOST_TRIED, _SAMPLE = 12, 500


class _Join(NamedTuple):
    own: Column
    theirs: Column
    row: IndexArray
    """For each zone, or -1."""


def joined(zones: Table, data: Table, names: Mapping[str, str]) -> tuple[Table, str]:
    """Return the zones with the data's columns, and a note that says how they were matched."""
    if not len(zones) or not len(data):
        raise InputError(f"{(data if len(zones) else zones).name} has no rows under its header.")
    own, theirs, row = _best_join(zones, data, names)
    repeated = np.zeros(len(data), dtype=np.bool_)
    if not keys.distinct(theirs):
        first = _find(theirs.text, theirs.text)
        repeated = (first != np.arange(len(data))) & np.isin(first, row)
    data.refuse(repeated, theirs, "the id {} is listed twice, so its zone could take either row.")
    taken = pa.array(row, mask=row < 0)
    more = [
        Column(
            column.header,
            column.cells.take(taken) if column.numeric else column.cells.take(taken).fill_null(""),
            None if column.stored is None else np.where(row < 0, np.nan, column.stored[row]),
            column.unit,
        )
        for column in data.columns
        if column is not theirs
    ]
    source = Table(data.name, (), np.where(row < 0, 0, data.rows[row]), data.row_word)
    source = replace(source, separator=data.separator)
    table = replace(
        zones,
        columns=[*zones.columns, *more],
        id_header=own.header,
        joined=(len(zones.columns), source),
    )
    found = np.count_nonzero(row >= 0)
    return table, (
        f"{data.name}: {found:,} of its {len(data):,} rows joined, by {quoted(theirs.header)} to "
        f"the zones' {quoted(own.header)}."
    )


def _best_join(zones: Table, data: Table, names: Mapping[str, str]) -> _Join:
    """Columns that only number the rows match by chance, so they come last."""
    some = np.arange(0, len(zones), 1 + len(zones) // _SAMPLE)
    own, theirs = _ids_in(zones, names, "zone_id"), _ids_in(data, names, "zone_data_id")
    shares = {
        (mine, other): float(np.mean(_find(mine.take(some).text, other.text) >= 0))
        for mine in own
        for other in theirs
    }
    least = _LEAST_FOUND * min(1.0, len(data) / len(zones))
    shares = {pair: share for pair, share in shares.items() if share >= least}
    shares = {p: s for p, s in shares.items() if not any(map(_numbers_rows, p))} or shares
    if not shares:
        mine, other = (quoted(columns[0].cell(0)) for columns in (own, theirs))
        raise InputError(
            f"{data.name} cannot be joined to {zones.name}: no column of it has the zones' ids, "
            f"which are like {mine} where its own are like {other}. It has {listed(data.columns)}; "
            "name the two columns with --zone-id and --zone-data-id."
        )
    tied = [pair for pair, share in shares.items() if share == max(shares.values())]
    best, *others = (_Join(a, b, _find(a.text, b.text)) for a, b in tied)
    for other_join in others:
        if not np.array_equal(other_join.row, best.row):
            ways = (
                f"{quoted(j.theirs.header)} to {quoted(j.own.header)}" for j in (best, other_join)
            )
            raise InputError(
                f"{data.name} could be joined to {zones.name} by {' or by '.join(ways)}. Name the "
                "two columns with --zone-id and --zone-data-id."
            )
    if any(map(_numbers_rows, best[:2])) and "zone_data_id" not in names:
        warn(
            f"{data.name} is joined to {zones.name} by {quoted(best.theirs.header)} and "
            f"{quoted(best.own.header)}, which may only number the rows. Confirm it with "
            "--zone-data-id."
        )
    return best


def _ids_in(table: Table, names: Mapping[str, str], field: str) -> list[Column]:
    """Return the columns that could be ids, the likeliest first. Measures are not."""
    if field in names and (
        named := headers.named_column(table, names[field], headers.flag_of(field))
    ):
        return [named]
    rank = {column: headers.tier("zone_id", column.header) for column in table.columns}
    found = [
        column
        for column in table.columns
        if rank[column] is not None
        or (headers.tier("demand", column.header) is None and keys.mostly_distinct(column))
    ]
    if not found:
        raise InputError(
            f"{table.name} has no column of ids. Name it with {headers.flag_of(field)}."
        )
    return sorted(found, key=lambda column: 9 if (r := rank[column]) is None else r)[:_MOST_TRIED]


def _find(cells: pa.Array, ids: pa.Array) -> IndexArray:
    """Return where each cell stands among the ids, whichever of the two has lost its zeros."""
    bare, known = (pc.replace_substring_regex(text, _CENSUS_PREFIX, "") for text in (cells, ids))
    index = lookup.Ids(known)
    found = np.array(pc.index_in(cells, ids).fill_null(-1), dtype=np.int32)
    if (found < 0).any():
        found = np.where(found < 0, index.find(bare), found)
    if (found < 0).any() and index.values_differ and lookup.Ids(bare).values_differ:
        found = np.where(found < 0, np.array(index.by_value(bare).fill_null(-1)), found)
    return np.where(np.array(pc.equal(cells, "")), -1, found).astype(np.int32)


def _numbers_rows(column: Column) -> bool:
    tier = headers.tier("zone_id", column.header)
    return tier is not None and tier > headers.FIRM_ID_TIERS
