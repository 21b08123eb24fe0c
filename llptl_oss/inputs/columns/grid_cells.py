"""Zones that are known only by the id of a grid cell: INSPIRE, H3 or geohash."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.inputs import geometry
from llptl_oss.inputs.columns import headers
from llptl_oss.inputs.table import Column, Table, mask

_KINDS = {
    "inspire": r"(?i)CRS(?P<crs>\d{4,5})RES(?P<size>\d+)mN(?P<north>\d+)E(?P<east>\d+)$",
    "short": r"(?i)(?P<insee>LAEA)?(?P<size>\d+)(?P<unit>k?m)_?(?P<first>[NE])(?P<a>\d{3,7})_?[NE]"
    r"(?P<b>\d{3,7})$",
    "h3": r"(?i)^8[0-9a-f]{14}$|^(5[7-9]|6[0-4])\d{16}$",
    "geohash": r"(?i)^[0-9b-hjkmnp-z]{4,12}$",
}


def cell_column(table: Table) -> Column | None:
    """Return the column of cell ids. Of several grids, the finest has the most different ones."""
    named = headers.matching(table.columns, r"(geohash|gh)\d*")  # many ids would pass for these
    found = [c for c in table.columns if (k := _kind(c)) and (k != "geohash" or c in named)]
    return max(found, key=lambda column: len(pc.unique(column.cells)), default=None)


def cell_centres(table: Table, column: Column) -> tuple[FloatArray, str]:
    """Return the centre of each cell, and the system that those are in."""
    kind, text = _kind(column) or "inspire", column.text
    fits = mask(pc.match_substring_regex(text, _KINDS[kind]))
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
    parts = pc.extract_regex(text, _KINDS[kind])

    def numbers(*names: str) -> FloatArray:
        return np.column_stack([parts.field(name).cast(pa.float64()) for name in names])

    def says(name: str, word: str) -> np.ndarray:
        return mask(pc.equal(pc.utf8_lower(parts.field(name)), word))[:, None]

    if kind == "inspire":
        systems = numbers("crs")[:, 0]
        table.refuse(systems != systems[0], column, "{} is in another system than the first cell.")
        return numbers("east", "north") + numbers("size") / 2, f"EPSG:{systems[0]:.0f}"
    # INSEE counts cells. The older INSPIRE code leaves out as many zeros as the size ends in.
    size = numbers("size") * np.where(says("unit", "km"), 1000, 1)
    zeros = sum(size % 10**power == 0 for power in range(1, 7))
    corner = np.where(says("first", "n"), numbers("b", "a"), numbers("a", "b"))
    corner *= np.where(says("insee", "laea"), size, 10.0**zeros)
    outside = np.asarray(((corner < 5e5) | (corner > 1.2e7)).any(axis=1))
    table.refuse(outside, column, "{} is not a cell of the European grid. Give coordinates.")
    return corner + size / 2, "EPSG:3035"


def _kind(column: Column) -> str | None:
    some = column.sample().text
    for kind, pattern in _KINDS.items():
        if 2 * mask(pc.match_substring_regex(some, pattern)).sum() > len(some):
            return kind
    return None
