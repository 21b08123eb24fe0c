"""GeoPackages, shapefiles and FlatGeobuf, through the `geo` extra."""

import re
import warnings
from pathlib import Path
from typing import Any

from llptl_oss import limits
from llptl_oss.errors import InputError
from llptl_oss.inputs.geometry import geo_library
from llptl_oss.inputs.sources.frames import read_frame
from llptl_oss.inputs.sources.request import Request
from llptl_oss.inputs.table import Table

START = rb"SQLite format 3|\x00\x00\x27\x0a|fgb\x03"


def read_layer(request: Request) -> Table:
    return read_frame(*layer_frame(request), "feature")


def layer_frame(request: Request, kinds: str = "") -> tuple[Any, str]:
    """Return the layer that is wanted, and its name. Those of some `kinds` of shape come first."""
    pyogrio, _ = (geo_library(each, f"Reading {request.name}") for each in ("pyogrio", "geopandas"))
    source = request.path.absolute()
    options = _shapefile_options(request, source) if source.suffix.lower() == ".shp" else {}
    layers = {name: kind for name, kind in pyogrio.list_layers(source) if name != "layer_styles"}
    fitting = [n for n, kind in layers.items() if re.search(kinds, kind or "") and not request.part]
    options["layer"] = layer = request.pick(fitting or list(layers), "layer")
    name = f"{request.name}#{layer}" if len(layers) > 1 else request.name
    info = pyogrio.read_info(source, **options)
    limits.require_room_for_table(name, info["features"], len(info["fields"]), request.most_rows)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Non closed ring|Measured")
        frame = pyogrio.read_dataframe(source, fid_as_index=True, on_invalid="fix", **options)
    if (key := info["fid_column"]) and key not in frame:
        frame[key] = frame.index
    return frame.set_axis(range(1, len(frame) + 1)), name


def _shapefile_options(request: Request, source: Path) -> dict[str, str]:
    """Check the files beside a .shp, and find the encoding where no .cpg names it."""
    beside = {f.suffix.lower(): f for f in source.parent.iterdir() if f.stem == source.stem}
    if missing := {".dbf", ".shx"} - beside.keys():
        raise InputError(f"{request.name} needs its {' and '.join(sorted(missing))} beside it.")
    if ".cpg" in beside:
        return {}
    limits.require_room_for_file(request.name, beside[".dbf"].stat().st_size, 4)
    content = beside[".dbf"].read_bytes()
    rows = content[int.from_bytes(content[8:10], "little") :]
    is_unicode = rows.decode(errors="ignore").encode() == rows  # a code page seldom passes for it
    return {"encoding": name} if (name := "UTF-8" if is_unicode else request.encoding) else {}
