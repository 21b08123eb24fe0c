"""Making the lines of a layer share a vertex where they meet, as a map's ways do."""

import math
from collections import Counter, defaultdict

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.errors import warn
from llptl_oss.inputs.geometry import geo_library
from llptl_oss.territory.proximity import KM_PER_DEGREE

_GAP = 1.0
"""A line that ends within this many metres of another meets it."""


def noded(
    lines: list[FloatArray], tags: list[dict[str, str]], name: str
) -> tuple[list[FloatArray], list[dict[str, str]]]:
    """Return the lines with more vertices, and with short links over the gaps that were left.

    Lines that cross without a vertex pass over each other, unless the layer mostly meets that way.
    """
    shapely = geo_library("shapely", f"Reading {name}")
    lines = [line.round(7) for line in lines]
    metres = 1000 * KM_PER_DEGREE * np.array([math.cos(math.radians(lines[0][0, 1])), 1])
    shapes = np.array([shapely.LineString(line * metres) for line in lines], dtype=object)
    tree, vertices = shapely.STRtree(shapes), [set(map(tuple, line.tolist())) for line in lines]
    level = [(t.get("bridge", "no"), t.get("tunnel", "no"), t.get("layer", "0")) for t in tags]
    uses = Counter(vertex for each in vertices for vertex in each)
    added, links, link_tags = defaultdict(list), [], []

    ends = np.array([line[[0, -1]] for line in lines]).reshape(-1, 2)
    tips = shapely.points(ends * metres)
    for end, other in tree.query(tips, "dwithin", _GAP).T.tolist():
        place, own = tuple(ends[end].tolist()), end // 2
        if place not in vertices[other] and (level[own] == level[other] or uses[place] == 1):
            foot = shapes[other].interpolate(shapes[other].project(tips[end]))
            added[other].append(at := (shapely.get_coordinates(foot)[0] / metres).round(7))
            if tuple(at.tolist()) != place:
                links.append(np.array([place, at]))
                link_tags.append(tags[own] | {"oneway": "no"})
    junctions = sum(count > 1 for count in uses.values()) + sum(map(len, added.values()))

    crossings = []
    for first, second in tree.query(shapes, "crosses").T.tolist():
        if first < second and level[first] == level[second]:
            tails = ends[[2 * first, 2 * first + 1, 2 * second, 2 * second + 1]]
            met = np.array([*tails, *vertices[first] & vertices[second]]) * metres
            for at in shapely.get_coordinates(shapes[first].intersection(shapes[second])):
                if np.linalg.norm(met - at, axis=1).min() > _GAP:
                    crossings.append((first, second, (at / metres).round(7)))
    if crossings:
        meet, (longitude, latitude) = len(crossings) >= junctions, crossings[0][2]
        warn(
            f"{name}: lines cross without a shared vertex, {len(crossings):,} in all, as at "
            f"latitude {latitude:.5f}, longitude {longitude:.5f}. They are taken "
            f"{'to meet' if meet else 'to pass over each other'} there. Split the lines at true "
            "junctions, and mark the others with yes in a column bridge or tunnel."
        )
        for first, second, at in crossings if meet else ():
            added[first].append(at)
            added[second].append(at)

    for number, places in added.items():
        steps = np.linalg.norm(np.diff(lines[number], axis=0) * metres, axis=1)
        along = shapely.line_locate_point(shapes[number], shapely.points(places * metres))
        order = np.argsort(np.concatenate([[0], np.cumsum(steps), along]), kind="stable")
        lines[number] = np.vstack([lines[number], places])[order]
    return [*lines, *links], [*tags, *link_tags]
