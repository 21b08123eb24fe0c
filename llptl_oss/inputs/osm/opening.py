"""Telling what a map file is, by its content, and bringing it into a format that osmium reads."""

import bz2
import gzip
import json
import os
import re
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from llptl_oss import limits
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats import decoding
from llptl_oss.inputs.osm import elements, line_layers, overpass_xml
from llptl_oss.inputs.osm.osm_file import Origin, OsmFile, check_remark, explained

_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZ": bz2.open}
_WANTED = (
    "Give an OpenStreetMap extract (.osm.pbf or .osm), a reply of Overpass, GraphML, or a layer of "
    "lines (GeoJSON, shapefile or GeoPackage)."
)
_LAYERS = (b"SQLite format 3", b"\x00\x00\x27\x0a", b"fgb\x03")
_MAPS = re.compile(r"(?i)(?!(.*/)?(__MACOSX/|\.)).*\.(shp|gpkg|fgb|geojson|osm|pbf|graphml)")
_ROOT = re.compile(rb"<(?:\w+:)?([A-Za-z]+)[\s>]")
_CHUNK = 1 << 22


@contextmanager
def opened(source: str | os.PathLike[str], lines: bool = True) -> Iterator[OsmFile]:
    """Yield a map as an extract. With `lines`, it may be a graph or a layer, as in `a.gpkg#b`."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"streets must be a path, not {type(source).__name__}.")
    name, part = os.path.expanduser(source), None
    if not os.path.exists(name) and os.path.isfile(name.rpartition("#")[0]):
        name, _, part = name.rpartition("#")
    if os.path.isdir(name):
        raise InputError(f"{name} is a folder. {_WANTED}")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        with explained(name):
            path = _unpacked(Path(name), name, part, Path(folder))
            file = _as_extract(Path(name), path, part, lines, Path(folder, "converted.pbf"))
        yield file


def _as_extract(source: Path, path: Path, part: str | None, lines: bool, spare: Path) -> OsmFile:
    name = str(source)
    with open(path, "rb") as file:
        head = file.read(4096)
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")  # UTF-16 too
    found = _ROOT.search(re.sub(rb"(?s)<!--.*?-->", b"", text)) if text[:1] == b"<" else None
    root, origin = found[1] if found else None, Origin()
    if b"OSMHeader" in head[:24]:
        return OsmFile(source, path, "pbf", origin)
    if root == b"osm" and not overpass_xml.has_shapes(path):
        return OsmFile(source, path, "osm", origin)
    document = _json(path, name) if text[:1] == b"{" else {}
    if root == b"osm":
        listed = overpass_xml.read(path, name)
    elif "elements" in document:
        check_remark(str(document.get("remark")), name)
        listed = document["elements"]
    elif root not in (b"graphml", b"kml") and not (
        "features" in document or head.startswith(_LAYERS)
    ):
        cause = "is not in a format of OpenStreetMap's, nor a layer" if text else "is empty"
        cause = "holds changes to a map, not a map" if root == b"osmChange" else cause
        raise InputError(f"{name} {cause}. {_WANTED}")
    elif not lines:
        raise InputError(
            f"{name} is a layer or a graph, but hosts are found only in OpenStreetMap's own data. "
            "Give an extract or a reply of Overpass. A layer of places can go straight to --sites."
        )
    elif root == b"graphml":
        listed, origin = line_layers.from_graphml(path, name)
    elif document:
        listed, origin = line_layers.from_geojson(document, name)
    else:
        listed, origin = line_layers.from_layer(path, name, part)
    elements.write(listed, spare)
    return OsmFile(source, spare, "pbf", origin)


def _json(path: Path, name: str) -> dict[str, Any]:
    limits.require_room_for_file(name, path.stat().st_size, 20)
    return dict(json.loads(decoding.decode(path.read_bytes(), name)))


def _unpacked(path: Path, name: str, part: str | None, folder: Path) -> Path:
    """Python unpacks, as osmium knows no limit and stops after the first stream of a bzip2 file."""
    with open(path, "rb") as raw:
        mark = raw.read(2)
        raw.seek(0)
        if mark in _PACKERS:
            target = folder / f"map{Path(path.stem).suffix}"
            with _PACKERS[mark](raw) as packed:
                _copy(packed, target, raw, name)
            return target
        if mark != b"PK":
            return path
        archive = zipfile.ZipFile(raw) if zipfile.is_zipfile(raw) else None
        files = [PurePosixPath(file) for file in archive.namelist()] if archive else []
        maps = [file for file in files if _MAPS.fullmatch(str(file))]
        maps = [file for file in maps if part in (file.stem, file.name)] or maps
        if archive is None or len(maps) != 1:
            raise InputError(
                f"{name} is an archive, but not of one map. Unpack it first. {_WANTED}"
            )
        for file in files:
            if (file.parent, file.stem) == (maps[0].parent, maps[0].stem) and file.suffix:
                with archive.open(str(file)) as packed:  # never to a name that the archive chose
                    _copy(packed, folder / f"map{file.suffix.lower()}", raw, name)
        return folder / f"map{maps[0].suffix.lower()}"


def _copy(packed: IO[bytes], target: Path, raw: IO[bytes], name: str) -> None:
    """Hold what has come out so far against what has been read of the file, `raw`."""
    with open(target, "wb") as file:
        while chunk := packed.read(_CHUNK):
            try:
                limits.require_room_to_unpack(name, raw.tell(), file.tell() + len(chunk), 0)
            except InputError:
                raise InputError(
                    f"{name} unpacks to over {limits.MOST_EXPANSION} times its size or over "
                    f"{limits.MOST_FILE_BYTES / 1e9:g} GB, which are the limits. If it is sound, "
                    "unpack it first, or give it as .osm.pbf."
                ) from None
            file.write(chunk)
