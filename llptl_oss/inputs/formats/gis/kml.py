"""The placemarks of a KML file."""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

from llptl_oss import limits
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats import markup
from llptl_oss.inputs.formats.frames import read_records
from llptl_oss.inputs.formats.geometry import DEGREES
from llptl_oss.inputs.formats.gis.geojson_layer import with_geometry
from llptl_oss.inputs.formats.request import Request, names_a_role
from llptl_oss.inputs.formats.table import Table, quoted, warn


def read_kml(text: str, request: Request) -> Table:
    """Return the placemarks of the folder that is wanted, or of all."""
    limits.require_room_for_file(request.name, len(text), 20)
    root = markup.parse(text.lstrip(), request.name)
    marks = list(_placemarks(root, ()))
    if not marks:
        linked = root.find(".//NetworkLink") is not None
        cause = "only links to another map" if linked else "is XML, but has no KML placemarks"
        raise InputError(f"{request.name} {cause}. Export the places themselves, as KML or CSV.")
    if root.find(".//NetworkLink") is not None:
        warn(f"{request.name} also links to another map, whose places are not read.")
    name, folders = request.name, list(dict.fromkeys(part for path, _ in marks for part in path))
    # A folder that holds everything is a title, and tells nothing apart.
    parts = [part for part in folders if not all(part in path for path, _ in marks)]
    if request.part is not None or (len(parts) > 1 and any(map(names_a_role, parts))):
        folder = request.pick(parts if request.part is None else folders or [""], "folder")
        name, marks = f"{name}#{folder}", [mark for mark in marks if folder in mark[0]]
    elif parts:
        warn(
            f"{name}: all folders are read as one: {', '.join(map(quoted, parts[:20]))}. "
            f'To read one, write --{request.role} "{name}#{parts[0]}".'
        )
    records = [_fields(mark) for _, mark in marks]
    if len({record.get("name") or "" for record in records} - {""}) < len(records):
        # Nothing makes a map's names differ, and those that do not cannot serve as ids.
        records = [{"label" if k == "name" else k: v for k, v in r.items()} for r in records]
    table = read_records(records, name, "placemark", request.most_rows)
    shapes = [_shape(mark, table.place(row)) for row, (_, mark) in enumerate(marks)]
    table = with_geometry(table, shapes, DEGREES)
    drawn = [row for row, shape in enumerate(shapes) if shape and shape["type"] != "Point"]
    if 0 < len(drawn) < len(shapes):
        warn(
            f"{table.place(drawn[0])} is a line or an area among points, and counts as one of the "
            f"{request.role}. If it is only a drawing, remove it."
        )
    return table


def _placemarks(
    element: Element, path: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], Element]]:
    """Yield each placemark with the names of the folders around it."""
    if element.tag == "Placemark":
        yield path, element
        return
    if element.tag in ("Folder", "Document") and (name := element.findtext("name", "").strip()):
        path = (*path, name)
    for child in element:
        yield from _placemarks(child, path)


def _fields(mark: Element) -> dict[str, str]:
    fields = {data.get("name", ""): data.findtext("value", "") for data in mark.iter("Data")}
    fields |= {data.get("name", ""): data.text or "" for data in mark.iter("SimpleData")}
    taken = {header.lower() for header in fields}
    own = {tag: mark.findtext(tag, "").strip() for tag in ("name", "address")}
    own["fid"] = mark.get("id", "")
    return {header: cell for header, cell in own.items() if cell and header not in taken} | fields


def _shape(mark: Element, place: str) -> dict[str, Any] | None:
    """Return a placemark's geometry as GeoJSON has it. A lone point beside an area marks it."""
    points = [_positions(point, place) for point in mark.iter("Point")]
    if len(points) == 1:
        return {"type": "Point", "coordinates": points[0][0]} if points[0] else None
    areas = [
        [_positions(ring, place) for side in ("outer", "inner") for ring in _rings(area, side)]
        for area in mark.iter("Polygon")
    ]
    lines = [_positions(line, place) for line in mark.iter("LineString")]
    spots = [spot for point in points for spot in point]
    for kind, pieces in (("Polygon", areas), ("LineString", lines), ("Point", spots)):
        if pieces:
            return {"type": f"Multi{kind}", "coordinates": pieces}
    return None


def _rings(area: Element, side: str) -> list[Element]:
    return area.findall(f"{side}BoundaryIs/LinearRing")


def _positions(element: Element, place: str) -> list[list[float]]:
    written = re.sub(r" ?, ?", ",", " ".join(element.findtext("coordinates", "").split()))
    positions = []
    for position in written.split():
        try:
            longitude, latitude, *height = map(float, position.rstrip(",").split(","))
        except ValueError:
            height = [0, 0]
        if len(height) > 1:  # as with decimal commas
            raise InputError(
                f"{place}: cannot read the coordinates {quoted(position)}. Write them as "
                "longitude,latitude, with decimal points."
            )
        positions.append([longitude, latitude])
    return positions
