"""Matching the rows and columns of a routing engine's reply to zones, sites and rivals."""

from collections.abc import Iterator, Mapping
from itertools import accumulate, permutations, product

import numpy as np
from scipy.spatial import cKDTree

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.errors import InputError, warn
from llptl_oss.inputs.places.records import Records
from llptl_oss.inputs.table import Table, counted
from llptl_oss.inputs.travel import measures
from llptl_oss.inputs.travel.cells import Cells
from llptl_oss.territory.proximity import on_sphere

SNAP = 0.3
"""The km that an engine usually moves a point by, at most, to put it on a street."""

_Side = dict[str, np.ndarray]
"""For each kind, where its members stand along one side of the matrix."""


def reply_cells(table: Table, kinds: Mapping[str, Records]) -> Cells:
    """Return the cells of a reply, by the order of the files or by the places that it names."""
    assert table.waypoints is not None
    names, width = kinds["zone"].names, len(table.waypoints[1])
    column = measures.find_values(table, (), kinds["zone"].options)
    refused = {"columns": 1, "rows": -1}.get(names.get("distance_zone", "").lower())
    for sides in (_in_order, _by_place):
        found = [
            (way, start["zone"], {kind: end[kind] for kind in [*kinds][1:] if kind in end})
            for way in (1, -1)
            for start, end in product(*(sides(points, kinds) for points in table.waypoints[::way]))
            if way != refused and "zone" in start and "site" in end
            if sides is _by_place or len(start) == 1 or len(end) == 1 or [*start] == [*end]
        ]
        if found:
            break
    else:
        counts = " and ".join(counted(len(each.table), kind) for kind, each in kinds.items())
        has = f"{table.name} has {len(table) // width:,} sources and {width:,} destinations"
        cure = "Ask again, from the zones to the sites, in the order of their files."
        raise InputError(f"{has}, unlike the {counts} in number or in place. {cure}")
    way, zones, ends = found[0]  # the usual order, which the straight lines must then bear out
    is_mapped = kinds["zone"].places and kinds["site"].places
    if len(found) > 1 and not (is_mapped and len(zones) * len(ends["site"]) >= 12):
        cure = "Add --distance-zone rows if the sources were the zones, or --distance-zone columns."
        raise InputError(f"{table.name} does not tell which of its points are the zones. {cure}")
    for kind, at in ({"zone": zones} | ends).items():
        places, points = kinds[kind].places, table.waypoints[::way][kind != "zone"]
        if places and (far := _moved(kinds[kind], points[at]) > SNAP).any():
            warn(places.describe(far, f"{{}} is far from its point in {table.name}. Has it moved?"))
    lockers = np.concatenate([*ends.values()])
    zone, locker = np.indices((len(zones), len(lockers)), dtype=np.int32).reshape(2, -1)
    source, target = (zones[zone], lockers[locker])[::way]

    def place(at: int) -> str:
        return f"{table.name}, source {source[at]}, destination {target[at]}"

    described = f"{column.header} with zones as {'sources' if way == 1 else 'destinations'}"
    return Cells(column.take(source * width + target), zone, locker, place, described)


def _in_order(points: FloatArray, kinds: Mapping[str, Records]) -> Iterator[_Side]:
    """Yield each way in which whole files, one after another, make up one side."""
    for order in (each for count in (1, 2, 3) for each in permutations(kinds, count)):
        edges = [0, *accumulate(len(kinds[kind].table) for kind in order)]
        side = {kind: np.arange(*edges[at : at + 2]) for at, kind in enumerate(order)}
        fits = (_could_be(kinds[kind], points[at]) for kind, at in side.items())
        if edges[-1] == len(points) and all(fits):
            yield side


def _could_be(records: Records, points: FloatArray) -> bool:
    """One point may have been moved far to a street, but two are not moved onto each other."""
    moved = _moved(records, points)
    if not records.places or not (found := np.isfinite(moved)).any():
        return True
    tree = cKDTree(on_sphere(points[found]))
    least, nearest = tree.query(on_sphere(records.places.points[found]))
    displaced = moved[found] > 2 * least + 0.05
    return bool(np.nanmedian(moved) < 2 * SNAP and not (displaced & displaced[nearest]).any())


def _by_place(points: FloatArray, kinds: Mapping[str, Records]) -> Iterator[_Side]:
    """Yield the kinds of which each member has one waypoint that is plainly its own."""
    distinct, first = np.unique(np.nan_to_num(on_sphere(points)), axis=0, return_index=True)
    side = {}
    for kind, records in kinds.items():
        if records.places and records.places.geographic:
            away, nearest = cKDTree(distinct).query(own := on_sphere(records.places.points), k=2)
            is_plain = (away[:, 0] < SNAP) & (away[:, 1] > 2 * away[:, 0])
            if is_plain.all() and len({*nearest[:, 0]}) == len(np.unique(own, axis=0)):
                side[kind] = first[nearest[:, 0]]
    yield side


def _moved(records: Records, points: FloatArray) -> FloatArray:
    """Return the km from each row to its waypoint, or NaN."""
    own = records.places.points if records.places and records.places.geographic else points * np.nan
    return np.asarray(np.linalg.norm(on_sphere(own) - on_sphere(points), axis=1))
