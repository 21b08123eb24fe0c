"""The least distance between open sites, as cliques: sets of sites of which one at most is open.

A row for each close pair would say the same, but would let half of every site open in a bound.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from llptl_heuristics.core.rules import Row
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray, PlanArray
from llptl_oss import checks
from llptl_oss.checks import Id
from llptl_oss.errors import InputError
from llptl_oss.model.rules.rule import Rule, amount

_JUST_UNDER = 1 - 1e-9
"""Sites that are exactly the spacing apart may both open, whatever the rounding."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Spacing(Rule):
    points: FloatArray
    today: BoolArray
    """Two of these sites may be as close as they like."""
    site_ids: Sequence[Id]
    options: int
    in_km: bool

    def rows(self) -> list[Row]:
        is_open = np.minimum(np.arange(self.options), 1.0)
        return [Row(own, np.tile(is_open, (len(own), 1)), -math.inf, 1.0) for own in self._cliques]

    def phrase(self) -> str:
        return f"min_spacing {length_text(self.number, self.in_km)}"

    def breaches(self, plan: PlanArray) -> list[str]:
        pairs, apart = close_pairs(self.points, plan > 0, self.today, self.number)
        if not len(pairs):
            return []
        first, second = (self.site_ids[site] for site in pairs[apart.argmin()])
        step = self.step(self.number)
        has = length_text(step * math.floor(apart.min() / step), self.in_km)
        more = f", and likewise {len(pairs) - 1:,} more pairs" * (len(pairs) > 1)
        wants = length_text(self.number, self.in_km)
        return [f"it opens {first!r} and {second!r} {has} apart and min_spacing is {wants}{more}"]

    def met_by(self, plan: PlanArray) -> float:
        apart = close_pairs(self.points, plan > 0, self.today, self.number)[1]
        return float(apart.min(initial=self.number))

    def finest(self) -> float:
        places = np.unique(self.points, axis=0)
        return float(cKDTree(places).query(places, [2])[0].min(initial=self.number))

    def step(self, size: float) -> float:
        return 10 * super().step(size)

    @cached_property
    def _cliques(self) -> list[OffsetArray]:
        return list(_edge_clique_cover(self.points, self.today, self.number))


def checked_points(points: Any, count: int) -> FloatArray:
    array = checks.float_array("site_points", points)
    if array.ndim != 2 or len(array) != count or not array.size or not np.isfinite(array).all():
        raise InputError(f"site_points must have a row of coordinates for each of {count:,} sites.")
    return array


def close_pairs(
    points: FloatArray, is_open: BoolArray, today: BoolArray, spacing: float
) -> tuple[OffsetArray, FloatArray]:
    """Return the pairs of open sites that are closer, but not both open today, and how close."""
    sites = np.flatnonzero(is_open)
    pairs = sites[cKDTree(points[sites]).query_pairs(spacing * _JUST_UNDER, output_type="ndarray")]
    pairs = pairs[~today[pairs].all(axis=1) & (spacing > 0)]
    return pairs, np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)


def length_text(length: float, in_km: bool) -> str:
    if not in_km:
        return amount(length)
    return f"{amount(1000 * length)} m" if length < 1 else f"{amount(length)} km"


def _edge_clique_cover(
    points: FloatArray, today: BoolArray, spacing: float
) -> Iterator[OffsetArray]:
    """Yield cliques until each close pair lies in one. Sets of sites are the bits of an integer.

    A clique grows outwards from the middle of a site's longest pair that is in none yet.
    """
    tree = cKDTree(points)

    def conflicts(site: int) -> OffsetArray:
        near = np.array(tree.query_ball_point(points[site], spacing * _JUST_UNDER), dtype=np.int64)
        return near[(near != site) & ~(today[site] & today[near])]

    def nearest_first(sites: OffsetArray, centre: FloatArray) -> list[int]:
        return sites[np.lexsort((sites, ((points[sites] - centre) ** 2).sum(axis=1)))].tolist()

    def as_bits(sites: Sequence[int] | OffsetArray) -> int:
        return int.from_bytes(
            np.packbits(np.bincount(sites), bitorder="little").tobytes(), "little"
        )

    adjacent = [as_bits(conflicts(site)) for site in range(tree.n)]
    left = adjacent.copy()
    for site in range(tree.n):
        near = conflicts(site) if left[site] else np.arange(0)
        for other in reversed(nearest_first(near, points[site])):
            if not left[site] >> other & 1:
                continue
            members, common = [site, other], adjacent[site] & adjacent[other]
            for third in nearest_first(near, 0.5 * (points[site] + points[other])):
                if common >> third & 1:
                    members.append(third)
                    common &= adjacent[third]
            outside = ~as_bits(members)
            for member in members:
                left[member] &= outside
            yield np.sort(members)
