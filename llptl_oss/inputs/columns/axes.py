"""Finding the part of a table that gives its points."""

import re
from typing import NamedTuple

import pyarrow.compute as pc

from llptl_oss.errors import InputError
from llptl_oss.inputs.columns import grid_cells, headers
from llptl_oss.inputs.columns.headers import UNIT
from llptl_oss.inputs.columns.wording import joined
from llptl_oss.inputs.table import Column, Table, listed, mask

WKT = "wkt|geometry|geom|thegeom"
FORMS = "lat=COLUMN,lon=COLUMN or x=COLUMN,y=COLUMN or cell=COLUMN"
_AXES = {"lat": "lat", "latitude": "lat", "lon": "lon", "long": "lon", "lng": "lon"}
_AXES |= {"longitude": "lon", "x": "x", "y": "y", "cell": "cell"}
_LAT, _LON = "lat|latitude", "lon|long|lng|longitude"
_OF, _DEGREES = "(intpt|pt|point|centroid|coord|pos|utm|zone|site)?", r"(dd|deg|degrees|wgs84)?\d*"
_WHOSE = "stop|shop|store|locker|station|customer|home|shipping|billing|delivery|pickup|address"
_WHOSE += "|place|geo|geometry|location|loc|position|coordinates?|[ck]oords?|cent(er|re|roid)?"
_WHOSE = rf"({_WHOSE}|mid|mp|grid|cell|bng|laea|etrs|lv|gps|wgs|k?m|\d)*"
_FIRM = 2
"""Beside a distance table, only the first so many lists make a map."""


def _axis(usual: str, firm: str, other: str) -> headers.Field:
    return headers.Field((usual, firm, f"{_WHOSE}({other}){_WHOSE}"))


_LISTS = {
    "lat": _axis(_LAT, f"{_OF}({_LAT}){_DEGREES}|{_WHOSE}latitude|breite(ngrad)?", _LAT),
    "lon": _axis(_LON, f"{_OF}({_LON}){_DEGREES}|{_WHOSE}longitude|lange(ngrad)?", _LON),
    "x": _axis(f"x{UNIT}", f"({_OF}x|xcoord(inate)?|eastings?){UNIT}", "x|e|east|rechtswert"),
    "y": _axis(f"y{UNIT}", f"({_OF}y|ycoord(inate)?|northings?){UNIT}", "y|n|north|hochwert"),
}
_BOTH = f"(geo)?(coord(inate)?s?|location|position|gps|point)|({_LAT})({_LON})|({_LON})({_LAT})"
_PAIR = r"""^[\[("'\s]*(?P<a>[+-]?\d+\.\d+)["'\s]*[,; ]["'\s]*(?P<b>[+-]?\d+\.\d+)["'\s\])]*$"""


class Axes(NamedTuple):
    """Which part of a table gives its points."""

    kind: str
    """degrees (longitude, then latitude), plane (x, then y), wkt, cell, or geometry."""
    columns: tuple[Column, ...] = ()
    loose: bool = False
    """Whether these make a map only where no distance table stands in for them."""
    either_way: bool = False
    """Whether these are two numbers from one cell, with nothing to say which is the latitude."""

    @property
    def numbers(self) -> tuple[Column, ...]:
        return self.columns if self.kind in ("degrees", "plane") else ()

    def __str__(self) -> str:
        return f"coordinates {listed(self.columns, ' and ') or 'from the geometry'}"


def parse_axes(text: str, flag: str) -> dict[str, str]:
    """Return the headers in `lat=A,lon=B` or `x=A,y=B`, in the order given."""
    parts = re.split(rf"(?i)(?:^|,)\s*({'|'.join(_AXES)})\s*=", text)
    names = {_AXES[axis.lower()]: name for axis, name in zip(parts[1::2], parts[2::2], strict=True)}
    is_whole = not parts[0] and set(names) in ({"lat", "lon"}, {"x", "y"}, {"cell"})
    if not is_whole and text.lower() != "none":
        raise InputError(f"Write {flag} as {FORMS}.")
    return names


def find_axes(table: Table, given: str | None, flag: str) -> Axes | None:
    """Return the source of a table's points: geometry before degrees before x and y."""
    names = {} if given is None else parse_axes(given, flag)
    if given is None and table.points is not None:
        return Axes("geometry")
    if "cell" in names and (cells := headers.named(table, names["cell"], flag)):
        return Axes("cell", (cells,))
    for kind, axes in (("degrees", ("lon", "lat")), ("plane", ("x", "y"))):
        if given is None or axes[0] in names:
            east, north = (headers.find(table, _LISTS[at], names.get(at), flag) for at in axes)
            if east and north and east is not north:
                is_firm = names or _LISTS[axes[1]].rank(north.header) in range(_FIRM)
                return Axes(kind, (east, north), loose=not is_firm)
            if east and names and (both := _split(east)):
                return Axes(kind, both if next(iter(names)) == axes[0] else both[::-1])
    if given is not None:
        return None
    for column in headers.matching(table.columns, WKT):
        return Axes("wkt", (column,))
    for column in table.columns:  # both degrees in one cell, as in "52.21, -0.99"
        header = joined(column.header.rpartition(".")[2])
        if re.fullmatch(_BOTH, header) and (both := _split(column)):
            both = both if re.match(_LON, header) else both[::-1]
            return Axes("degrees", both, loose=True, either_way="lat" not in header)
    return Axes("cell", (cells,), loose=True) if (cells := grid_cells.cell_column(table)) else None


def _split(column: Column) -> tuple[Column, ...]:
    parts = pc.extract_regex(column.text, _PAIR)
    halves = parts.flatten() if mask(parts.is_valid()).any() else ()
    return tuple(Column.of_text(column.header, pc.coalesce(half, column.text)) for half in halves)
