"""From compartments to parcels a period, by playing the rhythm at a few rates."""

import math
from bisect import bisect_left
from dataclasses import dataclass, field

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.territory.turnover.compartments import empty_locker, fill_in_order
from llptl_oss.territory.turnover.rhythm import Rhythm
from llptl_oss.territory.turnover.wording import days_text, in_words

_RATES = 1.5 ** np.arange(-22, 15)
"""Parcels offered a day. Beyond the last, chance hardly counts and the need is proportional."""
_PARCELS, _DAYS = 100_000, (1400, 100_000)
"""Played at each rate, within so many days. More would be slower, and less would be noisier."""


@dataclass(frozen=True, eq=False)
class Turnover:
    """A locker's capacity is what it takes when it turns away `time_full` of its parcels."""

    rhythm: Rhythm
    period_days: float
    time_full: float
    for_peak: bool = False
    """Whether that share holds in the busiest four weeks, and not over the whole calendar."""
    compartments: dict[float, int] = field(default_factory=dict)
    """Of each capacity that it has given."""
    _played: dict[float, tuple[float, float]] = field(default_factory=dict, repr=False)

    def capacity(self, compartments: FloatArray) -> FloatArray:
        """Return the parcels that each locker takes in a period of average days."""
        counts, place = np.unique(compartments, return_inverse=True)
        parcels = [self._taken(count) * self.period_days if count else 0.0 for count in counts]
        self.compartments.update(zip(parcels, map(int, counts), strict=True))
        return np.array(parcels)[place]

    def most_parcels(self, capacity: FloatArray) -> FloatArray:
        """Return what lockers of these capacities would take if they were always full."""
        turns = self.period_days / max(self.rhythm.stays.mean(), 1e-9)
        return np.array([max(self.compartments.get(each, 0) * turns, each) for each in capacity])

    def note(self, compartments: float) -> str:
        """State the assumptions, with this number of compartments as the example."""
        parcels = self.capacity(np.array([compartments]))[0]
        when = " in the busiest four weeks" * self.for_peak
        return (
            f"{in_words(self.rhythm)} A locker's capacity is what it takes when it turns away "
            f"{100 * self.time_full:g}% of its parcels{when}. So {compartments:,.0f} compartments "
            f"take {parcels:,.{int(parcels < 1000)}f} parcels in {days_text(self.period_days)}. A "
            "locker in more demand than that turns away more."
        )

    def _taken(self, count: float) -> float:
        above = bisect_left(_RATES, count, 1, len(_RATES) - 1, key=lambda r: self._at(r)[0])
        (few, less), (many, more) = map(self._at, _RATES[above - 1 : above + 1])
        return float(np.interp(count, [0, few, many], [0, less, more]) * max(count / many, 1))

    def _at(self, rate: float) -> tuple[float, float]:
        """Return the compartments that a daily rate needs, and the parcels that they take."""
        if rate not in self._played:
            calendar = np.arange(len(self.rhythm.volume))
            lost = self._losses(rate, self.rhythm.peak if self.for_peak else calendar)
            sizes = np.arange(len(lost))
            need = np.interp(-math.log(self.time_full), -np.log(np.maximum(lost, 1e-9)), sizes)
            lost = self._losses(rate, calendar) if self.for_peak else lost
            overall = (
                np.interp(need, np.arange(len(lost)), lost) if self.for_peak else self.time_full
            )
            self._played[rate] = float(need), rate * (1 - float(overall))
        return self._played[rate]

    def _losses(self, rate: float, days: np.ndarray) -> FloatArray:
        """Return the share of these days' parcels that 0, 1, 2... compartments would turn away."""
        random, rounds = np.random.default_rng(0), np.clip(_PARCELS / rate, *_DAYS) / len(days)
        days = np.tile(days, math.ceil(rounds))
        counts = random.poisson(rate * self.rhythm.volumes(days, random))
        times, stays = self.rhythm.parcels(days, counts, random)
        most = np.arange(1, len(times) + 1) - np.searchsorted(np.sort(times + stays), times)
        number = np.empty(len(times), dtype=np.int64)
        fill_in_order(empty_locker(int(most.max(initial=1))), times, stays, number)
        return np.asarray(1 - np.cumsum(np.bincount(number + 1, minlength=1)) / max(len(times), 1))
