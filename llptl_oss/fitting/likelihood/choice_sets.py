"""The lockers that each zone could have used, and the orders that went to them.

A long list is thinned by sampling of alternatives (McFadden): its best lockers are all kept, and
further down one locker, drawn at random, stands for a run of its neighbours in the ranking. Every
sum over the list stays unbiased, and an order always keeps the distance of its own locker.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, IndexArray
from llptl_oss import limits
from llptl_oss.errors import InputError
from llptl_oss.inputs.orders.order_file import Orders
from llptl_oss.territory.building.attraction import neighbours
from llptl_oss.territory.proximity import Block, Effort
from llptl_oss.territory.territory import Distances, Territory

KEEP_ALL_PAIRS = 250_000
"""With no more zones × lockers than this, no list is thinned."""

_SHORTEST_LIST = 64
_SHORTEST_LIST_FOR_TOTALS = 192  # a stand-in takes the volume of the lockers that it stands for
_ZONES_PER_BLOCK = 128

Ranking = Callable[[FloatArray, FloatArray], FloatArray]
"""From distances and the logarithms of weights to a key that is least for the best locker."""


class Pairs(NamedTuple):
    """Zone-locker pairs, in the order of their zones."""

    zone: IndexArray
    locker: IndexArray
    distance: FloatArray
    log_weight: FloatArray
    number: FloatArray
    """How many lockers the pair stands for; among chosen pairs, how many orders it had."""


class Periods(NamedTuple):
    """Each zone's orders in each period in which it had any. No locker opens or closes in one."""

    zone: IndexArray
    period: IndexArray
    orders: FloatArray


class ChoiceSets(NamedTuple):
    """All that a likelihood needs. Only zones with orders and a locker in reach are numbered."""

    lockers: Pairs
    rivals: Pairs | None
    chosen: Pairs | None
    """By zone and then period; None where only totals are known. The locker after the last stands
    for the outside option."""
    chosen_period: IndexArray
    periods: Periods
    open_in: tuple[IndexArray, IndexArray]
    """The first period in which each locker was open, and the first in which it no longer was."""
    usable: BoolArray
    """The lockers that some zone could use."""
    zones: IndexArray
    """Where each zone stands in the territory."""
    outside: FloatArray | None
    """Each zone's orders that took the outside option, where they are known."""
    totals: FloatArray
    """Each locker's orders, less those out of reach."""
    demand: FloatArray
    """Each zone's orders."""
    outside_factor: FloatArray
    weighted: bool
    thinned: bool
    out_of_reach: float
    """Orders that went to a locker out of reach, or came from a zone that has none in reach."""

    @property
    def has_outside(self) -> bool:
        """Whether the data says how often the outside option is taken."""
        return self.chosen is None or self.outside is not None

    @property
    def unit(self) -> str:
        """What counts as one independent observation."""
        return "locker" if self.chosen is None else "zone"

    @property
    def outside_share(self) -> float:
        return 0.0 if self.outside is None else float(self.outside.sum() / self.demand.sum())

    @property
    def dated(self) -> bool:
        """Whether some locker was open for only a part of the log."""
        opens, closes = self.open_in
        return bool(opens.any() or (closes <= self.periods.period.max()).any())

    @property
    def order_count(self) -> float:
        return float((self.totals if self.chosen is None else self.demand).sum())

    @property
    def nearest(self) -> FloatArray:
        nearest = np.full(len(self.demand), np.inf)
        np.minimum.at(nearest, self.lockers.zone, self.lockers.distance)
        return nearest


