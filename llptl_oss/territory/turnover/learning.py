"""A rhythm from the timestamps of real parcels.

A day's count is its true volume blurred by chance, and a larger locker has less of that blur. So
each volume is estimated by empirical Bayes, with a gamma prior around the day's weekday and season.
"""

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.territory.turnover.rhythm import Rhythm, Runs, weekday_of, years_in

_SEASON = 29
"""The days over which a season is averaged. A locker with no parcel for so long was shut."""
_AROUND = np.array([[-1], [1]]) * (_SEASON // 2)
_FITTING_ROUNDS, _RESTORING_ROUNDS = 30, 3


def learn(delivered: FloatArray, stay: FloatArray, locker: np.ndarray) -> Rhythm:
    """Return the rhythm of parcels, from their times in days since 1970 and their lockers' numbers.

    Each year of each locker is set against its own average. So neither growth from year to year
    nor the opening of more lockers is taken for a season.
    """
    day = np.floor(delivered).astype(np.int64)
    open_locker, open_day, count = _days_in_service(locker, day)
    calendar, at = np.unique(open_day, return_inverse=True)
    years = years_in(len(calendar))
    year = np.arange(len(calendar)) * years // len(calendar)
    own = pd.factorize(open_locker * years + year[at])[0]

    # Counts are a locker's size times a day's volume: iterative proportional fitting.
    total, volume = np.bincount(at, count).astype(float), np.ones(len(calendar))
    for _ in range(_FITTING_ROUNDS):
        size = np.bincount(own, count) / np.maximum(np.bincount(own, volume[at]), 1e-9)
        exposure = np.maximum(np.bincount(at, size[own]), 1e-9)
        volume = _per_average(total / exposure, year)
    share = size[own] / exposure[at]
    expected = share * total[at]
    # Given the day's total, chance alone gives a locker's count a binomial variance.
    local = _excess(count, expected, expected * (1 - share), 1 - share)

    dates = calendar.astype("datetime64[D]")
    weekday = weekday_of(dates)
    usual = exposure * (np.bincount(weekday, total) / np.bincount(weekday, exposure))[weekday]
    prior = usual * _smooth(total) / np.maximum(_smooth(usual), 1e-9)
    weight = 1 / max(_excess(total, prior, prior * (1 - 1 / _SEASON), 1 - 1 / _SEASON), 1e-6)
    estimate = prior * (total + weight) / (prior + weight)
    for _ in range(_RESTORING_ROUNDS):  # averaging flattens a peak, so give it back its parcels
        estimate *= _smooth(total) / np.maximum(_smooth(estimate), 1e-9)
    volume = _per_average(estimate / exposure, year)
    spread = np.sqrt((1 + 1 / (total + weight)) * (1 + local) - 1)

    return Rhythm(dates, volume, spread, *_sample(delivered, stay, locker, calendar), is_dated=True)


def _sample(
    delivered: FloatArray, stay: FloatArray, locker: np.ndarray, calendar: np.ndarray
) -> tuple[FloatArray, FloatArray, Runs, Runs, Runs]:
    """Return the parcels by weekday, day and locker, and the runs that this makes.

    Within a visit they are shuffled, so that any stretch of it is a fair sample.
    """
    weekday, day = weekday_of(calendar.astype("datetime64[D]")), np.floor(delivered)
    key = weekday * len(calendar) + np.arange(len(calendar))
    own_key = key[np.searchsorted(calendar, day)]
    visit = own_key * (locker.max() + 1) + locker
    order = np.random.default_rng(0).permutation(np.lexsort((stay, delivered)))
    order = order[np.argsort(visit[order], kind="stable")]
    own_key, visit = own_key[order], visit[order]
    of_weekday = _runs(own_key // len(calendar), weekday, weekday)
    earliest, latest = np.clip(np.arange(len(calendar)) + _AROUND, 0, len(calendar) - 1)
    alike = _runs(own_key, weekday * len(calendar) + earliest, weekday * len(calendar) + latest)
    alike = alike.otherwise(of_weekday)
    of_day = _runs(own_key, key, key).otherwise(alike)
    return (delivered - day)[order], stay[order], of_day, alike, _runs(visit, visit, visit)


def _runs(keys: np.ndarray, first: np.ndarray, last: np.ndarray) -> Runs:
    start = np.searchsorted(keys, first)
    return Runs(np.minimum(start, len(keys) - 1), np.searchsorted(keys, last, "right") - start)


def _days_in_service(locker: np.ndarray, day: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return each locker and day on which it was in service, and its count of parcels."""
    first, span = day.min(), np.ptp(day) + _SEASON + 1
    busy, count = np.unique(locker.astype(np.int64) * span + day - first, return_counts=True)
    length = np.append(np.diff(busy), 1)
    length[length > _SEASON] = 1
    start = np.cumsum(length) - length
    cells = np.repeat(busy - start, length) + np.arange(length.sum())
    return cells // span, cells % span + first, np.bincount(start, count, len(cells))


def _excess(
    count: FloatArray, mean: FloatArray, by_chance: FloatArray, freedom: FloatArray | float
) -> float:
    """Return the variance of a factor on the mean, by the method of moments."""
    scale = float(np.sum(mean**2 * freedom))
    return max(float(np.sum((count - mean) ** 2 - by_chance)), 0) / scale if scale > 1e-6 else 0.0


def _per_average(volume: FloatArray, year: np.ndarray) -> FloatArray:
    return np.asarray(volume * (np.bincount(year) / np.bincount(year, volume))[year])


def _smooth(values: FloatArray) -> FloatArray:
    return np.asarray(uniform_filter1d(values, _SEASON, mode="constant").clip(min=0))
