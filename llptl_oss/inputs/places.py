"""Where a table's rows are: from geometry, latitude and longitude, or x and y."""

from typing import Any, NamedTuple

import numpy as np

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_oss.errors import InputError
from llptl_oss.inputs.axes import Axes
from llptl_oss.inputs.formats import geometry, headers
from llptl_oss.inputs.formats.table import Column, Table, and_more, quoted
from llptl_oss.inputs.grid_cells import cell_centres

_FURTHEST = 1e15


class UnplacedError(InputError):
    """Some `rows` have no point: empty cells, or the (0, 0) of an address that was not found."""

    def __init__(self, message: str, rows: Any = None) -> None:
        super().__init__(message)
        self.rows = rows


class Places(NamedTuple):
    table: Table
    axes: Axes
    points: FloatArray
    geographic: bool

    def refuse(self, bad: BoolArray | np.bool_, cause: str) -> None:
        if bad.any():
            raise InputError(self.describe(np.asarray(bad), cause))

    def describe(self, bad: BoolArray, cause: str) -> str:
        """Describe the first bad row. `{}` in `cause` stands for its point."""
        row = int(bad.argmax())
        x, y = self.points[row]
        point = f"latitude {y:.9g}, longitude {x:.9g}" if self.geographic else f"({x:.9g}, {y:.9g})"
        return f"{self.table.place(row, *self.axes.columns)}: {cause.format(point)}{and_more(bad)}"


def read_places(
    table: Table, axes: Axes, numbers: dict[Column, FloatArray], crs: str | None
) -> Places:
    """Return a table's points, as longitude and latitude wherever their system is known."""
    for column in axes.columns:
        empty = np.isnan(numbers[column]) if axes.numbers else column.empty
        if empty.any():
            place = table.place(int(empty.argmax()), column)
            raise UnplacedError(f"{place}: the coordinate is empty.{and_more(empty)}", empty)
    if axes.numbers:
        points = np.column_stack([numbers[column] for column in axes.columns])
    elif axes.kind == "cell":
        points, crs = cell_centres(table, axes.columns[0])
    elif axes.kind == "wkt":
        shapely = geometry.geo_library("shapely", f"The shapes in {table.name}")
        written = axes.columns[0].text.to_numpy(zero_copy_only=False)
        with np.errstate(all="ignore"):
            points = geometry.inner_points(shapely.from_wkt(written, on_invalid="fix"))
    else:
        assert table.points is not None
        points = table.points
    places = Places(table, axes, points, geographic=False)
    if (blank := np.asarray(np.isnan(points).any(axis=1))).any():
        raise UnplacedError(
            places.describe(blank, "the geometry is empty or cannot be read."), blank
        )
    places.refuse((np.abs(points) > _FURTHEST).any(axis=1), "{} is too far out to be a place.")

    if axes.kind == "degrees":
        crs = geometry.DEGREES
    elif axes.kind == "geometry" and table.crs is not None:
        # GeoJSON that names no system is in degrees by its standard, but not always in fact.
        mislabelled = isinstance(table.crs, str) and crs and (np.abs(points) > 360).any()
        crs = crs if mislabelled else table.crs
    origin = (points == 0).all(axis=1)
    if origin.any() and (crs is not None or _far_from_origin(points[~origin])):
        cause = "the point is at (0, 0), which stands for an address not found."
        raise UnplacedError(places.describe(origin, cause), origin)
    degrees = None if crs is None else geometry.to_degrees(points, crs, table.name)
    if degrees is None:
        return places
    lost = ~np.isfinite(degrees).all(axis=1)
    places.refuse(lost, "{} lies outside its coordinate system. Are x and y swapped?")
    places = Places(table, axes, degrees, geographic=True)
    longitude, latitude = np.abs(degrees).T
    places.refuse(
        (latitude > 90) & (latitude <= 180) & (longitude <= 90),
        "{} is impossible; latitude and longitude look swapped.",
    )
    places.refuse(
        (latitude > 90) | (longitude > 180),
        "{} is out of range for degrees. If these are metres or feet, give them as x and y, "
        "with --crs or --distance-unit.",
    )
    return places


def header_unit(axes: Axes) -> str | None:
    """Return the unit in headers such as `x (m)`."""
    found = {headers.unit_of(column.header) for column in axes.numbers}
    if len(found - {None}) > 1:
        first, second = (quoted(column.header) for column in axes.columns)
        raise InputError(f"The coordinates {first} and {second} are in different units.")
    return next(iter(found - {None}), None)


def _far_from_origin(points: FloatArray) -> bool:
    """On a small made-up plane (0, 0) is a place like any other; on a national grid it is not."""
    if not len(points):
        return False
    centre = np.median(points, axis=0)
    spread = np.ptp(points, axis=0).max()
    return bool(
        np.abs(centre).min() > 100 and np.abs(centre).max() > 10 * spread and len(points) > 2
    )
