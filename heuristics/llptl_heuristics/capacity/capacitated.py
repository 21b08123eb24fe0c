"""Revenue from lockers that fill up: an LP scores it, and prices on room bound it."""

import math
from collections.abc import Iterator
from itertools import chain

import numpy as np

from llptl_heuristics.capacity.allocation import Allocation
from llptl_heuristics.capacity.branching import Tree
from llptl_heuristics.capacity.common_price import CommonPrice
from llptl_heuristics.capacity.market_moves import MarketMoves
from llptl_heuristics.capacity.room import Room
from llptl_heuristics.core.presolve import without_sizes
from llptl_heuristics.core.rounding import nearest_plan
from llptl_heuristics.core.rules import of_plan
from llptl_heuristics.parameters import PARAMETERS
from llptl_heuristics.runtime.arrays import PlanArray
from llptl_heuristics.schedule import Phase, Task, Turn
from llptl_heuristics.solver import Context, Phases, Solver
from llptl_heuristics.uncapacitated import Proof, Uncapacitated

_OVERTIME = 0.6
"""Seconds past the time limit or Ctrl-C in which a scoring may still be finished."""


class Capacitated(Solver):
    """In exact mode there is a `proof`, for the problem without capacity."""

    def __init__(self, context: Context, proof: Proof | None, room: Room) -> None:
        super().__init__(context)
        self.ceiling = np.minimum(self.ceiling, room.margin.max() * room.capacity)
        self._context, self._room, self._proof = context, room, proof
        self._ceilings: dict[bytes, float] = {}
        self._unfinished: list[Allocation] = []
        self._end = math.inf
        self._latest: Allocation
        self.best: Allocation
        """That of the monitor's plan."""

    def offer(self, plan: PlanArray, *, rough: bool = False) -> float:
        """A scoring that takes a third of the time left is put off. Its profit so far counts."""
        if plan.tobytes() not in self._ceilings:
            self._latest = Allocation(self.instance, self._room, plan.copy())
            self._note(self._latest)
        if not rough:
            self._resume(self.monitor.clock.remaining() / 3)
        return self._ceilings.get(plan.tobytes(), math.inf)

    def finish(self) -> None:
        self._resume(math.inf)

    def evaluator(self) -> MarketMoves:
        return MarketMoves(self._context, self._room, lambda: [self.best, self._latest])

    def phases(self) -> Phases:
        yield Phase("unlimited room", [Task("relaxation", self._turns_without_capacity())])
        common = CommonPrice(self._context, self._room)
        self.improvement.charges.penalty = common.penalty
        profit = -math.inf
        for mix in common.suggestions():
            if (plan := nearest_plan(self.instance, mix)) is not None:
                self.offer(plan, rough=True)
            if self.monitor.profit <= profit or self.monitor.done():
                break
            profit = self.monitor.profit
        priced = Task("common price", common.turns(self.improvement))
        yield Phase("common price", [priced, self.search], lambda: self.improvement.has_rounds)

        tree = Tree(self.instance, self._room, self.monitor, self.pool.stop)
        branching = Task("branch and bound", self._tree_turns(tree))
        rounding = Task("rounding", self.improvement.roundings(lambda: tree.relaxation.opening))
        tasks = branching, priced, self.search, rounding
        yield Phase("tree", tasks, lambda: self._gives_up(tree))

    def _tree_turns(self, tree: Tree) -> Iterator[Turn]:
        while not self.monitor.finished:
            work = tree.work
            tree.turn(min(work + PARAMETERS.turn / 10, PARAMETERS.turn))
            while tree.found:
                self._note(tree.found.pop())
            self.monitor.tighten(tree.bound)
            self.monitor.finished = tree.finished
            if tree.penalty is not None:
                self.improvement.charges.penalty = tree.penalty
            yield Turn(tree.work - work, tree.bound)

    def _gives_up(self, tree: Tree) -> bool:
        """Heuristic mode ends once the search is idle, and the tree has had a few turns."""
        is_tried = tree.nodes > 0 and tree.work > 4 * PARAMETERS.turn
        return not self._proof and is_tried and self.improvement.is_idle()

    def _turns_without_capacity(self) -> Iterator[Turn]:
        """Go on for as long as the best plan fits its cheapest sizes.

        That is a relaxation, so its bounds hold, and room that is never short changes nothing.
        """
        instance, monitor = self.instance, self.monitor
        cost = np.where(instance.rules.allowed, instance.cost, np.inf)[:, 1:]
        is_cheapest = cost == cost.min(axis=1, keepdims=True)
        size = 1 + np.where(is_cheapest, self._room.capacity[:, 1:], -1.0).argmax(axis=1)
        least = np.outer(of_plan(instance.cost, size), [0.0, 1.0])
        relaxed = instance._replace(cost=least, rules=without_sizes(instance.rules))
        blind = monitor.fresh(monitor.is_open)
        context, seen = Context(relaxed, blind, self.seed, self.pool), None
        turns = Uncapacitated(context, self._proof, thorough=bool(self._proof)).turns()
        for turn in chain([Turn(0.0)], turns, [Turn(0.0)]):
            monitor.method = blind.bound_from
            monitor.tighten(blind.bound, allowed_for=True)
            if seen is not blind.plan and not self._fits((seen := blind.plan) * size):
                return
            yield turn
        monitor.finished = not monitor.clock.expired()

    def _fits(self, plan: PlanArray) -> bool:
        if not self.instance.rules.allow(plan):
            return False
        self._note(scored := Allocation(self.instance, self._room, plan))
        return scored.fits and bool(of_plan(self._room.capacity, plan)[plan > 0].all())

    def _note(self, scored: Allocation) -> None:
        """Tell the monitor what a plan is known to earn, and keep the scorings that matter."""
        monitor, key = self.monitor, scored.plan.tobytes()
        self._ceilings[key] = scored.ceiling
        if scored.profit > monitor.profit:
            self.best = scored
            monitor.offer(scored.plan, scored.profit)
        waiting = [one for one in dict.fromkeys([*self._unfinished, scored]) if not one.finished]
        hopeful = [one for one in waiting if one is self.best or one.ceiling > monitor.profit]
        hopeful.sort(key=lambda one: (one is not self.best, one is not scored, -one.profit))
        self._unfinished = hopeful[:3]
        for dropped in hopeful[3:]:  # each holds an LP, and can be started again
            self._ceilings.pop(dropped.plan.tobytes(), None)

    def _resume(self, seconds: float) -> None:
        """Go on with the most promising scorings, for so many seconds or the overtime."""
        clock, began = self.monitor.clock, self.monitor.clock.seconds()
        while self._unfinished and not (self.monitor.proved() and self.best.finished):
            if clock.expired():
                self._end = min(self._end, clock.seconds() - clock.overdue() + _OVERTIME)
            if clock.seconds() > (self._end if clock.expired() else began + seconds):
                break
            scored = max(self._unfinished, key=lambda other: other.profit + other.ceiling)
            scored.advance()
            self.scoring_work = max(self.scoring_work * (not scored.finished), scored.work)
            self._note(scored)
        self.scoring_seconds = max(self.scoring_seconds, clock.seconds() - began)
