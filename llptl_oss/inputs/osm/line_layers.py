"""Layers of lines, and graphs, as the elements of an extract."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss import limits
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats import decoding, markup
from llptl_oss.inputs.formats.geometry import DEGREES, geo_library, to_degrees
from llptl_oss.inputs.formats.table import quoted
from llptl_oss.inputs.osm import line_tags
from llptl_oss.inputs.osm.elements import Element
from llptl_oss.inputs.osm.noding import noded
from llptl_oss.inputs.osm.osm_file import Origin

Converted = tuple[list[Element], Origin]

_STREETS = re.compile(r"(?i)edges|lines|.*(street|road|cent(re|er)_?line).*")
_POINT, _LINE, _POLYGON = 0, 1, 3
"""Shapely's numbers for them."""


def from_geojson(document: dict[str, Any], name: str) -> Converted:
    shape = geo_library("shapely.geometry", f"Reading {name}").shape
    features = document["features"]
    if any(
        (at or {}).get("exceededTransferLimit") for at in (document, document.get("properties"))
    ):
        raise InputError(f"{name} is only the first page of a layer. Download the whole of it.")
    if any("attributes" in feature for feature in features):
        raise InputError(f"{name} is ArcGIS's own JSON. Ask for GeoJSON, with f=geojson.")
    shapes = [shape(each["geometry"]) if each.get("geometry") else None for each in features]
    crs = str(document["crs"]["properties"]["name"]) if document.get("crs") else DEGREES
    return _from_shapes(shapes, [each.get("properties") or {} for each in features], crs, name)


def from_layer(path: Path, name: str, part: str | None) -> Converted:
    """Read the layer that is named, the only one of lines, or the only one named for streets."""
    pyogrio, _ = (geo_library(each, f"Reading {name}") for each in ("pyogrio", "geopandas"))
    if path.suffix.lower() == ".shp":
        beside = {file.suffix.lower() for file in path.parent.iterdir() if file.stem == path.stem}
        if missing := {".dbf", ".shx"} - beside:
            raise InputError(f"{name} needs its {' and '.join(sorted(missing))} beside it.")
    layers = dict(pyogrio.list_layers(path := path.absolute()).tolist())
    found = [key for key, kind in layers.items() if re.search("Line|Curve|Unknown", kind or "")]
    if part is not None and len(layers) > 1:
        found = [key for key in layers if key.casefold() == part.casefold()]
    elif len(found) > 1:
        found = [key for key in found if _STREETS.fullmatch(key)]
    if len(found) != 1 and len(layers) > 1:
        raise InputError(
            f"{name} has the layers {', '.join(map(quoted, layers))}. Name that of the streets, as "
            f'in --streets "{name}#{next(iter(layers))}".'
        )
    layer = next(iter(found or layers))
    about = pyogrio.read_info(path, layer=layer)
    limits.require_room_for_table(name, about["features"], len(about["fields"]) + 50)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Measured")
        frame = pyogrio.read_dataframe(path, layer=layer, on_invalid="ignore")
    rows = frame.drop(columns=frame.geometry.name).to_dict("records") or [{}] * len(frame)
    return _from_shapes(frame.geometry.to_numpy(), rows, frame.crs, name)


def from_graphml(path: Path, name: str) -> Converted:
    """Edges meet only at the graph's nodes. An edge with no geometry is straight."""
    limits.require_room_for_file(name, path.stat().st_size, 20)
    root = markup.parse(decoding.decode(path.read_bytes(), name), name)
    keys = {key.get("id"): key.get("attr.name", "") for key in root.iter("key")}
    graph = next(root.iter("graph"), root)

    def data(item: Any) -> dict[str, str]:
        return {keys[each.get("key")]: each.text or "" for each in item.findall("data")}

    nodes = {node.get("id"): data(node) for node in graph.iter("node")}
    if not nodes or not all({"x", "y"} <= node.keys() for node in nodes.values()):
        raise InputError(f"{name} lacks an x and a y on its nodes. Save it with OSMnx.")
    place = {key: (float(node["x"]), float(node["y"])) for key, node in nodes.items()}
    edges = [(edge.get("source"), edge.get("target"), data(edge)) for edge in graph.iter("edge")]
    pairs, directed = {edge[:2] for edge in edges}, graph.get("edgedefault") == "directed"
    lines, rows = [], []
    for source, target, row in edges:
        if (row.get("from"), row.get("to")) == (target, source):  # its way round when directed
            source, target = target, source
        drawn = re.findall(r"[(,]\s*([^\s(]+) ([^\s,)]+)", row.pop("geometry", ""))
        line = np.array(drawn or [place[source], place[target]], dtype=np.float64)
        gaps = np.linalg.norm(line[[0, -1]] - place[source], axis=1)
        inner = line[1:-1] if gaps[0] <= gaps[1] else line[-2:0:-1]
        lines.append(np.vstack([place[source], inner, place[target]]))
        rows.append({"oneway": directed and (target, source) not in pairs} | row)
    tags, origin = line_tags.as_tags(rows, name)
    spots, *lines = _in_degrees([np.array([*place.values()]), *lines], data(graph).get("crs"), name)
    marked = [
        {"type": "node", "id": number, "lon": at[0], "lat": at[1], "tags": node}
        for number, (at, node) in enumerate(zip(spots.tolist(), nodes.values(), strict=True), 1)
    ]
    return [*marked, *_ways(lines, tags)], origin


