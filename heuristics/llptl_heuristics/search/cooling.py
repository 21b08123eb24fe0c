"""Cooling schedules. A schedule has a row for each sweep: a temperature, a charge and a rate.

The charge is the part of the rules' Lagrangian multipliers that a plan pays. The rate is its
penalty for each unit by which it breaks a rule.
"""

from typing import NamedTuple

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray

_PENALTY_RATES = 0.01, 0.3, 3.0
"""The range of first rates, and where a rising one ends. A low rate lets a plan stray further."""
_CROWD_RATE = 4.0
"""Among many candidates, a rate near the temperature would let in hundreds by chance alone."""
_LEVEL_PART = 0.75
"""The part of the short schedules whose rate never rises."""


class Cooling(NamedTuple):
    """Temperatures and rates are fractions of what a typical open site is worth."""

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
    cools_with_breadth: bool = False
    """With more partners for each swap, annealing is longer and ends colder. It may start so."""

    def descent(self, is_priced: bool) -> FloatArray:
        """Return the cold sweeps. `is_priced` says whether there are any penalties."""
        return cold_sweeps(self.charges if is_priced else self.charges[:-1])

    def drawn(
        self, effort: "Effort", worth: float, is_priced: bool, random: np.random.Generator
    ) -> FloatArray:
        """Return a random schedule.

        Once the rules have prices they may be broken, as in strategic oscillation. A rising rate
        mends them on the way. After a level one, the parts of the result are paired up to fit.
        """
        wider = effort.breadth**0.5
        count = int(self.sweeps * wider * effort.length)
        hottest = worth * _log_uniform(self.hottest, random) / wider**self.cools_with_breadth
        warm = hottest * np.geomspace(effort.heat, self.fall / wider**0.5, count)
        sweeps = np.vstack([cold_sweeps(np.ones(count)), self.descent(is_priced)])
        sweeps[:count, 0] = warm
        if is_priced and worth:
            rate = min(_log_uniform(_PENALTY_RATES[:2], random) * effort.length, _PENALTY_RATES[1])
            if random.random() < _LEVEL_PART / effort.length:
                sweeps[:, 1:] = 1.0, worth * rate
            else:
                rates = np.geomspace(rate, _PENALTY_RATES[2], len(sweeps))
                # The rate replaces the charge, so spare room is filled while the plan is warm.
                sweeps[:, 1] = np.clip(1 + _PENALTY_RATES[1] - rates, 0.0, sweeps[:, 1])
                sweeps[:, 2] = worth * rates
            least = _CROWD_RATE * np.log(effort.breadth) * sweeps[:, 0]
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
    """Return sweeps of local search under a rising rate."""
    sweeps = cold_sweeps(np.ones(len(_PENALTY_RATES)))
    sweeps[:, 2] = (worth or 1.0) * np.array(_PENALTY_RATES)
    return sweeps


def _log_uniform(ends: tuple[float, float], random: np.random.Generator) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** random.random())
