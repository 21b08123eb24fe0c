"""The cells of a long table or a matrix, each with its zone and its locker."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from llptl_heuristics.runtime.arrays import IndexArray
from llptl_oss import limits
from llptl_oss.errors import InputError
from llptl_oss.inputs import lookup
from llptl_oss.inputs.formats import headers
from llptl_oss.inputs.formats.table import Column, Table, listed, quoted
from llptl_oss.inputs.travel import unknown_ids, value_columns
from llptl_oss.inputs.travel.layout import Layout
from llptl_oss.inputs.travel.straight_lines import StraightLines, sample
from llptl_oss.inputs.travel.unknown_ids import End


class Cells(NamedTuple):
    """Every cell that may hold a distance, with its zone, its locker and its place."""

    column: Column
    zone: IndexArray
    locker: IndexArray
    """Rivals come after the sites."""
    place: Callable[[int], str]
    described: str

    def known(self) -> "Cells":
        """Return those whose zone and locker are both known."""
        kept = np.flatnonzero((self.zone >= 0) & (self.locker >= 0))
        if len(kept) == len(self.zone):
            return self
        return Cells(
            self.column.take(kept),
            self.zone[kept],
            self.locker[kept],
            lambda cell: self.place(int(kept[cell])),
            f"{self.described} ({len(self.zone) - len(kept):,} other pairs left out)",
        )


class KnownIds(NamedTuple):
    """The ids that a table may name."""

    zones: pa.Array
    lockers: pa.Array
    sites: int


def long_cells(
    table: Table,
    layout: Layout,
    known: KnownIds,
    lines: StraightLines | None,
    names: Mapping[str, str],
    unit: str | None,
) -> Cells:
    order = list(table.columns)
    zones, sites = layout.zones, layout.sites
    table.require_saved([zones, sites])
    top = pa.array([zones.header, sites.header], pa.large_string())
    bare = lookup.Ids(known.zones).find(top)[0] >= 0 and lookup.Ids(known.lockers).find(top)[1] >= 0
    whole = table.with_header_as_row() if bare else table
    same = dict(zip(order, whole.columns, strict=True))

    def end(column: Column) -> tuple[pa.Array, Callable[[int], str], slice]:
        return same[column].text, lambda row: whole.place(row, same[column]), slice(None)

    zone, locker = _positions(table, layout, known, end(zones), end(sites))

    def follows_lines(column: Column) -> bool:
        rows = sample(len(whole))
        values = value_columns.rough_values(same[column].take(rows))
        usual = headers.tier("distance_column", column.header) is not None
        if lines is None or len(rows) < 8:  # whole numbers are more often counts or codes
            return usual or bool((values[np.isfinite(values)] % 1).any())
        agreement = lines.agreement(zone[rows], locker[rows], values)
        return agreement.correlation > (0.5 if usual else 0.9)

    others: list[Column] = []
    if (name := names.get("distance_column")) is not None:
        if (length := headers.named_column(table, name, "--distance-column")) is None:
            raise InputError(f"{table.name}: --distance-column must name a column.")
    else:
        rest = [column for column in order if column not in (zones, sites)]
        length, others = value_columns.choose(table, rest, unit, follows_lines)
    zones, sites, length = same[zones], same[sites], same[length]
    whole.require_saved([length])
    return Cells(
        length,
        zone,
        locker,
        lambda row: whole.place(row, length),
        f"zone {quoted(zones.header)}, site {quoted(sites.header)}, "
        f"distance {quoted(length.header)}{f' (not {listed(others)})' * bool(others)}",
    ).known()


def matrix_cells(table: Table, layout: Layout, known: KnownIds) -> Cells:
    body, rows = layout.matrix, len(table)
    limits.require_room_for_pairs(rows * len(body))
    zones_down = layout.zones in table.columns
    label = layout.zones if zones_down else layout.sites
    table.require_saved([label, *body])

    def end(column: Column) -> tuple[pa.Array, Callable[[int], str], np.ndarray]:
        if column is label:
            down = np.tile(np.arange(rows, dtype=np.int32), len(body))
            return column.text, lambda row: table.place(row, column), down
        top = f"{table.name}, {f'row {table.header_row}' if table.header_row else 'header'}"
        across = np.arange(len(body), dtype=np.int32).repeat(rows)
        return column.text, lambda at: f"{top}, column {table.columns.index(body[at]) + 1}", across

    zone, locker = _positions(table, layout, known, end(layout.zones), end(layout.sites))
    stored = None
    if any(column.stored is not None for column in body):
        stored = np.concatenate(
            [np.full(rows, np.nan) if c.stored is None else c.stored for c in body]
        )
    if all(column.numeric for column in body):
        cells = pa.array(stored, from_pandas=True)
    else:
        cells = pa.concat_arrays([column.text for column in body])
    typed = {column.unit: column for column in body if not column.empty.all()}
    if len(typed) > 1:
        raise InputError(
            f"{table.place(None, *typed.values())}: one holds durations and the other does not. "
            "Give them one type."
        )
    corner = label.header if headers.tier("distance_column", label.header) == 0 else ""
    return Cells(
        Column(corner, cells, stored, next(iter(typed), None)),
        zone,
        locker,
        lambda cell: table.place(cell % rows, body[cell // rows]),
        f"a matrix with {'zones' if zones_down else 'sites'} as rows",
    ).known()


_Labels = tuple[pa.Array, Callable[[int], str], np.ndarray | slice]


def _positions(
    table: Table, layout: Layout, known: KnownIds, zones: _Labels, sites: _Labels
) -> tuple[IndexArray, IndexArray]:
    return unknown_ids.positions(
        table.name,
        End("zone", *zones, known.zones, len(known.zones), layout.zone_key.made_up),
        End("site", *sites, known.lockers, known.sites, layout.site_key.made_up),
        layout.all_points,
    )
