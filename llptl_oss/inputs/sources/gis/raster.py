"""Population rasters, GeoTIFF and ESRI ASCII, through the `geo` extra: a zone for each cell."""

import math
import re
import warnings
from collections.abc import Iterator
from itertools import dropwhile
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss import limits
from llptl_oss.errors import InputError
from llptl_oss.inputs import geometry
from llptl_oss.inputs.sources.request import Request
from llptl_oss.inputs.table import Column, Table, quoted
from llptl_oss.territory.proximity import on_sphere

START = rb"II[*+]\x00|MM\x00[*+]|(?i:n(cols|rows))[ \t]+\d"

_ASCII = "AAIGrid", {"DATATYPE": "Float64"}
_CELLS_AT_ONCE = 4_000_000
_MOST_CELLS = 2_000_000_000
_CUT = "Cut out a city with --within."
_BYTES_PER_ZONE = 400
_HEADER = re.compile(rb"(?i)\s*($|n[cro]|[xy]ll|cell|d[xy]|byte)")
_NUMERALS = b"0123456789.,eE+- \t\r\n\x1a"
_WORD = re.compile(rb"(?i)(?<!\S)(?!(-?nan|null|[-+\d.,e]+)(\s|$))\S+")
_DENSITY = re.compile(r"(?i)densit|dichte|_pd_|(per.?|/ ?)(sq|km|ha\b|hectare|mi\d|mile)|km.?-2")


def read_raster(request: Request) -> Table:
    """Return the cells with people, named by row and column. Only the region's part is read."""
    if request.role != "zones":
        raise InputError(f"{request.name} is a raster, which can give only the zones.")
    rasterio = geometry.geo_library("rasterio", f"Reading the raster {request.name}")
    with open(request.path, "rb") as file:
        driver, options = ("GTiff", {}) if file.read(1) in b"IM" else _ASCII
    with warnings.catch_warnings(), rasterio.Env(GDAL_CACHEMAX=128):
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with rasterio.open(request.path.absolute(), driver=driver, **options) as raster:
            if raster.transform.is_identity:
                raise InputError(f"{request.name} is a picture that does not say where it lies.")
            if driver == "AAIGrid":
                _check_text(request, raster.height, raster.width)
            band = int(request.pick([str(band) for band in raster.indexes], "band"))
            crs = raster.crs.to_wkt() if raster.crs else None
            rows, columns = _window(raster, crs or request.crs, request)
            cells = zip(*_cells(raster, band, rows, columns, request), strict=True)
            row, column, people = map(np.concatenate, cells)
            points = np.column_stack(_mapped(raster.transform, column + 0.5, row + 0.5))
            about = [Path(request.name).name, raster.descriptions[band - 1], raster.units[band - 1]]
            about += [*raster.tags().values(), *raster.tags(band).values()]
    if not len(people):
        part = f" within {request.within.name}" if request.within else ""
        raise InputError(f"{request.name} has no cell with a value above 0{part}.")
    header, asked = "population", request.named
    if "per_km2" in asked:
        header = "per_km2"
        people *= _areas(points, raster.transform, crs or request.crs, request.name)
    elif header not in asked and (said := next(filter(_DENSITY.search, map(str, about)), None)):
        cure = "If they are per square km, add --demand per_km2; if counts, --demand population."
        raise InputError(f"{request.name} says {quoted(said)}, so it may hold densities. {cure}")
    digits = (pa.array(numbers).cast(pa.string()) for numbers in (row, column))
    ids = pc.binary_join_element_wise("r", next(digits), "c", next(digits), "")
    found = [Column.of_text("cell", ids), Column.of_numbers(header, people)]
    numbers = np.arange(1, len(people) + 1)
    return Table(request.name, found, numbers, "cell", points=points, crs=crs, id_header="cell")


