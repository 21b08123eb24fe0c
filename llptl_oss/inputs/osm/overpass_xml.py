"""Overpass's XML after `out center`, `out bb` or `out geom`, which osmium does not take."""

import mmap
import re
from pathlib import Path
from xml.etree.ElementTree import Element as Markup

from llptl_oss import limits
from llptl_oss.inputs.formats import decoding, markup
from llptl_oss.inputs.osm.elements import Element
from llptl_oss.inputs.osm.osm_file import check_remark

_SHAPES = re.compile(rb"<(?:center\s|nd lat=|(?:way|relation)\s[^<>]*>\s*<bounds\s)")


def has_shapes(path: Path) -> bool:
    with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        return _SHAPES.search(content) is not None


def read(path: Path, name: str) -> list[Element]:
    limits.require_room_for_file(name, path.stat().st_size, 20)
    root = markup.parse(decoding.decode(path.read_bytes(), name), name)
    for remark in root.iter("remark"):
        check_remark(remark.text or "", name)
    return [_element(item) for item in root if item.tag in ("node", "way", "relation")]


def _element(item: Markup) -> Element:
    element: Element = {**item.attrib, "type": item.tag}
    element |= {child.tag: child.attrib for child in item if child.tag in ("center", "bounds")}
    vertices = [vertex.attrib for vertex in item.findall("nd")]
    if vertices and all("ref" in vertex for vertex in vertices):
        element["nodes"] = [int(vertex["ref"]) for vertex in vertices]
    if any("lat" in vertex for vertex in vertices):
        element["geometry"] = [vertex if "lat" in vertex else None for vertex in vertices]
    if tags := {tag.attrib["k"]: tag.attrib["v"] for tag in item.findall("tag")}:
        element["tags"] = tags
    if members := item.findall("member"):
        element["members"] = [
            _element(member) | {"type": member.get("type"), "ref": int(member.attrib["ref"])}
            for member in members
        ]
    return element