def _from_shapes(shapes: Any, rows: list[dict[str, Any]], crs: Any, name: str) -> Converted:
    """Of OpenStreetMap's own data the points and polygons count too, as gates and squares do."""
    shapely = geo_library("shapely", f"Reading {name}")
    parts, row = np.array(shapes, dtype=object), np.arange(len(rows))
    for _ in range(2):  # a collection may hold multi-part shapes
        parts, whole = shapely.get_parts(parts, return_index=True)
        row = row[whole]
    kind = np.where(shapely.is_empty(parts), -1, shapely.get_type_id(parts))
    if not (kind == _LINE).any():
        raise InputError(f"{name} holds no lines. Give a layer of the streets' centre lines.")
    tags, origin = line_tags.as_tags(rows, name)

    def degrees(some: Any) -> list[FloatArray]:
        return _in_degrees([shapely.get_coordinates(shape) for shape in some], crs, name)

    lines, own = degrees(parts[kind == _LINE]), [tags[at] for at in row[kind == _LINE]]
    if not any(line_tags.OSM_IDS & each.keys() for each in own):  # or they meet just as mapped
        lines, own = noded(lines, own, name)
    listed = _ways(lines, own)
    for at in np.flatnonzero(np.isin(kind, (_POINT, _POLYGON)) & origin.osm).tolist():
        element: Element = {"id": at + 1, "tags": tags[row[at]]}
        if kind[at] == _POINT:
            longitude, latitude = degrees([parts[at]])[0][0]
            listed.append(element | {"type": "node", "lon": longitude, "lat": latitude})
        else:
            rings = _ways(degrees(shapely.get_rings(parts[at])), None, len(listed))
            # Some exporters make a polygon of every closed way, even of a street round a block.
            if len(rings) == 1 and element["tags"].get("highway", "pedestrian") != "pedestrian":
                listed.append(rings[0] | {"tags": element["tags"]})
                continue
            element["tags"] = element["tags"] | {"type": "multipolygon"}
            members = [{"type": "way", "ref": ring["id"]} for ring in rings]
            listed += [*rings, element | {"type": "relation", "members": members}]
    return listed, origin


def _ways(
    lines: Sequence[FloatArray], tags: Sequence[dict[str, str]] | None, after: int = 0
) -> list[Element]:
    """A directed graph has a two-way street once for each direction. It is kept once."""
    ways: dict[Any, Element] = {}
    for number, line in enumerate(lines):
        own = tags[number] if tags else {}
        shape = line.round(7).tobytes()
        if own.get("oneway") == "no":
            shape = min(shape, line[::-1].round(7).tobytes())
        key = shape, *(tag for tag in own.items() if tag[0] not in line_tags.BY_DIRECTION)
        way = {"type": "way", "id": after + len(ways) + 1, "geometry": line.tolist(), "tags": own}
        ways.setdefault(key, way)
    return list(ways.values())


def _in_degrees(lines: list[FloatArray], crs: Any, name: str) -> list[FloatArray]:
    crs = DEGREES if not crs or str(crs).endswith(("CRS84", ":4326")) else crs
    points = to_degrees(np.concatenate(lines), crs, name)
    if points is None or not (np.abs(points) <= (180, 90)).all():
        raise InputError(
            f"{name} is not in longitude and latitude, and names no coordinate system that fits. "
            "Export it with its system, which a shapefile keeps in a .prj, or in EPSG:4326."
        )
    return np.split(points, np.cumsum([len(line) for line in lines[:-1]], dtype=np.int64))
