"""The straight lines from zones to sites: the evidence that a distance table is held against."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from llptl_heuristics.runtime.arrays import FloatArray, IndexArray
from llptl_oss.inputs.places import header_unit
from llptl_oss.inputs.records import Records
from llptl_oss.territory import units
from llptl_oss.territory.proximity import on_sphere

SAMPLE = 2000


class Agreement(NamedTuple):
    """The rank correlation of a table's values with the straight lines, which needs no unit."""

    correlation: float = 0.0
    pairs: int = 0

    @property
    def strength(self) -> float:
        """How many standard errors the correlation is from none, by Fisher's transformation."""
        return self.fisher * math.sqrt(max(self.pairs - 3, 0))

    def beats(self, other: "Agreement") -> bool:
        """Whether this reading fits well, and the other worse than chance would explain."""
        if self.strength > 6 and (other.pairs < self.pairs / 3 or other.correlation < 0.5):
            return self.correlation >= 0.8
        if min(self.pairs, other.pairs) < 5 or self.correlation < max(
            0.6, other.correlation + 0.15
        ):
            return False
        error = math.sqrt(1 / (self.pairs - 3) + 1 / (other.pairs - 3))
        return self.fisher - other.fisher > 2.5 * error

    @property
    def fisher(self) -> float:
        return math.atanh(min(max(self.correlation, -0.99), 0.99))


class StraightLines(NamedTuple):
    zones: FloatArray
    sites: FloatArray
    geographic: bool
    scale: float | None
    """The km in a unit of the points, if that is known."""

    def lengths(self, zone: IndexArray, site: IndexArray) -> FloatArray:
        ends = self.zones[zone], self.sites[site]
        first, second = map(on_sphere, ends) if self.geographic else ends
        return np.asarray(np.linalg.norm(first - second, axis=1) * (self.scale or 1))

    def sampled(
        self, zone: IndexArray, site: IndexArray, values: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return some of the values of known pairs, and their straight lines."""
        known = np.flatnonzero(
            (zone >= 0) & (site >= 0) & (site < len(self.sites)) & np.isfinite(values)
        )
        known = known[sample(len(known))]
        return values[known], self.lengths(zone[known], site[known])

    def agreement(self, zone: IndexArray, site: IndexArray, values: FloatArray) -> Agreement:
        found, straight = self.sampled(zone, site, values)
        if len(found) < 3 or not (np.ptp(found) and np.ptp(straight)):
            return Agreement(0.0, len(found))
        ranks = [pd.Series(each).rank().to_numpy() for each in (found, straight)]
        return Agreement(float(np.corrcoef(ranks[0], ranks[1])[0, 1]), len(found))


def between(zones: Records, sites: Records) -> StraightLines | None:
    """Return the straight lines, if zones and sites are on one map."""
    first, second = zones.places, sites.places
    if first is None or second is None or first.geographic != second.geographic:
        return None
    if first.geographic:
        return StraightLines(first.points, second.points, True, 1.0)
    stated = {header_unit(places.axes) for places in (first, second)} - {None}
    scale = units.KILOMETRES.get(stated.pop() or "") if len(stated) == 1 else None
    return StraightLines(first.points, second.points, False, scale)


def sample(count: int, size: int = SAMPLE) -> np.ndarray:
    """Return some positions, the same each time. Even steps could fall on one site only."""
    if count <= size:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).choice(count, size, replace=False, shuffle=False))
