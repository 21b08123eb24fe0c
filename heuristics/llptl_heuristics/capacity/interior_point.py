"""How long to show each offer found so far, by a primal-dual interior-point method.

The LP gives each zone's offers times that add up to 1, and keeps each site's sales within its
room. Zones are eliminated from each Newton system, which leaves a band matrix over the sites. Steps
follow Mehrotra. When lockers are scarce the LP is so degenerate that the
simplex method takes a hundred times longer, and central prices also call for fewer offers.
"""

from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.trimming import truncated
from llptl_heuristics.parameters import PARAMETERS
from llptl_heuristics.runtime.arrays import FloatArray, OffsetArray, offsets
from llptl_heuristics.runtime.compiled import kernel
from llptl_heuristics.runtime.threads import CALL_WORK

_FIRST_TIME = 0.15
"""The part of the period that a new offer starts with. Less takes more steps to grow."""
_TO_BOUNDARY = 0.9
"""Longer steps lose the central path."""
_LEAST_BARRIER = 1e-24

_Direction = tuple[FloatArray, FloatArray]


class _Offers(NamedTuple):
    """Zone i has the offers `zone_start[i]:zone_start[i + 1]`, which are rows of a CSR matrix."""

    zone_start: OffsetArray
    start: OffsetArray
    site: OffsetArray
    parcels: FloatArray
    weight: FloatArray
    base: OffsetArray
    """By zone: the offer that the others are measured from."""


def banded_order(instance: Instance) -> OffsetArray:
    """Return the sites, so ordered that those which share zones are close, and the band narrow."""
    start, zones = instance.zone_start, np.arange(len(instance.value), dtype=np.int64)
    near = truncated(instance, np.minimum(start[1:], start[:-1] + 8), zones)
    shape = len(zones), len(instance.cost)
    pairs = sparse.csr_array((np.ones(len(near.site)), near.site, near.zone_start), shape)
    return np.asarray(reverse_cuthill_mckee((pairs.T @ pairs).tocsr(), True), dtype=np.int64)


