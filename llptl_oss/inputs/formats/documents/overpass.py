"""An Overpass reply as a list of places: what has tags, each at one point."""

from statistics import fmean
from typing import Any


def with_way_centres(document: Any) -> Any:
    """Place each way and relation at the middle of its nodes, which are no places themselves."""
    elements = document.get("elements") if isinstance(document, dict) else None
    kinds = ("node", "way", "relation")
    if not isinstance(elements, list) or not all(
        isinstance(each, dict) and each.get("type") in kinds and "id" in each for each in elements
    ):
        return document
    by_id: dict[tuple[str, str], dict[str, Any]] = {}
    for each in elements:  # one may be listed again, as a member
        by_id.setdefault((each["type"], str(each["id"])), {}).update(each)
    members: set[tuple[str, str]] = set()

    def points(element: dict[str, Any], depth: int = 0) -> list[tuple[float, float]]:
        keys = [("node", str(node)) for node in _listed(element, "nodes")]
        listed = [each for each in _listed(element, "members") if isinstance(each, dict)]
        keys += [(str(each.get("type")), str(each.get("ref"))) for each in listed]
        members.update(keys)
        parts = [element.get("center"), *_listed(element, "geometry"), *listed]
        parts += [by_id.get(key) for key in keys]
        if all(isinstance(element.get(axis), int | float) for axis in ("lat", "lon")):
            return [(element["lat"], element["lon"])]
        known = [part for part in parts if isinstance(part, dict) and depth < len(kinds)]
        return [*dict.fromkeys(point for part in known for point in points(part, depth + 1))]

    places = {key: points(element) for key, element in by_id.items()}
    amenities = {_tags(each).get("amenity") for key, each in by_id.items() if key not in members}
    records = [
        {"id": element["id"], "type": element["type"], "tags": _tags(element)}
        | dict(zip(("lat", "lon"), map(fmean, zip(*places[key], strict=True)), strict=False))
        for key, element in by_id.items()
        if key not in members or _tags(element).get("amenity", "") in amenities
    ]
    return document | {"elements": records}


def _listed(element: dict[str, Any], key: str) -> list[Any]:
    return value if isinstance(value := element.get(key), list) else []


def _tags(element: dict[str, Any]) -> dict[str, str]:
    tags = element.get("tags")
    return {key: str(value) for key, value in tags.items()} if isinstance(tags, dict) else {}
