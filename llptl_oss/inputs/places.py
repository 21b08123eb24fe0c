"""Where a table's rows are: from geometry, latitude and longitude, or x and y."""

import re
from typing import NamedTuple

import numpy as np

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats import geometry, headers
from llptl_oss.inputs.formats.table import Column, Table, and_more, listed, quoted

_AXES = {"lat": "lat", "latitude": "lat", "lon": "lon", "long": "lon", "lng": "lon"}
_AXES |= {"longitude": "lon", "x": "x", "y": "y"}
_FURTHEST = 1e15


class Axes(NamedTuple):
    """Which part of a table gives its points."""

    kind: str
    """degrees (longitude, then latitude), plane (x, then y), wkt, or geometry."""
    columns: tuple[Column, ...] = ()

    @property
    def numbers(self) -> tuple[Column, ...]:
        return self.columns if self.kind in ("degrees", "plane") else ()

    def __str__(self) -> str:
        if self.kind == "degrees":
            return f"latitude {listed(self.columns[1:])}, longitude {listed(self.columns[:1])}"
        if self.kind == "plane":
            return f"x {listed(self.columns[:1])}, y {listed(self.columns[1:])}"
        return f"geometry {listed(self.columns)}".strip()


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


def parse_axes(text: str, flag: str) -> dict[str, str]:
    """Return the headers in `lat=A,lon=B` or `x=A,y=B`."""
    parts = re.split(rf"(?i)(?:^|,)\s*({'|'.join(_AXES)})\s*=", text)
    names = {_AXES[axis.lower()]: name for axis, name in zip(parts[1::2], parts[2::2], strict=True)}
    if text.lower() != "none" and (parts[0] or set(names) not in ({"lat", "lon"}, {"x", "y"})):
        raise InputError(f"Write {flag} as lat=COLUMN,lon=COLUMN or x=COLUMN,y=COLUMN, or none.")
    return names


def find_axes(table: Table, given: str | None, flag: str) -> Axes | None:
    """Return the source of a table's points: geometry before degrees before x and y."""
    names = {} if given is None else parse_axes(given, flag)
    if given is None and table.points is not None:
        return Axes("geometry")
    halves = []
    for kind, fields in (("degrees", ("lon", "lat")), ("plane", ("x", "y"))):
        if given is None or fields[0] in names:
            pair = [headers.find_column(table, field, names.get(field), flag) for field in fields]
            found = [column for column in pair if column is not None]
            if len(found) == 2 and found[0] is not found[1]:
                return Axes(kind, tuple(found))
            halves += found
    if given is None:
        for column in headers.fitting(table, "wkt"):
            return Axes("wkt", (column,))
    if halves:
        raise InputError(
            f"{table.place(None, halves[0])}: the other coordinate is missing. The columns are "
            f"{listed(table.columns)}; name the two with {flag} lat=COLUMN,lon=COLUMN or "
            "x=COLUMN,y=COLUMN."
        )
    return None


def read_places(
    table: Table, axes: Axes, numbers: dict[Column, FloatArray], crs: str | None
) -> Places:
    """Return a table's points, as longitude and latitude wherever their system is known."""
    for column in axes.columns:
        empty = np.isnan(numbers[column]) if axes.numbers else column.empty
        table.refuse(empty, column, "the coordinate is empty.")
    if axes.numbers:
        points = np.column_stack([numbers[column] for column in axes.columns])
    elif axes.kind == "wkt":
        shapely = geometry.geo_library("shapely", f"The shapes in {table.name}")
        written = axes.columns[0].text.to_numpy(zero_copy_only=False)
        with np.errstate(all="ignore"):
            points = geometry.inner_points(shapely.from_wkt(written, on_invalid="ignore"))
    else:
        assert table.points is not None
        points = table.points
    places = Places(table, axes, points, geographic=False)
    places.refuse(np.isnan(points).any(axis=1), "the geometry is empty or cannot be read.")
    places.refuse((np.abs(points) > _FURTHEST).any(axis=1), "{} is too far out to be a place.")

    if axes.kind == "degrees":
        crs = geometry.DEGREES
    elif axes.kind == "geometry" and table.crs is not None:
        # GeoJSON that names no system is in degrees by its standard, but not always in fact.
        mislabelled = isinstance(table.crs, str) and crs and (np.abs(points) > 360).any()
        crs = crs if mislabelled else table.crs
    origin = (points == 0).all(axis=1)
    if origin.any() and (crs is not None or _far_from_origin(points[~origin])):
        places.refuse(origin, "the point is at (0, 0), which stands for an address not found.")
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
