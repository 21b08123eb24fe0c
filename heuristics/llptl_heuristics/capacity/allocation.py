"""The score of a plan: the mix of offers that earns most within the sites' capacities.

It is the choice-based LP, solved by column generation. Any prices of room bound the revenue from
above, and any mix can be rationed to fit. So the score can be cut short at any step, and is proved
by the two meeting.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from llptl_heuristics.capacity.assortment import Assortment, best_assortment, new_assortment
from llptl_heuristics.capacity.interior_point import Mixing, banded_order
from llptl_heuristics.capacity.room import Room
from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.rules import of_plan
from llptl_heuristics.core.trimming import only
from llptl_heuristics.runtime.arrays import (
    BoolArray,
    FloatArray,
    IndexArray,
    OffsetArray,
    PlanArray,
)
from llptl_heuristics.runtime.compiled import kernel
from llptl_heuristics.runtime.threads import CALL_WORK, MANY_ENTRIES

_EXACT = 1e-11
"""The revenue is sought to this part of itself."""
_MOST_STEPS, _STALLED_STEPS = 300, 6
"""The method ends after so many steps in all, or in a row at the limit of rounding."""
_PASSES = 30
"""Of proportional fitting, for a mix with so many entries that its LP may have to be cut short."""
_NEAR_LIMIT = 1e-7
"""The interior-point method never quite reaches a price of 0, or of the whole margin."""


class _Mix(NamedTuple):
    """Offers, each shown to its zone for a part of the period."""

    offers: sparse.csr_array
    """Offers × columns. Times `scale`, by offer, these are shares."""
    scale: FloatArray
    site: OffsetArray
    """By column."""
    zone: OffsetArray
    time: FloatArray


class Allocation:
    """Who is served where, as far as that has been worked out. Each `advance` is brief."""

    def __init__(self, instance: Instance, room: Room, plan: PlanArray) -> None:
        self.plan, self.room, self._cost = plan, room, instance.cost_of(plan)
        self._capacity, self._passes = of_plan(room.capacity, plan), _PASSES
        self._built: Instance | None = only(instance, self._capacity > 0)
        self.work = 5 * CALL_WORK + 3.0 * len(instance.site)
        """The operations so far, counted so that one takes roughly a nanosecond."""
        self.revenue, self.bound = -1.0, np.inf
        """Of the best mix found, and on that of any."""
        self.price: FloatArray = np.zeros(len(plan))
        """What more room would earn at each site that has some, per parcel."""
        offers, surplus = self._try_prices(self.price)
        zones, sites, top = np.arange(len(surplus)), np.arange(len(plan)), float(room.margin.max())
        self._try_mix(_Mix(offers, np.ones(len(zones)), sites, zones, np.ones(len(zones))))
        self.fits = bool((self._kept == 1).all())
        """Whether every zone has its best offer all the time."""
        if not self.fits and (if_full := top * self._capacity.sum()) < self.bound:
            self.bound, self.price = if_full, np.where(self._capacity > 0, top, 0.0)
        self._steps: Iterator[None] | None = None
        if not (self.fits or self.is_exact):
            self._steps = self._generate_columns(offers, np.flatnonzero(room.demand * surplus > 0))

    @property
    def profit(self) -> float:
        return self.revenue - self._cost

    @property
    def ceiling(self) -> float:
        """The most profit that the plan could yet turn out to earn."""
        return max(self.bound, self.revenue) - self._cost

    @property
    def is_exact(self) -> bool:
        return self.bound - self.revenue <= _EXACT * self.bound

    @property
    def finished(self) -> bool:
        return self._steps is None

    def advance(self) -> None:
        if self._steps is not None and next(self._steps, True):
            self.stop()

    def stop(self) -> None:
        """Let go of all that is needed only to go on."""
        self._steps = self._built = None

    def completed(self, most_work: float = np.inf) -> "Allocation":
        if most_work == np.inf:  # proportional fitting only helps a score that is cut short
            self._passes = 0
        while not self.finished and self.work < most_work:
            self.advance()
        return self

    @cached_property
    def share(self) -> sparse.csr_array:
        """Zones × sites: the part of a zone's demand that a site wins over the period."""
        mix = self._mix
        return self._over_period(mix.offers, mix.time * mix.scale, self._kept)

    @cached_property
    def time(self) -> sparse.csr_array:
        """Zones × sites: the part of the period for which a site is on offer to a zone.

        An overfull site is hidden until it fits. Any lower sales can be had from an offer's nested
        subsets, which drop the most overfull site first.
        """
        mix, order = self._mix, np.argsort(self._kept, kind="stable")
        shown = mix.offers.tocsc()[:, order].tocsr()
        start, kept = shown.indptr.astype(np.int64), self._kept[order][shown.indices]
        _time_shown(start, shown.data, mix.scale, kept)
        return self._over_period(shown[:, np.argsort(order)], mix.time, np.ones(len(order)))

    def _over_period(
        self, values: sparse.csr_array, by_offer: FloatArray, by_column: FloatArray
    ) -> sparse.csr_array:
        mix, zones = self._mix, len(self.room.demand)
        blend = sparse.csr_array(
            (by_offer, (mix.zone, np.arange(len(by_offer)))), (zones, len(by_offer))
        )
        total = blend @ values
        by_site = (total.data * by_column[total.indices], mix.site[total.indices], total.indptr)
        return sparse.csr_array(by_site, (zones, len(self.plan)))

    def _try_prices(self, price: FloatArray) -> tuple[sparse.csr_array, FloatArray]:
        assert self._built
        offers, surplus = _best_offers(self._built, self.room, price)
        self.work += 80.0 * len(self._built.site) + 150.0 * len(surplus)
        if (dual := float(self.room.demand @ surplus + price @ self._capacity)) < self.bound:
            self.bound, self.price = dual, price
        return offers, surplus

    def _try_mix(self, mix: _Mix) -> None:
        """Ration a mix: hide each overfull site until it fits.

        Hiding one leaves more for the others in its offers. Each pass of proportional fitting wins
        some of that back, as if every site's attraction were scaled by the part of it kept.
        """
        parcels = mix.time * mix.scale * self.room.demand[mix.zone]
        capacity = self._capacity[mix.site]
        kept, boost = np.ones(len(capacity)), np.ones(len(parcels))
        passes = self._passes * (mix.offers.nnz > MANY_ENTRIES)
        for left in range(passes, -1, -1):
            wanted = (parcels * boost) @ mix.offers
            fitting = np.divide(capacity, wanted, out=np.ones_like(kept), where=wanted > capacity)
            kept = fitting if left else np.minimum(kept, fitting)
            if left:
                boost = 1 / np.maximum(1 - mix.scale * (mix.offers @ (1 - kept)), _NEAR_LIMIT)
        revenue = float((parcels * boost * self.room.margin[mix.zone]) @ mix.offers @ kept)
        self.work += 3.0 * passes * mix.offers.nnz
        if revenue > self.revenue:
            self.revenue, self._mix, self._kept = revenue, mix._replace(time=mix.time * boost), kept

    def _generate_columns(self, offers: sparse.csr_array, buying: OffsetArray) -> Iterator[None]:
        assert self._built
        demand, margin, top = self.room.demand, self.room.margin, float(self.room.margin.max())
        sites, capacity = banded_order(self._built), self._capacity
        sites = sites[capacity[sites] > 0]
        parcel = float(np.minimum(demand @ offers, 10 * capacity).sum()) / len(buying)
        places = (np.arange(len(buying)), buying)
        to_parcels = sparse.csr_array((demand[buying] / parcel, places), (len(buying), len(demand)))
        lp = Mixing((to_parcels @ offers)[:, sites], margin[buying] / top, capacity[sites] / parcel)
        idle = 0
        for _ in range(_MOST_STEPS):
            gap, trial = self.bound - self.revenue, np.zeros(len(capacity))
            trial[sites] = top * np.minimum(lp.price, 1.0)
            offers, zone = self._try_prices(trial)[0], buying[lp.zone]
            self._try_mix(_Mix(lp.offers, parcel / demand[zone], sites, zone, lp.time.copy()))
            is_stalling = 0.9 * gap < self.bound - self.revenue < 100 * _EXACT * self.bound
            if (
                self.is_exact
                or (idle := idle + 1 if is_stalling else 0) > _STALLED_STEPS
                or lp.is_spent
            ):
                break
            yield
            lp.add((to_parcels @ offers)[:, sites])
            for work in lp.step():
                self.work += work
                yield
        price = np.where(self.price < _NEAR_LIMIT * top, 0.0, self.price)
        self._try_prices(np.where(price > (1 - _NEAR_LIMIT) * top, top, price))
        self.price, empty, mix = price, np.flatnonzero(demand == 0), self._mix
        if len(empty) and mix.site is sites:  # zones with no demand are in no LP, but have shares
            offers = _best_offers(self._built, self.room, price)[0][empty][:, sites]
            scale, time = (
                np.append(column, np.ones(len(empty))) for column in (mix.scale, mix.time)
            )
            offers = sparse.vstack([mix.offers, offers], format="csr")
            self._mix = _Mix(offers, scale, sites, np.append(mix.zone, empty), time)


