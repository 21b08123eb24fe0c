"""Writing elements, as Overpass's JSON has them, to an extract. Every other format comes this way.

An element may be listed twice, and in any order. A way or a member may carry its own `geometry`,
whose vertices are one node wherever they coincide. One with only a `center` or `bounds` becomes a
way of no length there.
"""

from collections.abc import Iterable
from itertools import count
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import osmium
from osmium.osm import mutable

from llptl_oss import limits

Element = dict[str, Any]
Place = tuple[float, float]

_DELETED = {("action", "delete"), ("visible", "false")}
_LONGEST_TAG = 255
_ABSENT = 0
"""The id of a node that is not there, as past the edge of a clipped reply."""


def from_xml(path: Path) -> dict[str, Any]:
    """Return OpenStreetMap's XML as Overpass's JSON would have it."""

    def element(item: ElementTree.Element) -> Element:
        found: Element = {"type": item.tag, **item.attrib}
        found |= {child.tag: child.attrib for child in item if child.tag in ("center", "bounds")}
        vertices = [vertex.attrib for vertex in item.findall("nd")]
        parts = {
            "nodes": [vertex["ref"] for vertex in vertices if "ref" in vertex],
            "geometry": any("lat" in v for v in vertices) and ["lat" in v and v for v in vertices],
            "tags": {tag.get("k"): tag.get("v") for tag in item.findall("tag")},
            "members": [element(m) | {"ref": int(m.attrib["ref"])} for m in item.findall("member")],
        }
        return found | {key: part for key, part in parts.items() if part}

    limits.require_room_for_file(path.name, path.stat().st_size, 20)
    root = ElementTree.parse(path).getroot()
    kept = (item for item in root if _DELETED.isdisjoint(item.items()))
    return {"elements": [*map(element, kept)], "remark": root.findtext("remark")}


def write(elements: Iterable[Element], path: Path) -> None:
    kinds: dict[str, dict[int, Element]] = {"node": {}, "way": {}, "relation": {}}
    for element in elements:
        if element["type"] in kinds:
            kinds[element["type"]].setdefault(int(element["id"]), {}).update(element)
    nodes, ways, relations = kinds.values()
    places = {node: _place(each) for node, each in nodes.items() if "lat" in each}
    for way in ways.values():
        listed = zip(way.get("nodes", ()), way.get("geometry", ()), strict=False)
        places.update((int(node), _place(at)) for node, at in listed if at)
    members = {key: [*map(int, way.get("nodes", ()))] for key, way in ways.items()}
    new_node = count(max([0, *nodes, *(node for each in members.values() for node in each)]) + 1)
    node_at = {place: node for node, place in places.items()}

    def nodes_of(geometry: list[Any]) -> list[int]:
        line = [at and _place(at) for at in geometry]
        for place in line:
            if place and place not in node_at:
                node_at[place] = node = next(new_node)
                places[node] = place
        return [node_at[place] if place else _ABSENT for place in line]

    for key, way in ways.items():
        if "geometry" in way:
            members[key] = members[key] or nodes_of(way["geometry"])
        elif not (members[key] and places.keys() >= set(members[key])) and (at := _middle(way)):
            members[key] = nodes_of([at, at])
    parts = {
        key: [member for member in relation.get("members", ()) if member["type"] == "way"]
        for key, relation in relations.items()
    }
    new_way = count(max([0, *ways, *(m["ref"] for each in parts.values() for m in each)]) + 1)
    for key, relation in relations.items():
        for member in parts[key]:
            if member.get("geometry") and not members.get(member["ref"]):
                members[member["ref"]] = nodes_of(member["geometry"])
        if at := _middle(relation) if "center" in relation or not parts[key] else None:
            parts[key] = [{"ref": next(new_way)}]
            members[parts[key][0]["ref"]] = nodes_of([at, at])

    def number(node: int, last: int = next(new_node)) -> int:
        """Nodes added in an editor have negative ids, for which osmium keeps no place."""
        return node if node >= 0 else last - node

    with osmium.SimpleWriter(str(path)) as writer:
        for key in sorted(places, key=number):
            node = mutable.Node(id=number(key), location=places[key], tags=_tags(nodes.get(key)))
            writer.add_node(node)
        for key, line in members.items():
            tags = _tags(ways.get(key))
            writer.add_way(mutable.Way(id=key, nodes=[*map(number, line)], tags=tags))
        for key, relation in relations.items():
            rings = [("w", member["ref"], "") for member in parts[key]]
            writer.add_relation(mutable.Relation(id=key, members=rings, tags=_tags(relation)))


def _place(at: Any) -> Place:
    longitude, latitude = (at["lon"], at["lat"]) if isinstance(at, dict) else at
    return round(float(longitude), 7), round(float(latitude), 7)


def _middle(element: Element) -> Any:
    if "center" in element or not (box := element.get("bounds")):
        return element.get("center")
    return [(float(box[f"min{axis}"]) + float(box[f"max{axis}"])) / 2 for axis in ("lon", "lat")]


def _tags(element: Element | None) -> dict[str, str]:
    tags = (element or {}).get("tags") or {}
    return {_fitted(key): _fitted(value) for key, value in tags.items()}


def _fitted(text: object) -> str:
    """osmium ends a text at a NUL, so one inside a tag would make it read past the tags' end."""
    return str(text).replace("\0", "")[:_LONGEST_TAG]
