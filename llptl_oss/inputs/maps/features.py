"""The nodes, ways and areas of an extract that lie in a window, with their coordinates."""

import math
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from itertools import groupby, islice
from operator import itemgetter
from typing import Any, NamedTuple, Self

import numpy as np
import osmium
from osmium.filter import EntityFilter, IdFilter, KeyFilter
from osmium.osm import NODE, RELATION, WAY

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.inputs.maps.opening import OsmFile
from llptl_oss.inputs.sources.request import explained
from llptl_oss.territory.proximity import KM_PER_DEGREE

DEGREE = 1e7
"""OpenStreetMap's coordinates are whole numbers of this many to a degree."""

_MISSING = 2**31 - 1
_EAST = itemgetter(1)
_LARGE_FILE = 200 * 10**6
"""For a file of more bytes than this, the places of its nodes are kept on disk."""

Vertex = tuple[int, int, int]
"""A node's id, longitude and latitude."""


class Window(NamedTuple):
    """A box of degrees. It runs east from `west`, so it may span the date line."""

    west: float = -180.0
    width: float = 360.0
    south: float = -90.0
    north: float = 90.0

    @classmethod
    def around(cls, points: FloatArray) -> Self:
        east = (points[:, 0] - points[0, 0] + 180) % 360 - 180
        west, width = float(points[0, 0] + east.min()), float(np.ptp(east))
        return cls(west, width, float(points[:, 1].min()), float(points[:, 1].max()))

    def widened(self, km: float) -> "Window":
        up = km / KM_PER_DEGREE
        south, north = self.south - up, self.north + up
        across = up / math.cos(math.radians(min(max(-south, north), 90)))
        if self.width + 2 * across >= 360:
            return Window(south=south, north=north)
        return Window(self.west - across, self.width + 2 * across, south, north)

    def holds(self, longitude: float, latitude: float) -> bool:
        return self.south <= latitude <= self.north and (longitude - self.west) % 360 <= self.width

    def meets(self, other: "Window") -> bool:
        east = (other.west - self.west) % 360
        abreast = east <= self.width or east + other.width >= 360
        return abreast and other.south <= self.north and self.south <= other.north


class Feature(NamedTuple):
    kind: str
    """ "node", "way" or "relation"."""
    id: int
    tags: dict[str, str]
    lines: list[list[Vertex]]
    """A way is broken where the extract lacks one of its nodes, never drawn across the gap."""

    @property
    def is_only_a_centre(self) -> bool:
        """Whether it is a way or an area of which the file gives no shape, just one place."""
        line = self.lines[0]
        return len(line) == 2 and line[0] == line[1] and len(self.lines) == 1


_Areas = list[tuple[Feature, list[int]]]
"""Multipolygons, each with the ids of its ways."""


class Wanted(NamedTuple):
    """What to read: nodes, ways and multipolygons that have one of these keys, and pass `test`."""

    node_keys: Iterable[str]
    way_keys: Iterable[str]
    area_keys: Iterable[str]
    test: Callable[[Any], bool]
    """Given the tags of a way or a multipolygon, before the slower look at its shape."""


