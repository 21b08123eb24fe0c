"""Made-up parcel logs, and what a locker does with parcels, from the definitions."""

import heapq

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.stats import poisson

from llptl_oss.territory.turnover.rhythm import Rhythm, Runs


def erlang_b(compartments, offered):
    return poisson.pmf(compartments, offered) / poisson.cdf(compartments, offered)


def erlang_load(compartments, lost):
    """The parcels inside a locker, on average, when it loses this share of Poisson arrivals."""
    bracket = 1e-6, 2 * compartments + 2
    return (1 - lost) * brentq(lambda load: erlang_b(compartments, load) - lost, *bracket)


def round_the_clock(stay):
    """A rhythm of Poisson arrivals."""
    random, days, size = np.random.default_rng(1), 364, 400_000
    every = Runs(np.zeros(days, dtype=int), np.full(days, size))
    visit = Runs(np.zeros(size, dtype=int), np.full(size, size))
    sample = random.random(size), random.exponential(stay, size)
    dates = np.datetime64("2024-01-01") + np.arange(days)
    return Rhythm(dates, np.ones(days), np.zeros(days), *sample, every, every, visit)


def parcel_log(daily, days=364, december=1, week=(3, 1, 1, 1, 1, 0, 0), spread=0.3, seed=0):
    """One van a day from Monday 1 January 2024, and stays of a day and a half."""
    random, dates = np.random.default_rng(seed), pd.date_range("2024-01-01", periods=days)
    volume = np.take(week, dates.day_of_week) * np.where(dates.month == 12, december, 1)
    volume = volume * random.gamma(spread**-2, 1, days)
    counts = random.poisson(daily * volume / volume.mean())
    delivered = (dates + pd.to_timedelta(random.integers(540, 660, days), "min")).repeat(counts)
    stays = pd.to_timedelta(random.exponential(1.5, len(delivered)), "D").round("min")
    return pd.DataFrame({"delivered": delivered, "collected": delivered + stays})


def refused(log, compartments):
    """Whether each parcel of a log finds such a locker full."""
    inside, full = [], []
    for start, end in log[["delivered", "collected"]].to_numpy().astype("int64").tolist():
        while inside and inside[0] < start:
            heapq.heappop(inside)
        full.append(len(inside) >= compartments)
        if not full[-1]:
            heapq.heappush(inside, end)
    return np.array(full)
