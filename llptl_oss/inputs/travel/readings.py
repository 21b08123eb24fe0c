"""Choosing among the ways to read a table's ids: by headers, by values, and by the coordinates."""

import re
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.inputs.formats.table import Column
from llptl_oss.inputs.lookup import Ids
from llptl_oss.inputs.travel import sides
from llptl_oss.inputs.travel.sides import Fit, Side
from llptl_oss.inputs.travel.straight_lines import Agreement, StraightLines
from llptl_oss.inputs.travel.value_columns import rough_values

_ID_HEADER = re.compile(r"from|to|origin|destination|source|target|.*(id|name|code)")
_MOST_COMPARED = 24
"""Beyond so many readings, two columns are tried with their likeliest ids only."""


class Reading(NamedTuple):
    """The columns of zone ids and site ids. In a matrix, one of them is its header row."""

    zones: Column
    sites: Column
    zone_fit: Fit
    site_fit: Fit


class Probe(NamedTuple):
    """Some pairs of a table, as a reading has them."""

    zones: pa.Array
    sites: pa.Array
    values: Sequence[FloatArray]
    """One for each column that could hold the distances."""


class Scorer:
    def __init__(self, zone: Side, site: Side, lines: StraightLines | None) -> None:
        self.zone, self.site, self._lines = zone, site, lines
        self._counts_up, self._grade = cache(sides.counts_up), cache(sides.header_grade)

    def readings(
        self, zones: Column, sites: Column, least: float, cover: float, long: bool = False
    ) -> list[Reading]:
        """Return the readings of two columns that have a `least` share of known ids, or `cover`."""

        def fits(side: Side, column: Column) -> list[Fit]:
            # The serial numbers of a long table cover any ids that count from 1.
            serial = long and self._grade(column) == 0 and not side.says(column.header)
            return [
                fit
                for fit in side.fits(column)
                if fit.share >= least or (fit.cover >= cover and not serial)
            ][:4]

        zone_fits, site_fits = fits(self.zone, zones), fits(self.site, sites)
        return [Reading(zones, sites, first, second) for first in zone_fits for second in site_fits]

    def likeliest(
        self, readings: Sequence[Reading], probe: Callable[[Reading], Probe]
    ) -> tuple[list[Reading], Reading | None]:
        """Return the readings that stay plausible, and any that the coordinates overruled."""
        ordered = sorted(readings, key=self._score, reverse=True)
        heads = {reading[:2]: reading for reading in reversed(ordered)}  # each two columns' best
        ordered = [r for at, r in enumerate(ordered) if at < _MOST_COMPARED or heads[r[:2]] is r]
        tied = self._tied(ordered, probe)
        if self._lines is None or len(ordered) == 1:
            return tied, None
        scores = {reading: self.agreement(reading, probe(reading)) for reading in ordered}
        best = max(scores.values(), key=lambda score: score.strength)
        if standing := [reading for reading in tied if not best.beats(scores[reading])]:
            return standing, None
        if best.correlation < 0.8:
            return tied, None
        fitting = [r for r in ordered if scores[r] is best or _as_good(scores[r], best)]
        return self._tied(fitting, probe), tied[0]

    def agreement(self, reading: Reading, probe: Probe) -> Agreement:
        if self._lines is None:
            return Agreement()
        zone, site = self._positions(reading, probe)
        found = [self._lines.agreement(zone, site, values) for values in probe.values]
        return max(found, key=lambda score: score.strength, default=Agreement())

    def known_pairs(self, reading: Reading, probe: Probe) -> int:
        zone, site = self._positions(reading, probe)
        valued = np.isfinite(probe.values[0]) if probe.values else True
        return int(np.sum((zone >= 0) & (site >= 0) & valued))

    def over_all_points(self, reading: Reading) -> bool:
        """Whether both ends list the same points, among which no id means two places."""
        first, second = (pc.unique(column.text) for column in reading[:2])
        shared = int(np.sum(Ids(second).find(first) >= 0))
        if not shared or shared < max(len(first), len(second)) * 0.8 - 1:
            return False
        zone = self.zone.find(reading.zone_fit.key, reading.site_fit.key.column.text)
        site = np.flatnonzero(zone >= 0).astype(np.int32)
        if not len(site):
            return True
        if self._lines is None:
            return not self._counts_up(reading.zones)
        return bool(np.median(self._lines.lengths(zone[site], site)) < 0.01)

    def by_chance(self, column: Column, side: Side) -> bool:
        """Whether nothing but small numbers ties a column to its side."""
        return self._counts_up(column) and self._grade(column) < 2 and not side.says(column.header)

    def _positions(self, reading: Reading, probe: Probe) -> tuple[np.ndarray, np.ndarray]:
        return (
            self.zone.find(reading.zone_fit.key, probe.zones),
            self.site.find(reading.site_fit.key, probe.sites),
        )

    def _score(self, reading: Reading) -> tuple[float, ...]:
        ends = list(zip((self.zone, self.site), reading[:2], reading[2:], strict=True))
        return (
            sum(side.says(column.header) for side, column, _ in ends),
            sum(
                max(fit.share, fit.cover) > 0.9 and not self._counts_up(column)
                for _, column, fit in ends
            ),
            sum(self._grade(column) == 2 for _, column, _ in ends),
            sum(fit.share * (1 if fit.exact else 0.9) for _, _, fit in ends),
            sum(fit.cover > 0.5 for _, _, fit in ends),
            sum(self._grade(column) > 0 for _, column, _ in ends),
            sum(bool(_ID_HEADER.fullmatch(sides.joined(column.header))) for _, column, _ in ends),
            -sum(fit.key.rank for _, _, fit in ends),
        )

    def _tied(self, ordered: Sequence[Reading], probe: Callable[[Reading], Probe]) -> list[Reading]:
        """Return the first reading and its equals.

        Other columns that give each pair once stay plausible in two cases. The first reading may
        rest on a rank. Or the table may hold ids that were deleted since, so that some unknown ones
        do not rule out a column that misses no id and has as good a header.
        """
        first, top = ordered[0], self._score(ordered[0])
        flawless = all(fit.share == fit.cover == 1 for fit in first[2:])

        def as_sound(reading: Reading) -> bool:
            if reading[:2] == first[:2] or not all(map(self._grade, reading[:2])):
                return False
            same = [reading[end] is first[end] for end in (0, 1)]
            if not (any(same) and ranks_values(probe(first), by_zone=same[0])):
                complete = min(reading.zone_fit.cover, reading.site_fit.cover) == 1
                if flawless or not complete or self._score(reading)[:3] != top[:3]:
                    return False
            pairs = list(zip(*(cells.to_pylist() for cells in probe(reading)[:2]), strict=True))
            return len(set(pairs)) == len(pairs)

        return [r for r in ordered if self._score(r) == top or as_sound(r)]


def ranks_values(probe: Probe, by_zone: bool) -> bool:
    """Say whether one end's numbers put the values in order, for every label at the other end."""
    groups, labels = (probe.zones, probe.sites) if by_zone else (probe.sites, probe.zones)
    group = pc.dictionary_encode(groups).indices.to_numpy()
    number = rough_values(Column("", labels))
    order = np.lexsort([number, group])
    within = (np.diff(group[order]) == 0) & (np.diff(number[order]) > 0)
    steps = (np.diff(values[order])[within] for values in probe.values[:1])
    return any(np.sum(step > 0) >= 6 and not np.any(step < 0) for step in steps)


def _as_good(score: Agreement, best: Agreement) -> bool:
    return score.correlation >= 0.6 and not best.beats(score)
