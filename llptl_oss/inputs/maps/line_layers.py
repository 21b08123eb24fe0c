"""Layers of lines, and graphs, as the elements of an extract: their shapes and their tags."""

import re
from collections.abc import Sequence
from itertools import count
from typing import Any

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss import limits
from llptl_oss.errors import InputError, warn
from llptl_oss.inputs.geometry import DEGREES, geo_library, to_degrees
from llptl_oss.inputs.maps import access, noding
from llptl_oss.inputs.maps.elements import Element
from llptl_oss.inputs.sources.gis import geojson, layers
from llptl_oss.inputs.sources.request import Request
from llptl_oss.inputs.table import quoted, text_of

_Shape = tuple[list[FloatArray], dict[str, Any]]
"""A point, a line or a polygon's rings, with its kind under "shape" among its cells."""
OSM_IDS = frozenset(("osmid", "osm_id", "@id"))
BY_DIRECTION = {"reversed", "length", "u", "v", "key", "from", "to", "bearing", "grade", "id"}
"""OSMnx's columns that differ between the two directions of one street."""

Tags = dict[str, str]

_NAME, _ONE_WAY = r"(full|st|str|street|road)?_?name|street|strasse", "one.?way|einbahn(strasse)?"
_YES_NO = dict.fromkeys(("yes", "y", "true", "1", "ja"), "yes")
_YES_NO |= dict.fromkeys(("no", "n", "false", "0", "nein"), "no")
_FLOWS = _YES_NO | {"ft": "yes", "forward": "yes", "b": "no", "both": "no"}
_FLOWS |= dict.fromkeys(("-1", "tf", "reverse", "backward"), "-1")
_NO_STREET = re.compile("(?i)(motor|free|express|rail)way|interstate|autobahn|rail(road)?|ferry")


def read(
    request: Request, document: Any, is_graph: bool, modes: Sequence[str]
) -> tuple[list[Element], bool]:
    """Return the elements, and whether they are OpenStreetMap's, whose gates and squares count."""
    name = request.name
    shapes, crs = _from_graphml(request) if is_graph else _from_layer(request, document)
    if not (kinds := [row["shape"] for _, row in shapes]).count("LineString"):
        raise InputError(f"{name} holds no lines. Give a layer of the streets' centre lines.")
    tags, is_osm = as_tags([row for _, row in shapes], name, modes)
    parts = [part for own, _ in shapes for part in own]
    points = to_degrees(np.concatenate(parts), crs or DEGREES, name)
    if points is None or not (np.abs(points) <= (180, 90)).all():
        cure = "Export it with its system, which a shapefile keeps in a .prj, or in EPSG:4326."
        raise InputError(f"{name} is not in degrees, and names no system that fits. {cure}")
    degrees = iter(np.split(points.round(7), np.cumsum([*map(len, parts)])))
    lines, line_rows, listed, refs = [], [], list[Element](), count(1)
    for number, (kind, (own, _), row) in enumerate(zip(kinds, shapes, tags, strict=True), 1):
        rings = [next(degrees) for _ in own]
        # Some exporters make a polygon of every closed way, even of a street round a block.
        is_street = is_osm and len(rings) == 1 and row.get("highway", "pedestrian") != "pedestrian"
        if kind == "LineString" or (kind == "Polygon" and is_street):
            lines.append(rings[0])
            line_rows.append(row)
        elif kind == "Point" and is_osm:
            east, north = rings[0][0]
            listed.append({"type": "node", "id": number, "tags": row, "lon": east, "lat": north})
        elif is_osm:
            members = [{"type": "way", "ref": next(refs), "geometry": r.tolist()} for r in rings]
            row = row | {"type": "multipolygon"}
            listed.append({"type": "relation", "id": number, "tags": row, "members": members})
    if not is_graph and not any(OSM_IDS & row.keys() for row in line_rows):
        lines, line_rows = noding.noded(lines, line_rows, name)  # the others meet just as mapped
    ways: dict[Any, Element] = {}
    for line, row in zip(lines, line_rows, strict=True):  # a graph has a two-way street twice
        shape = min(line.tobytes(), line[:: -1 if row.get("oneway") == "no" else 1].tobytes())
        key = shape, *(tag for tag in row.items() if tag[0] not in BY_DIRECTION)
        if key not in ways:
            ways[key] = {"type": "way", "id": next(refs), "geometry": line.tolist(), "tags": row}
    return [*listed, *ways.values()], is_osm


def _from_layer(request: Request, document: Any) -> tuple[list[_Shape], Any]:
    shapely = geo_library("shapely", f"Reading {request.name}")
    if document:
        features, crs = geojson.features_of(document) or [], geojson.system_of(document)
        drawn = [(own := each.get("geometry")) and shapely.geometry.shape(own) for each in features]
        rows = [each.get("properties") or {} for each in features]
    else:
        frame, _ = layers.layer_frame(request, "Line|Curve|Unknown")
        drawn, crs = [*frame.geometry], frame.crs
        rows = frame.drop(columns=frame.geometry.name).to_dict("index").values()
    shapes = []
    for shape, row in zip(drawn, rows, strict=True):
        for part in filter(None, shapely.get_parts(shapely.get_parts(shape))):
            lines = [*map(shapely.get_coordinates, [*shapely.get_rings(part)] or [part])]
            shapes.append((lines, row | {"shape": part.geom_type}))
    return shapes, crs


