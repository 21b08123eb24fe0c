"""The search for good plans: anneal one district at a time and keep what pays."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from llptl_heuristics.core.marginals import cost_of_cover, typical_worth
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray, PlanArray
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_heuristics.search.cooling import Effort
from llptl_heuristics.search.neighbours import (
    covering_districts,
    nearest_sites,
    regions,
    with_groups,
)
from llptl_heuristics.search.workers import Evaluator, Worker

_SHORT_WORK, _LONG_PART = 5e8, 0.25
"""After so much work, every other round is long: it takes this part of all the work since."""
_MOVED = 0.4
"""Lists that were cut around a plan mislead once this part of its sites has closed."""
_FEW_DISTRICTS, _MEETING = 12, 5e7
"""With fewer districts each, threads soon clash, so they share their plans after this much work."""
_MOST_POLISH = 4
"""Short rounds that may follow a long one over all sites, before its plan is judged."""

Job = Callable[[], object]


class Search:
    """Improves `plan` step by step. A round of steps covers every site at least once.

    The evaluator only estimates profit, so the plan must be scored afresh.
    """

    def __init__(self, evaluator: Evaluator, plan: PlanArray, seed: int, pool: ThreadPool) -> None:
        self._evaluator, self._pool, self.plan = evaluator, pool, plan
        self._random, *self._streams = np.random.default_rng(seed).spawn(1 + pool.threads)
        self._waiting: list[OffsetArray] = []
        self._workers: list[Worker] = []
        self._past_work = self._round_began = 0.0
        self._length, self._short_round = 1.0, np.inf
        self.penalty: FloatArray | None = None
        """Sites × options: what their use of the rules is worth, if that is known."""
        self.reward: FloatArray | None = None
        """And what a unit of each cover is."""
        self.rounds = 0
        self.idle_rounds = 0
        """Rounds that have ended since the caller last set this to 0, on finding a better plan."""
        self.misjudged = False
        """Set by the caller when the plan proves worse than the one that it was to improve on."""
        self.district_work = 0.0
        """What the last step took of one thread."""
        self._focus()

    @property
    def work(self) -> float:
        """Operations so far on all threads, counted so that one takes roughly a nanosecond."""
        return self._past_work + self._evaluator.work + sum(each.work for each in self._workers)

    @property
    def crowding(self) -> float:
        """0 with few candidates for each open site, and up to about 4 with very many."""
        return float(np.log(self._breadth))

    def descend(self) -> None:
        """Make the moves that pay at once. Each thread has a region, so that few of them clash."""
        parts = self._by_region(np.ones(len(self.plan), dtype=np.bool_))
        self._run([partial(Worker.descend, sites=part) for part in parts])

    def merge(self, other: PlanArray) -> None:
        """Take the best parts of another plan: by region, unless a rule ties them together."""
        differs = other != self.plan
        parts = (
            [np.flatnonzero(differs)] if self._workers[0].is_priced else self._by_region(differs)
        )
        if tasks := [partial(Worker.merge, other=other, sites=part) for part in parts if len(part)]:
            self._run(tasks)

    def step(self, work: float, beside: Job | None = None) -> None:
        """Anneal the next districts, with about this much work a thread.

        The job `beside` takes one of the threads, or its turn on the only one.
        """
        count = max(1, len(self._workers) - bool(beside))
        if not self._waiting:
            self._begin_round()
        while len(self._waiting) < count:  # leave no thread idle
            self._waiting.append(self._round[self._random.integers(len(self._round))])
        self._waiting.sort(key=lambda district: self._region[district].mean())  # so few overlap
        edges = np.arange(count + 1) * len(self._waiting) // count
        queues = [self._waiting[first:end] for first, end in pairwise(edges)]
        if count > 1 and not beside and len(self._round) < _FEW_DISTRICTS * count:
            work = min(work, _MEETING)
        reheating = self._evaluator.cooling.reheating
        heat = reheating[(self.idle_rounds + 1) % len(reheating)] if self._length == 1 else 1.0
        effort = Effort(heat, self._length, self._breadth)

        def improve(queue: list[OffsetArray], worker: Worker) -> None:
            began = worker.work
            while queue and worker.work < began + work and not self._pool.stop[0]:
                worker.improve(queue.pop(), effort, self._parts)

        before = self._workers[0].work
        self._run([partial(improve, queue) for queue in queues], beside)
        self.district_work = self._workers[0].work - before
        self._waiting = [district for queue in queues for district in queue]
        if not self._waiting:
            self.rounds, self.idle_rounds = self.rounds + 1, self.idle_rounds + 1
            self._pool.map(Worker.exchange, self._workers[:1])
            self.plan = self._workers[0].position.plan.copy()

    def _begin_round(self) -> None:
        """Lists are drawn up again once the count of sites drifts, or they settle elsewhere."""
        opened, then = int(np.count_nonzero(self.plan)), int(self._focused_on.sum())
        moved = np.count_nonzero(self._focused_on & (self.plan == 0)) * (self.idle_rounds > 1)
        drifted = abs(opened - then) > 1 + 0.2 * then or moved > _MOVED * then
        if self._evaluator.refine(self.idle_rounds, self.misjudged) or drifted:
            self._focus()
        self.misjudged = False
        self._length = length = self._next_length()
        cover = partial(
            covering_districts, self._neighbours, scope=self._evaluator.scope, random=self._random
        )
        self._round = cover(int(opened / length))
        polish = min(_MOST_POLISH, int(length / 3)) * (len(self._round) == 1)
        self._parts = [part for _ in range(polish) for part in cover(opened)]
        self._waiting = [*self._round]

    def _next_length(self) -> float:
        """Return how many times longer than usual to anneal, and in districts so much larger."""
        if self._length == 1 and self.rounds:
            self._short_round = self.work - self._round_began
        self._round_began, length = self.work, _LONG_PART * (self.work - _SHORT_WORK)
        is_long = self.rounds % 2 and length > 2 * self._short_round
        return length / self._short_round if is_long else 1.0

    def _focus(self) -> None:
        evaluator, pool = self._evaluator, self._pool
        near = evaluator.focus(self.plan)
        self._focused_on = self.plan > 0
        shared = with_groups(near)
        self._neighbours = nearest_sites(shared, int(self._focused_on.sum()), evaluator.scope, pool)
        self._breadth = self._neighbours.shape[1] / evaluator.scope.neighbours
        self._region = regions(self._neighbours, pool.threads)
        self._past_work += 100.0 * len(near.site) + sum(each.work for each in self._workers)
        states = evaluator.new_states(near, pool.threads)
        self._workers = [
            Worker(evaluator, state, self._neighbours, stream, pool.stop)
            for state, stream in zip(states, self._streams, strict=True)
        ]
        revenue = self._revenues(self._focused_on)
        revenue = revenue if revenue.any() else self._revenues(~self._focused_on)
        position = self._workers[0].position
        least = cost_of_cover(position.rules, position.cost, self.plan)
        for worker in self._workers:
            worker.worth = max(typical_worth(revenue, self._focused_on), least)

    def _revenues(self, asked: BoolArray) -> FloatArray:
        """Return the revenue that hangs on each of these sites."""
        revenue = np.zeros(len(asked))

        def measure(sites: OffsetArray, worker: Worker) -> None:
            revenue[sites] = worker.margins(sites)[0][sites]

        self._run([partial(measure, part) for part in self._by_region(asked)])
        return revenue

    def _by_region(self, sites: BoolArray) -> list[OffsetArray]:
        return [np.flatnonzero(sites & (self._region == k)) for k in range(len(self._workers))]

    def _run(self, tasks: Sequence[Callable[[Worker], None]], beside: Job | None = None) -> None:
        """Put a worker at the plan for each task, and merge what they find."""
        first, *others = workers = self._workers[: len(tasks)]
        self._evaluator.prepare(self.plan, first.state)

        def run(worker: Worker, task: Callable[[Worker], None]) -> None:
            worker.penalty = worker.penalty if self.penalty is None else self.penalty
            worker.position.reward[:] = 0.0 if self.reward is None else self.reward
            self._evaluator.load(worker.state, self.plan)
            worker.position.recount()
            task(worker)

        jobs: list[Job] = [partial(run, *job) for job in zip(workers, tasks, strict=True)]
        self._pool.map(lambda job: job(), [*jobs, beside] if beside else jobs)
        for other in others:
            self._pool.map(partial(first.absorb, start=self.plan), [other])
        self.plan = first.position.plan.copy()
