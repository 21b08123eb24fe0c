"""The search's side of a run: its turns, the rounding of relaxations, and when plans are scored."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.rounding import rounded
from llptl_heuristics.parameters import PARAMETERS
from llptl_heuristics.runtime.arrays import FloatArray, PlanArray
from llptl_heuristics.runtime.monitor import Monitor
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_heuristics.schedule import Turn
from llptl_heuristics.search.districts import Search
from llptl_heuristics.search.workers import Charges, Evaluator

_MISJUDGED = 0.01
"""A plan that scores this much below the best gets one more step. Fewer would waste the scoring."""


class Scorer(ABC):
    """How plans are scored and moves priced."""

    instance: Instance
    monitor: Monitor
    seed: int
    pool: ThreadPool
    scoring_work = scoring_seconds = 0.0
    """What scoring a plan takes, if that is worth counting."""

    @abstractmethod
    def offer(self, plan: PlanArray, *, rough: bool = False) -> float:
        """Score a plan that obeys the rules, tell the monitor, and return the most it can earn."""

    @abstractmethod
    def evaluator(self) -> Evaluator: ...

    def finish(self) -> None:  # noqa: B027
        """Complete any scoring that was put off, as far as time allows."""


class Improvement:
    """The search starts, from the best plan, when it is first needed."""

    def __init__(self, scorer: Scorer) -> None:
        self._scorer, self._monitor = scorer, scorer.monitor
        self._random = np.random.default_rng(scorer.seed)
        self._counted = self._scored_at = self._seen_at = self._turn_seconds = 0.0
        self._is_closing = self._is_retrying = self._has_started = False
        self.charges = Charges()
        """From the latest relaxation."""

    @cached_property
    def search(self) -> Search:
        scorer, plan, self._has_started = self._scorer, self._monitor.plan, True
        return Search(scorer.evaluator(), plan, self.charges, scorer.seed, scorer.pool)

    @property
    def has_rounds(self) -> bool:
        """Whether the search has annealed every district."""
        return self._has_started and self.search.rounds > 0

    def is_idle(self) -> bool:
        return self._has_started and self.search.idle_rounds >= PARAMETERS.idle_rounds

    def turns(self) -> Iterator[Turn]:
        """A turn is long enough that loading and scoring its plan are a small part of it."""
        work = max(PARAMETERS.turn, 20.0 * len(self._scorer.instance.site))
        while True:
            yield self._turn(lambda search: search.step(work / self._scorer.pool.threads))

    def merge(self, mix: FloatArray) -> Turn:
        """Round a relaxation's sites × options, and take the parts that improve the plan."""
        return self._turn(lambda search: search.merge(rounded(self._scorer.instance, mix)))

    def roundings(self, mix: Callable[[], FloatArray]) -> Iterator[Turn]:
        """Merge random roundings, which take each option about as often as the mix has it.

        About one site is also changed at random, which may lead to plans that no move reaches.
        """
        while True:
            weight = mix()
            weight = (weight + 1 / weight.size) / self._random.exponential(size=weight.shape)
            yield self.merge(weight / weight.sum(axis=1, keepdims=True))

    def polished(self, plan: PlanArray, other: PlanArray) -> PlanArray:
        """Return the best parts of two plans."""
        self.search.plan = plan
        self.search.merge(other)
        return self.search.plan

    def finish(self) -> None:
        if self._has_started and not self._monitor.proved():
            self._score(self.search)
        self._scorer.finish()

    def watch_clock(self) -> None:
        """Between turns: score the search's plan whole, once, while there is still time."""
        scoring, clock = self._scorer.scoring_seconds, self._monitor.clock
        self._turn_seconds = max(self._turn_seconds / 2, clock.seconds() - self._seen_at - scoring)
        self._seen_at = clock.seconds()
        if not self._is_closing and clock.remaining() < 1.5 * (scoring + self._turn_seconds):
            self._is_closing = True
            self.finish()

    def _turn(self, move: Callable[[Search], None]) -> Turn:
        """Scoring gets a third of the work at most."""
        search, was_descending = self.search, self.search.is_descending
        if not self._monitor.done():
            move(search)
            if search.work - self._scored_at >= 2 * self._scorer.scoring_work:
                self._score(search)
        work, self._counted = search.work - self._counted, search.work
        return Turn(work, is_judged=self._scored_at == search.work and not was_descending)

    def _score(self, search: Search) -> None:
        """The search goes on from the best plan, unless its own may yet prove better.

        A plan that it has badly misjudged gets a second try, with what the scoring has shown.
        """
        monitor, before, most = self._monitor, self._monitor.plan, -math.inf
        if self._scorer.instance.rules.allow(search.plan):
            most = self._scorer.offer(search.plan)
        shortfall = monitor.profit - most if most > -math.inf else 0.0
        misjudged = shortfall > _MISJUDGED * abs(monitor.profit + monitor.offset)
        search.misjudged |= shortfall > monitor.negligible()
        self._is_retrying = misjudged and not self._is_retrying
        if most <= monitor.profit and not self._is_retrying:
            search.plan = monitor.plan
        if not np.array_equal(monitor.plan, before):
            search.idle_rounds = 0
        self._scored_at = search.work
