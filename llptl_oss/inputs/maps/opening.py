"""Telling what a map file is, by its content, and bringing it into a format that osmium reads."""

import mmap
import os
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import osmium

from llptl_oss.errors import InputError
from llptl_oss.inputs.maps import elements, line_layers
from llptl_oss.inputs.sources import archives, decoding
from llptl_oss.inputs.sources.gis import layers
from llptl_oss.inputs.sources.request import Request, explained
from llptl_oss.inputs.sources.web import documents

_OVERLOOKED = re.compile(
    rb"<(center\s|nd lat=|remark>|node id=.-|(way|relation)\s[^<>]*>\s*<bounds\s"
    rb"|\w+ id=[^<>]*action=.delete)"
)
"""What osmium overlooks in XML: Overpass's shapes and remarks, and an editor's changes."""


class OsmFile(NamedTuple):
    """An extract at `path`, in the `form` "pbf" or "osm". It came from the user's file `name`."""

    name: str
    path: Path
    form: str = "pbf"
    is_osm: bool = True
    """Whether its data is OpenStreetMap's."""

    def handle(self) -> osmium.io.File:
        """The path is absolute, as osmium would download one that looks like an address."""
        return osmium.io.File(str(self.path.absolute()), self.form)


@contextmanager
def opened(source: str | os.PathLike[str], modes: Sequence[str]) -> Iterator[OsmFile]:
    """Yield a map as an extract. To be travelled in some `modes`, it may be a graph or a layer."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"streets must be a path, not {type(source).__name__}.")
    request = Request.of(source, "streets")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        with explained(request.name):
            inner = archives.unpacked(request, Path(folder), "shp|gpkg|fgb|geojson|osm|pbf|graphml")
            file = _as_extract(inner, modes, Path(folder, "converted.pbf"))
            if osmium.FileProcessor(file.handle()).header.has_multiple_object_versions:
                raise InputError(f"{file.name} holds the map's history. Give one date's extract.")
        yield file._replace(name=request.name)


def _as_extract(request: Request, modes: Sequence[str], spare: Path) -> OsmFile:
    name, path = request.name, request.path
    if not path.stat().st_size:
        raise InputError(f"{name} is empty.")
    with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        head = content[:4096]
        if b"OSMHeader" in head[:24]:
            if content[-8:] == bytes(8):  # osmium takes them for the end
                raise EOFError("it ends in zeros")
            return OsmFile(name, path)
        text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
        text = re.sub(rb"(?s)<!--.*?-->", b"", text)
        root = b"".join(re.findall(rb"<(?:\w+:)?([A-Za-z]+)[\s>]", text)[: text[:1] == b"<"])
        if root == b"osm" and not _OVERLOOKED.search(content):
            return OsmFile(name, path, "osm")
    document = elements.from_xml(path) if root == b"osm" else {}
    if text[:1] == b"{":
        document = documents.parse(decoding.read_text(path, name), name)
    documents.require_whole(document, name)
    is_layer = root in (b"graphml", b"kml") or re.match(layers.START, head)
    if "elements" in document:
        listed, is_osm = document["elements"], True
    elif modes and (is_layer or "features" in document):
        listed, is_osm = line_layers.read(request, document, root == b"graphml", modes)
    else:
        others = ", GraphML, or a layer of lines (GeoJSON, shapefile or GeoPackage)" * bool(modes)
        cure = f"Give an OpenStreetMap extract (.osm.pbf or .osm), or a reply of Overpass{others}."
        raise InputError(f"{name} is not a map that can be used here. {cure}")
    elements.write(listed, spare)
    return OsmFile(name, spare, is_osm=is_osm)
