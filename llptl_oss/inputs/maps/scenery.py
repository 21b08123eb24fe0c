"""What a map shows under a plan: streets by rank, railways, water and the names of places."""

import math
from array import array
from collections import defaultdict
from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray, OffsetArray, offsets
from llptl_oss.inputs.maps.features import DEGREE, Feature, Vertex
from llptl_oss.territory.proximity import KM_PER_DEGREE
from llptl_oss.territory.streets.obstacles import Water
from llptl_oss.territory.streets.street_map import Shapes

_SIDE_STREETS = "unclassified residential living_street road pedestrian"
_LAYERS = {
    "main": ("highway", "motorway trunk primary"),
    "middle": ("highway", "secondary tertiary motorway_link trunk_link primary_link"),
    "minor": ("highway", f"secondary_link tertiary_link {_SIDE_STREETS}"),
    "paths": ("highway", "service track path footway cycleway steps"),
    "rails": ("railway", "rail light_rail"),
    "rivers": ("waterway", "river canal"),
    "shores": ("natural", "coastline"),
    "towns": ("place", "city town"),
    "districts": ("place", "village suburb quarter neighbourhood"),
}
_LAYER_OF = {
    (key, value): layer for layer, (key, values) in _LAYERS.items() for value in values.split()
} | {("natural", "water"): "lakes", ("waterway", "riverbank"): "lakes"}

LINE_KEYS = ("highway", "railway", "waterway", "natural")
AREA_KEYS = ("waterway", "natural")

_POND = 0.1
"""Water that is fewer km across than this is in nobody's way."""


def layer_of(tags: Any, keys: Iterable[str] = LINE_KEYS) -> str | None:
    for key in keys:
        if layer := _LAYER_OF.get((key, tags.get(key))):
            return layer
    return None


class Lines:
    """Lines laid end to end, in far less memory than their tuples take."""

    def __init__(self) -> None:
        self._numbers, self._counts = array("q"), array("q")

    def add(self, line: list[Vertex]) -> None:
        self._numbers.extend(chain.from_iterable(line))
        self._counts.append(len(line))

    def arrays(self) -> tuple[OffsetArray, OffsetArray, FloatArray]:
        """Return where each line starts, and each vertex's node and degrees."""
        vertices = np.asarray(self._numbers).reshape(-1, 3)
        return offsets(np.asarray(self._counts)), vertices[:, 0].copy(), vertices[:, 1:] / DEGREE


class Scenery:
    def __init__(self) -> None:
        self._lines: dict[str, Lines] = defaultdict(Lines)
        self._names: dict[str, list[str]] = defaultdict(list)
        self._water, self._is_bank = Lines(), array("b")

    def add(self, feature: Feature) -> None:
        kind, _, tags, lines = feature
        keys = {"node": ("place",), "way": LINE_KEYS, "relation": AREA_KEYS}[kind]
        layer, name = layer_of(tags, keys), tags.get("name") or tags.get("ref", "")
        hidden = tags.get("tunnel") in ("yes", "culvert") and "highway" not in tags
        if layer is None or hidden or (kind == "node" and not name):
            return
        if layer in ("rivers", "shores") or (layer == "lakes" and not _is_pond(lines)):
            for line in lines:
                self._water.add(line)
                self._is_bank.append(layer != "rivers")
        if layer == "lakes":
            lines = joined(lines)
            if all(line[0] == line[-1] for line in lines):
                # One outline that returns to its start after each ring fills as the rings would.
                lines = [[vertex for ring in lines for vertex in (*ring, lines[0][0])]]
            else:  # the extract has cut it open
                layer = "shores"
        for line in lines:
            self._lines[layer].add(line)
            self._names[layer].append(name)

    def water(self) -> Water:
        start, _, points = self._water.arrays()
        return Water(start, points, np.array(self._is_bank, dtype=np.bool_))

    def layers(self, osm: bool) -> dict[str, Shapes]:
        arrays = {layer: lines.arrays() for layer, lines in self._lines.items()}
        return {
            layer: Shapes(start, points, tuple(self._names[layer]), osm)
            for layer, (start, _, points) in arrays.items()
        }


def _is_pond(lines: list[list[Vertex]]) -> bool:
    _, east, north = zip(*chain.from_iterable(lines), strict=True)
    wide = (max(east) - min(east)) * math.cos(math.radians(north[0] / DEGREE))
    return math.hypot(wide, max(north) - min(north)) / DEGREE * KM_PER_DEGREE < _POND


def joined(lines: list[list[Vertex]]) -> list[list[Vertex]]:
    """Join lines that share an end, until they close or nothing more fits."""
    rings = []
    loose: dict[Vertex, list[Vertex]] = {}  # each open line, under both its ends
    for line in lines:
        for _ in range(2):
            if line[0] != line[-1] and (other := loose.pop(line[-1], None)):
                other = other if other[0] == line[-1] else other[::-1]
                del loose[other[-1]]
                line = line + other[1:]
            line = line[::-1]
        if line[0] == line[-1]:
            rings.append(line)
        else:
            loose[line[0]] = loose[line[-1]] = line
    return rings + [line for end, line in loose.items() if end == line[0]]
