"""The search for good plans: anneal one district at a time and keep what pays."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from llptl_heuristics.parameters import PARAMETERS
from llptl_heuristics.runtime.arrays import OffsetArray, PlanArray
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_heuristics.search.cooling import Effort
from llptl_heuristics.search.neighbours import (
    covering_districts,
    nearest_sites,
    regions,
    with_groups,
)
from llptl_heuristics.search.workers import Charges, Evaluator, Worker

_LONG_PART = 0.25
"""After two turns' work, every other round is long: it takes this part of all the work since."""
_FEW_DISTRICTS = 12
"""With fewer for each thread, they soon clash, so they share their plans more often."""
_MOST_POLISH = 4
"""Short rounds that may follow a long one over all sites, before its plan is judged."""


class Search:
    """Improves `plan` step by step. A round of steps covers every site at least once.

    The evaluator only estimates profit, so the plan must be scored afresh.
    """

    def __init__(
        self, evaluator: Evaluator, plan: PlanArray, charges: Charges, seed: int, pool: ThreadPool
    ) -> None:
        self._evaluator, self._pool, self.plan, self._charges = evaluator, pool, plan, charges
        self._random, *self._streams = np.random.default_rng(seed).spawn(1 + pool.threads)
        self._workers: list[Worker] = []
        self._past_work = self._round_began = 0.0
        self._length, self._short_round = 1.0, np.inf
        self.rounds = 0
        self.idle_rounds = 0
        """Rounds that have ended since the caller last set this to 0, on finding a better plan."""
        self.misjudged = False
        """Set by the caller when the plan proves worse than the one that it was to improve on."""
        self._focus()
        pieces = max(pool.threads, int(np.count_nonzero(plan)) // evaluator.scope.district)
        piece = regions(self._neighbours, pieces)
        self._waiting = self._round = [np.flatnonzero(piece == each) for each in np.unique(piece)]
        self.is_descending = True

    @property
    def work(self) -> float:
        """Operations so far on all threads, counted so that one takes roughly a nanosecond."""
        return self._past_work + self._evaluator.work + sum(each.work for each in self._workers)

    def merge(self, other: PlanArray) -> None:
        """Take the best parts of another plan: by region, unless a rule ties them together."""
        differs = other != self.plan
        region = self._region * (not self._workers[0].is_priced)
        parts = [np.flatnonzero(differs & (region == each)) for each in range(len(self._workers))]
        if tasks := [partial(Worker.merge, other=other, sites=part) for part in parts if len(part)]:
            self._run(tasks)

    def step(self, work: float) -> None:
        """Anneal the next districts, with about this much work a thread.

        The first pass over the sites makes only the moves that pay at once.
        """
        count = len(self._workers)
        if not self._waiting:
            self._begin_round()
        while len(self._waiting) < count:  # leave no thread idle
            self._waiting.append(self._round[self._random.integers(len(self._round))])
        self._waiting.sort(key=lambda district: self._region[district].mean())  # so few overlap
        edges = np.arange(count + 1) * len(self._waiting) // count
        queues = [self._waiting[first:end] for first, end in pairwise(edges)]
        if count > 1 and len(self._round) < _FEW_DISTRICTS * count:
            work = min(work, PARAMETERS.turn / 4)
        reheating = self._evaluator.cooling.reheating
        heat = reheating[(self.idle_rounds + 1) % len(reheating)] if self._length == 1 else 1.0
        effort = Effort(heat, self._length, self._breadth)

        def improve(queue: list[OffsetArray], worker: Worker) -> None:
            began = worker.work
            while queue and worker.work < began + work and not self._pool.stop[0]:
                if self.is_descending:
                    worker.descend(queue.pop())
                else:
                    worker.improve(queue.pop(), effort, self._parts)

        self._run([partial(improve, queue) for queue in queues])
        self._waiting = [district for queue in queues for district in queue]
        if self.is_descending:
            self.is_descending = bool(self._waiting)
        elif not self._waiting:
            self.rounds, self.idle_rounds = self.rounds + 1, self.idle_rounds + 1
            self._run([Worker.exchange])

    def _begin_round(self) -> None:
        """Lists are drawn up again once the count of sites drifts, or they settle elsewhere."""
        opened, then = int(np.count_nonzero(self.plan)), int(self._focused_on.sum())
        moved = np.count_nonzero(self._focused_on & (self.plan == 0)) * (self.idle_rounds > 1)
        drifted = abs(opened - then) > 1 + 0.2 * then or 2 * moved > then
        if self._evaluator.refine(self.idle_rounds, self.misjudged) or drifted:
            self._focus()
        self.misjudged = False
        self._length = length = self._next_length()
        scope, random = self._evaluator.scope, self._random
        cover = partial(covering_districts, self._neighbours, scope=scope, random=random)
        self._round = cover(int(opened / length))
        polish = min(_MOST_POLISH, int(length / 3)) * (len(self._round) == 1)
        self._parts = [part for _ in range(polish) for part in cover(opened)]
        self._waiting = [*self._round]

    def _next_length(self) -> float:
        """Return how many times longer than usual to anneal, and in districts so much larger."""
        if self._length == 1 and self.rounds:
            self._short_round = self.work - self._round_began
        self._round_began, length = self.work, _LONG_PART * (self.work - 2 * PARAMETERS.turn)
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
        conflicts = np.diff(near.rules.conflicts(np.flatnonzero(self.plan)).indptr)
        worth, rigidity = evaluator.worth(self.plan), 1 + 3 * float(np.mean(conflicts > 1))
        for worker in self._workers:
            worker.worth, worker.rigidity = worth, rigidity

    def _run(self, tasks: Sequence[Callable[[Worker], None]]) -> None:
        """Put a worker at the plan for each task, and merge what they find."""
        first, *others = workers = self._workers[: len(tasks)]
        self._evaluator.prepare(self.plan, first.state)

        def run(job: tuple[Worker, Callable[[Worker], None]]) -> None:
            (worker, task), charges = job, self._charges
            worker.penalty = worker.penalty if charges.penalty is None else charges.penalty
            worker.position.reward[:] = 0.0 if charges.reward is None else charges.reward
            self._evaluator.load(worker.state, self.plan)
            worker.position.recount()
            task(worker)

        self._pool.map(run, zip(workers, tasks, strict=True))
        for other in others:
            self._pool.map(partial(first.absorb, start=self.plan), [other])
        self.plan = first.position.plan.copy()
