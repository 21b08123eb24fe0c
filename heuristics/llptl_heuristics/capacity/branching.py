"""Best-first branch and bound over sites and sizes, on the Lagrangian bound with capacity."""

import heapq
import itertools
import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from llptl_heuristics.bounds.prices.site_term import SiteTerm
from llptl_heuristics.capacity.allocation import Allocation
from llptl_heuristics.capacity.relaxation import Relaxation
from llptl_heuristics.capacity.room import Room
from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.presolve import propagated
from llptl_heuristics.parameters import PARAMETERS
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, PlanArray
from llptl_heuristics.runtime.monitor import Monitor
from llptl_heuristics.runtime.threads import CALL_WORK


class _Effort(NamedTuple):
    """A node is split once a stretch of steps closes less than `progress` of what it must."""

    progress: float
    least_steps: int
    most_steps: int


_EFFORTS = _Effort(0.01, 100, 2000), _Effort(0.1, 0, 200)
"""At the root, and below it. More makes a smaller tree of dearer nodes."""


class _Node(NamedTuple):
    rank: tuple[float, int]
    """Minus its bound, and when it was made."""
    allowed: BoolArray
    start: list[np.ndarray]
    """Its parent's multipliers, if there was room to keep them."""


class Tree:
    """It only reads the monitor, which must stand still during a turn."""

    def __init__(self, instance: Instance, room: Room, monitor: Monitor, stop: BoolArray) -> None:
        self._instance, self._room, self._monitor, self._stop = instance, room, monitor, stop
        self.relaxation = Relaxation(instance, room, monitor.plan, monitor.profit, stop)
        self._waiting: list[_Node] = []
        self._order = itertools.count()
        self._present, self._settled, self._own_work, self._bytes = math.inf, -math.inf, 0.0, 0
        self._steps = self._search()
        self.nodes = 0
        self.penalty: FloatArray | None = None
        """Sites × sizes: what their use of the rules is worth at the root."""
        self.found: list[Allocation] = []
        """Plans that were scored as leaves and beat the incumbent."""

    @property
    def work(self) -> float:
        return self.relaxation.work + self._own_work

    @property
    def bound(self) -> float:
        waiting = -self._waiting[0].rank[0] if self._waiting else -math.inf
        return max(self._present, self._settled, waiting)

    @property
    def finished(self) -> bool:
        return self._present == -math.inf and not self._waiting

    def turn(self, work: float) -> None:
        end = self.work + work
        for _ in self._steps:
            if self.work >= end or self._stop[0] or self.found:
                break

    def _search(self) -> Iterator[None]:
        yield from self._explore(self._instance.rules.allowed)
        while self._waiting:
            node = heapq.heappop(self._waiting)
            self._present = -node.rank[0]
            for array, kept in zip(self.relaxation.arrays, node.start, strict=False):
                array[:], self._bytes = kept, self._bytes - kept.nbytes
            yield from self._explore(node.allowed)

    def _explore(self, allowed: BoolArray) -> Iterator[None]:
        """Bound a node for as long as that pays, and then split it. `_present` is its bound."""
        rules = propagated(self._instance.rules.allowing(allowed))
        self._own_work += 5 * CALL_WORK
        if rules is None:
            self._present = -math.inf
        elif rules.allowed.sum() == len(allowed):
            yield from self._score(rules.allowed.argmax(axis=1))
        elif self._present > self._monitor.cutoff():
            self.relaxation.restrict(rules)
            dual = yield from self._bound()
            if self._present > self._monitor.cutoff():
                self._split(rules.allowed, dual)
        self._settled, self._present = max(self._settled, self._present), -math.inf
        self.nodes += 1
        yield

    def _bound(self) -> Generator[None, None, SiteTerm]:
        relaxation, monitor = self.relaxation, self._monitor
        effort, last = _EFFORTS[self.nodes > 0], math.inf
        while True:
            gap = min(self._present, monitor.bound) - monitor.profit
            for _ in range(max(2 * PARAMETERS.steps, relaxation.steps) // 6):
                relaxation.advance(2, gap)
                yield
            dual = relaxation.bound(gap)
            self._present = min(self._present, dual.bound)
            if not self.nodes:
                self.penalty = dual.penalty
            slow = last - dual.bound < effort.progress * (dual.bound - monitor.cutoff())
            steps, last = relaxation.steps, dual.bound
            if self._present <= monitor.cutoff():
                return dual
            if steps > (effort.least_steps if slow else effort.most_steps):
                return dual

    def _split(self, allowed: BoolArray, dual: SiteTerm) -> None:
        """Rule out the sizes that cannot pay, and part those of the least decided site in two."""
        bounds = np.where(allowed, np.minimum(dual.bound - dual.regret, self._present), -np.inf)
        kept = bounds > self._monitor.cutoff()
        self._settled = max(self._settled, float(bounds[~kept].max(initial=-math.inf)))
        self._present, children = -math.inf, [kept]
        if not kept.any(axis=1).all():
            return
        counts = kept.cumsum(axis=1)
        if (parting := kept & (counts < counts[:, -1:])).any():
            score = _branching_scores(self.relaxation.opening * kept, self._room.capacity)
            site, size = np.unravel_index(np.argmax(np.where(parting, score, -1.0)), kept.shape)
            children = [kept.copy(), kept.copy()]
            children[0][site, size + 1 :] = children[1][site, : size + 1] = False
        has_room = self._bytes < 64 * PARAMETERS.most_entries
        start = [array.copy() for array in self.relaxation.arrays if has_room]
        for child in children:
            bound = float(np.where(child, bounds, -np.inf).max(axis=1).min())
            heapq.heappush(self._waiting, _Node((-bound, next(self._order)), child, start))
            self._bytes += sum(array.nbytes for array in start)

    def _score(self, plan: PlanArray) -> Iterator[None]:
        if not self._instance.rules.allow(plan):
            self._present = -math.inf
            return
        scored = Allocation(self._instance, self._room, plan)
        while not scored.finished and scored.ceiling > self._monitor.cutoff():
            before = scored.work
            scored.advance()
            self._own_work += scored.work - before
            yield
        self._present = scored.ceiling
        if scored.profit > self._monitor.profit:
            self.found.append(scored)


def _branching_scores(mix: FloatArray, room: FloatArray) -> FloatArray:
    """Return the covariance of a site's room with its size being past each one."""
    mean = (mix * room).sum(axis=1, keepdims=True)
    return np.abs((mix * (room - mean)).cumsum(axis=1))
