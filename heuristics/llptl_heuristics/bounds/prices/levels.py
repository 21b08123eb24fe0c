"""Prices for zones that use one site at a time, as at gamma 0: plain facility location.

One number a zone is then enough (Cornuéjols, Fisher and Nemhauser): each site is priced at what it
would win above that *level*, which is the zone's surplus. Levels and openings follow the
primal-dual method of Chambolle and Pock, with their diagonal steps. A step visits only the sites
above the level, so it stays cheap among thousands of candidates.

Sites that tie can be used together, which this ignores. It only proposes prices.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from llptl_heuristics.bounds.prices.duals import MEMORY, Duals
from llptl_heuristics.bounds.prices.row_prices import RowPrices
from llptl_heuristics.bounds.prices.shortlist import Shortlist, item_zones
from llptl_heuristics.bounds.prices.site_term import OPEN, Proximal
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_heuristics.runtime.compiled import kernel
from llptl_heuristics.runtime.threads import Span, ThreadPool

_FIRST_LEVEL = 0.3
"""How far a level starts from the zone's best open site towards its second."""
_PUSH = np.append(np.geomspace(0.01, 0.25, 200), np.geomspace(0.25, 5.0, 60))
"""By step of a dive: how far each opening moves away from a half, for its distance from there."""
_LEANING = 0.3
"""The most by which the guide moves that half. More keeps a dive close to it."""
_MOST_CHANGE = 4.0
"""Of the strides, at one time."""


class _Zones(NamedTuple):
    won: FloatArray
    """By item: the share that it wins alone. The others are by zone."""
    level: FloatArray
    average: FloatArray
    stride: FloatArray
    """How far a level moves in a step, times the number of sites above it."""
    above: FloatArray


class Levels:
    """Moves `opening`, which is by site and then 1 for the rest."""

    def __init__(
        self, short: Shortlist, zones: _Zones, opening: FloatArray, pool: ThreadPool
    ) -> None:
        self._short, self.zones, self._opening, self._pool = short, zones, opening, pool
        self._income: FloatArray | None = None
        self._stiffness = np.zeros(len(opening) - 1)
        self._last = zones.level.copy(), opening[:-1].copy()
        self.steps = 0

    def follow(self, other: "Levels") -> None:
        """Go on from the levels of another shortlist."""
        for own, theirs in zip(self.zones[1:], other.zones[1:], strict=True):
            own[:] = theirs
        self._last, self.steps = (self.zones.level.copy(), self._opening[:-1].copy()), other.steps

    def step(self, rows: RowPrices, push: FloatArray | float = 0.0) -> float:
        """Move the levels and then the openings. Return the work done."""
        short, opening, instance = self._short, self._opening, self._short.instance
        averaging, self.steps = MEMORY / (MEMORY + self.steps), self.steps + 1

        def run(span: Span) -> FloatArray:
            collected = np.zeros((len(opening), 2))
            _step_zones(short, self.zones, opening, averaging, span, collected)
            return collected

        income, stiffness = reduce(np.add, self._pool.share_out(short.zone_start, run))[:-1].T
        ahead = income if self._income is None else 2 * income - self._income
        least = float(instance.value @ self.zones.stride) / len(instance.value) + 1e-200
        self._income, self._stiffness = income, stiffness + least
        step = Proximal(opening[:-1], self._stiffness)
        gain = (ahead + push * step.stiffness)[:, None] * OPEN - instance.cost
        rows.step(gain, step)
        entries = len(income) + len(instance.value)
        return 1e5 + 4 * float(self.zones.above.sum()) + 30 * entries + rows.step_work

    def rebalance(self) -> None:
        """Lengthen the strides of whichever side has moved further, as in PDLP's primal weight."""
        zones, (level, opening) = self.zones, self._last
        self._last = zones.level.copy(), self._opening[:-1].copy()
        weight = self._short.instance.value * (1 + zones.above) / np.maximum(zones.stride, 1e-200)
        levels = float(weight @ (zones.level - level) ** 2)
        openings = float(self._stiffness @ (self._last[1] - opening) ** 2)
        still = 1e-12 * float(self._stiffness.min()) + 1e-300
        factor = ((levels + still) / (openings + still)) ** 0.25
        factor = min(max(factor, 1 / _MOST_CHANGE), _MOST_CHANGE)
        zones.stride[:] *= factor

    def dive(
        self, rows: RowPrices, guide: BoolArray, random: np.random.Generator
    ) -> tuple[FloatArray, float]:
        """Return openings that are nearly whole, and the work done.

        A copy goes on with the sites that are partly open, under a growing push towards 0 or 1.
        It leans towards the `guide` plan by a random amount, so that parts of both can be joined.
        """
        short, opening = self._short, self._opening.copy()
        rows = rows.under(short.instance.rules)
        kept = np.flatnonzero(((opening > 0) | np.append(guide, True))[short.site])
        few = short._replace(zone_start=kept.searchsorted(short.zone_start), site=short.site[kept])
        zones = _Zones(self.zones.won[kept], *map(np.copy, self.zones[1:]))
        other = Levels(few, zones, opening, self._pool)
        middle = random.uniform(0.4, 0.6, len(guide)) - random.uniform(0, _LEANING) * (
            2 * guide - 1
        )
        work = 2.0 * len(short.site)
        for push in _PUSH:
            if is_whole(opening) or self._pool.clock.expired():
                break
            work += other.step(rows, push * (opening[:-1] - middle))
        return opening[:-1], work

    def state_prices(self, duals: Duals) -> float:
        """Write the recent levels' average as prices. Return the zones' surplus if no sites tie."""
        short = self._short
        self._pool.share_out(short.zone_start, lambda span: _state(short, self.zones, span, duals))
        return float(short.instance.value @ self.zones.average)


