"""Zones that are known only by the id of a grid cell: INSPIRE, H3 or geohash."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.inputs.formats import geometry
from llptl_oss.inputs.formats.table import Column, Table, mask

_INSPIRE = r"(?i)CRS(?P<crs>\d{4,5})RES(?P<size>\d+)mN(?P<north>\d+)E(?P<east>\d+)$"
_SHORT = (
    r"(?i)(?:^|\D)(?P<size>\d+)(?P<unit>k?m)_?(?P<first>[NE])(?P<a>\d{3,7})_?[NE](?P<b>\d{3,7})$"
)
"""The older code leaves out as many of the corner's zeros as the size in metres ends in."""
_EUROPE = 3035
_KINDS = {
    "inspire": _INSPIRE,
    "short": _SHORT,
    "h3": r"(?i)^8[0-9a-f]{14}$|^(5[7-9]|6[0-4])\d{16}$",
    "geohash": r"(?i)^[0-9b-hjkmnp-z]{4,12}$",
}
_SAYS_GEOHASH = re.compile(r"(?i)hash|^gh[\W_]?\d*$")
_SAMPLE = 200


def cell_column(table: Table) -> Column | None:
    """Return the column of cell ids. Of several grids, the finest has the most different ones."""
    found = [column for column in table.columns if _kind(column, is_named=False)]
    return max(found, key=lambda column: len(pc.unique(column.cells)), default=None)


def cell_centres(table: Table, column: Column) -> tuple[FloatArray, str]:
    """Return the centre of each cell, and the system that those are in."""
    kind, text = _kind(column, is_named=True), column.text
    fits = mask(pc.match_substring_regex(text, _KINDS[kind])) if kind else column.empty & False
    table.refuse(~fits, column, "{} is not the id of an INSPIRE, H3 or geohash cell.")
    purpose = f"Placing the grid cells of {table.name}"
    if kind == "h3":
        h3 = geometry.geo_library("h3", purpose)
        cells = [cell if len(cell) == 15 else f"{int(cell):x}" for cell in text.to_pylist()]
        table.refuse(~np.array([*map(h3.is_valid_cell, cells)]), column, "{} is not an H3 cell.")
        return np.array([*map(h3.cell_to_latlng, cells)])[:, ::-1].copy(), geometry.DEGREES
    if kind == "geohash":
        decode = geometry.geo_library("pygeohash", purpose).decode_exactly
        centres = [decode(cell.lower())[1::-1] for cell in text.to_pylist()]
        return np.array(centres), geometry.DEGREES
    parts = pc.extract_regex(text, _KINDS[kind or ""])
    size = _numbers(parts, "size")
    if kind == "inspire":
        systems = _numbers(parts, "crs")
        table.refuse(systems != systems[0], column, "{} is in another system than the first cell.")
        corner = np.column_stack([_numbers(parts, "east"), _numbers(parts, "north")])
        return corner + size[:, None] / 2, f"EPSG:{systems[0]:.0f}"
    size = size * np.where(mask(pc.equal(pc.utf8_lower(parts.field("unit")), "km")), 1000, 1)
    corner = np.column_stack([_numbers(parts, "a"), _numbers(parts, "b")])
    corner *= 10.0 ** sum(size[:, None] % 10**zeros == 0 for zeros in range(1, 7))
    north_first = mask(pc.equal(pc.utf8_lower(parts.field("first")), "n"))
    corner[north_first] = corner[north_first, ::-1]
    outside = np.asarray(((corner < 5e5) | (corner > 1.2e7)).any(axis=1))
    table.refuse(outside, column, "{} is not a cell of the European grid. Give coordinates.")
    return corner + size[:, None] / 2, f"EPSG:{_EUROPE}"


def _kind(column: Column, *, is_named: bool) -> str | None:
    """Many plain ids would pass for geohashes, so those need a header or their mix of letters."""
    some = column.take(np.arange(0, len(column.cells), 1 + len(column.cells) // _SAMPLE)).text
    for kind, pattern in _KINDS.items():
        if mask(pc.match_substring_regex(some, pattern)).mean() > 0.5:
            cells = some.to_pylist()
            endings = {cell[-1] for cell in cells if cell[-1:].isalpha() and len(cell) > 4}
            is_mixed = len(endings) >= 8 and len({*map(len, cells)}) == 1
            is_mixed &= len({cell[:2] for cell in cells}) <= 4
            if kind != "geohash" or is_named or is_mixed or _SAYS_GEOHASH.search(column.header):
                return kind
    return None


def _numbers(parts: pa.StructArray, name: str) -> FloatArray:
    return np.array(parts.field(name).cast(pa.float64()))
