"""Lockers that never fill up: a sweep scores a plan, and levels, prices and clusters bound it."""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from functools import cached_property
from typing import NamedTuple

import numpy as np

from llptl_heuristics.bounds.clusters.tightening import Tightening
from llptl_heuristics.bounds.prices.levels import Levels
from llptl_heuristics.bounds.prices.repricing import Repricing
from llptl_heuristics.bounds.prices.row_prices import RowPrices
from llptl_heuristics.core.instance import is_single, mix_of
from llptl_heuristics.core.offers import profit_of
from llptl_heuristics.parameters import PARAMETERS
from llptl_heuristics.runtime.arrays import PlanArray
from llptl_heuristics.schedule import Phase, Task, Turn
from llptl_heuristics.search.far_sites import NearPairs
from llptl_heuristics.solver import Context, Phases, Solver

_SMALL = 100
"""With so few sites undecided, a tree is worth a try at any gap."""


class Proof(NamedTuple):
    """An exact method, which goes on from a run's plan and prices."""

    name: str
    turns: Callable[["Uncapacitated"], Generator[Turn, None, None]]
    can_pause: bool
    """If not, it has to wait until the other tasks have ended, or half of the time has gone."""


class Uncapacitated(Solver):
    """Unless it is `thorough`, a run that starts within one turn's work ends soon too."""

    def __init__(
        self, context: Context, proof: Proof | None = None, thorough: bool = False
    ) -> None:
        super().__init__(context)
        self._proof = proof or Proof("none", _no_turns, can_pause=False)
        self._must_wait = proof is not None and not proof.can_pause
        self._thorough, self._is_single = thorough, is_single(self.instance.choice)

    @cached_property
    def levels(self) -> Levels:
        return Levels(self.fixings, self.pool)

    @cached_property
    def prices(self) -> Repricing:
        return Repricing(self.levels, self.pool)

    @cached_property
    def clusters(self) -> Tightening:
        return Tightening(self.prices, self.pool)

    def phases(self) -> Phases:
        levels = Task("levels", self._level_turns())
        prices = Task("prices", self._price_turns(), 100.0 * len(self.instance.site))
        clusters = Task("clusters", self._cluster_turns())
        rounding = Task("rounding", self._rounding_turns())
        searches = [self.search, rounding] if self._is_single else [self.search]
        # A search has most left to find among many candidates, or where the bound is tight.
        crowd = len(self.instance.cost) / max(int(self.monitor.is_open.sum()), 1)
        self.search.hope *= max(1.0, crowd / 8, 8.0 * self._is_single)
        is_idle = self.improvement.is_idle

        def is_due() -> bool:
            clock = self.monitor.clock
            return self._must_wait and clock.seconds() > clock.remaining()

        def is_over() -> bool:
            started = self.levels.work + self.prices.relaxation.work
            is_long = self._thorough or started > PARAMETERS.turn
            return is_due() or (not is_long and self.clusters.work > PARAMETERS.turn / 2)

        with closing(self._proof.turns(self)) as turns:
            wait = 0.0 if self.instance.rules.are_tangled else PARAMETERS.turn
            proof = Task(self._proof.name, turns, wait)
            rivals = [proof] if self._proof.can_pause else []
            yield Phase("levels", [levels, *searches])
            yield Phase("prices", [prices, *searches])
            yield Phase("clusters", [clusters, *searches], lambda: is_over() or self.is_narrow())
            yield Phase("clusters or tree", [clusters, *rivals, *searches], is_over)
            yield Phase("search", [self.search, rounding], lambda: is_due() or is_idle())
            yield Phase("proof", [proof])

    def settled_prices(self) -> Repricing:
        """Return the prices, and settle them first if the phases have not."""
        if "prices" not in vars(self):
            deque(self.levels.turns(), maxlen=0)
        deque(self.prices.turns(), maxlen=0)
        return self.prices

    def offer(self, plan: PlanArray, *, rough: bool = False) -> float:
        monitor = self.monitor
        if monitor.profit > -math.inf and np.array_equal(plan, monitor.plan):
            return monitor.profit
        monitor.offer(plan, profit := profit_of(self.instance, plan, self.pool))
        return profit

    def evaluator(self) -> NearPairs:
        return NearPairs(self.instance, self.monitor.negligible(), self.pool)

    def _level_turns(self) -> Iterator[Turn]:
        """A loose bound's multipliers mislead the search, unless it cannot move without any."""
        rules = self.instance.rules
        for work in self.levels.turns():
            if self._is_single or rules.covers or rules.are_tangled:
                self._charge(self.levels.rows)
            yield Turn(work, self.levels.bound)

    def _price_turns(self) -> Iterator[Turn]:
        prices = self.prices
        for work, is_whole_turn in prices.turns():
            if is_whole_turn:
                self._charge(prices.relaxation.rows)
                work += self.improvement.merge(mix_of(prices.relaxation.opening)).work
            yield Turn(work, prices.relaxation.bound)

    def _cluster_turns(self) -> Iterator[Turn]:
        clusters = self.clusters
        for work in clusters.turns():
            merged = self.improvement.merge(mix_of(clusters.opening))
            yield Turn(work + merged.work, clusters.bound)

    def _rounding_turns(self) -> Iterator[Turn]:
        """Where zones use one site, many are open a little, and only a dive rounds them well."""
        random = np.random.default_rng(self.seed)
        while self._is_single:
            opening, work = self.levels.dive(self.monitor.is_open, random)
            yield Turn(work + self.improvement.merge(mix_of(opening)).work)
        yield from self.improvement.roundings(lambda: mix_of(self.prices.relaxation.opening))

    def _charge(self, rows: RowPrices) -> None:
        self.improvement.charges.penalty, self.improvement.charges.reward = rows.charges()

    def is_narrow(self) -> bool:
        """Say whether a tree stands a chance."""
        gap = min(self.levels.bound, self.prices.bound) - self.monitor.profit
        is_small = np.count_nonzero(self.fixings.free) <= _SMALL
        return bool(is_small or gap <= PARAMETERS.narrow * self.prices.relaxation.worth)


def _no_turns(solver: Uncapacitated) -> Generator[Turn, None, None]:
    yield from ()
