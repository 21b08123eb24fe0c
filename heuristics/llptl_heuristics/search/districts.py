"""The search for good plans: anneal one district at a time and keep what pays."""

from collections.abc import Callable

import numpy as np

from llptl_heuristics.core.horizons import Detail, horizons_of
from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.marginals import typical_worth
from llptl_heuristics.core.trimming import truncated
from llptl_heuristics.runtime.arrays import BoolArray, OffsetArray
from llptl_heuristics.runtime.threads import Outcome, ThreadPool
from llptl_heuristics.search.background import Background, background_of
from llptl_heuristics.search.moves import empty_state, move_to, reach_of, set_background
from llptl_heuristics.search.neighbours import covering_districts, nearest_sites
from llptl_heuristics.search.workers import SWEEPS, Worker

_FIRST_DETAIL = Detail(near=24, grain=0.04, spares=2, negligible=0.0)
_REHEATING = (1, 1, 4, 1, 16, 2, 8)
_SLICE = 4e8
"""The operations of one step, unless scoring its plan would take a large part of them."""
_REFINING_ROUNDS = (4, 8)
"""After this many rounds without a better plan, fewer sites count as far."""


class Search:
    """Improves a plan step by step. A round of steps covers every site at least once.

    Its plans are judged on the near pairs and a background, so they must be scored afresh.
    """

    def __init__(
        self, instance: Instance, plan: BoolArray, negligible: float, seed: int, pool: ThreadPool
    ) -> None:
        self._instance, self._pool = instance, pool
        self._detail = _FIRST_DETAIL._replace(negligible=negligible / len(instance.value))
        self._random, *self._streams = np.random.default_rng(seed).spawn(1 + pool.threads)
        self._waiting: list[OffsetArray] = []
        self._worth = 0.0
        self.penalty = np.zeros(len(plan))
        """What each site's use of the limits is worth, if that is known."""
        self.idle_rounds = 0
        """Rounds that have ended since the caller last set this to 0, on finding a better plan."""
        self.work = 0.0
        """Operations so far, counted so that one takes roughly a nanosecond."""
        self._focus(plan)

    def descended(self, plan: BoolArray) -> BoolArray:
        """Return the plan after plain local search."""
        parts = np.array_split(np.arange(len(plan)), len(self._workers))
        return self._in_parallel(plan, lambda worker, number: worker.descend(parts[number]))

    def step(self, plan: BoolArray) -> BoolArray:
        """Anneal the next districts. After idle rounds, some start hot enough to forget it all."""
        if not self._waiting:
            self._begin_round(plan)
        sizes, count = np.diff(self._workers[0].state.reach.start), len(self._workers)
        allowed = self.work + max(_SLICE, 40 * len(self._instance.site))
        districts: list[OffsetArray] = []
        per_pair = 20 + float(sizes @ plan) / (1 + len(self._zones))  # open sites slow a zone down
        while self._waiting and (self.work < allowed or len(districts) % count):
            districts.append(district := self._waiting.pop())
            self.work += per_pair * SWEEPS * float(sizes[district] @ (1 + 15 * plan[district]))
        heat, each = _REHEATING[(self.idle_rounds + 1) % len(_REHEATING)], len(districts) // count
        found = self._in_parallel(
            plan,
            lambda worker, k: worker.improve(districts[k * each :][:each], self._worth, heat),
        )
        if self._waiting:
            return found
        self.idle_rounds += 1
        return self._pool.map(Worker.exchange, self._workers[:1])[0] if self._is_split else found

    def merged(self, plan: BoolArray, other: BoolArray) -> BoolArray:
        """Return the best parts of two plans, after local search where the second differs."""
        return self._each_worker(plan, lambda worker, _: worker.merge(other), 1)[0]

    def _begin_round(self, plan: BoolArray) -> None:
        if (
            self._has_far_pairs
            and self.idle_rounds in _REFINING_ROUNDS
            and self._detail.grain > 0.004
        ):
            self._detail = self._detail._replace(grain=self._detail.grain / 4, spares=3)
            self._focus(plan)
        elif abs(int(plan.sum()) - self._focused_on) > 1 + 0.2 * self._focused_on:
            self._focus(plan)
        if not self._worth:
            gains = self._each_worker(plan, lambda worker, _: worker.gains(), 1)[0]
            cost = self._instance.cost
            self._worth = typical_worth(gains + np.where(plan, -cost, cost), plan)
        self._waiting = districts = covering_districts(
            self._neighbours, int(plan.sum()), self._random
        )
        self._is_split = len(districts) > 1
        while len(districts) % len(self._workers):  # leave no thread idle
            districts.append(districts[self._random.integers(len(districts))])

    def _focus(self, plan: BoolArray) -> None:
        """Choose the near pairs. Zones that share a best site are put together in memory."""
        instance, pool = self._instance, self._pool
        self._horizons = horizons = horizons_of(instance, plan, self._detail, pool)
        self._has_far_pairs = bool((horizons.far < horizons.rest).any())
        zones = np.flatnonzero(horizons.far > instance.zone_start[:-1])
        self._zones = zones[np.argsort(instance.site[instance.zone_start[zones]], kind="stable")]
        near = truncated(instance, horizons.far, self._zones)
        reach = reach_of(near)
        self._neighbours = nearest_sites(near, reach, pool)
        self._workers = [
            Worker(empty_state(near, reach), self._neighbours, stream, pool.stop)
            for stream in self._streams
        ]
        self._focused_on, self._worth = int(plan.sum()), 0.0
        self._frozen: tuple[BoolArray, Background] | None = None
        self.work += 8.0 * len(instance.site) + 100.0 * len(near.site)

    def _in_parallel(self, plan: BoolArray, work: Callable[[Worker, int], BoolArray]) -> BoolArray:
        first, *others = self._each_worker(plan, work, len(self._workers))
        return self._pool.map(self._workers[0].absorb, [others])[0] if others else first

    def _each_worker(
        self, plan: BoolArray, work: Callable[[Worker, int], Outcome], count: int
    ) -> list[Outcome]:
        """Put this many workers at the plan, and set them to work."""
        if self._has_far_pairs and not (self._frozen and np.array_equal(self._frozen[0], plan)):
            weight, ceiling, revenue = background_of(
                self._instance, self._horizons, plan, self._pool
            )
            self._frozen = (
                plan.copy(),
                Background(weight[self._zones], ceiling[self._zones], revenue),
            )
            self.work += 3.0 * len(self._instance.site)

        def run(number: int) -> Outcome:
            worker = self._workers[number]
            worker.penalty = self.penalty
            move_to(worker.state, plan)
            if self._frozen:
                set_background(worker.state, self._frozen[1])
            return work(worker, number)

        return self._pool.map(run, range(count))
