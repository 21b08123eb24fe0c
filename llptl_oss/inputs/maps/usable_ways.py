"""Gathering the ways, squares and barriers of a map, for one way of travelling."""

import re
from functools import lru_cache
from typing import cast

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray, offsets
from llptl_oss.inputs.maps import access
from llptl_oss.inputs.maps.features import DEGREE, Feature, Vertex
from llptl_oss.inputs.maps.scenery import Lines, joined
from llptl_oss.territory.streets.network import Ways
from llptl_oss.territory.streets.obstacles import ASIDE, OFF_GROUND
from llptl_oss.territory.streets.squares import Square, with_squares

_LISTED = re.compile(r"""'([^']*)'|"([^"]*)"|(True|False|-?\d+)""")
_KEYS = access.RULE_KEYS | {"bridge", "layer", "level", "location", "covered", "indoor"}
"""By these alone, most ways are tagged alike, and share the work of finding their rule."""

_Rule = tuple[bool, bool, bool, float]
"""Forward, backward, frontage, and the km by which the way counts as further from a door."""


def merged_ways(tags: dict[str, str]) -> list[dict[str, str]]:
    """OSMnx merges ways, and lists their values. Return tags in which each value has its turn."""
    if "[" not in "".join(tags.values()):
        return [tags]
    lists = {
        key: values
        for key, text in tags.items()
        if text[:1] == "[" and (values := ["".join(value) for value in _LISTED.findall(text)])
    }
    first = tags | {key: values[0] for key, values in lists.items()}
    return [first, *(first | {key: value} for key in lists for value in lists[key][1:])]


class UsableWays:
    def __init__(self, travel: str) -> None:
        self._travel, self._lines = travel, Lines()
        self._rules: list[_Rule] = []
        self._squares: dict[frozenset[Vertex], tuple[list[list[Vertex]], _Rule]] = {}
        self.barriers: list[int] = []

    def __len__(self) -> int:
        return len(self._rules) + len(self._squares)

    def add(self, feature: Feature, parts: list[dict[str, str]]) -> None:
        """Keep a feature if all its `parts`, from `merged_ways`, may be used."""
        if feature.kind == "node":
            if not access.passable(feature.tags, self._travel):
                self.barriers.append(feature.id)
            return
        rule, lines = self._rule(parts[0]), feature.lines
        if len(parts) > 1:
            rule = cast(_Rule, tuple(map(min, *map(self._rule, parts))))
        if not (rule[0] or rule[1]):
            return
        if rule[0] and rule[1] and _is_area(feature):
            lines = joined(lines) if feature.kind == "relation" else lines
            if all(len(ring) > 3 and ring[0] == ring[-1] for ring in lines):
                # A multipolygon comes after its outer way, and replaces it if both are tagged.
                self._squares[frozenset(min(lines, key=_west))] = lines, rule
                return
        for line in lines:
            self._lines.add(line)
            self._rules.append(rule)

    def ways(self, points: FloatArray) -> tuple[Ways, FloatArray, int]:
        """Return the ways, each vertex's handicap, and the number of lines across squares."""
        *flags, handicap = np.array(self._rules, dtype=np.float64).reshape(-1, 4).T
        ways = Ways(*self._lines.arrays(), *(flag > 0 for flag in flags))
        squares = []
        for rings, (_, _, frontage, extra) in self._squares.values():
            vertices = np.array([vertex for ring in rings for vertex in ring[:-1]])
            start = offsets(np.array([len(ring) - 1 for ring in rings]))
            squares.append(Square(start, vertices[:, 0], vertices[:, 1:] / DEGREE, frontage, extra))
        ways, handicap, crossings = with_squares(ways, handicap, squares, points)
        return ways, np.repeat(handicap, np.diff(ways.start)), crossings

    def _rule(self, tags: dict[str, str]) -> _Rule:
        return _rule(tuple([tag for tag in tags.items() if tag[0] in _KEYS]), self._travel)


@lru_cache(maxsize=4096)
def _rule(items: tuple[tuple[str, str], ...], travel: str) -> _Rule:
    tags = dict(items)
    return *access.directions(tags, travel), access.has_frontage(tags), _handicap(tags)


def _handicap(tags: dict[str, str]) -> float:
    """`layer` alone only orders ways that cross, so one step of it may well be on the ground."""
    layer, levels = (
        [abs(float(number)) for number in re.findall(r"\d+(?:\.\d+)?", tags.get(key, ""))] or [0]
        for key in ("layer", "level")
    )
    covered = "yes" in (tags.get("covered"), tags.get("indoor"))
    if (
        tags.get("bridge", "no") not in ("no", "boardwalk")
        or tags.get("tunnel", "no") not in ("no", "building_passage")
        or tags.get("location") in ("underground", "underwater", "overground", "roof", "rooftop")
        or min(levels) > 0
        or min(layer) > (0 if covered or tags.get("tunnel", "no") != "no" else 1)
    ):
        return OFF_GROUND
    return ASIDE if min(layer) > 0 or access.kind_of(tags) == "platform" else 0.0


def _is_area(feature: Feature) -> bool:
    """A closed street is a ring unless it says otherwise, and a closed platform is an area."""
    if feature.kind == "relation" or feature.lines[0][0] != feature.lines[0][-1]:
        return feature.kind == "relation"
    usual = "yes" if access.kind_of(feature.tags) == "platform" else "no"
    return feature.tags.get("area", usual) == "yes"


def _west(ring: list[Vertex]) -> int:
    return min(vertex[1] for vertex in ring)
