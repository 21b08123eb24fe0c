"""Revenue under dominance pairs: the zone solver scores it. Leaving the pairs out bounds it."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.offers import revenue_of, weights_of
from llptl_heuristics.cpsat.exact_moves import ExactOffers
from llptl_heuristics.cpsat.zone_solver import OutOfTime, ZoneSolver
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, PlanArray
from llptl_heuristics.runtime.monitor import Clock, Monitor
from llptl_heuristics.runtime.threads import CALL_WORK, ThreadPool
from llptl_heuristics.schedule import Phase, Task, Turn
from llptl_heuristics.search.annealing import Moves, change
from llptl_heuristics.search.cooling import Cooling
from llptl_heuristics.search.swept_vacancies import SweptVacancies
from llptl_heuristics.search.vacancies import MOST_WORK, OutOfWork
from llptl_heuristics.search.workers import Evaluator
from llptl_heuristics.solver import Context, Phases, Solver
from llptl_heuristics.uncapacitated import Proof, Uncapacitated


class _PythonMoves(Moves):
    interpreted = True


class Paired(Solver, Evaluator):
    """The time is split equally between a run without pairs, the search, and any proof."""

    moves = _PythonMoves(
        ExactOffers.quote,
        ExactOffers.install,
        lambda *_: 0.0,
        ExactOffers.settle,
        lambda state, run, site, stratum, *_: stratum,
    )
    cooling = Cooling(1, (0.025, 0.12), 1.0, (1, 1, 4), 0.02, (1.0, 0.0))

    def __init__(self, context: Context, zones: ZoneSolver, proof: Proof | None) -> None:
        super().__init__(context)
        self._context, self._zones, self._proof = context, zones, proof

    def run(self) -> None:
        with suppress(OutOfTime):
            super().run()

    def offer(self, plan: PlanArray, *, rough: bool = False) -> float:
        stop = self.monitor.clock.expired if self.monitor.profit > -np.inf else None
        self.monitor.offer(plan, profit := self._zones.profit(plan > 0, stop))
        return profit

    def phases(self) -> Phases:
        monitor = self.monitor
        clock = Clock(monitor.clock.remaining() / (2 + bool(self._proof)), within=monitor.clock)
        relaxed = Monitor(clock, monitor.target_gap, monitor.plan, on_change=self._follow)
        relaxed.offset = monitor.offset
        with ThreadPool(self.pool.threads, clock) as pool:
            Uncapacitated(Context(self.instance, relaxed, self.seed, pool)).run()
        self.offer(relaxed.plan)

        clock = Clock(monitor.clock.remaining() / (1 + bool(self._proof)), within=monitor.clock)
        with ThreadPool(1, clock) as self.pool:
            self._state = ExactOffers(self._zones, self.pool.stop)
            mixes = self.improvement.roundings(lambda: np.eye(2)[relaxed.plan])
            searches = self._kept("search", self.improvement.turns()), self._kept("rounding", mixes)
            yield Phase("search", searches, lambda: clock.expired() or self.improvement.is_idle())
        if self._proof:
            turns = self._proof.turns(Uncapacitated(self._context))
            yield Phase("proof", [Task(self._proof.name, turns)])

    def _follow(self, relaxed: Monitor) -> None:
        self.monitor.method = relaxed.bound_from
        self.monitor.tighten(relaxed.bound)

    def _kept(self, name: str, turns: Iterator[Turn]) -> Task:
        """If time runs out in the middle of a move, the best plan before it is kept."""

        def guarded() -> Iterator[Turn]:
            with suppress(OutOfTime):
                yield from turns
            self.monitor.offer(*self._state.best)

        return Task(name, guarded())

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
        self._zones, self._is_open, self._work = zones, plan > 0, 0.0
        self._swept = SweptVacancies(zones.instance, plan)
        self._whole = self._revenue(plan > 0, np.inf)
        self._unpaired = revenue_of(zones.instance, weights_of(zones.instance, plan > 0))

    def vacate(self, site: int) -> tuple[float, FloatArray]:
        self._rest = self._is_open & (np.arange(len(self._is_open)) != site)
        self._left, (lost, most) = self._revenue(self._rest), self._swept.vacate(site)
        self._harm = self._unpaired - lost - self._left
        return self._whole - self._left, most + self._harm

    def gain(self, site: int, option: int, enough: float) -> float:
        if (most := self._swept.gain(site, option, enough) + self._harm) <= enough:
            return most
        return self._revenue(self._rest | (np.arange(len(self._rest)) == site)) - self._left

    def _revenue(self, is_open: BoolArray, most_work: float = MOST_WORK) -> float:
        instance = self._zones.instance
        self._work += CALL_WORK / 10 * len(instance.value)
        if self._work + 10 * CALL_WORK * self._zones.solves > most_work:
            raise OutOfWork
        return revenue_of(instance, self._zones.best_offers(is_open)[0])