def is_whole(opening: FloatArray) -> bool:
    """Say whether plain rounding would change next to nothing."""
    return bool(np.minimum(opening, 1 - opening).sum() < 0.2)


def first_levels(short: Shortlist, duals: Duals, worth: float, pool: ThreadPool) -> Levels:
    """Start from the first prices. Strides are on the scale of what a zone's best site adds."""
    value, won = short.instance.value, short.attraction / (1 + short.attraction)
    loss = np.bincount(item_zones(short), duals.usage * duals.centre, len(value))
    best = np.append(won, 0.0)[short.zone_start[:-1]] * (np.diff(short.zone_start) > 0)
    stride = best * worth * max(1.0, duals.opening[:-1].sum()) / (float(value @ best) or 1.0)
    level = duals.share - _FIRST_LEVEL * loss
    zones = _Zones(won, level, level.copy(), stride, np.full(len(value), np.inf))
    return Levels(short, zones, duals.opening, pool)


@kernel
def _step_zones(
    short: Shortlist,
    zones: _Zones,
    opening: FloatArray,
    averaging: float,
    span: Span,
    collected: FloatArray,
) -> None:
    """A level rises while the sites above it are more than one whole site open, and else falls.

    It stops at the rest, which is free. Adds each site's income and stiffness to `collected`.
    """
    site, won, rest = short.site, zones.won, len(opening) - 1
    for zone in range(span.first, span.end):
        start, end = np.uint64(short.zone_start[zone]), np.uint64(short.zone_start[zone + 1])
        old, stride = zones.level[zone], zones.stride[zone] / (1.0 + zones.above[zone])
        level, opened = old - stride, 0.0
        for item in range(start, end):
            if won[item] <= level:
                break
            opened += np.inf if site[item] == rest else opening[np.uint32(site[item])]
            level = won[item] if opened == np.inf else min(won[item], old + stride * (opened - 1))
        zones.level[zone] = level = max(level, 0.0)
        zones.average[zone] += averaging * (level - zones.average[zone])
        value, above = short.instance.value[zone], 0
        for item in range(start, end):
            if won[item] <= level:
                break
            collected[np.uint32(site[item]), 0] += value * (won[item] - level)
            collected[np.uint32(site[item]), 1] += value * zones.stride[zone]
            above += 1
        zones.above[zone] = above


@kernel
def _state(short: Shortlist, zones: _Zones, span: Span, duals: Duals) -> None:
    """Each zone uses its best sites, as far as they are open, until they add up to one."""
    won, level, rest = zones.won, zones.average, len(duals.opening) - 1
    for zone in range(span.first, span.end):
        room, duals.share[zone] = 1.0, 0.0
        for item in range(short.zone_start[zone], short.zone_start[zone + 1]):
            price = max(0.0, won[item] - level[zone]) * (short.site[item] != rest)
            duals.average[item] = duals.centre[item] = price
            duals.usage[item] = used = min(room, duals.opening[short.site[item]])
            duals.share[zone] += used * won[item]
            room -= used
