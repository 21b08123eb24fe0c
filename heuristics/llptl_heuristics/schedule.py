"""Whose turn it is: a run is a list of phases, and in each a few tasks share the work.

Each task gets a share in proportion to the gap that it has lately closed for its work, and never
less than a least share. Turns are handed out as in weighted fair queueing. Work is counted in
operations, never seconds, so a seed fixes the plan unless time is short.
"""

import logging
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from llptl_heuristics.parameters import PARAMETERS
from llptl_heuristics.runtime.monitor import Monitor
from llptl_heuristics.runtime.threads import CALL_WORK

_log = logging.getLogger(__name__)


class Turn(NamedTuple):
    work: float
    bound: float = math.inf
    """The task's own, if it has one. It may be above the best that is known."""
    is_judged: bool = True
    """If not, what it has gained will show only in a later turn, and its work counts from then."""


class Task:
    """A method that works in turns, with the record of what they have gained."""

    def __init__(self, name: str, turns: Iterator[Turn], first_work: float = 0.0) -> None:
        """It waits for its first turn until it is owed `first_work`."""
        self.name, self._turns = name, turns
        self._total, self._record = np.zeros(2), np.zeros((1, 2))
        """The work and the gain so far, and after each turn."""
        self.last = Turn(first_work)
        self.credit = 0.0
        """The work that it is owed."""
        self.has_ended, self.hope = False, PARAMETERS.hope

    def take_turn(self, monitor: Monitor) -> Turn:
        """Its gain is the rise in profit, and the fall of its own bound or else of the best."""
        profit, monitor.method = monitor.profit, self.name
        before = self.last.bound if self.last.bound < math.inf else monitor.bound
        turn = next(self._turns, None)
        self.has_ended, turn = turn is None, turn or Turn(0.0)
        turn = turn._replace(work=turn.work + 2 * CALL_WORK)
        gain = PARAMETERS.plan_weight * (monitor.profit - profit) + max(before - turn.bound, 0.0)
        self._total += (turn.work, gain)
        if turn.is_judged:
            self._record = np.vstack([self._record, self._total])
        self.last = Turn(turn.work, min(turn.bound, self.last.bound))
        return turn

    def pace(self, monitor: Monitor) -> float:
        """Return the part of the gap that the later half of its work has closed, per operation.

        A bound that trails the best is measured by its own gap, and discounted for the distance.
        """
        (works, gains), gap = self._record.T, monitor.bound - monitor.profit
        if not (half := works[-1] / 2):
            return 0.0
        gain = gains[-1] - np.interp(half, works, gains)
        own = max(gap, self.last.bound - monitor.profit) if self.last.bound < math.inf else gap
        return float((gain / own * gap / own + self.hope) / half)


class Phase(NamedTuple):
    """It lasts until its first task has ended, or `until` says so."""

    name: str
    tasks: Sequence[Task]
    until: Callable[[], bool] = lambda: False


def take_turns(phases: Iterable[Phase], monitor: Monitor) -> Iterator[Turn]:
    """Go through the phases until the monitor is done, and pause after each turn."""
    for name, tasks, until in phases:
        while not (monitor.done() or tasks[0].has_ended or until()):
            tasks = [task for task in tasks if not task.has_ended]
            shares = _shares([task.pace(monitor) for task in tasks])
            waits = [(task.last.work - task.credit) / shares[k] for k, task in enumerate(tasks)]
            chosen = tasks[int(np.argmin(waits))]
            turn = chosen.take_turn(monitor)
            chosen.credit -= turn.work
            for task, share in zip(tasks, shares, strict=True):
                task.credit += share * turn.work
            _log.debug("%s, %s: %.6g to %.6g", name, chosen.name, monitor.profit, monitor.bound)
            yield turn
        if monitor.done():
            return


def _shares(paces: list[float]) -> list[float]:
    """A task with no record yet is taken to be as quick as the best."""
    paces = [pace or max(paces) or 1.0 for pace in paces]
    least = PARAMETERS.least_share
    return [least + (1 - least * len(paces)) * pace / sum(paces) for pace in paces]
