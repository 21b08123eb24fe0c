"""Cooling schedules. A schedule has a row for each sweep: a temperature, a charge and a toll."""

from typing import NamedTuple

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray

_LONGER, _COLDER = 0.5, 0.25
"""With more partners for each swap, annealing is longer and ends colder by these powers."""
_TOLLS, _LAST_TOLL = (0.01, 0.3), 3.0
"""The range of first tolls, and where a rising one ends. A low toll lets a plan stray further."""
_UNCHARGED_TOLL = 1.3
"""A rising toll has replaced the charge by here, so spare room is filled while the plan is warm."""
_CROWD_TOLL = 4.0
"""Among many candidates, a toll near the temperature would let in hundreds by chance alone."""
_MENDING = 3
"""Sweeps in which a rounded plan may come back within the rules."""
_LEVEL_TOLLS = 0.75
"""The part of the short schedules whose toll never rises."""


class Cooling(NamedTuple):
    """Temperatures and tolls are fractions of what a typical open site is worth."""

    sweeps: int
    hottest: tuple[float, float]
    """The range of starting temperatures."""
    fall: float
    """The last temperature, as a part of the first."""
    reheating: tuple[float, ...]
    """By idle round, in a cycle: how many times hotter to start."""
    least_noise: float
    """Where quotes are only estimates, it lets the second best have a turn."""
    charges: tuple[float, ...]
    """The penalties fade over the last, cold sweeps, so that what the rules can spare is used."""
    cooler: float = 0.0
    """With more partners for each swap, the whole schedule is cooler by this power."""

    def descent(self, is_priced: bool) -> FloatArray:
        """Return the cold sweeps. `is_priced` says whether there are any penalties."""
        return cold_sweeps(self.charges if is_priced else self.charges[:-1])

    def drawn(
        self, effort: "Effort", worth: float, is_priced: bool, random: np.random.Generator
    ) -> FloatArray:
        """Return a random schedule.

        Once the rules have prices they may be broken, as in strategic oscillation. A rising toll
        mends them on the way. After a level one, the parts of the result are paired up to fit.
        """
        count = int(self.sweeps * effort.breadth**_LONGER * effort.length)
        hottest = worth * _log_uniform(self.hottest, random) / effort.breadth**self.cooler
        warm = hottest * np.geomspace(effort.heat, self.fall / effort.breadth**_COLDER, count)
        sweeps = np.vstack([cold_sweeps(np.ones(count)), self.descent(is_priced)])
        sweeps[:count, 0] = warm
        if is_priced and worth:
            toll = min(_log_uniform(_TOLLS, random) * effort.length, _TOLLS[1])
            if random.random() < _LEVEL_TOLLS / effort.length:
                sweeps[:, 1:] = 1.0, worth * toll
            else:
                tolls = np.geomspace(toll, _LAST_TOLL, len(sweeps))
                sweeps[:, 1] = np.clip(_UNCHARGED_TOLL - tolls, 0.0, sweeps[:, 1])
                sweeps[:, 2] = worth * tolls
            least = _CROWD_TOLL * np.log(effort.breadth) * sweeps[:, 0]
            sweeps[:, 2] = np.maximum(sweeps[:, 2], least)
        return sweeps


class Effort(NamedTuple):
    """Each is a multiple of the usual."""

    heat: float
    length: float
    breadth: float
    """Of the lists of neighbours."""


def cold_sweeps(charges: FloatArray | tuple[float, ...]) -> FloatArray:
    """Return sweeps of local search that break no rule."""
    return np.column_stack([np.zeros(len(charges)), charges, np.full(len(charges), np.inf)])


def mending_sweeps(worth: float) -> FloatArray:
    """Return sweeps of local search under a rising toll."""
    sweeps = cold_sweeps(np.ones(_MENDING))
    sweeps[:, 2] = (worth or 1.0) * np.geomspace(0.1 * _TOLLS[1], _LAST_TOLL, _MENDING)
    return sweeps


def _log_uniform(ends: tuple[float, float], random: np.random.Generator) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** random.random())
