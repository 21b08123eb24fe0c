"""The colours and classes that the report's map and the Matplotlib map share."""

import math
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray

if TYPE_CHECKING:
    from llptl_oss.territory.territory import Territory

EARTH_RADIUS_KM = 6371.0088
SHARE_COLOURS = ("#cfdce4", "#9cc6de", "#5fa3cb", "#2f7ab0", "#16477f")
COLOURS = {
    "open": "#f26b1d",
    "kept": "#14966b",
    "uncovered": "#eaa9b8",
    "unused": "#6b7480",
    "rival": "#a62c8f",
    "ink": "#1c2733",
    "full": "#d0021b",
}


def share_classes(share: FloatArray, top: float = 0.0) -> tuple[np.ndarray, list[str]]:
    """Return each share's class, as an index into `SHARE_COLOURS`, and each class's label.

    The classes reach up to the largest share, or to `top` if that is larger.
    """
    top = min(1.0, max(top, share.max()))
    count = len(SHARE_COLOURS)
    step = next(step for step in (1, 2, 4, 5, 10, 15, 20) if step * count >= 100 * top)
    edges = range(0, step * count + 1, step)
    labels = [f"{low}–{high}%" for low, high in pairwise(edges)]
    return np.minimum(100 * share // step, count - 1).astype(int), labels


def relative_sizes(demand: FloatArray) -> FloatArray:
    """Return radii near 1 whose circles' areas follow demand, within what stays legible."""
    typical = demand[demand > 0].mean() if demand.any() else 1.0
    return np.clip(np.sqrt(demand / typical), 0.3, 2.5)


def spacing(points: FloatArray) -> float:
    """Return the usual distance between neighbouring points, or 0 if they all coincide."""
    from scipy.spatial import KDTree

    distinct = np.unique(points[:, 0] + 1j * points[:, 1])
    if len(distinct) < 2:
        return 0.0
    tree = KDTree(np.column_stack([distinct.real, distinct.imag]))
    # The fourth neighbour stands about as far off on a lattice as in a random scatter.
    distance, _ = tree.query(tree.data[:: 1 + tree.n // 2000], [min(5, tree.n)])
    return float(np.median(distance))


def round_step(most: float) -> float:
    """Return the largest of 1, 2 or 5 times a power of ten that is at most `most`."""
    power = 10.0 ** math.floor(math.log10(most))
    return power * next((digit for digit in (5, 2) if digit * power <= most), 1)


def map_layers(territory: "Territory") -> dict[str, FloatArray]:
    """Return the points of "zones", "sites" and "rivals", leaving out those that have none.

    Longitudes are shifted to within 180° of the first, so that a map can span the date line.
    """
    given = {
        "zones": territory.zone_points,
        "sites": territory.site_points,
        "rivals": territory.rival_points,
    }
    layers = {
        name: np.array(points, dtype=float)
        for name, points in given.items()
        if points is not None and len(points)
    }
    if territory.geographic and layers:
        first = next(iter(layers.values()))[0, 0]
        return {name: near_meridian(points, first) for name, points in layers.items()}
    return layers


def near_meridian(points: FloatArray, longitude: float) -> FloatArray:
    """Return the points with their longitudes shifted to within 180° of this one."""
    return points - np.outer(np.round((points[:, 0] - longitude) / 360), [360, 0])
