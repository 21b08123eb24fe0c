"""GeoPackages and shapefiles, through the `geo` extra."""

import warnings
from pathlib import Path

from llptl_oss import limits
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats.frames import read_frame
from llptl_oss.inputs.formats.geometry import geo_library
from llptl_oss.inputs.formats.request import Request
from llptl_oss.inputs.formats.table import Table, warn


def read_layer(request: Request) -> Table:
    """Return the layer that is wanted."""
    pyogrio = geo_library("pyogrio", f"Reading {request.name}")
    geo_library("geopandas", f"Reading {request.name}")
    source = request.path.absolute()
    options = _shapefile_options(request, source) if source.suffix.lower() == ".shp" else {}
    layers = [name for name, _ in pyogrio.list_layers(source) if name != "layer_styles"]
    options["layer"] = layer = request.pick(layers, "layer")
    name = f"{request.name}#{layer}" if len(layers) > 1 else request.name
    info = pyogrio.read_info(source, **options)
    limits.require_room_for_table(
        name, info["features"], len(info["fields"]) + 1, request.most_rows
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Non closed ring")
        frame = pyogrio.read_dataframe(source, fid_as_index=True, on_invalid="fix", **options)
    if (key := info["fid_column"]) and key not in frame:
        frame[key] = frame.index
    frame.index = range(1, len(frame) + 1)
    return read_frame(frame, name, "feature")


def _shapefile_options(request: Request, source: Path) -> dict[str, str]:
    """Check the files beside a .shp, and find the encoding where no .cpg names it."""
    beside = {
        entry.suffix.lower(): entry
        for entry in source.parent.iterdir()
        if entry.stem == source.stem
    }
    if missing := {".dbf", ".shx"} - beside.keys():
        raise InputError(f"{request.name} needs its {' and '.join(sorted(missing))} beside it.")
    if ".cpg" in beside:
        return {}
    limits.require_room_for_file(request.name, beside[".dbf"].stat().st_size, 4)
    content = beside[".dbf"].read_bytes()
    start = int.from_bytes(content[8:10], "little")
    text = b"".join(content[at : at + 11] for at in range(32, start - 1, 32)) + content[start:]
    if text.isascii():
        return {}
    try:
        text.decode()  # text in a code page is almost never valid UTF-8
    except UnicodeDecodeError:
        if request.encoding:
            return {"encoding": request.encoding}
        if content[29] in (0, 0x57):  # the header's own mark of a code page: none, or "ANSI"
            warn(
                f"{request.name} has no .cpg and is not Unicode, so it was read as Western "
                "European. If its names look wrong, name the code page with --encoding."
            )
        return {}
    return {"encoding": "UTF-8"}
