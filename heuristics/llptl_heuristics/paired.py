"""Revenue under dominance pairs: the zone solver scores it. Leaving the pairs out bounds it."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.offers import best_offers, revenue_of
from llptl_heuristics.cpsat.exact_moves import ExactOffers
from llptl_heuristics.cpsat.zone_solver import OutOfTime, ZoneSolver
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, PlanArray
from llptl_heuristics.runtime.monitor import Clock, Monitor
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_heuristics.schedule import Context, Revenue, Schedule, Turn
from llptl_heuristics.search.annealing import Moves, change
from llptl_heuristics.search.cooling import Cooling
from llptl_heuristics.search.swept_vacancies import SweptVacancies
from llptl_heuristics.search.vacancies import OutOfWork
from llptl_heuristics.search.workers import Evaluator
from llptl_heuristics.uncapacitated import Uncapacitated

_MOST_WORK, _ZONE_WORK, _SOLVE_WORK = 5e9, 2e4, 3e6
"""For all the substitutes of a plan; and what a zone's offer and a call to CP-SAT take."""


class _PythonMoves(Moves):
    interpreted = True


class Paired(Revenue, Evaluator):
    """Its pool must have one thread. The bound has `threads`, and half of the time."""

    moves = _PythonMoves(
        ExactOffers.quote,
        ExactOffers.install,
        lambda *_: 0.0,
        ExactOffers.settle,
        lambda state, run, site, stratum, *_: stratum,
    )
    cooling = Cooling(1, (0.025, 0.12), 1.0, (1, 1, 4), 0.02, (1.0, 0.0))

    def __init__(self, context: Context, zones: ZoneSolver, threads: int) -> None:
        super().__init__(context)
        self._zones, self._threads, self._state = zones, threads, ExactOffers(zones, self.pool.stop)

    def run(self) -> None:
        """If time runs out in the middle of a move, the best plan before it is kept."""
        with suppress(OutOfTime):
            Schedule(self).run()
        self.monitor.offer(*self._state.best)

    def offer(self, plan: PlanArray, *, rough: bool = False) -> float:
        stop = self.monitor.clock.expired if self.monitor.profit > -np.inf else None
        self.monitor.offer(plan, profit := self._zones.profit(plan > 0, stop))
        return profit

    def turns(self, run: Schedule) -> Iterator[Turn]:
        monitor = self.monitor
        clock = Clock(0.5 * monitor.clock.remaining(), within=monitor.clock)
        relaxed = Monitor(clock, monitor.target_gap, monitor.plan, on_change=self._follow)
        with ThreadPool(self._threads, clock) as pool:
            Schedule(Uncapacitated(Context(self.instance, relaxed, self.seed, pool))).run()
        yield Turn(mix=np.eye(2)[relaxed.plan])

    def _follow(self, relaxed: Monitor) -> None:
        self.monitor.tighten(relaxed.bound)

    def evaluator(self) -> Evaluator:
        return self

    def focus(self, plan: PlanArray) -> Instance:
        return self.instance

    def new_states(self, near: Instance, count: int) -> list[ExactOffers]:
        return [self._state]

    def load(self, state: ExactOffers, plan: PlanArray) -> None:
        change(self.moves, state, plan, np.flatnonzero(plan != state.position.plan), -np.inf)


class PairedVacancies:
    """Leaving the pairs out bounds what a substitute can bring."""

    def __init__(self, zones: ZoneSolver, plan: PlanArray) -> None:
        self._zones, self._is_open, self._swept = (
            zones,
            plan > 0,
            SweptVacancies(zones.instance, plan),
        )
        self._work = 0.0
        self._whole = self._revenue(plan > 0, np.inf)
        self._unpaired = revenue_of(zones.instance, best_offers(zones.instance, plan > 0).weight)

    def vacate(self, site: int) -> tuple[float, FloatArray]:
        self._rest = self._is_open & (np.arange(len(self._is_open)) != site)
        self._left, (lost, most) = self._revenue(self._rest), self._swept.vacate(site)
        self._harm = self._unpaired - lost - self._left
        return self._whole - self._left, most + self._harm

    def gain(self, site: int, option: int, enough: float) -> float:
        if (most := self._swept.gain(site, option, enough) + self._harm) <= enough:
            return most
        return self._revenue(self._rest | (np.arange(len(self._rest)) == site)) - self._left

    def _revenue(self, is_open: BoolArray, most_work: float = _MOST_WORK) -> float:
        instance = self._zones.instance
        self._work += _ZONE_WORK * len(instance.value)
        if self._work + _SOLVE_WORK * self._zones.solves > most_work:
            raise OutOfWork
        return revenue_of(instance, self._zones.best_offers(is_open)[0])
