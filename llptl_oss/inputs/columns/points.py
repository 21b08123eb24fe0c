"""Where a table's rows are: from geometry, latitude and longitude, or x and y."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_oss.errors import InputError
from llptl_oss.inputs import geometry
from llptl_oss.inputs.columns import grid_cells, wording
from llptl_oss.inputs.columns.axes import Axes
from llptl_oss.inputs.table import Column, Table, and_more, typed
from llptl_oss.territory.proximity import on_sphere
from llptl_oss.territory.units import KILOMETRES

UNPLACED = "the coordinate is empty, or is the (0, 0) of an address that was not found."
_FURTHEST = 1e15


class Places(NamedTuple):
    table: Table
    axes: Axes
    points: FloatArray
    """NaN for a row with no place."""
    geographic: bool = False
    crs: Any = None
    """The system that the table has them in."""

    @property
    def unplaced(self) -> BoolArray:
        return np.asarray(np.isnan(self.points).any(axis=1))

    @property
    def units(self) -> set[str]:
        """Return the units in headers such as `x (m)`."""
        return set(filter(None, (wording.unit_of(c.header) for c in self.axes.numbers)))

    def in_km(self, unit: str | None = None) -> FloatArray:
        """Return points whose straight distances are km, unless their plane has no known unit."""
        scale = KILOMETRES.get(unit or min(self.units, default=""), 1)
        return on_sphere(self.points) if self.geographic else self.points * scale

    def refuse(self, bad: BoolArray | np.bool_, cause: str) -> None:
        if bad.any():
            raise InputError(self.describe(np.asarray(bad), cause))

    def describe(self, bad: BoolArray, cause: str) -> str:
        """Describe the first bad row. `{}` in `cause` stands for its point."""
        x, y = self.points[row := int(bad.argmax())]
        point = f"latitude {y:.9g}, longitude {x:.9g}" if self.geographic else f"({x:.9g}, {y:.9g})"
        place = self.table.place(row, *self.axes.columns)
        return f"{place}: {cause.replace('{}', point, 1)}{and_more(bad)}"


def read_places(
    table: Table, axes: Axes, numbers: Mapping[Column, FloatArray], crs: Any, flag: str | None
) -> Places:
    """Return a table's points, as longitude and latitude wherever their system is known.

    `flag` could name the axes, and is None if it did.
    """
    if axes.numbers:
        points = np.column_stack([numbers[column] for column in axes.columns])
        crs = geometry.DEGREES if axes.kind == "degrees" else crs
    elif axes.kind == "cell":
        points, crs = grid_cells.cell_centres(table, axes.columns[0])
    elif axes.kind == "wkt":
        points = geometry.inner_points(geometry.from_wkt(axes.columns[0].text, table.name))
    else:
        points = np.array(table.points)
        crs = geometry.layer_system(table.crs, crs, points)
    places, origin = Places(table, axes, points), (points == 0).all(axis=1)
    places.refuse((np.abs(points) > _FURTHEST).any(axis=1), "{} is too far out to be a place.")
    if origin.any() and (crs is not None or _far_from_origin(points[~origin & ~places.unplaced])):
        points[origin] = np.nan
    if crs is None or not (placed := ~places.unplaced).any():
        return places
    if flag and axes.kind == "plane" and crs != geometry.DEGREES:
        _check_order(places, crs, flag)
    if (degrees := geometry.to_degrees(points[placed], crs, table.name)) is None:
        return places
    points[placed], places = degrees, Places(table, axes, points, True, crs)
    longitude, latitude = np.abs(points).T
    places.refuse(np.isinf(latitude), "the point lies outside its system. Are x and y swapped?")
    swapped = (latitude > 90) & (latitude <= 180) & (longitude <= 90)
    places.refuse(swapped, "{} is impossible; latitude and longitude look swapped.")
    cure = "If these are metres or feet, give them as x and y, with --crs or --distance-unit."
    places.refuse((latitude > 90) | (longitude > 180), f"{{}} is out of range for degrees. {cure}")
    return places


def _check_order(places: Places, crs: Any, flag: str) -> None:
    """In Poland, Sweden and Japan the official x runs north, so files come both ways."""
    way, (x, y) = geometry.transformer(crs, places.table.name), places.axes.columns
    system = geometry.geo_library("pyproj", "--crs").CRS(crs)
    first, area = system.axis_info[0], system.area_of_use
    is_headed = re.search("(?i)nor|hoch", y.header)
    if way and area and first.direction == "north" and first.abbrev != "Y" and not is_headed:
        east, north = way.transform(*np.nanmedian(places.points, axis=0)[::-1].tolist())
        if area.west - 1 < east < area.east + 1 and area.south - 1 < north < area.north + 1:
            one, other = (typed(f"x={a.header},y={b.header}") for a, b in ((x, y), (y, x)))
            cure = f"Name the easting as x, with {flag} {one} or {flag} {other}."
            raise InputError(f"{places.table.place(None, x, y)}: each could be north. {cure}")


def _far_from_origin(points: FloatArray) -> bool:
    """On a small made-up plane (0, 0) is a place like any other; on a national grid it is not."""
    centre = np.abs(np.median(points, axis=0)) if len(points) > 2 else np.zeros(2)
    return bool(centre.min() > 100 and centre.max() > 10 * np.ptp(points, axis=0).max())
