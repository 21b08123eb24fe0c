"""Matching the rows and columns of a routing engine's reply to zones, sites and rivals."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, permutations, product
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats import headers
from llptl_oss.inputs.formats.table import Column, Table, Waypoints, warn
from llptl_oss.inputs.records import Records
from llptl_oss.inputs.travel import value_columns
from llptl_oss.inputs.travel.cells import Cells
from llptl_oss.inputs.travel.straight_lines import Agreement, StraightLines, sample
from llptl_oss.territory import units
from llptl_oss.territory.proximity import on_sphere

_SNAP = 0.3
"""The km that an engine usually moves a point by, at most, to put it on a street."""

_Places = dict[str, np.ndarray]
"""For each kind, where its members stand along one side of the matrix."""


class _Match(NamedTuple):
    zones_down: bool
    zones: np.ndarray
    lockers: _Places
    how: str = "in the order of their files"

    def cells(self, width: int, zone: np.ndarray, locker: np.ndarray) -> np.ndarray:
        start, end = self.zones[zone], np.concatenate(list(self.lockers.values()))[locker]
        return np.asarray(start * width + end if self.zones_down else end * width + start)


def reply_cells(
    table: Table,
    everyone: Sequence[Records],
    lines: StraightLines | None,
    names: Mapping[str, str],
    unit: str | None,
) -> Cells:
    """Return the cells of a reply, by the order of the files or by the places that it names."""
    assert table.waypoints is not None
    column, width = _measure(table, names.get("distance_column"), unit), table.waypoints[1].size
    way = names.get("distance_zone", "").lower()
    if way not in ("", "rows", "columns") or "distance_site" in names:
        raise InputError(f"{table.name} is a matrix: give only --distance-zone rows or columns.")
    ways = [down for down in (True, False) if way != ("columns" if down else "rows")]
    kinds = {records.kind: records for records in everyone}
    matches = list(_in_order(table.waypoints, kinds, ways))
    matches = matches or list(_by_place(table.waypoints, kinds, ways))[:1]
    counts = " and ".join(f"{len(each.table):,} {kind}s" for kind, each in kinds.items())
    if not matches:
        raise InputError(
            f"{table.name} has {table.waypoints[0].size:,} sources and {width:,} destinations, "
            f"which do not match the {counts} in number or in place. Ask again, with the zones as "
            "sources and the sites as destinations, in the order of their files."
        )
    match = _by_agreement(table, column, matches, lines, kinds)
    _question_snaps(table, match, kinds)
    lockers = sum(map(len, match.lockers.values()))
    zone, locker = np.indices((len(match.zones), lockers), dtype=np.int32).reshape(2, -1)
    cells = match.cells(width, zone, locker)
    return Cells(
        column.take(cells),
        zone,
        locker,
        lambda at: f"{table.name}, source {cells[at] // width}, destination {cells[at] % width}",
        f"{column.header} with zones as {'sources' if match.zones_down else 'destinations'}, "
        f"matched {match.how}",
    )


def _measure(table: Table, name: str | None, unit: str | None) -> Column:
    """Engines differ in what they call the two, so any word for a time or a length will do."""
    timed = None if unit is None else unit in units.MINUTES
    timed = timed if name is None else value_columns.is_time(name)
    found = [c for c in table.columns if timed in (None, value_columns.is_time(c.header))]
    if name is not None and len(found) != 1:
        headers.named_column(table, name, "--distance-column")
    if len(found) > 1:
        raise InputError(
            f"{table.name} has both times and lengths. Choose with --distance-column durations or "
            "--distance-column distances."
        )
    return found[0] if found else table.columns[0]


def _in_order(
    ends: tuple[Waypoints, Waypoints], kinds: Mapping[str, Records], ways: Sequence[bool]
) -> Iterator[_Match]:
    """Yield each way in which whole files, one after another, make up the two sides."""
    for rows, columns in product(*(list(_sequences(end, kinds)) for end in ends)):
        both = all(side.keys() >= {"zone", "site"} for side in (rows, columns))
        if both and list(rows) != list(columns):
            continue
        for down in ways[:1] if both else ways:  # over all points, customers are the sources
            zones, lockers = (rows, columns) if down else (columns, rows)
            if "zone" in zones and "site" in lockers:
                ordered: _Places = {
                    kind: lockers[kind] for kind in ("site", "rival") if kind in lockers
                }
                yield _Match(down, zones["zone"], ordered)


def _sequences(end: Waypoints, kinds: Mapping[str, Records]) -> Iterator[_Places]:
    for count in range(1, len(kinds) + 1):
        for order in permutations(kinds, count):
            edges = [0, *accumulate(len(kinds[kind].table) for kind in order)]
            if edges[-1] == end.size:
                places = {kind: np.arange(*edges[at : at + 2]) for at, kind in enumerate(order)}
                if all(_could_stand(kinds[kind], end, at) for kind, at in places.items()):
                    yield places


def _could_stand(records: Records, end: Waypoints, at: np.ndarray) -> bool:
    """One point may have been moved far to a street, but two are not moved onto each other."""
    if (spots := _spots(records, end)) is None:
        return True
    own, theirs = spots[0], spots[1][at]
    found = np.isfinite(theirs[:, 0])
    own, theirs = own[found], theirs[found]
    if not len(own):
        return True
    moved = np.linalg.norm(own - theirs, axis=1)
    least, nearest = cKDTree(theirs).query(own)
    displaced = moved > 2 * least + 0.05
    return bool(np.median(moved) < 2 * _SNAP and not (displaced & displaced[nearest]).any())


def _by_place(
    ends: tuple[Waypoints, Waypoints], kinds: Mapping[str, Records], ways: Sequence[bool]
) -> Iterator[_Match]:
    """Yield the matches in which each zone and site has one waypoint that is plainly its own."""
    for down in ways:
        start, end = ends if down else ends[::-1]
        found = {kind: _nearest(r, start if kind == "zone" else end) for kind, r in kinds.items()}
        lockers = {kind: at for kind, at in found.items() if kind != "zone" and at is not None}
        if found["zone"] is not None and "site" in lockers:
            yield _Match(down, found["zone"], lockers, "by their coordinates")


def _nearest(records: Records, end: Waypoints) -> np.ndarray | None:
    if (spots := _spots(records, end)) is None:
        return None
    distinct, first = np.unique(np.nan_to_num(spots[1]), axis=0, return_index=True)
    away, nearest = cKDTree(distinct).query(spots[0], k=2)
    plain = (away[:, 0] < _SNAP) & (away[:, 1] > 2 * away[:, 0])
    shared = len(np.unique(nearest[:, 0])) < len(np.unique(spots[0], axis=0))
    return first[nearest[:, 0]] if plain.all() and not shared else None


def _spots(records: Records, end: Waypoints) -> tuple[FloatArray, FloatArray] | None:
    if end.points is None or records.places is None or not records.places.geographic:
        return None
    return on_sphere(records.places.points), on_sphere(end.points)


def _by_agreement(
    table: Table,
    column: Column,
    matches: list[_Match],
    lines: StraightLines | None,
    kinds: Mapping[str, Records],
) -> _Match:
    assert table.waypoints is not None
    scores = [Agreement()] * len(matches)
    if lines is not None:
        pairs = sample(len(lines.zones) * len(lines.sites))
        zone, site = np.divmod(pairs, len(lines.sites))
        values, width = value_columns.rough_values(column), table.waypoints[1].size
        scores = [lines.agreement(zone, site, values[m.cells(width, zone, site)]) for m in matches]
    best = max(scores, key=lambda score: score.strength)
    standing = [
        match for match, score in zip(matches, scores, strict=True) if not best.beats(score)
    ]
    placed = all(_spots(kinds["site"], end) is not None for end in table.waypoints)
    if not placed and best.pairs >= 12 and best.correlation < 0.5:
        raise InputError(
            f"{table.name}: taken in the order of the zones and sites, its {column.header} do not "
            "follow the straight lines. Put the files in the order of the request. If the "
            "coordinates are at fault, add --site-coordinates none."
        )
    if lines is not None and np.array_equal(lines.zones, lines.sites):
        return standing[0]
    if len({match.zones_down for match in standing}) > 1:
        raise InputError(
            f"{table.name} could be either way round. Add --distance-zone rows if the zones were "
            "the sources, or --distance-zone columns."
        )
    if len(standing) > 1:
        raise InputError(
            f"{table.name} does not tell which of its points are the zones and which the sites. "
            "Give those coordinates, or ask again with only the zones as sources and only the "
            "sites as destinations."
        )
    return standing[0]


def _question_snaps(table: Table, match: _Match, kinds: Mapping[str, Records]) -> None:
    assert table.waypoints is not None
    start, end = table.waypoints if match.zones_down else table.waypoints[::-1]
    for kind, at in ({"zone": match.zones} | match.lockers).items():
        records = kinds[kind]
        if records.places and (spots := _spots(records, start if kind == "zone" else end)):
            moved = np.linalg.norm(spots[0] - spots[1][at], axis=1)
            if (far := moved > _SNAP).any():
                cause = f"{{}} is {moved[far.argmax()]:.2g} km from its point in {table.name}"
                warn(records.places.describe(far, f"{cause}. Has it moved since the request?"))
