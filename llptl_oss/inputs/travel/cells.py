"""The cells of a long table or a matrix, each with its zone and its locker."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from llptl_oss.errors import InputError, warn
from llptl_oss.inputs.columns import ids
from llptl_oss.inputs.places.records import Records
from llptl_oss.inputs.table import Column, Place, Table, as_text, counted, mask, quoted
from llptl_oss.inputs.travel import measures
from llptl_oss.inputs.travel.layout import Layout


class Cells(NamedTuple):
    """Every cell that may hold a distance, with its zone, its locker and its place."""

    column: Column
    zone: np.ndarray
    locker: np.ndarray
    """Rivals come after the sites."""
    place: Place
    described: str


class _Labels(NamedTuple):
    """The labels at one end of a table's pairs, and which of them each cell has."""

    text: pa.Array
    place: Place
    of_cell: np.ndarray | slice = slice(None)


def read_cells(table: Table, layout: Layout, own: list[Records], rivals: list[pa.Array]) -> Cells:
    """Return the cells whose zone and locker are both known. `own` are the zones and the sites."""
    lockers = pa.concat_arrays([as_text(own[1].ids), *rivals])
    known = [ids.Ids(as_text(own[0].ids)), ids.Ids(lockers)]
    start, end = layout.zones.column, layout.sites.column
    if layout.matrix:
        values, place, labels = _matrix(table, layout)
        described = f"a matrix with {'zones' if start in table.columns else 'sites'} as rows"
    else:
        used = [start, end, measures.find_values(table, (start, end), own[0].options)]
        if all(known[at].find(as_text([used[at].header]))[0] >= 0 for at in (0, 1)):
            order, table = table.columns, table.with_header_as_row([*map(str, range(1, 61))])
            used = [table.columns[order.index(column)] for column in used]
        table.require_saved(used)
        labels = [_Labels(column.text, table.places(column)) for column in used[:2]]
        values, place = used[2], table.places(used[2])
        described = "zone {}, site {}, distance {}".format(*(quoted(c.header) for c in used))
    found = [each.find(label.text) for each, label in zip(known, labels, strict=True)]
    zone, locker = [at[label.of_cell] for at, label in zip(found, labels, strict=True)]
    to_sites = (zone >= 0) & (locker >= 0) & (locker < len(own[1].ids))
    gaps = len(own[0].ids) * len(own[1].ids) - to_sites.sum()
    for at, label in enumerate(labels):
        unknown = found[at] < 0
        if layout.all_points:
            unknown &= known[1 - at].find(label.text) < 0
        if unknown.any():
            cell, count = label.text[int(unknown.argmax())].as_py(), unknown[label.of_cell].sum()
            _check_deleted(own[at], known[at], label, found[at], unknown)
            cure = "A pair is missing in its place. Correct it, or remove it."
            is_slip = count <= 2 * gaps <= 0.2 * len(zone)
            known[at].refuse(unknown & is_slip, label.text, own[at].kind, label.place, cure)
            cause = f"whose {own[at].kind} is unknown, such as {quoted(cell)}"
            warn(f"{table.name}: the run leaves out {counted(count, 'pair')} {cause}.")
    if len(kept := np.flatnonzero((zone >= 0) & (locker >= 0))) == len(zone):
        return Cells(values, zone, locker, place, described)
    described += f" ({len(zone) - len(kept):,} other pairs left out)"
    return Cells(values.take(kept), zone[kept], locker[kept], lambda at: place(kept[at]), described)


def _matrix(table: Table, layout: Layout) -> tuple[Column, Place, list[_Labels]]:
    body, rows, ends = layout.matrix, len(table), (layout.zones.column, layout.sites.column)
    label, top = ends[:: (step := 1 if ends[0] in table.columns else -1)]
    table.require_saved([label, *body])
    across, down = np.divmod(np.arange(rows * len(body), dtype=np.int32), rows)
    labels = [
        _Labels(label.text, table.places(label), down),
        _Labels(top.text, lambda at: table.place(None, body[at]), across),
    ]
    stored = np.concatenate([np.full(rows, np.nan) if c.stored is None else c.stored for c in body])
    cells = pa.array(stored, from_pandas=True)
    if not all(column.numeric for column in body):
        cells = pa.concat_arrays([column.text for column in body])
    if len(units := {column.unit: column for column in body if not column.empty.all()}) > 1:
        raise InputError(f"{table.place(None, *units.values())}: only one holds durations.")
    corner = label.header * (measures.VALUES.rank(label.header) == 0)
    values = Column(corner, cells, stored, next(iter(units), None))
    return values, lambda cell: table.place(cell % rows, body[cell // rows]), labels[::step]


def _check_deleted(
    records: Records, known: ids.Ids, end: _Labels, found: np.ndarray, unknown: np.ndarray
) -> None:
    """An id that was deleted since leaves no gap. A mistyped one does, or is like a known one."""
    kind, absent = records.kind, np.setdiff1d(np.arange(len(records.ids)), found)
    cells = end.text.dictionary_encode()
    alike = pc.index_in(_typed(cells.dictionary), _typed(known.text)).take(cells.indices)
    twins = known.text.take(alike).fill_null("")
    twin = pc.max(twins.filter(unknown)).as_py()
    lacking = quoted(str(records.ids[absent[0]])) if len(absent) else ""
    for slips, cause in (
        (records.by_row, f"The {kind}s go by row number, which shifts."),
        (Column("", end.text).holds(r"|\d[.,]\d+E\+\d+"), "A spreadsheet has rounded it."),
        (mask(pc.not_equal(twins, "")), f"There is {quoted(twin)}."),
        (bool(lacking), f"The {kind} {lacking} has no distance in its place."),
    ):
        cure = f"{cause} Correct it, or remove its pairs."
        known.refuse(unknown & slips, end.text, kind, end.place, cure)


def _typed(text: pa.Array) -> pa.Array:
    """Return ids without what people add, drop or confuse in typing them."""
    text = pc.replace_substring_regex(ids.folded(text), r"[.,]0*$|[^\pL\pN.]", "")
    text = pc.replace_substring(pc.replace_substring(text, "o", "0"), "l", "1")
    return pc.replace_substring_regex(text, r"(^|[^\d.])0+(\d)", r"\1\2")
