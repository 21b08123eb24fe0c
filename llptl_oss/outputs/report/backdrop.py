"""The streets and water under the report's map, thinned to a size that a page can carry."""

import json
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray, offsets

if TYPE_CHECKING:
    from llptl_oss.territory.streets.street_map import Shapes

MOST_BYTES = 2_500_000

_REMOTENESS = {"towns": 0.0, "middle": 10.0, "districts": 10.0, "minor": 100.0, "paths": 400.0}
"""Where not all fits, lines are kept by distance from an open site, times this or else 1."""

_STEPS = 100_000
"""Coordinates are rounded to this part of the map's width, or to a metre if that is more."""


def backdrop_data(
    layers: Mapping[str, "Shapes"],
    project: Callable[[FloatArray], FloatArray],
    metre: float,
    open_sites: FloatArray,
    corner: FloatArray,
) -> dict[str, Any]:
    """Return each layer's lines as lists: a name's number, then the steps from vertex to vertex.

    `project` takes degrees to the map's units, in which the other arguments are. The zones and
    sites lie between the origin and `corner`. The key "osm" says whether to credit OpenStreetMap.
    """
    step = max(metre, float(corner.max()) / _STEPS)
    margin = max(float(corner.max()) / 2, 2000 * metre)
    near = cKDTree(open_sites if len(open_sites) else [corner / 2])
    osm = any(shapes.osm for shapes in layers.values())
    tables = []
    for layer, (start, degrees, names, _) in layers.items():
        points = project(degrees)
        low, high = (each.reduceat(points, start[:-1]) for each in (np.minimum, np.maximum))
        shown = (high >= -margin).all(axis=1) & (low <= corner + margin).all(axis=1)
        kept = _corners(points, start, step) & np.repeat(shown, np.diff(start))
        if not kept.any():
            continue
        points, start = points[kept], offsets(np.add.reduceat(kept, start[:-1], dtype=int)[shown])
        away = np.minimum.reduceat(near.query(points)[0], start[:-1])
        tables.append(
            pd.DataFrame(
                {
                    "layer": layer,
                    "name": np.array(names, dtype=object)[shown],
                    "line": _steps(np.rint(points / step).astype(int), start),
                    "rank": (away + 10 * metre) * _REMOTENESS.get(layer, 1.0),
                }
            )
        )
    if not tables:
        return {"step": step, "names": [], "layers": {}, "whole": True, "osm": osm}
    lines = pd.concat(tables, ignore_index=True).sort_values("rank", kind="stable")
    number, distinct = pd.factorize(lines["name"])
    size = np.array([len(str(line)) - len(line) + 9 for line in lines["line"]])
    size[~lines["name"].duplicated().to_numpy()] += [len(json.dumps(name)) + 1 for name in distinct]
    fits = np.cumsum(size) <= MOST_BYTES
    drawn: dict[str, list[list[int]]] = {}
    for layer, name, line in zip(
        lines["layer"][fits], number.tolist(), lines["line"], strict=False
    ):
        drawn.setdefault(layer, []).append([name, *line])
    return {
        "step": step,
        "names": distinct[: number[fits].max(initial=-1) + 1].tolist(),
        "layers": drawn,
        "whole": bool(fits.all()),
        "osm": osm,
    }


def _steps(points: OffsetArray, start: OffsetArray) -> list[list[int]]:
    moves = np.diff(points, axis=0, prepend=0)
    moves[start[:-1]] = points[start[:-1]]
    flat = moves.ravel().tolist()
    return [flat[first:end] for first, end in pairwise((2 * start).tolist())]


def _corners(points: FloatArray, start: OffsetArray, tolerance: float) -> BoolArray:
    """Mark the vertices that Douglas and Peucker's simplification keeps, of all lines at once."""
    place = points[:, 0] + 1j * points[:, 1]
    first, last = start[:-1], start[1:] - 1
    kept = np.zeros(len(place), dtype=np.bool_)
    kept[first] = kept[last] = True
    while (long := last - first > 1).any():
        first, last = first[long], last[long]
        span = np.repeat(np.arange(len(first)), last - first - 1)
        begin = offsets(last - first - 1)[:-1]
        vertex = np.arange(len(span)) + (first + 1 - begin)[span]
        chord, offset = (place[last] - place[first])[span], place[vertex] - place[first][span]
        part = (offset * chord.conj()).real / np.maximum(abs(chord) ** 2, 1e-30)
        gap = abs(offset - np.clip(part, 0, 1) * chord)
        widest = np.maximum.reduceat(gap, begin)
        split = np.maximum.reduceat(vertex * (gap == widest[span]), begin)[widest > tolerance]
        kept[split] = True
        first = np.concatenate([first[widest > tolerance], split])
        last = np.concatenate([split, last[widest > tolerance]])
    return kept
