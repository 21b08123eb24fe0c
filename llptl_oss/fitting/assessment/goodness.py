"""Whether a fit describes its orders, where it does not, and what to try.

The orders are grouped in several ways. In each, the *miss* is the root mean square of the groups'
relative errors, less what chance could explain: the excess of Pearson's chi-square, per order. So a
long log is not failed for a slight flaw, nor a short one for its noise.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray, IndexArray
from llptl_oss.fitting.assessment import diagnostics
from llptl_oss.fitting.likelihood.choice_sets import ChoiceSets
from llptl_oss.territory.scales import distance_unit
from llptl_oss.territory.territory import Territory

_MOST_MISS = {"trips": 0.08, "distance": 0.05, "areas": 0.06, "lockers": 0.10}
_MOST_MISS_OF_TOTALS = 0.25
"""Totals cannot show how much of their spread comes from customers who order again and again."""
_CHANCE = 3.0
"""Standard deviations of the chi-square that count as chance."""
_SMALL_GROUP = 0.1
"""This part of the mean group is added to each divisor, so that no tiny group decides."""
_MOST_FAR_SHARE, _MOST_STRAY_SHARE = 0.4, 0.3
"""Plans take neither into account."""
_LEAST_USE, _LEAST_USE_BY_DEMAND, _MOST_USE = 0.02, 0.25, 0.98
"""Bounds on the lockers' share of the orders: in their best zone for the first two, and overall."""

_ADVICE = {
    "trips": "If a river, a railway or hills make straight lines misleading, give --streets or "
    "--distances. Check that each order's zone is the customer's home.",
    "areas": "If you can tell such areas apart, name a column of the zones with --zone-segment. If "
    "other companies have lockers there, give --rivals.",
    "lockers": "If some lockers opened or closed during the log, give --order-date with "
    "--site-opened or --site-closed; if some filled up, --site-capacity; if some are better "
    "placed or larger, --site-weight.",
}
_ADVICE["distance"] = _ADVICE["trips"]


class Goodness(NamedTuple):
    fits_well: bool | None
    """None where the data cannot show it."""
    misfits: tuple[str, ...] = ()
    advice: tuple[str, ...] = ()


class _Groups(NamedTuple):
    observed: FloatArray
    fitted: FloatArray
    sampling: FloatArray
    """The variance that thinned lists add to what is fitted."""

    @property
    def worst(self) -> int:
        return int(np.argmax((self.observed - self.fitted) ** 2 / self._divisor))

    @property
    def _divisor(self) -> FloatArray:
        return self.fitted + _SMALL_GROUP * self.fitted.mean() + 1

    def miss(self, dispersion: float) -> float:
        chance = (dispersion * self.fitted + self.sampling) / self._divisor
        spread = math.sqrt((2 * chance**2 + dispersion**2 * chance / self._divisor).sum())
        square = ((self.observed - self.fitted) ** 2 / self._divisor - chance).sum()
        return math.sqrt(max(square - _CHANCE * spread, 0) / self.observed.sum())


def judge_goodness(
    sets: ChoiceSets,
    expected: FloatArray,
    territory: Territory,
    dispersion: float,
    far: float,
    stray: float,
) -> Goodness:
    """`expected` holds the orders of each pair on the lists. `far` and `stray` are shares."""
    totals, misfits, advice = sets.chosen is None, [], []
    for name, groups, words in _groupings(sets, expected, territory):
        miss = groups.miss(1.0 if totals else dispersion)
        if miss > (_MOST_MISS_OF_TOTALS if totals else _MOST_MISS[name]):
            misfits.append(words.replace("{miss}", f"{miss:.0%}", 1))
            advice.append(_ADVICE[name])
    if far > _MOST_FAR_SHARE:
        misfits.append(f"The home zone says nothing about the choice for {far:.0%} of the orders.")
        advice.append(_ADVICE["trips"])
    if stray > _MOST_STRAY_SHARE:
        misfits.append(f"Over {stray:.0%} of customers ignore the threshold, which plans rely on.")
        advice.append("Plan with --gamma inf as well, or see what is at stake with llptl compare.")
    if misfits and not sets.has_outside:
        advice.insert(0, "Add the home deliveries: without them, kinds of customer are blurred.")
    fits_well = False if misfits else None if totals else True
    return Goodness(fits_well, tuple(misfits), tuple(dict.fromkeys(advice)))