def unlimited_loads(instance: Instance, room: Room, is_open: BoolArray) -> FloatArray:
    """Return the parcels that these sites would get if none could fill up."""
    offers = _best_offers(only(instance, is_open), room, np.zeros(len(is_open)))[0]
    return np.asarray(room.demand @ offers)


def surpluses(instance: Instance, room: Room, scored: Allocation) -> FloatArray:
    """Return what each zone's best offer earns for a parcel, net of an allocation's prices."""
    built = only(instance, of_plan(room.capacity, scored.plan) > 0)
    return _best_offers(built, room, scored.price)[1]


def _best_offers(
    built: Instance, room: Room, price: FloatArray
) -> tuple[sparse.csr_array, FloatArray]:
    """Return the shares under each zone's best offer at these prices, and its surplus a parcel."""
    surplus, start = room.margin.copy(), np.zeros_like(built.zone_start)
    offers = np.empty(len(built.site)), np.empty_like(built.site), start
    _offer_all(built, new_assortment(len(price)), price, surplus, *offers)
    share, site = (column[: start[-1]].copy() for column in offers[:2])
    return sparse.csr_array((share, site, start), shape=(len(surplus), len(price))), surplus


@kernel
def _offer_all(
    built: Instance,
    assortment: Assortment,
    price: FloatArray,
    surplus: FloatArray,
    share: FloatArray,
    site: IndexArray,
    start: OffsetArray,
) -> None:
    """`surplus` comes with each zone's margin. The last three are filled as a sparse matrix.

    A site cannot lead the best offer if all from it on would earn less than an earlier one alone.
    So a zone's list is read only as far as the weakest site that a possible leader tolerates.
    """
    for zone in range(len(surplus)):
        first, stop, margin = built.zone_start[zone], built.zone_start[zone + 1], surplus[zone]
        count, alone, leader, end = 0, 0.0, 0.0, start[zone]
        for pair in range(first, stop):
            attraction, net = built.attraction[pair], margin - price[built.site[pair]]
            if margin * attraction * (stop - pair) > alone:
                alone, leader = max(alone, net * attraction / (1 + attraction)), attraction
            elif leader > built.choice.ratio * attraction:
                break
            assortment.attraction[count], assortment.margin[count] = attraction, net
            count += 1
        surplus[zone] = best_assortment(assortment, count, built.choice, 0.0)
        for place in range(count):
            if assortment.share[place]:
                share[end], site[end] = assortment.share[place], built.site[first + place]
                end += 1
        start[zone + 1] = end


@kernel
def _time_shown(
    start: OffsetArray, entries: FloatArray, scale: FloatArray, kept: FloatArray
) -> None:
    """Turn each offer's shares, sorted by rising `kept`, into times.

    A subset's weight is 1 less the shares lost, and its time is what it adds to its first site's.
    """
    for offer in range(len(start) - 1):
        lost, below, time = 0.0, 0.0, 0.0
        for entry in range(start[offer], start[offer + 1]):
            time += (kept[entry] - below) * max(0.0, 1.0 - lost)
            below, lost = kept[entry], lost + scale[offer] * entries[entry]
            entries[entry] = time
