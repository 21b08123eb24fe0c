"""Inputs far larger than the city in them: `python -m benchmarks.large_inputs [PART ...]`.

The parts are cutting and oversize. Each file is made up, and read by a process of its own, on
Linux. For an oversize file that process is capped at 4 GB.
"""

import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.common import Rows, Targets, run_parts
from benchmarks.reading import made_up

_CITY = (9.9, 50.9, 10.1, 51.1)
_READER = """
import resource, sys, time
if sys.argv[2] == "None":
    resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
started = time.perf_counter()
import pandas as pd
from llptl_oss import InputError, read_territory
site = pd.DataFrame({"latitude": [51.0], "longitude": [10.0]})
try:
    found = f"{len(read_territory(sys.argv[1], site, within=eval(sys.argv[2])).demand):,} zones"
except InputError:
    found = "Refused"
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]
print(found, time.perf_counter() - started, int(peak) / 1e3, sep="|")
"""


def _measured(
    name: str, write: Callable[[Path], object], within: object
) -> tuple[str, float, float]:
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, name))
        command = [sys.executable, "-W", "ignore", "-c", _READER, str(path), repr(within)]
        printed = subprocess.run(command, stdout=subprocess.PIPE, check=True, text=True).stdout
    found, seconds, megabytes = printed.split("|")
    return found, float(seconds), float(megabytes)


def _raster(path: Path, **layout: object) -> None:
    import rasterio

    side, people = 10_000, np.random.default_rng(0).integers(0, 9, (1000, 10_000)).astype("float32")
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(8e-4, 0, 6, 0, -8e-4, 55)}
    with rasterio.open(
        path, "w", "GTiff", side, side, 1, dtype="float32", **place, **layout
    ) as file:
        file.write(np.tile(people, (10, 1)), 1)


def _table(path: Path, count: int) -> None:
    import pyarrow as pa
    from pyarrow import csv

    csv.write_csv(pa.table(made_up(count)), path, csv.WriteOptions(quoting_style="none"))


def cutting(targets: Targets) -> Rows:
    for layout, options in (("strips", {}), ("tiles", {"tiled": True, "compress": "zstd"})):
        found, seconds, peak = _measured("people.tif", partial(_raster, **options), _CITY)
        targets.expect(seconds <= 10 and peak <= 1000, f"{layout} are cut in 10 s and 1 GB")
        yield [
            f"GeoTIFF of 100 million cells, in {layout}",
            found,
            f"{seconds:.1f}",
            f"{peak:,.0f}",
        ]
    times = []
    for count in (1_000_000, 5_000_000):
        found, seconds, peak = _measured("zones.csv", partial(_table, count=count), _CITY)
        times.append(seconds)
        yield [f"CSV of {count:,} rows", found, f"{seconds:.1f}", f"{peak:,.0f}"]
    targets.expect(times[1] <= 6 * times[0], "a table's time grows in proportion")


def _stray_cell(path: Path, row: int) -> None:
    import openpyxl

    book, zones = openpyxl.Workbook(), made_up(3000)
    for cells in [zones.columns, *zones.to_numpy()]:
        book.active.append(list(cells))
    book.active.cell(row, 16_384, "x")
    book.save(path)


def _repeated_row(path: Path) -> None:
    def row(cells: str, repeats: int) -> str:
        cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
        inner = "".join(map(cell.format, cells.split()))
        return f'<table:table-row table:number-rows-repeated="{repeats}">{inner}</table:table-row>'

    space = 'xmlns:{0}="urn:oasis:names:tc:opendocument:xmlns:{0}:1.0"'
    spaces = " ".join(map(space.format, ("office", "table", "text", "style")))
    rows = row("demand latitude longitude", 1) + row("5 51 10", 5_000_000)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Zones">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )


def oversize(targets: Targets) -> Rows:
    for case, name, write in (
        ("3,000 zones and a cell at XFD1", "a.xlsx", partial(_stray_cell, row=1)),
        ("3,000 zones and a cell at XFD1048576", "a.xlsx", partial(_stray_cell, row=2**20)),
        ("A row repeated 5 million times", "a.ods", _repeated_row),
    ):
        found, seconds, peak = _measured(name, write, None)
        targets.expect(seconds <= 10, f"{case} takes at most 10 s")
        yield [f"`{Path(name).suffix}`: {case}", found, f"{seconds:.1f}", f"{peak:,.0f}"]


if __name__ == "__main__":
    header = "File | Read | Time (s) | Peak (MB)"
    run_parts({"cutting": (cutting, header), "oversize": (oversize, header)}, __doc__)
