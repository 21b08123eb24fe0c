"""Revenue from lockers that fill up: an LP scores it, and prices on room bound it."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from llptl_heuristics.capacity.allocation import Allocation
from llptl_heuristics.capacity.branching import Tree
from llptl_heuristics.capacity.common_price import CommonPrice
from llptl_heuristics.capacity.market_moves import MarketMoves
from llptl_heuristics.capacity.room import Room
from llptl_heuristics.core.presolve import without_sizes
from llptl_heuristics.core.rules import of_plan
from llptl_heuristics.runtime.arrays import PlanArray
from llptl_heuristics.runtime.monitor import Clock, Monitor
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_heuristics.schedule import HEAD_START, Context, Revenue, Schedule, Turn
from llptl_heuristics.uncapacitated import Branching, Uncapacitated

_SHORTEST_TURN, _LONGEST_TURN = 2e7, 4e8
"""Of the tree, in operations, so a fraction of a second."""
_BESIDE_A_TREE, _WORTH_CLOSING = 0.25, 0.07
"""The common price gets as much work as the search, or this part once the tree holds the bound,
while it can close this part of the gap."""
_FIRST_ROUNDS = 2
"""The tree starts after so many rounds of the search. Its first useful bound takes longer."""
_LAST_ROUNDS, _BRIEF_TREE = 30, 1e9
"""Heuristic mode ends after so many rounds with no better plan, once the tree has had this work."""
_CROWDED = 1.0
"""A search more crowded than this has most to gain, so it goes first."""
_OVERTIME = 0.6
"""Seconds past the time limit or Ctrl-C in which a scoring may still be finished."""
_MOST_UNFINISHED = 4
"""Scorings that are kept to be resumed. Each holds an LP."""


class Capacitated(Revenue):
    """In exact mode there is a `tree`, for the problem without capacity."""

    def __init__(self, context: Context, tree: Branching | None, room: Room) -> None:
        super().__init__(context)
        self.ceiling = np.minimum(self.ceiling, room.margin.max() * room.capacity)
        self._context, self._room, self._tree = context, room, tree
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
        return self._ceilings[plan.tobytes()]

    def finish(self) -> None:
        self._resume(math.inf)

    def evaluator(self) -> MarketMoves:
        return MarketMoves(self._context, self._room, lambda: [self.best, self._latest])

    def turns(self, run: Schedule) -> Iterator[Turn]:
        monitor, pool = self.monitor, self.pool
        run.finished = self._solve_without_capacity()
        if run.done():
            return
        common = CommonPrice(self._context, self._room)
        yield Turn(mix=common.suggestion(), penalty=common.penalty)
        search, common_work, tree = run.search, 0.0, None
        crowding = max(0.0, search.crowding - _CROWDED) if search else 0.0
        priced = common.turns(crowding)
        yield Turn(HEAD_START * len(self.instance.site), crowding, _FIRST_ROUNDS)
        while search and not self._has_ended(tree, search.idle_rounds):
            hope, gap = monitor.bound - common.least_bound, monitor.bound - monitor.profit
            share = _BESIDE_A_TREE if tree and tree.bound <= monitor.bound else 1.0
            is_due = common_work <= share * search.work and hope > _WORTH_CLOSING * gap
            if is_due and (turn := next(priced, None)):
                common_work += max(turn.work, _SHORTEST_TURN)
                yield turn
                continue
            if tree is None and search.rounds >= _FIRST_ROUNDS:
                tree = Tree(self.instance, self._room, monitor, pool.stop)
            work, rounds = min(max(0.2 * search.work, _SHORTEST_TURN), _LONGEST_TURN), search.rounds
            beside = partial(tree.turn, max(work, search.district_work)) if tree else None
            yield Turn(work, 1.0, beside=beside)
            if tree:
                while tree.found:
                    self._note(tree.found.pop())
                monitor.tighten(tree.bound)
                run.finished = tree.finished
                mix = run.perturbed(tree.opening) if search.rounds > rounds else None
                yield Turn(mix=mix, penalty=tree.penalty)

    def _has_ended(self, tree: Tree | None, idle_rounds: int) -> bool:
        is_stale = idle_rounds > _LAST_ROUNDS and self._tree is None
        return is_stale and tree is not None and tree.nodes > 0 and tree.work > _BRIEF_TREE

    def _solve_without_capacity(self) -> bool:
        """Go on for as long as the best plan fits its cheapest sizes. Say if it did to the end.

        That is a relaxation, so its bounds hold, and room that is never short changes nothing.
        """
        instance, monitor, start = self.instance, self.monitor, self.monitor.plan
        cost = np.where(instance.rules.allowed, instance.cost, np.inf)[:, 1:]
        is_cheapest = cost == cost.min(axis=1, keepdims=True)
        size = 1 + np.where(is_cheapest, self._room.capacity[:, 1:], -1.0).argmax(axis=1)
        least, seen = np.outer(of_plan(instance.cost, size), [0.0, 1.0]), [np.minimum(start, 1)]
        clock = Clock(math.inf, within=monitor.clock)

        def fits(plan: PlanArray) -> bool:
            if not instance.rules.allow(plan):
                return False
            self._note(scored := Allocation(instance, self._room, plan))
            return scored.fits and bool(of_plan(self._room.capacity, plan)[plan > 0].all())

        def follow(blind: Monitor) -> None:
            if not np.array_equal(blind.plan, seen[-1]):
                seen[0] = blind.plan
                clock.interrupted |= not fits(blind.plan * size)
            monitor.tighten(blind.bound, allowed_for=True)

        if not fits(seen[0] * size):
            return False
        blind = Monitor(clock, monitor.target_gap, seen[0], -math.inf, follow, monitor.allowance)
        relaxed = instance._replace(cost=least, rules=without_sizes(instance.rules))
        with ThreadPool(self.pool.threads, clock) as pool:
            Schedule(Uncapacitated(Context(relaxed, blind, self.seed, pool), self._tree)).run()
        return not clock.expired() and fits(blind.plan * size)

    def _note(self, scored: Allocation) -> None:
        """Tell the monitor what a plan is known to earn, and keep the scorings that matter."""
        monitor, key = self.monitor, scored.plan.tobytes()
        self._ceilings[key] = scored.ceiling
        if scored.profit > monitor.profit:
            self.best = scored
            monitor.offer(scored.plan, scored.profit)
        waiting = [one for one in dict.fromkeys([*self._unfinished, scored]) if not one.finished]
        hopeful = [one for one in waiting if one is self.best or one.ceiling > monitor.profit]
        hopeful.sort(key=lambda other: (other is not self.best, -other.profit))
        self._unfinished = hopeful[:_MOST_UNFINISHED]

    def _resume(self, seconds: float) -> None:
        """Go on with the most promising scorings, for so many seconds or the overtime."""
        clock, began = self.monitor.clock, self.monitor.clock.seconds()
        while self._unfinished and not (self.monitor.proved() and self.best.finished):
            if clock.expired():
                self._end = min(self._end, min(clock.seconds(), clock.time_limit) + _OVERTIME)
            if clock.seconds() > (self._end if clock.expired() else began + seconds):
                break
            scored = max(self._unfinished, key=lambda other: other.profit + other.ceiling)
            scored.advance()
            self.scoring_work = max(self.scoring_work * (not scored.finished), scored.work)
            self._note(scored)
        self.scoring_seconds = max(self.scoring_seconds, clock.seconds() - began)
