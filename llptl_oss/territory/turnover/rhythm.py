"""When parcels are delivered and how long they stay, for a locker of any size."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
PEAK_DAYS = 28

_VANS = {1: "0", 2: "03", 3: "024", 4: "0134", 5: "01234", 6: "012345", 7: "0123456"}
"""The weekdays on which a van comes, from Monday at 0."""
_A_MONDAY, _MID_MORNING = np.datetime64("2018-01-01"), 10 / 24
_QUANTILES = 10_000


class Runs(NamedTuple):
    """Stretches of the sample of parcels."""

    start: np.ndarray
    length: np.ndarray

    def take(self, which: np.ndarray) -> "Runs":
        return Runs(self.start[which], self.length[which])

    def otherwise(self, other: "Runs") -> "Runs":
        """Put the other's run in place of each that is empty."""
        return Runs(*np.where(self.length > 0, self, other))

    def draw(self, random: np.random.Generator) -> np.ndarray:
        """Return one parcel of each run."""
        return np.asarray(self.start + (random.random(len(self.start)) * self.length).astype(int))


@dataclass(frozen=True, eq=False)
class Rhythm:
    """A calendar of days. Each has a Poisson count of parcels, whose mean has a gamma factor."""

    dates: np.ndarray
    volume: FloatArray
    """By day: its expected parcels over those of an average day."""
    spread: FloatArray
    """By day: the standard deviation of its factor."""
    hours: FloatArray
    stays: FloatArray
    """Of a sample of parcels: the time of day and the stay, both in days."""
    of_day: Runs
    alike: Runs
    """By day: the sample's parcels of that very day, and those of its weekday in its season."""
    visit: Runs
    """By parcel of the sample: those that came to its locker on its day."""
    is_dated: bool = False
    """Whether it has the seasons of a real calendar."""

    @classmethod
    def of_vans(cls, dwell_days: float, delivery_days: int, daily_spread: float) -> Self:
        """Orders come every day, and wait for the next van. Stays are exponential."""
        vans, week = np.array([*map(int, _VANS[delivery_days])]), np.zeros(7)
        week[vans] = np.diff(vans, prepend=vans[-1] - 7)
        stays = -np.log((np.arange(_QUANTILES) + 0.5) / _QUANTILES)
        stays *= dwell_days / stays.mean()
        volume, hours = np.tile(week, 52), np.full(_QUANTILES, _MID_MORNING)
        dates, spread = _A_MONDAY + np.arange(len(volume)), np.full(len(volume), daily_spread)
        every = Runs(np.zeros(len(volume), dtype=int), np.full(len(volume), _QUANTILES))
        alone = Runs(np.arange(_QUANTILES), np.ones(_QUANTILES, dtype=int))
        return cls(dates, volume, spread, hours, stays, every, every, alone)

    @property
    def peak(self) -> np.ndarray:
        """The busiest four weeks of the calendar."""
        sums = np.convolve(self.volume, np.ones(PEAK_DAYS), "valid")
        return np.arange(PEAK_DAYS) + sums.argmax()

    def volumes(self, days: np.ndarray, random: np.random.Generator) -> FloatArray:
        """Draw the volume of these days of the calendar. Together they have what is expected."""
        variance, expected = np.maximum(self.spread[days] ** 2, 1e-12), self.volume[days]
        drawn = expected * random.gamma(1 / variance, variance)
        return np.asarray(drawn * (expected.sum() / (drawn.sum() or 1)))

    def parcels(
        self, days: np.ndarray, counts: np.ndarray, random: np.random.Generator
    ) -> tuple[FloatArray, FloatArray]:
        """Draw so many parcels on these days. Return their times in order, and their stays.

        The days follow one another from time 0, wherever they lie in the calendar. Each copies one
        visit of the sample, since a van's parcels come together, and some leave together. Parcels
        beyond that visit's have its hours, and the stays of others on days alike.
        """
        played = np.repeat(np.arange(len(days)), counts)
        first = self.of_day.take(days).draw(random)
        visit, rank = self.visit.take(first), np.arange(len(played))
        rank -= (np.cumsum(counts) - counts)[played]
        start, length = visit.take(played)
        copied = start + ((first - visit.start)[played] + rank) % length
        others = self.alike.take(days).take(played).draw(random)
        times, stays = (
            played + self.hours[copied],
            self.stays[np.where(rank < length, copied, others)],
        )
        order = np.argsort(times, kind="stable")
        return times[order], stays[order]


def weekday_of(dates: np.ndarray) -> np.ndarray:
    return np.asarray((dates - _A_MONDAY).astype(np.int64) % 7)


def years_in(days: int) -> int:
    """Count whole years, at least one. A year that lacks a month is whole enough."""
    return max((days + 31) // 365, 1)