class Mixing:
    """Parcels and margins must be scaled to about 1, and rival sites should have close numbers.

    The primal vector holds the offers' times and then the sites' spare room. The dual one holds by
    how much each offer trails its zone's best, and then the prices.
    """

    def __init__(self, first: sparse.csr_array, margin: FloatArray, room: FloatArray) -> None:
        zones, sites = first.shape
        self._margin, self._room = margin, room
        self.offers = sparse.vstack([sparse.csr_array(first.shape), first], format="csr")
        """Offers × sites, in parcels."""
        self.zone = np.tile(np.arange(zones), 2)
        price = np.full(sites, 0.5)
        earned = self._earnings(self.offers, self.zone, price).reshape(2, -1)
        barrier = 0.1 * float(first.sum()) / zones
        trail = earned.max(axis=0) + 2 * barrier - earned
        self._primal = np.append(np.full(2 * zones, 0.5), barrier / price)
        self._dual = np.append(trail, price)
        self._group()

    @property
    def time(self) -> FloatArray:
        return self._primal[: len(self.zone)]

    @property
    def price(self) -> FloatArray:
        return self._dual[len(self.zone) :]

    @property
    def is_spent(self) -> bool:
        """Whether steps can change only what is lost in rounding. More of them would overflow."""
        return self._barrier < _LEAST_BARRIER

    @property
    def _barrier(self) -> float:
        return float(np.mean(self._primal * self._dual))

    def add(self, offers: sparse.csr_array) -> None:
        """Take from one new offer a zone those that are clearly better at the present prices."""
        count, barrier, first = len(self.zone), self._barrier, self._start[:-1]
        known = np.maximum.reduceat(self._earnings(self.offers, self.zone, self.price), first)
        lead = self._earnings(offers, np.arange(len(first)), self.price) - known
        zones = np.flatnonzero(lead > barrier / 2 + 1e-14 * known)
        trail = np.minimum.reduceat(self._dual[:count], first)[zones] - lead[zones]
        wanted = np.maximum(trail, np.maximum(barrier, 0.5 * lead[zones]))
        lift, kept = np.zeros(len(first)), np.ones(len(first))
        lift[zones], kept[zones] = wanted - trail, 1 - _FIRST_TIME
        self._dual[:count] += lift[self.zone]
        self._primal[:count] *= kept[self.zone]
        self._dual = np.concatenate([self._dual[:count], wanted, self.price])
        self._primal = np.insert(self._primal, count, np.full(len(zones), _FIRST_TIME))
        self.offers = sparse.vstack([self.offers, offers[zones]], format="csr")
        self.zone = np.append(self.zone, zones)
        self._group()

    def step(self) -> Iterator[float]:
        """Move toward the best mix of the offers so far. Pause often, with the operations done."""
        primal, dual, barrier = self._primal, self._dual, self._barrier
        newton, product = (yield from self._newton_system()), primal * dual

        def reach(direction: _Direction) -> FloatArray:
            fastest = [(-direction[0] / primal).max(), (-direction[1] / dual).max()]
            return 1 / np.maximum(fastest, _TO_BOUNDARY)

        move = newton(-product)
        length = reach(move)
        reached = (primal + min(length[0], 1) * move[0]) * (dual + min(length[1], 1) * move[1])
        aim = barrier * max(0.1, (reached.mean() / barrier) ** 3)
        move = newton(aim - product - min(1.0, *length) * move[0] * move[1])
        length = reach(move)
        yield 5 * CALL_WORK + 300.0 * len(primal) + 40.0 * self.offers.nnz
        primal += _TO_BOUNDARY * length[0] * move[0]
        dual += _TO_BOUNDARY * length[1] * move[1]

    def _newton_system(self) -> Generator[float, None, Callable[[FloatArray], _Direction]]:
        """Return the map from a change in primal * dual to the move that makes it.

        Offers are measured from their zone's stiffest, whose huge weight then never enters a sum.
        """
        offers, zone, first, count = self.offers, self.zone, self._start[:-1], len(self.zone)
        by_site, weight = offers.T, self._primal / self._dual
        heaviest = np.flatnonzero(
            weight[:count] == np.maximum.reduceat(weight[:count], first)[zone]
        )
        base = heaviest[np.searchsorted(heaviest, first)]
        total = np.add.reduceat(weight[:count], first)
        factor = yield from self._factorised(weight, base)
        missing = self._room - by_site @ self.time - self._primal[count:]

        def balanced(change: FloatArray) -> tuple[FloatArray, FloatArray]:
            lift = (np.add.reduceat(change, first) / total)[zone]
            change = change - weight[:count] * lift
            change[base] = 0.0
            change[base] = -np.add.reduceat(change, first)
            return change, lift

        def solve(change: FloatArray) -> _Direction:
            push = change / self._dual
            excess = by_site @ balanced(push[:count])[0] + push[count:] - missing
            price = linalg.cho_solve_banded((factor, True), excess, check_finite=False)
            paid = offers @ price
            paid -= paid[base][zone]
            time, lift = balanced(push[:count] - weight[:count] * paid)
            spare = push[count:] - weight[count:] * price
            return np.append(time, spare), np.append(lift + paid, price)

        return solve

    def _factorised(
        self, weight: FloatArray, base: OffsetArray
    ) -> Generator[float, None, FloatArray]:
        matrix, sites = self.offers, len(self._room)
        start, site = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
        offers = _Offers(self._start, start, site, matrix.data, weight, base)
        edges = offers.start[self._start[:-1]]
        spread = np.maximum.reduceat(offers.site, edges) - np.minimum.reduceat(offers.site, edges)
        band = np.zeros((sites, spread.max() + 1))
        places, rows = np.full((2, sites), -1), np.empty((np.diff(self._start).max() + 2, sites))
        zone = 0
        while zone < len(base):
            zone, work = _add_covariances(offers, places, rows, band, zone, PARAMETERS.turn / 4)
            yield work
        yield band.size * spread.max() / 40
        band[:, 0] += weight[len(self.zone) :]
        for safety in 10.0 ** np.arange(-14, 0, 2):  # rounding can leave a pivot below zero
            band[:, 0] *= 1 + safety
            factor, failed = linalg.lapack.dpbtrf(band.T, lower=True)
            if not failed:
                break
        return np.asarray(factor)

    def _earnings(
        self, offers: sparse.csr_array, zone: OffsetArray, price: FloatArray
    ) -> FloatArray:
        return np.asarray(self._margin[zone] * (offers @ np.ones(len(price))) - offers @ price)

    def _group(self) -> None:
        order, count = np.argsort(self.zone, kind="stable"), len(self.zone)
        self.offers, self.zone = self.offers[order], self.zone[order]
        self._primal[:count], self._dual[:count] = self._primal[order], self._dual[order]
        self._start = offsets(np.bincount(self.zone))


@kernel
def _add_covariances(
    offers: _Offers,
    places: OffsetArray,
    rows: FloatArray,
    band: FloatArray,
    first_zone: int,
    most_work: float,
) -> tuple[int, float]:
    """Add some zones' weighted covariances to the band. Return the next zone, and the work."""
    place_of, site_at, mean, sums, work = places[0], places[1], rows[-1], rows[-2], 0.0
    weight, base = offers.weight, offers.base
    for zone in range(first_zone, len(base)):
        if work > most_work:
            return zone, work
        first, end, width = offers.zone_start[zone], offers.zone_start[zone + 1], 0
        for site in offers.site[offers.start[first] : offers.start[end]]:
            if place_of[site] < 0:
                place_of[site], site_at[width] = width, site
                width += 1
        count, total = end - first, weight[first:end].sum()
        rows[:count, :width] = 0.0
        for offer in range(first, end):
            for entry in range(offers.start[offer], offers.start[offer + 1]):
                rows[offer - first, place_of[offers.site[entry]]] = offers.parcels[entry]
        for place in range(width):
            origin, mean[place] = rows[base[zone] - first, place], 0.0
            for offer in range(count):
                rows[offer, place] -= origin
                mean[place] += weight[first + offer] / total * rows[offer, place]
            for offer in range(count):
                rows[offer, place] -= mean[place]
        for place in range(width):
            sums[: place + 1] = 0.0
            for offer in range(count):
                row, scaled = rows[offer], weight[first + offer] * rows[offer, place]
                for other in range(place + 1):
                    sums[other] += scaled * row[other]
            for other in range(place + 1):
                one, two = site_at[place], site_at[other]
                band[min(one, two), abs(one - two)] += sums[other]
            place_of[site_at[place]] = -1
        work += width * (8 * count + width * (1 + 0.2 * count))
    return len(base), work
