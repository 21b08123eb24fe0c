"""Which of two coordinates is the northing, where their headers cannot be trusted to say.

In Poland, the Baltic states, Japan and older German grids, the official x runs north. GIS programs
write the easting as x in those same systems, so files come both ways.
"""

import re

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.errors import InputError
from llptl_oss.inputs.axes import Axes
from llptl_oss.inputs.formats import geometry
from llptl_oss.inputs.formats.table import Column, Table, quoted, typed, warn
from llptl_oss.inputs.places import Places
from llptl_oss.territory.proximity import on_sphere

_GLOBE = (-180.0, -60.0, 180.0, 80.0)
_SAMPLE = 500


def ambiguous_grid(table: Table, axes: Axes, crs: str | None) -> geometry.NorthFirst | None:
    """Return the coordinate system of x and y, if it leaves their order open."""
    if axes.kind != "plane" or crs is None or re.search("(?i)nor|hoch", axes.columns[1].header):
        return None
    return geometry.north_first(crs, table.name)


def in_order(
    table: Table,
    axes: Axes,
    numbers: dict[Column, FloatArray],
    crs: str | None,
    anchor: Places | None,
    flag: str,
    named: bool,
) -> Axes:
    """Return the axes, swapped if they must be. `anchor` is another table on the globe."""
    grid = ambiguous_grid(table, axes, crs)
    if grid is None and not axes.either_way:
        return axes
    points = np.column_stack([numbers[column] for column in axes.columns])
    points = _sample(points[np.isfinite(points).all(axis=1)])
    if not len(points):
        return axes
    readings = [points, points[:, ::-1]]
    if grid is not None:
        degrees = (geometry.to_degrees(reading, crs, table.name) for reading in readings)
        readings = [reading for reading in degrees if reading is not None]
    verdict, leaning = _weigh(readings, grid.area if grid else _GLOBE, anchor)
    place = table.place(None, *dict.fromkeys(axes.columns) if grid else axes.columns[:1])
    first, second = (column.header for column in axes.columns)
    if grid is None:
        if verdict is None:
            orders = (
                typed(f"{a}={first},{b}={first}") for a, b in (("lat", "lon"), ("lon", "lat"))
            )
            raise InputError(
                f"{place}: either number could be the latitude. Give their order with {flag} "
                f"{' or '.join(orders)}."
            )
        return axes.swapped() if verdict else axes

    turned = f"{flag} {typed(f'x={second},y={first}')}"
    ambiguity = (
        f"{place}: in {grid.name} the northing officially comes first. If {quoted(first)} is the "
        f"northing, add {turned}; if it is the easting, {flag} {typed(f'x={first},y={second}')}."
    )
    if verdict and named:
        warn(f"{place}: {quoted(first)} looks like the northing. If it is, write {turned}.")
    elif verdict:
        warn(
            f"{place}: {quoted(first)} is read as the northing, since only that puts the points "
            f"where they belong. Confirm it with {turned}."
        )
        return axes.swapped()
    elif verdict is None and grid.x_is_north and not named:
        if anchor and {first, second} == {column.header for column in anchor.axes.columns}:
            return axes if anchor.axes.columns[0].header == first else axes.swapped()
        if leaning:
            raise InputError(ambiguity)
        warn(f"{ambiguity} It is read as the easting: check the map.")
    return axes


def _weigh(
    readings: list[FloatArray], area: tuple[float, ...], anchor: Places | None
) -> tuple[bool | None, bool]:
    """Return whether the second reading is right, or None; and whether it is at least likelier."""
    leaning = False
    if anchor is not None:
        centre, extent = _centre(_sample(anchor.points))
        spots = [_centre(reading) for reading in readings]
        away = [float(np.nan_to_num(np.linalg.norm(at - centre), nan=np.inf)) for at, _ in spots]
        near = int(away[1] < away[0])
        if away[1 - near] > 3 * (away[near] + extent + spots[near][1]):
            return bool(near), bool(near)
        leaning = away[1] < away[0] / 2
    low, high = np.subtract(area[:2], 0.5), np.add(area[2:], 0.5)
    inside = [((low <= each) & (each <= high)).all(axis=1).mean() > 0.5 for each in readings]
    return (None if inside[0] == inside[1] else bool(inside[1])), leaning


def _centre(points: FloatArray) -> tuple[FloatArray, float]:
    """Return the middle of some points, in space, and how many km from it they typically lie."""
    with np.errstate(invalid="ignore"):
        spots = on_sphere(points)
    centre = np.median(spots, axis=0)
    return centre, float(np.median(np.linalg.norm(spots - centre, axis=1)))


def _sample(points: FloatArray) -> FloatArray:
    return points[:: 1 + len(points) // _SAMPLE]