class Reading:
    """Nodes, ways and the members of areas each take a pass, so the file may be in any order."""

    def __init__(self, file: OsmFile, wanted: Wanted, window: Window) -> None:
        self._file, self._wanted, self._window = file, wanted, window
        self.unplaced: list[str] = []
        """The wanted ways and areas that the file gives no place for."""

    def __iter__(self) -> Iterator[Feature]:
        with ExitStack() as stack, explained(self._file.name):
            storage = "flex_mem"
            if self._file.path.stat().st_size > _LARGE_FILE:
                folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
                storage = f"sparse_file_array,{stack.enter_context(folder)}/nodes"
            locate = osmium.NodeLocationsForWays(osmium.index.create_map(storage))
            locate.ignore_errors()
            areas: _Areas = []
            locators = [] if self._ways_hold_places() else [locate]
            yield from self._nodes(locators, areas)
            for way in self._pass(WAY, KeyFilter(*self._wanted.way_keys), *locators):
                if self._wanted.test(tags := way.tags) and self._may_enter(nodes := way.nodes):
                    if not (lines := self._lines(nodes)):
                        self.unplaced.append(f"way/{way.id}")
                    elif self._enters(lines):
                        yield Feature("way", way.id, _as_dict(tags), lines)
            yield from self._areas(locators, areas)

    def _ways_hold_places(self) -> bool:
        """Overpass's `out geom` and osmium's `add-locations-to-ways` leave out the plain nodes."""
        ways = islice(self._pass(WAY), 100)
        return any(node.location.valid() for way in ways for node in way.nodes)

    def _pass(self, entities: Any, *filters: Any) -> Iterator[Any]:
        processor: Any = osmium.FileProcessor(self._file.handle(), entities)
        for each in filters:
            processor.with_filter(each)
        return (item for item in processor if item.visible)

    def _nodes(self, locators: list[Any], areas: _Areas) -> Iterator[Feature]:
        """Yield the wanted nodes, and note the wanted multipolygons in `areas`."""
        nodes, relations = KeyFilter(*self._wanted.node_keys), KeyFilter(*self._wanted.area_keys)
        nodes.enable_for(NODE)
        relations.enable_for(RELATION)
        for item in self._pass(NODE | RELATION, *locators, nodes, relations):
            if item.is_node():
                place = item.location
                if place.valid() and self._window.holds(place.lon, place.lat):
                    vertex = item.id, place.x, place.y
                    yield Feature("node", item.id, _as_dict(item.tags), [[vertex]])
            elif item.tags.get("type") == "multipolygon" and self._wanted.test(item.tags):
                members = [member.ref for member in item.members if member.type == "w"]
                areas.append((Feature("relation", item.id, _as_dict(item.tags), []), members))

    def _areas(self, locators: list[Any], areas: _Areas) -> Iterator[Feature]:
        members = {way for _, ways in areas for way in ways}
        if not members:
            return
        chosen = IdFilter(members) if min(members) > 0 else EntityFilter(WAY)
        ways = self._pass(WAY, chosen, *locators)
        # Arrays, as a country's lakes and rivers would be large as tuples.
        shapes = {w.id: list(map(np.array, self._lines(w.nodes))) for w in ways if w.id in members}
        for feature, ids in areas:
            parts = [line for way in dict.fromkeys(ids) for line in shapes.get(way, [])]
            if not parts:
                self.unplaced.append(f"relation/{feature.id}")
            elif self._window.meets(Window.around(np.concatenate(parts)[:, 1:] / DEGREE)):
                yield feature._replace(lines=[list(map(tuple, part.tolist())) for part in parts])

    def _may_enter(self, nodes: Any) -> bool:
        """A way cannot get further from its first node than it is long."""
        with suppress(IndexError, osmium.InvalidLocationError):
            if not self._window.holds(*(place := ((first := nodes[0].location).lon, first.lat))):
                km = osmium.geom.haversine_distance(nodes) / 1000
                return self._window.widened(km).holds(*place)
        return True

    def _enters(self, lines: list[list[Vertex]]) -> bool:
        _, x, y = lines[0][0]
        return self._window.holds(x / DEGREE, y / DEGREE) or any(
            self._window.meets(Window.around(np.array(line)[:, 1:] / DEGREE)) for line in lines
        )

    def _lines(self, nodes: Any) -> list[list[Vertex]]:
        line = [((n := nodes[at]).ref, (p := n.location).x, p.y) for at in range(len(nodes))]
        if _MISSING not in map(_EAST, line):
            return [line] if len(line) > 1 else []
        runs = (list(run) for known, run in groupby(line, lambda v: v[1] != _MISSING) if known)
        return [run for run in runs if len(run) > 1]


def _as_dict(tags: Any) -> dict[str, str]:
    """Reading past the last tag throws a C++ exception, which costs more than all the rest."""
    return dict(islice(tags, len(tags)))
