"""Distances or travel times, from a long table or a matrix."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from llptl_heuristics.runtime.arrays import FloatArray, IndexArray
from llptl_oss import limits
from llptl_oss.checks import LARGEST
from llptl_oss.errors import InputError
from llptl_oss.inputs import keys
from llptl_oss.inputs.distance_layout import Layout, find_layout
from llptl_oss.inputs.formats import headers
from llptl_oss.inputs.formats.table import Column, Table, and_more, listed, quoted, warn
from llptl_oss.inputs.numerals import Numerals
from llptl_oss.inputs.records import Records
from llptl_oss.territory import units
from llptl_oss.territory.proximity import on_sphere
from llptl_oss.territory.territory import Distances


class Travel(NamedTuple):
    """What a distance table says."""

    sites: Distances
    rivals: Distances | None
    timed: bool
    note: str


class _Cells(NamedTuple):
    """Every cell that may hold a distance, with its zone, its locker and its place."""

    column: Column
    zone: IndexArray
    locker: IndexArray
    place: Callable[[int], str]
    described: str


def read_distances(
    table: Table,
    records: tuple[Records, Records, Records | None],
    names: Mapping[str, str],
    unit: str | None,
    decimal: str | None,
) -> Travel:
    """Read a distance table, and settle the ids of the zones and sites by it."""
    zones, sites, rivals = records
    if not len(table):
        raise InputError(f"{table.name} has a header but no distances under it.")
    rival_ids = None if rivals is None or rivals.key.made_up else keys.as_text(rivals.ids)
    layout = find_layout(table, zones, sites, rival_ids, names)
    zone_ids = keys.as_text(zones.identify(layout.zone_key))
    lockers = keys.as_text(sites.identify(layout.site_key))
    if rival_ids is not None and (keys.look_up(rival_ids, lockers) < 0).all():
        lockers = pa.concat_arrays([lockers, rival_ids])
    if layout.matrix:
        cells = _matrix_cells(table, layout, zone_ids, lockers)
    else:
        cells = _long_cells(table, layout, zone_ids, lockers, names.get("distance_column"), unit)

    header = cells.column.header
    stated = headers.unit_of(header)
    if unit and stated and unit != stated:
        raise InputError(
            f"{table.name}: {quoted(header)} is in {stated}; --distance-unit is {unit}."
        )
    unit = unit or stated
    timed = _is_time(header) if unit is None else unit in units.MINUTES
    values = Numerals(cells.column, cells.place).values(decimal, set(), table.separator)
    kept = _checked(cells, values, len(lockers))
    pairs = Distances(cells.zone[kept], cells.locker[kept], values[kept] * units.scale(unit))

    count = len(sites.ids)
    own = pairs.locker < count
    to_sites = Distances(pairs.zone[own], pairs.locker[own], pairs.distance[own])
    _count_missing(table, to_sites, zones, sites)
    if not timed:
        _compare_with_straight_lines(table, to_sites, zones, sites, unit)
    to_rivals = None
    if rivals is not None and not own.all():
        to_rivals = Distances(pairs.zone[~own], pairs.locker[~own] - count, pairs.distance[~own])
        _count_missing(table, to_rivals, zones, rivals)
    measure = f"in {unit}" if unit else f"taken as {'minutes' if timed else 'km'}"
    note = f"{table.name}: {len(kept):,} pairs; {cells.described}, {measure}."
    return Travel(to_sites, to_rivals, timed, note)


def _long_cells(
    table: Table,
    layout: Layout,
    zone_ids: pa.Array,
    lockers: pa.Array,
    name: str | None,
    unit: str | None,
) -> _Cells:
    zones, sites = layout.zones, layout.sites
    rest = [column for column in table.columns if column not in (zones, sites)]
    if name is not None:
        found = list(filter(None, [headers.named_column(table, name, "--distance-column")]))
    else:
        found = [column for column in headers.fitting(table, "distance_column") if column in rest]
        if unit is not None and len(found) > 1:
            found = [c for c in found if _is_time(c.header) == (unit in units.MINUTES)] or found
        found = found or rest * (len(rest) == 1)
    length = headers.only(table, found, "distance", "--distance-column")
    if length is None:
        raise InputError(
            f"{table.name} has no column that looks like a distance or a time. It has "
            f"{listed(table.columns)}; name one with --distance-column."
        )
    top = pa.array([zones.header, sites.header], pa.large_string())
    if keys.look_up(top, zone_ids)[0] >= 0 and keys.look_up(top, lockers)[1] >= 0:
        places = [list(table.columns).index(column) for column in (zones, sites, length)]
        table = table.with_header_as_row()
        zones, sites, length = (table.columns[place] for place in places)
    return _Cells(
        length,
        keys.locate(zones.text, zone_ids, "zone", lambda row: table.place(row, zones)),
        keys.locate(sites.text, lockers, "site", lambda row: table.place(row, sites)),
        lambda row: table.place(row, length),
        f"zone {quoted(zones.header)}, site {quoted(sites.header)}, "
        f"distance {quoted(length.header)}",
    )


def _matrix_cells(table: Table, layout: Layout, zone_ids: pa.Array, lockers: pa.Array) -> _Cells:
    body, rows = layout.matrix, len(table)
    limits.require_room_for_pairs(rows * len(body))
    zones_down = layout.zones in table.columns

    def axis(column: Column, ids: pa.Array, kind: str) -> IndexArray:
        if column in table.columns:
            down = keys.locate(column.text, ids, kind, lambda row: table.place(row, column))
            return np.tile(down, len(body))
        top = f"{table.name}, {f'row {table.header_row}' if table.header_row else 'header'}"
        first = len(table.columns) - len(body) + 1
        across = keys.locate(column.text, ids, kind, lambda at: f"{top}, column {first + at}")
        return np.repeat(across, rows)

    stored = None
    if any(column.stored is not None for column in body):
        stored = np.concatenate(
            [np.full(rows, np.nan) if c.stored is None else c.stored for c in body]
        )
    if all(column.numeric for column in body):
        cells = pa.array(stored, from_pandas=True)
    else:
        cells = pa.concat_arrays([column.text for column in body])
    corner = table.columns[0].header
    return _Cells(
        Column(corner if headers.tier("distance_column", corner) == 0 else "", cells, stored),
        axis(layout.zones, zone_ids, "zone"),
        axis(layout.sites, lockers, "site"),
        lambda cell: table.place(cell % rows, body[cell // rows]),
        f"a matrix with {'zones' if zones_down else 'sites'} as rows",
    )


def _checked(cells: _Cells, values: FloatArray, lockers: int) -> np.ndarray:
    """Return the cells that hold a distance, one for each pair."""
    for bad, cause in (
        (values < 0, "negative"),
        ((values > LARGEST) & (values < np.inf), "too large"),
    ):
        if bad.any():
            first = int(bad.argmax())
            raise InputError(
                f"{cells.place(first)}: the distance {quoted(cells.column.cell(first))} is "
                f"{cause}. Leave it empty for a pair that is out of reach.{and_more(bad)}"
            )
    kept = np.flatnonzero(np.isfinite(values))
    pair = cells.zone[kept].astype(np.int64) * lockers + cells.locker[kept]
    order = np.argsort(pair, kind="stable")
    kept, again = kept[order], np.diff(pair[order], prepend=-1) == 0
    if (differs := again & (np.diff(values[kept], prepend=0) != 0)).any():
        first, second = kept[differs.argmax() - 1], kept[differs.argmax()]
        raise InputError(
            f"{cells.place(second)}: a duplicate of the pair at {cells.place(first)}, with "
            f"another distance. Keep one.{and_more(differs)}"
        )
    return np.asarray(kept[~again])


def _count_missing(table: Table, pairs: Distances, zones: Records, lockers: Records) -> None:
    total = len(zones.ids) * len(lockers.ids)
    if not len(pairs.zone):
        raise InputError(f"{table.name} gives no distance to any {lockers.kind}.")
    if missing := total - len(pairs.zone):
        message = (
            f"{table.name}: {missing:,} of {total:,} zone-{lockers.kind} pairs "
            f"{'is' if missing == 1 else 'are'} missing, and so out of reach."
        )
        for records, used in ((zones, pairs.zone), (lockers, pairs.locker)):
            if (absent := np.bincount(used, minlength=len(records.ids)) == 0).any():
                first = quoted(str(records.ids[absent.argmax()]))
                message += f" The {records.kind} {first} has no distance at all.{and_more(absent)}"
        warn(message)
    zeros = int(np.sum(pairs.distance == 0))
    if zeros > len(zones.ids) + len(lockers.ids):
        warn(
            f"{table.name}: {zeros:,} distances are 0, which puts the locker at the door. "
            "Leave a cell empty for a pair that is out of reach."
        )


def _compare_with_straight_lines(
    table: Table, pairs: Distances, zones: Records, sites: Records, unit: str | None
) -> None:
    """A road is somewhat longer than the straight line, unless its unit is wrong."""
    if not (zones.places and sites.places and zones.places.geographic and sites.places.geographic):
        return
    sample = slice(None, None, 1 + len(pairs.zone) // 10_000)
    zone, site, distance = pairs.zone[sample], pairs.locker[sample], pairs.distance[sample]
    ends = on_sphere(zones.places.points[zone]), on_sphere(sites.places.points[site])
    straight = np.linalg.norm(ends[0] - ends[1], axis=1)
    if not (apart := straight > 0.05).any():
        return
    ratio = np.median(distance[apart] / straight[apart])
    found = (
        f"{table.name}: read as {unit or 'km'}, distances are {ratio:,.4g} times the straight line."
    )
    if unit is None and ratio > 300:
        raise InputError(f"{found} If they are in metres, add --distance-unit m.")
    if not 0.9 <= ratio <= 5:
        warn(f"{found} Check their unit; --distance-unit takes km, m, mi, ft, min, s or h.")


def _is_time(header: str) -> bool:
    if unit := headers.unit_of(header):
        return unit in units.MINUTES
    return any(word in header.lower() for word in ("time", "duration"))