def absurdities(sets: ChoiceSets, expected: FloatArray, by_demand: bool) -> list[str]:
    """Say what the fit implies that is hard to believe.

    `by_demand` is whether the outside option was taken to be the rest of the zones' demand.
    """
    if not sets.has_outside:
        return []
    use = (np.bincount(sets.lockers.zone, expected) / sets.demand).max()
    overall = sets.totals.sum() / sets.demand.sum()
    period = "Check that the zones' demand counts all parcels, over the same period as the orders."
    if use < (_LEAST_USE_BY_DEMAND if by_demand else _LEAST_USE):
        cure = period if by_demand else "Check that the log holds all of the locker orders."
        return [
            f"Hardly anybody seems to use a locker: by the fit, no zone sends them over "
            f"{100 * use:.2g}% of its orders. {cure}"
        ]
    if overall > _MOST_USE:
        cure = period if by_demand else "Check that the log holds all of the home deliveries."
        return [f"Nearly everybody seems to use a locker: {overall:.1%} of all orders. {cure}"]
    return []


def _groupings(
    sets: ChoiceSets, expected: FloatArray, territory: Territory
) -> Iterator[tuple[str, _Groups, str]]:
    """Yield each way to group the locker orders, with words for its worst group."""
    lockers, count, unit = sets.lockers, len(sets.totals), distance_unit(territory)

    def grouped(observed: FloatArray, group: IndexArray) -> tuple[_Groups, int, str]:
        sampling = expected**2 * (1 - 1 / lockers.number)
        sums = (np.bincount(group, each, len(observed)) for each in (expected, sampling))
        groups = _Groups._make([observed, *sums])
        seen, fitted = observed[worst := groups.worst], groups.fitted[worst]
        return groups, worst, f"{seen:,.0f} locker orders where the fit expects {fitted:,.0f}"

    def span(edges: FloatArray, band: int) -> str:
        end = f"to {edges[band + 1]:g}" if band + 1 < len(edges) else "or more"
        return f"{edges[band]:g} {end}" + f" {unit}" * bool(unit)

    groups, worst, counts = grouped(sets.totals, lockers.locker)
    words = f"{territory.site_ids[worst]!r} had {counts}."
    yield "lockers", groups, "It misses the lockers' totals by {miss} beyond chance: " + words
    if (chosen := sets.chosen) is None:
        return
    orders = chosen.number * (chosen.locker < count)
    edges = diagnostics.edges(lockers.distance, expected)
    observed = diagnostics.sums(edges, chosen.distance, orders)
    groups, worst, counts = grouped(observed, diagnostics.bands(edges, lockers.distance))
    words = f"at {span(edges, worst)} there are {counts}."
    yield "trips", groups, "It misses the lengths of trips by {miss} beyond chance: " + words
    if sets.outside is None:
        return
    orders, nearest = sets.demand - sets.outside, sets.nearest
    observed = diagnostics.sums(edges, nearest, orders)
    groups, worst, counts = grouped(observed, diagnostics.bands(edges, nearest)[lockers.zone])
    words = f"zones whose nearest is {span(edges, worst)} away placed {counts}."
    yield "distance", groups, "It misses how use falls with distance by {miss}: " + words
    area = np.zeros(len(nearest), dtype=np.int32)
    at = lockers.distance == nearest[lockers.zone]
    area[lockers.zone[at]] = lockers.locker[at]
    groups, worst, counts = grouped(
        np.bincount(area, orders, count).astype(float), area[lockers.zone]
    )
    words = f"the zones around {territory.site_ids[worst]!r} placed {counts}."
    yield "areas", groups, "Areas differ by {miss} more than it allows for: " + words
