"""Each zone's best offer under the general Luce model: threshold, dominance pairs and a cap."""

from collections.abc import Callable

import numpy as np

from llptl_heuristics.core import offers
from llptl_heuristics.core.instance import DominancePairs, Instance
from llptl_heuristics.cpsat.conflicts import (
    first_dominated,
    heaviest_with,
    paired_places,
    settle_plain_conflicts,
)
from llptl_heuristics.parameters import PARAMETERS
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray, owners


class OutOfTime(Exception):
    """The caller's `stop` said to give up before the work was done."""


class ZoneSolver:
    """Exact offers, cached per zone and set of open sites that can matter to it.

    Unless `always` is set, CP-SAT runs only if the sweep's offer holds a dominance pair:
    the sweep ignores pairs, so an offer of its that holds none is the best. CP-SAT's rounding
    error is stated in `offer_model.heaviest_set`; weights are always summed in floating point.
    """

    def __init__(self, instance: Instance, pairs: DominancePairs | None, always: bool) -> None:
        if not instance.choice.restricted:
            raise ValueError("Unrestricted choice leaves no offer to choose.")
        self.instance = instance
        self.pairs, self.has_pairs = pairs or DominancePairs({}, {}), pairs is not None
        self.always = always
        self.solves = 0
        """How many offers CP-SAT has been asked for."""
        self._cache: dict[tuple[int, bytes], OffsetArray] = {}

    def best_offers(
        self, is_open: BoolArray, stop: Callable[[], bool] | None = None
    ) -> tuple[FloatArray, BoolArray]:
        """Return the summed attraction that each zone uses, and which pairs make it up.

        Raises `OutOfTime` if `stop`, which is asked between zones, returns true.
        """
        instance = self.instance
        weight, used = offers.best_offers(instance, is_open)
        for zone in np.flatnonzero(weight).tolist() if self.always else self._in_conflict(used):
            if stop is not None and stop():
                raise OutOfTime
            offer = self._solve(zone, self._open_pairs(zone, is_open))
            used[instance.zone_start[zone] : instance.zone_start[zone + 1]] = False
            used[offer] = True
            weight[zone] = instance.attraction[offer].sum()
        return weight, used

    def profit(self, is_open: BoolArray, stop: Callable[[], bool] | None = None) -> float:
        """Return a plan's profit. `stop` is as in `best_offers`."""
        weight, _ = self.best_offers(is_open, stop)
        return offers.revenue_of(self.instance, weight) - self.instance.cost_of(is_open)

    def closing_losses(self, is_open: BoolArray) -> FloatArray:
        """Return, for each site, the revenue lost if it alone were closed."""
        instance, lost = self.instance, np.zeros(len(is_open))
        weight, used = self.best_offers(is_open)
        for zone, site in zip(owners(instance.zone_start)[used], instance.site[used], strict=True):
            offer = self.offer(int(zone), is_open & (np.arange(len(lost)) != site))
            fall = offers.share(weight[zone]) - offers.share(instance.attraction[offer].sum())
            lost[site] += instance.value[zone] * fall
        return lost

    def offer(self, zone: int, is_open: BoolArray) -> OffsetArray:
        """Return the pairs that make up one zone's best offer."""
        instance, pairs = self.instance, self._open_pairs(zone, is_open)
        if not self.always:
            attraction = instance.attraction[pairs]
            _, top, end = offers.best_window(attraction, 0, len(pairs), instance.choice)
            if not self._conflicts(zone, pairs[top:end]):
                return pairs[top:end]
        return self._solve(zone, pairs)

    def _open_pairs(self, zone: int, is_open: BoolArray) -> OffsetArray:
        start, stop = self.instance.zone_start[zone : zone + 2]
        return start + is_open[self.instance.site[start:stop]].nonzero()[0]

    def _conflicts(self, zone: int, pairs: OffsetArray) -> list[tuple[int, int]]:
        return paired_places(self.instance.site[pairs].tolist(), self.pairs.of(zone))

    def _in_conflict(self, used: BoolArray) -> list[int]:
        """Return the zones whose offer holds both sites of a dominance pair."""
        instance, pairs = self.instance, np.flatnonzero(used)
        start = np.searchsorted(pairs, instance.zone_start)
        winners = np.flatnonzero(np.isin(instance.site[pairs], list(self.pairs.shared)))
        suspects = {*(np.searchsorted(start, winners, side="right") - 1).tolist(), *self.pairs.own}
        return [
            zone
            for zone in sorted(suspects)
            if self._conflicts(zone, pairs[start[zone] : start[zone + 1]])
        ]

    def _solve(self, zone: int, pairs: OffsetArray) -> OffsetArray:
        """Return the best offer among these pairs.

        Sites whose fate is plain are settled first, so that a change far from the zone finds
        the same entry in the cache.
        """
        if len(pairs) < 2:
            return pairs
        choice, attraction = self.instance.choice, self.instance.attraction[pairs]
        first = first_dominated(attraction, choice.ratio)
        # A site is useless if no offer that holds it outweighs the best site alone.
        count = int(np.count_nonzero(heaviest_with(attraction, first) >= attraction[0]))
        pairs = pairs[:count]
        contested = np.full(count, count > choice.max_offered)
        contested |= first[:count] < count
        contested[first[0] :] = True
        conflicts, beaten = self._conflicts(zone, pairs), np.zeros(count, dtype=np.bool_)
        if conflicts and not self.always and not contested.any():
            losers, conflicts = settle_plain_conflicts(attraction.tolist(), conflicts)
            beaten[losers] = True
        contested[[place for pair in conflicts for place in pair]] = True
        sure = pairs[~(contested | beaten)]
        if not contested.any():
            return sure
        return np.concatenate((sure, self._contest(zone, pairs[contested])))

    def _contest(self, zone: int, pairs: OffsetArray) -> OffsetArray:
        key = (zone, self.instance.site[pairs].tobytes())
        if (offer := self._cache.get(key)) is None:
            from llptl_heuristics.cpsat.offer_model import heaviest_set  # OR-Tools loads slowly

            choice, attraction = self.instance.choice, self.instance.attraction[pairs]
            first, paired = first_dominated(attraction, choice.ratio), self._conflicts(zone, pairs)
            places = heaviest_set(attraction.tolist(), first.tolist(), paired, choice.max_offered)
            if len(self._cache) * PARAMETERS.near_sites >= PARAMETERS.most_entries:
                self._cache.clear()
            offer = self._cache[key] = pairs[places]
            self.solves += 1
        return offer
