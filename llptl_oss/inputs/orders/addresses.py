"""Orders that give coordinates in place of a zone."""

import numpy as np
from scipy.spatial import cKDTree

from llptl_heuristics.runtime.arrays import FloatArray, IndexArray
from llptl_oss.errors import InputError
from llptl_oss.inputs import axis_order
from llptl_oss.inputs.axes import Axes
from llptl_oss.inputs.formats.table import Table
from llptl_oss.inputs.numerals import read_numbers
from llptl_oss.inputs.places import Places, read_places
from llptl_oss.territory.proximity import on_sphere
from llptl_oss.territory.territory import Territory

FLAG = "--order-coordinates"

_NEIGHBOURS = 4
_MOST_SPACINGS = 2.0


def read_points(
    table: Table,
    axes: Axes,
    territory: Territory,
    crs: str | None,
    decimal: str | None,
    named: bool,
) -> FloatArray:
    """Return each row's point in the zones' system; NaN for an address that was not found."""
    if territory.zone_points is None:
        raise InputError(
            f"{table.name} gives coordinates, but the zones have none. Add a column of zone ids."
        )
    numbers = read_numbers(table, axes.numbers, decimal, axes.numbers * (axes.kind == "degrees"))
    given = table.points if axes.kind == "geometry" else None
    if axes.numbers:
        given = np.column_stack(list(numbers.values()))
    if given is None:
        rows = np.flatnonzero(~axes.columns[0].empty)
    else:
        origin = (given == 0).all(axis=1) & (territory.zone_points != 0).any(axis=1).all()
        rows = np.flatnonzero(~np.isnan(given).any(axis=1) & ~origin)
    points = np.full((len(table), 2), np.nan)
    if not len(rows):
        return points
    table, columns = table.take(rows), tuple(column.take(rows) for column in axes.columns)
    numbers = {new: numbers[old][rows] for old, new in zip(axes.numbers, columns, strict=False)}
    axes = axes._replace(columns=columns)
    anchor = Places(table, axes, territory.zone_points, True) if territory.geographic else None
    axes = axis_order.in_order(table, axes, numbers, crs, anchor, FLAG, named)
    places = read_places(table, axes, numbers, crs)
    if places.geographic != territory.geographic:
        globe, plane = (table.name, "the zones")[:: 1 if places.geographic else -1]
        raise InputError(
            f"The points of {globe} are on the globe, but those of {plane} are x and y in no known "
            "coordinate system. Name it with --crs."
        )
    points[rows] = places.points
    return points


def nearest_zones(points: FloatArray, territory: Territory) -> IndexArray:
    """Return the zone nearest each point, or -1 for a point outside the territory.

    A zone is taken to end at twice the distance to its fourth neighbour.
    """
    assert territory.zone_points is not None
    known = ~np.isnan(points.sum(axis=1))
    zones, points = territory.zone_points, points[known]
    if territory.geographic:
        zones, points = on_sphere(zones), on_sphere(points)
    distinct = cKDTree(np.unique(zones, axis=0))
    spacing = distinct.query(zones, [min(_NEIGHBOURS + 1, max(distinct.n, 2))])[0][:, 0]
    away, zone = cKDTree(zones).query(points)
    found = np.full(len(known), -1, dtype=np.int32)
    found[known] = np.where(away <= _MOST_SPACINGS * spacing[zone], zone, -1)
    return found
