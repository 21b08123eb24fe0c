"""From compartments to parcels a period, by the Erlang loss formula."""

from typing import NamedTuple, Self

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss import checks
from llptl_oss.errors import InputError

MOST_COMPARTMENTS = 5_000
_TIME_FULL = 0.05


Days = tuple[float | None, float | None, float | None]
"""--dwell-days, --period-days and --time-full, as they were given."""


class Turnover(NamedTuple):
    """Parcels arrive at random, and one that finds every compartment taken goes elsewhere."""

    dwell_days: float
    period_days: float
    time_full: float

    @classmethod
    def checked(cls, place: str, given: Days) -> Self:
        """`place` is where the compartments are given."""
        dwell_days, period_days, time_full = given
        if dwell_days is None or period_days is None:
            cure = "Add --dwell-days, the mean stay, and --period-days, the days of demand."
            raise InputError(f"{place} counts compartments. {cure}")
        full = checks.number("--time-full", _TIME_FULL if time_full is None else time_full)
        if not 1e-6 <= full <= 0.5:
            raise InputError(f"--time-full must be from 0.000001 to 0.5, not {full:g}. 5% is 0.05.")
        dwell = checks.number("--dwell-days", dwell_days, positive=True)
        return cls(dwell, checks.number("--period-days", period_days, positive=True), full)

    def capacity(self, compartments: FloatArray) -> FloatArray:
        """Return the parcels that each locker takes in a period when it is full that often."""
        counts, place = np.unique(compartments, return_inverse=True)
        low, high = np.zeros_like(counts), counts / (1 - self.time_full)
        for _ in range(64):
            offered = 0.5 * (low + high)
            is_over = _time_full(counts, offered) > self.time_full
            low, high = np.where(is_over, low, offered), np.where(is_over, offered, high)
        return (low * (1 - self.time_full) * self.period_days / self.dwell_days)[place]

    def note(self, compartments: float) -> str:
        """State the assumption, with this number of compartments as the example."""
        parcels = self.capacity(np.array([compartments]))[0]
        taken = f"{parcels:,.{int(parcels < 1000)}f}"
        return (
            f"Compartments are converted by the Erlang loss formula: parcels arrive at random and "
            f"stay {_days(self.dwell_days)} on average, and a locker at its capacity is full "
            f"{100 * self.time_full:g}% of the time. So {compartments:,.0f} take {taken} "
            f"parcels in {_days(self.period_days)}. A locker in more demand than that is full more "
            "often."
        )


def _time_full(counts: FloatArray, offered: FloatArray) -> FloatArray:
    """Erlang B, by its recursion on the number of compartments. `offered` is in erlangs."""
    full = np.ones_like(counts)
    for count in range(1, int(counts.max()) + 1):
        full = np.where(count <= counts, offered * full / (count + offered * full), full)
    return full


def _days(days: float) -> str:
    return f"{days:,g} day{'s' * (days != 1)}"
