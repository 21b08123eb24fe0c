"""The placemarks of a KML file."""

import re
from typing import Any
from xml.etree.ElementTree import Element, fromstring

from llptl_oss import limits
from llptl_oss.errors import InputError, warn
from llptl_oss.inputs.geometry import DEGREES
from llptl_oss.inputs.sources.frames import read_records
from llptl_oss.inputs.sources.gis.geojson import with_geometry
from llptl_oss.inputs.sources.request import Request, named_for
from llptl_oss.inputs.table import Table, quoted

_PREFIXES = r"""\sxmlns(:\w+)?=("[^"]*"|'[^']*')|(?<=<)\w+:|(?<=</)\w+:|(?<=\s)xsi:"""
"""Exported files often fail to declare them."""


def read_kml(text: str, request: Request) -> Table:
    """Return the placemarks of the folder that is wanted, or of all."""
    limits.require_room_for_file(name := request.name, len(text), 20)
    root = fromstring(re.sub(_PREFIXES, "", text.lstrip()))
    if not (marks := list(root.iter("Placemark"))) or root.find(".//NetworkLink") is not None:
        raise InputError(f"{name} has no placemarks, or links to another map. Export the places.")
    folders: dict[str, list[Element]] = {}
    for folder in root.iter("Folder"):  # one that holds everything is a title
        if 0 < len(own := list(folder.iter("Placemark"))) < len(marks) + bool(request.part):
            folders.setdefault(folder.findtext("name", "").strip(), []).extend(own)
    has_roles = any(named_for(role, [*folders]) for role in ("zones", "sites", "rivals"))
    if request.part is not None or (len(folders) > 1 and has_roles):
        name, marks = f"{name}#{(part := request.pick([*folders], 'folder'))}", folders[part]
    elif len(folders) > 1:
        cure = f'To read one, write --{request.role} "{name}#{next(iter(folders))}".'
        warn(f"{name}: all folders are read as one: {', '.join(map(quoted, folders))}. {cure}")
    records = [*map(_fields, marks)]
    if len({record.get("name") or "" for record in records} - {""}) < len(records):
        # Nothing makes a map's names differ, and those that do not cannot serve as ids.
        records = [{"label" if k == "name" else k: v for k, v in r.items()} for r in records]
    table = read_records(records, name, "placemark", request.most_rows)
    return with_geometry(table, [*map(_shape, marks)], DEGREES)


def _fields(mark: Element) -> dict[str, str]:
    fields = {data.get("name", ""): data.findtext("value", "") for data in mark.iter("Data")}
    fields |= {data.get("name", ""): data.text or "" for data in mark.iter("SimpleData")}
    own = {tag: mark.findtext(tag, "") for tag in ("name", "address")} | {"fid": mark.get("id", "")}
    taken = {header.lower() for header in fields}
    return {header: cell for header, cell in own.items() if cell and header not in taken} | fields


def _shape(mark: Element) -> dict[str, Any] | None:
    """Return a placemark's point, or else its areas, as GeoJSON has them."""
    for point in mark.iter("Point"):
        return {"type": "Point", "coordinates": [*_positions(point), []][0]}
    areas = [[*map(_positions, area.iter("LinearRing"))] for area in mark.iter("Polygon")]
    return {"type": "MultiPolygon", "coordinates": areas} if areas else None


def _positions(element: Element) -> list[list[float]]:
    written = re.sub(r"\s*,\s*", ",", element.findtext("coordinates", "")).split()
    positions = [[*map(float, position.rstrip(",").split(","))] for position in written]
    if odd := [cell for cell, at in zip(written, positions, strict=True) if len(at) > 3]:
        raise ValueError(f"{odd[0]} is not longitude,latitude with decimal points")
    return [position[:2] for position in positions]