def _from_graphml(request: Request) -> tuple[list[_Shape], Any]:
    """Edges meet only at the graph's nodes. An edge with no geometry is straight."""
    import networkx as nx

    limits.require_room_for_file(request.name, request.path.stat().st_size, 20)
    graph = nx.read_graphml(request.path, force_multigraph=True)
    place = {key: (float(node["x"]), float(node["y"])) for key, node in graph.nodes.items()}
    shapes = [([np.array([place[at]])], row | {"shape": "Point"}) for at, row in graph.nodes(True)]
    for source, target, row in graph.edges(data=True):
        if (row.get("from"), row.get("to")) == (target, source):  # its way round when directed
            source, target = target, source
        drawn = re.findall(r"[(,]\s*([^\s(]+) ([^\s,)]+)", row.pop("geometry", ""))
        line = np.array(drawn or [place[source], place[target]], dtype=np.float64)
        gaps = np.linalg.norm(line[[0, -1]] - place[source], axis=1)
        inner = line[1:-1] if gaps[0] <= gaps[1] else line[-2:0:-1]
        usual = {"oneway": not graph.has_edge(target, source), "shape": "LineString"}
        shapes.append(([np.vstack([place[source], inner, place[target]])], usual | row))
    return shapes, graph.graph.get("crs")


def as_tags(rows: list[dict[str, Any]], name: str, modes: Sequence[str]) -> tuple[list[Tags], bool]:
    """A layer is OpenStreetMap's if its `highway` or `fclass` mostly has that map's words."""
    every = [_text(row) for row in rows]
    has_ids = any(OSM_IDS & tags.keys() for tags in every)
    for key in ("highway", "fclass"):
        kinds = [re.sub(r"^\['|('|_grade).*", "", tags[key]) for tags in every if key in tags]
        unknown = [kind for kind in kinds if not access.is_known(kind)]
        if kinds and (has_ids or len(unknown) < len(kinds) / 2):
            if unknown and not has_ids:
                warn(f"{name}: lines whose {key} is no street are left out: {quoted(unknown[0])}.")
            # OSMnx drops the tag `bicycle`, but its graph for bikes has only what they may use.
            words = " ".join(f"{tags.get(key)} {'bicycle' in tags}" for tags in every)
            for_bikes = not re.search("footway|steps|corridor|elevator|motorway|True", words)
            return [_from_osm(tags, key, for_bikes) for tags in every], True
    return _from_city(every, name, set(modes) != {"walk"}), False


def _from_city(every: list[Tags], name: str, has_wheels: bool) -> list[Tags]:
    columns = list(dict.fromkeys(key for tags in every for key in tags))
    label, flow = (next((c for c in columns if re.fullmatch(p, c)), "") for p in (_NAME, _ONE_WAY))
    flows = [tags.get(flow, "no").lower() for tags in every]
    cure = "Mark one-way streets in a column oneway with yes, or with -1 against the line."
    if has_wheels and (unknown := {*flows} - _FLOWS.keys()):
        raise InputError(f"{name}, column {quoted(flow)}: {min(unknown)!r} is unknown. {cure}")
    if has_wheels and not flow:
        warn(f"{name} has no column oneway, so its lines may be used both ways. {cure}")
    if closed := [*filter(_NO_STREET.fullmatch, {c for tags in every for c in tags.values()})]:
        cure = "Take those out, or add OpenStreetMap's column highway."
        warn(f"{name}: every line is a street, even those with {quoted(min(closed))}. {cure}")
    own = {"highway": "road"}
    return [
        _levels(tags) | own | {"name": tags.get(label, ""), "oneway": _FLOWS.get(way, "no")}
        for tags, way in zip(every, flows, strict=True)
    ]


def _text(row: dict[str, Any]) -> Tags:
    """Return the filled cells, with those that GDAL and Overpass Turbo keep together in one."""
    nested = row["tags"] if isinstance(row.get("tags"), dict) else {}
    nested |= dict(re.findall(r'"([^"]+)"=>"((?:[^"\\]|\\.)*)"', str(row.get("other_tags"))))
    cells = ((k, v.tolist() if isinstance(v, np.ndarray) else v) for k, v in (row | nested).items())
    return {key.lower(): text for key, cell in cells if (text := text_of(cell)) not in ("", "nan")}


def _levels(tags: Tags) -> Tags:
    marks: Tags = {key: tags[key].lower() for key in ("bridge", "tunnel") if key in tags}
    found = {key: {"t": "yes", "f": "no", **_YES_NO}.get(mark, mark) for key, mark in marks.items()}
    layer = tags.get("layer", "")
    return found | {"layer": layer} if re.fullmatch(r"-?\d", layer) else found


def _from_osm(tags: Tags, key: str, for_bikes: bool) -> Tags:
    tags = tags | _levels(tags)
    if key in tags:
        tags["highway"] = re.sub(r"_grade\d", "", tags[key]).replace("unknown", "road")
    if flow := tags.get("oneway", "").lower():  # Geofabrik writes f and t for from and to
        tags["oneway"] = (_FLOWS | {"f": "yes", "t": "-1"}).get(flow, flow)
    if tags.get("osmid", "")[:1] == "[":  # of several ways, so perhaps only a part is a bridge
        marks = [tags.pop(mark, "no") for mark in ("bridge", "tunnel")]
        tags |= {"layer": "1"} if marks != ["no", "no"] else {}
    is_ridden = for_bikes and "osmid" in tags and "access" not in tags
    return tags | {"bicycle": "yes"} if is_ridden else tags
