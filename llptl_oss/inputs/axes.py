"""Finding the part of a table that gives its points."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import pyarrow.compute as pc

from llptl_oss.errors import InputError
from llptl_oss.inputs.formats import headers
from llptl_oss.inputs.formats.table import Column, Table, listed, mask
from llptl_oss.inputs.grid_cells import cell_column

_AXES = {"lat": "lat", "latitude": "lat", "lon": "lon", "long": "lon", "lng": "lon"}
_AXES |= {"longitude": "lon", "x": "x", "y": "y", "cell": "cell"}
_TWINS = (  # the surest first
    ("degrees", "lon|long|lng", "lat"),
    ("plane", "eastings?|east|ost|ostwert|rechtswert", "northings?|north|nord|nordwert|hochwert"),
    ("plane", "x|xc|x[ck]oord|xcoordinate", "y|yc|y[ck]oord|ycoordinate"),
    ("plane", "e", "n"),
)
_NOT_THE_POINT = re.compile(
    r"min|max|ll|llc|sw|ne|corner|bbox|bounds|viewport|size|res|offset|index|idx|error|std"
)
_A_POINT = re.compile(
    r"cent(roid|er|re)|[ck]oord\w*|grid|cell|utm|point|geo(metry)?|loc(ation)?|pos(ition)?|mid|mp"
    r"|bng|laea|(etrs|wgs|lv|epsg)\d*|proj(ected)?"
)
_PAIR_HEADER = re.compile(r".*(coord\w*|location|position|gps|geopoint\w*|lat\w*(lon|lng)\w*|lat)")
_PAIR = (
    r'^[\[(]?\s*"?\'?(?P<a>[+-]?\d+\.\d+)"?\'?\s*[,; ]\s*"?\'?(?P<b>[+-]?\d+\.\d+)"?\'?\s*[\])]?$'
)


class Axes(NamedTuple):
    """Which part of a table gives its points."""

    kind: str
    """degrees (longitude, then latitude), plane (x, then y), wkt, cell, or geometry."""
    columns: tuple[Column, ...] = ()
    loose: bool = False
    """Whether the headers only resemble the usual ones."""
    either_way: bool = False
    """Whether these are two numbers from one cell, with nothing to say which is the latitude."""

    @property
    def numbers(self) -> tuple[Column, ...]:
        return self.columns if self.kind in ("degrees", "plane") else ()

    def swapped(self) -> "Axes":
        return self._replace(columns=self.columns[::-1])

    def __str__(self) -> str:
        if self.kind == "degrees":
            return f"latitude {listed(self.columns[1:])}, longitude {listed(self.columns[:1])}"
        if self.kind == "plane":
            return f"x {listed(self.columns[:1])}, y {listed(self.columns[1:])}"
        if self.kind == "cell":
            return f"centres of the cells {listed(self.columns)}"
        return f"geometry {listed(self.columns)}".strip()


def parse_axes(text: str, flag: str) -> dict[str, str]:
    """Return the headers in `lat=A,lon=B` or `x=A,y=B`, in the order given."""
    parts = re.split(rf"(?i)(?:^|,)\s*({'|'.join(_AXES)})\s*=", text)
    names = {_AXES[axis.lower()]: name for axis, name in zip(parts[1::2], parts[2::2], strict=True)}
    if text.lower() != "none" and (
        parts[0] or set(names) not in ({"lat", "lon"}, {"x", "y"}, {"cell"})
    ):
        raise InputError(
            f"Write {flag} as lat=COLUMN,lon=COLUMN or x=COLUMN,y=COLUMN or cell=COLUMN, or none."
        )
    return names


def find_axes(table: Table, given: str | None, flag: str) -> Axes | None:
    """Return the source of a table's points: geometry before degrees before x and y."""
    names = {} if given is None else parse_axes(given, flag)
    if given is None and table.points is not None:
        return Axes("geometry")
    if "cell" in names and (cells := headers.named_column(table, names["cell"], flag)):
        return Axes("cell", (cells,))
    halves = []
    for kind, fields in (("degrees", ("lon", "lat")), ("plane", ("x", "y"))):
        if given is None or fields[0] in names:
            pair = [headers.find_column(table, field, names.get(field), flag) for field in fields]
            found = [column for column in pair if column is not None]
            if len(found) == 2 and found[0] is not found[1]:
                return Axes(kind, tuple(found))
            if len(found) == 2 and names and (both := _split(found[0])):
                return Axes(kind, both if next(iter(names)) == fields[0] else both[::-1])
            halves += found
    if given is None:
        for column in headers.fitting(table, "wkt"):
            return Axes("wkt", (column,))
        for candidates in (*(_twins(table, *words) for words in _TWINS), _pairs(table)):
            if len(alike := list(candidates)) == 1:
                return alike[0]
            if alike:
                break
    if given is None and not halves and (cells := cell_column(table)):
        return Axes("cell", (cells,), loose=True)
    if halves:
        raise InputError(
            f"{table.place(None, halves[0])}: the other coordinate is missing. The columns are "
            f"{listed(table.columns)}; name the two with {flag} lat=COLUMN,lon=COLUMN or "
            "x=COLUMN,y=COLUMN."
        )
    return None


def _twins(table: Table, kind: str, east: str, north: str) -> Iterator[Axes]:
    """Yield columns whose headers differ only in the axis, as x_mp_100m and y_mp_100m do."""

    def by_rest(axis: str) -> dict[tuple[str, ...], Column]:
        found: dict[tuple[str, ...], Column] = {}
        for column in table.columns:
            words = headers.words(column.header)
            for at, word in enumerate(words):
                rest = (*words[:at], *words[at + 1 :])
                if re.fullmatch(axis, word) and not any(map(_NOT_THE_POINT.fullmatch, rest)):
                    # A join in pandas ends any header in _x and _y.
                    joined = len(word) == 1 and at > 0 and not any(map(_A_POINT.fullmatch, rest))
                    found |= {} if joined else {rest: column}
        return found

    eastward, northward = by_rest(east), by_rest(north)
    for rest in eastward.keys() & northward.keys():
        yield Axes(kind, (eastward[rest], northward[rest]), loose=True)


def _pairs(table: Table) -> Iterator[Axes]:
    """Yield columns that hold both degrees in each cell, as "52.21, -0.99" does."""
    for column in table.columns:
        header = "".join(headers.words(column.header))
        if _PAIR_HEADER.fullmatch(header) and (both := _split(column)):
            latitude, longitude = header.find("lat"), max(header.find("lon"), header.find("lng"))
            stated = min(latitude, longitude) >= 0
            axes = Axes("degrees", both, loose=True, either_way=not stated)
            yield axes if stated and longitude < latitude else axes.swapped()


def _split(column: Column) -> tuple[Column, ...] | None:
    parts = pc.extract_regex(column.text, _PAIR)
    if not mask(parts.is_valid()).any():
        return None
    return tuple(
        Column.of_text(column.header, pc.if_else(parts.is_valid(), half, column.text))
        for half in parts.flatten()
    )
