"""The record of a solve: the options that it ran with, and each step of its progress."""

from dataclasses import dataclass
from typing import NamedTuple

from llptl_heuristics.runtime.monitor import relative_gap

METHODS = ("cuts", "micqp-d", "micqp-a", "cvx-d")
"""Of exact mode. Each runs on SCIP."""


class Progress(NamedTuple):
    """The best profit and the proved bound at one moment of a solve."""

    seconds: float
    profit: float
    bound: float

    @property
    def gap(self) -> float:
        return relative_gap(self.profit, self.bound)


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
