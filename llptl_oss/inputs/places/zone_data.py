"""`--zone-data`: more columns for the zones, joined by id."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from llptl_oss.errors import InputError
from llptl_oss.inputs.columns import headers, ids
from llptl_oss.inputs.table import Column, Table, listed, quoted

_CENSUS_PREFIX = r"^\d{3}[0-9A-Z]{2,4}US"
"""The US Census puts a summary level before the id that its shapes have."""
_CURE = "Name the two columns with --zone-id and --zone-data-id."


def joined(zones: Table, data: Table, names: Mapping[str, str]) -> tuple[Table, str]:
    """Return the zones with the data's columns, and a note that says how they were matched."""
    least = 0.5 * min(1.0, len(data) / max(len(zones), 1))
    pairs = product(_ids_in(zones, names, "zone_id"), _ids_in(data, names, "zone_data_id"))
    alike = ((a, b) for a, b in pairs if np.mean(_find(a.sample().text, b.text) >= 0) >= least)
    if not (joins := {(a, b): _find(a.text, b.text) for a, b in alike}):
        raise InputError(f"{data.name} has no ids of the zones in {listed(data.columns)}. {_CURE}")
    (own, theirs), row = max(joins.items(), key=lambda join: int(np.sum(join[1] >= 0)))
    for pair, other in joins.items():
        if ((other != row) & (other >= 0)).any():
            ways = f"{listed([own, theirs])} or by {listed(pair)}"
            raise InputError(f"{data.name} could be joined by {ways}. {_CURE}")
    first = _find(theirs.text, theirs.text)
    repeated = (first != np.arange(len(data))) & np.isin(first, row[row >= 0])
    data.refuse(repeated, theirs, "the id {} is listed twice, so its zone could take either row.")
    source, more = replace(data, columns=(), rows=np.where(row < 0, 0, data.rows[row])), []
    for column in (column for column in data.columns if column is not theirs):
        cells = column.cells.take(pa.array(row, mask=row < 0))
        stored = None if column.stored is None else np.where(row < 0, np.nan, column.stored[row])
        cells = cells if column.numeric else cells.fill_null("")
        more.append(replace(column, cells=cells, stored=stored, source=source))
    return replace(zones, columns=[*zones.columns, *more], id_header=own.header), (
        f"{data.name}: {np.sum(row >= 0):,} of its {len(data):,} rows joined, by "
        f"{quoted(theirs.header)} to the zones' {quoted(own.header)}."
    )


def _ids_in(table: Table, names: Mapping[str, str], field: str) -> list[Column]:
    """Return the columns that could be ids. Those that only number the rows match by chance."""
    if field in names and (named := headers.named(table, names[field], headers.flag_of(field))):
        return [named]
    ranks = {column: headers.FIELDS["zone_id"].rank(column.header) for column in table.filled()}
    usual = [c for rank in range(headers.FIRM_ID_LISTS + 1) for c in ranks if ranks[c] == rank]
    others = (c for c in ranks if c not in usual and not c.sample().holds(r"[\d.,]{1,4}").all())
    usual += [c for c in others if not headers.is_known(c.header) and ids.distinct(c, 0.8)]
    return usual[:12]


def _find(cells: pa.Array, among: pa.Array) -> np.ndarray:
    """Return where each cell stands among the ids, whichever of the two has lost its zeros."""
    bare, known = (pc.replace_substring_regex(text, _CENSUS_PREFIX, "") for text in (cells, among))
    found = (index := ids.Ids(known)).find(bare)
    if (found < 0).any():
        found = np.where(found < 0, np.array(index.by_value(bare).fill_null(-1)), found)
    return np.where(np.array(pc.equal(cells, "")), -1, found)