def choice_sets(
    territory: Territory,
    orders: Orders,
    furthest: float,
    ranking: Ranking | None = None,
    effort: Effort | None = None,
) -> ChoiceSets:
    """Return each zone's lockers, ranked by distance unless another ranking is given."""
    wanted = orders.demand > 0
    shortest = _SHORTEST_LIST_FOR_TOTALS if orders.counts is None else _SHORTEST_LIST
    length = max(shortest, KEEP_ALL_PAIRS // int(wanted.sum()))
    limits.require_room_for_pairs(4 * wanted.sum() * min(length, len(territory.site_ids)))
    lister = _Lister(territory, wanted, furthest, length, ranking, effort)

    weight = _log_weight(territory.site_weight, len(territory.site_ids))
    forbidden = set(territory.forbidden)
    weight[[site in forbidden for site in territory.site_ids]] = -np.inf
    weight[orders.open_in[0] >= orders.open_in[1]] = -np.inf
    table, points = territory.site_distances, territory.site_points
    lockers, chosen = lister.pairs(table, points, weight, orders.counts)

    reached = np.bincount(lockers.zone, minlength=len(wanted)) > 0
    if chosen is None:
        in_reach = np.bincount(lockers.locker, minlength=len(weight)) > 0
        totals, demand, outside = orders.totals * in_reach, orders.demand, None
    else:
        totals = np.bincount(chosen.locker, chosen.number, len(weight)).astype(float)
        outside = orders.outside * reached
        demand = np.bincount(chosen.zone, chosen.number, len(wanted)) + outside
    if not totals.any():
        raise InputError(
            f"{orders.name}: no order went to a locker within reach of its zone. Check "
            "--max-distance, the distance table, and the sites' status and weight."
        )
    kept = reached & (demand > 0)
    factor = np.ones(len(kept)) if territory.zone_outside is None else territory.zone_outside
    zones = np.flatnonzero(kept).astype(np.int32)
    period = np.zeros(len(zones), dtype=np.int32)
    periods = Periods(np.arange(len(zones), dtype=np.int32), period, demand[kept])
    if chosen is not None:
        chosen, period, periods = _by_period(chosen, orders, kept)
    sets = ChoiceSets(
        lockers=_of_zones(lockers, kept),
        rivals=None,
        chosen=chosen,
        chosen_period=period,
        periods=periods,
        open_in=orders.open_in,
        usable=(totals > 0) | (np.bincount(lockers.locker, minlength=len(weight)) > 0),
        zones=zones,
        outside=outside[kept] if outside is not None and outside.any() else None,
        totals=totals,
        demand=demand[kept],
        outside_factor=factor[kept],
        weighted=territory.site_weight is not None or territory.rival_weight is not None,
        thinned=bool(lockers.number.max() > 1),
        out_of_reach=float(
            (orders.totals - totals if chosen is None else orders.demand - demand).sum().round(6)
        ),
    )
    if territory.rival_ids and sets.has_outside:
        weight = _log_weight(territory.rival_weight, len(territory.rival_ids))
        rivals, _ = lister.pairs(territory.rival_distances, territory.rival_points, weight)
        sets = sets._replace(rivals=_of_zones(rivals, kept))
    return sets


def _by_period(chosen: Pairs, orders: Orders, kept: BoolArray) -> tuple[Pairs, IndexArray, Periods]:
    """Split the chosen pairs by period, and add the orders that took the outside option."""
    assert orders.by_period is not None
    table, home = orders.by_period.tocoo(), len(orders.totals)
    zone, period = np.divmod(table.row.astype(np.int32), table.shape[0] // len(kept))
    numbered = np.arange(1, len(chosen.zone) + 1), (chosen.zone, chosen.locker)
    pair = sparse.csr_array(numbered, shape=(len(kept), home + 1))[zone, table.col]
    rows = np.flatnonzero(kept[zone] & ((pair > 0) | (table.col == home)) & (table.data != 0))
    distance, log_weight = (np.append(0.0, column)[pair[rows]] for column in chosen[2:4])
    locker, period = table.col[rows].astype(np.int32), period[rows]
    pairs = _of_zones(Pairs(zone[rows], locker, distance, log_weight, table.data[rows]), kept)
    first = np.flatnonzero(np.diff(table.row[rows], prepend=-1))
    periods = Periods(pairs.zone[first], period[first], np.add.reduceat(pairs.number, first))
    return pairs, period, periods


class _Lister:
    def __init__(
        self,
        territory: Territory,
        wanted: BoolArray,
        furthest: float,
        length: int,
        ranking: Ranking | None,
        effort: Effort | None,
    ) -> None:
        self._territory, self._wanted, self._length = territory, wanted, length
        self._furthest, self._ranking = furthest * (1 + 1e-12), ranking
        self._effort = effort

    def pairs(
        self,
        table: Distances | None,
        points: FloatArray | None,
        log_weight: FloatArray,
        counts: sparse.csr_array | None = None,
    ) -> tuple[Pairs, Pairs | None]:
        """Return the pairs on the zones' lists, and those that have orders in `counts`."""
        random = np.random.default_rng(0)
        edges = _runs(len(log_weight), self._length)
        listed: list[tuple[np.ndarray, ...]] = []
        chosen: list[tuple[np.ndarray, ...]] = []
        for zones, lockers, distance in self._blocks(table, points):
            zones, distance = zones[self._wanted[zones]], distance[self._wanted[zones]]
            distance[(distance > self._furthest) | np.isinf(log_weight[lockers])] = np.inf
            if counts is not None:
                found = counts[zones][:, lockers].tocoo()
                away = distance[found.row, found.col]
                chosen.append((zones[found.row], lockers[found.col], away, found.data))
            key = distance
            if self._ranking is not None:
                with np.errstate(invalid="ignore"):  # NaN, for a pair out of reach, sorts last
                    key = self._ranking(distance, log_weight[lockers])
            ranks = edges[:-1] + random.integers(np.diff(edges), size=(len(zones), len(edges) - 1))
            row, run = np.nonzero(ranks < len(lockers))
            column = np.argsort(key, axis=1)[row, ranks[row, run]]
            listed.append((zones[row], lockers[column], distance[row, column], np.diff(edges)[run]))
        return _joined(listed, log_weight), None if counts is None else _joined(chosen, log_weight)

    def _blocks(self, table: Distances | None, points: FloatArray | None) -> Iterator[Block]:
        count = len(self._wanted)
        if table is None:
            if points is None or self._territory.zone_points is None:
                raise InputError("Zones and sites need coordinates, or a table of distances.")
            search = neighbours(self._territory, points, self._effort)
            yield from search.blocks(np.full(count, self._furthest))
            return
        order = np.argsort(table.zone, kind="stable")
        firsts = np.arange(0, count, _ZONES_PER_BLOCK, dtype=np.int32)
        cuts = np.searchsorted(table.zone[order], firsts[1:])
        for first, rows in zip(firsts.tolist(), np.split(order, cuts), strict=True):
            zones = np.arange(first, min(first + _ZONES_PER_BLOCK, count), dtype=np.int32)
            lockers, column = np.unique(table.locker[rows], return_inverse=True)
            distance = np.full((len(zones), len(lockers)), np.inf)
            distance[table.zone[rows] - first, column] = table.distance[rows]
            yield zones, lockers, distance


def _runs(lockers: int, length: int) -> np.ndarray:
    """Return the edges of about `length` runs of ranks: single ones, then ever longer ones."""
    if lockers <= length:
        return np.arange(lockers + 1)
    single = max(k for k in range(1, length) if k == 1 or k * (1 + math.log(lockers / k)) <= length)
    further = np.geomspace(single, lockers, length - single + 1).round().astype(np.int64)
    return np.union1d(np.arange(single), further)


def _joined(pieces: list[tuple[np.ndarray, ...]], log_weight: FloatArray) -> Pairs:
    zone, locker, distance, count = map(np.concatenate, zip(*pieces, strict=True))
    kept = np.flatnonzero(np.isfinite(distance) & (count > 0))
    kept = kept[np.argsort(zone[kept], kind="stable")]
    locker = locker[kept].astype(np.int32)
    return Pairs(zone[kept], locker, distance[kept], log_weight[locker], count[kept].astype(float))


def _of_zones(pairs: Pairs, kept: BoolArray) -> Pairs:
    pairs = Pairs._make(column[kept[pairs.zone]] for column in pairs)
    return pairs._replace(zone=(np.cumsum(kept) - 1).astype(np.int32)[pairs.zone])


def _log_weight(weight: FloatArray | None, count: int) -> FloatArray:
    with np.errstate(divide="ignore"):
        return np.zeros(count) if weight is None else np.log(weight)