def _areas(centres: FloatArray, affine: Any, crs: Any, name: str) -> FloatArray:
    """Return the square km of each cell."""
    sides = []
    for half in np.array([[affine.a, affine.d], [affine.b, affine.e]]) / 2:
        ends = [geometry.to_degrees(centres + step, crs, name) for step in (half, -half) if crs]
        if not ends or ends[0] is None or ends[1] is None:
            raise InputError(f"{name} has cells of no known size. Name its system with --crs.")
        sides.append(on_sphere(ends[0]) - on_sphere(ends[1]))
    return np.asarray(np.linalg.norm(np.cross(sides[0], sides[1]), axis=1))


def _check_text(request: Request, rows: int, columns: int) -> None:
    """GDAL reads a word as 0, and a value too many or too few moves all that follow."""
    count = 0
    with open(request.path, "rb") as file:
        lines = dropwhile(lambda line: _HEADER.match(line[1]), enumerate(file, 1))
        for number, line in lines:
            if line.translate(None, _NUMERALS) and (word := _WORD.search(line)):
                cell = quoted(word[0].decode("latin-1"))
                raise InputError(f"{request.name}, line {number}: {cell} is not a number.")
            filled = np.frombuffer(b" " + line, dtype=np.uint8) > ord(" ")
            count += int(np.count_nonzero(filled[1:] > filled[:-1]))
    if count != rows * columns:
        raise InputError(f"{request.name} has {count:,} values, not {rows:,} rows of {columns:,}.")


def _window(raster: Any, crs: Any, request: Request) -> tuple[range, range]:
    """Return the rows and the columns that hold the region, and a margin."""
    rows, columns = range(raster.height), range(raster.width)
    if region := request.within:
        west, south, east, north = region.box
        x, y = np.meshgrid(np.linspace(west, east + 360 * (west > east)), np.linspace(south, north))
        if region.geographic and crs is not None:
            x = (x + 180) % 360 - 180 if west > east else x
            x, y = geometry.transformer(crs, request.name).transform(x, y, direction="INVERSE")
        if (known := np.isfinite(x) & np.isfinite(y)).any():
            across, down = _mapped(~raster.transform, x[known], y[known])
            columns, rows = (
                whole[max(0, math.floor(places.min()) - 2) : max(0, math.ceil(places.max()) + 2)]
                for whole, places in ((columns, across), (rows, down))
            )
        if not (rows and columns):
            cure = "Give it as WEST,SOUTH,EAST,NORTH." if crs else "Name its system with --crs."
            raise InputError(f"{request.name} lies wholly outside {region.name}. {cure}")
    block = math.prod(raster.block_shapes[0])
    limits.require_memory(8.0 * block, f"One block of {request.name}", "Save it in tiles.")
    if len(rows) * len(columns) > _MOST_CELLS:
        raise InputError(f"{request.name} has over {_MOST_CELLS:,} cells, the limit. {_CUT}")
    return rows, columns


def _cells(
    raster: Any, band: int, rows: range, columns: range, request: Request
) -> Iterator[tuple[np.ndarray, np.ndarray, FloatArray]]:
    """Yield the row, column and value of each cell with people. Negative values mark no data."""
    height, count = max(1, _CELLS_AT_ONCE // len(columns)), 0
    for top in rows[::height]:
        window = (top, min(top + height, rows.stop)), (columns.start, columns.stop)
        stored = raster.read(band, window=window, masked=True).astype(np.float64).filled(np.nan)
        values = stored * raster.scales[band - 1] + raster.offsets[band - 1]
        row, column = np.nonzero(values > 0)
        if (count := count + len(row)) > request.most_rows:
            raise InputError(f"{request.name} has over {request.most_rows:,} zones. {_CUT}")
        limits.require_memory(count * _BYTES_PER_ZONE, f"The zones of {request.name}", _CUT)
        yield top + row, columns.start + column, values[row, column]


def _mapped(affine: Any, x: FloatArray, y: FloatArray) -> tuple[FloatArray, FloatArray]:
    return affine.a * x + affine.b * y + affine.c, affine.d * x + affine.e * y + affine.f
