"""The record of a solve: the options that it ran with, and each step of its progress."""

from dataclasses import dataclass
from typing import NamedTuple

from llptl_heuristics.runtime.monitor import relative_gap

GOALS = ("profit", "npv", "coverage", "distance")
METHODS = ("cuts", "micqp-d", "micqp-a", "cvx-d")
"""Of exact mode. Each runs on SCIP."""


def gap_between(value: float, bound: float) -> float:
    """Return the relative gap to a bound, which is below the value where less is better."""
    return relative_gap(value, bound) or relative_gap(-value, -bound)


class Progress(NamedTuple):
    """The best profit, or value of another goal, and the proved bound at one moment of a solve."""

    seconds: float
    profit: float
    bound: float

    @property
    def gap(self) -> float:
        return gap_between(self.profit, self.bound)


@dataclass(frozen=True)
class Settings:
    """The options that a solve ran with, automatic choices resolved."""

    mode: str
    method: str | None
    """None in heuristic mode."""
    zone_solver: str
    plain: bool
    time_limit: float
    gap: float
    seed: int
    threads: int
