"""The bound from one price on room everywhere, which leaves a problem without capacity.

Charge every parcel the price, and credit every site with the price of all its room: a plan that
fits its parcels cannot lose by it. The rows that weigh a site's sizes differently are priced too,
at one rate on their sum. Each site then has one best size, and every other bound applies.
"""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from llptl_heuristics.capacity.first_sizes import sized_mixes
from llptl_heuristics.capacity.room import Room
from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.marginals import lone_revenues
from llptl_heuristics.core.offers import profit_of, revenue_of, weights_of
from llptl_heuristics.core.presolve import without_sizes
from llptl_heuristics.core.rules import of_plan
from llptl_heuristics.improvement import Improvement
from llptl_heuristics.parameters import PARAMETERS
from llptl_heuristics.runtime.arrays import FloatArray, PlanArray
from llptl_heuristics.runtime.monitor import Monitor
from llptl_heuristics.schedule import Turn
from llptl_heuristics.search.greedy import greedy_plans
from llptl_heuristics.solver import Context
from llptl_heuristics.uncapacitated import Uncapacitated

_HALVINGS = 6
"""Of the price. Each costs a greedy plan, and the bound is flat near its best."""


class _Trial(NamedTuple):
    instance: Instance
    plan: PlanArray
    profit: float
    """Of that plan, in the instance."""
    price: float
    rate: float
    sizes: PlanArray
    spare_room: float


class CommonPrice:
    """Price and rate are bisected on what greedy plans leave unused, in a third of the time."""

    def __init__(self, context: Context, room: Room) -> None:
        self._instance, self._monitor, self._seed, self._pool = context
        self._room, instance, rules = room, context.instance, context.instance.rules
        sizes = np.where(rules.allowed[rules.site], rules.weight, np.nan)[:, 1:]
        by_size = rules.by_row(np.fmax.reduce(sizes, axis=1) - np.fmin.reduce(sizes, axis=1)) > 0
        self._rules = without_sizes(rules, ~by_size)
        self._penalty, self._limit = 0 * instance.cost, 0.0
        self._end = self._pool.clock.seconds() + self._pool.clock.remaining() / 3
        self._best = self._trial(0.0, 0.0)
        self._set_price()
        if (excess := rules.excess(self._best.sizes) * by_size).any():
            penalty, limit = rules.priced(excess)
            money = instance.cost[rules.allowed].sum() or instance.value.sum()
            scale = money / np.abs(penalty[rules.allowed]).sum()
            self._penalty, self._limit, slope = scale * penalty, scale * limit, self._best.price
            self._bisect(
                lambda x: self._trial(slope / (1 - x), x / (1 - x)),
                lambda trial: self._limit - of_plan(self._penalty, trial.sizes).sum(),
            )
            self._set_price()

    @property
    def penalty(self) -> FloatArray:
        """Sites × options: what their use of the priced rows is worth."""
        return self._best.rate * self._penalty

    @property
    def least_bound(self) -> float:
        """This method can prove nothing lower."""
        return self._best.profit + self._best.rate * self._limit

    def suggestions(self) -> Iterator[FloatArray]:
        """Yield its plan with sizes, and then with more and more relief for crowded lockers."""
        instance, room, best = self._instance, self._room, self._best
        worth = 0.5 * (best.price + instance.value.sum() / max(room.demand.sum(), 1e-300))
        priced = instance._replace(cost=instance.cost + self.penalty)
        return sized_mixes(priced, room, best.plan > 0, worth, self._pool)

    def turns(self, improvement: Improvement) -> Iterator[Turn]:
        """Solve the priced problem, to within a little of the gap that no common price can close.

        Its plans are merged into the search with sizes, whenever they have gained that much too.
        """
        best, monitor = self._best, self._monitor
        gap = PARAMETERS.slack * (self.least_bound - monitor.profit) / max(abs(best.profit), 1e-300)
        gap = max(gap, 0.5 * monitor.target_gap)
        start = best.plan if self._rules.allow(best.plan) else np.minimum(monitor.plan, 1)
        priced = Monitor(monitor.clock, gap, start)
        solver = Uncapacitated(Context(best.instance, priced, self._seed, self._pool), None, True)
        known, charges = profit_of(best.instance, start), solver.improvement.charges
        for work, *_ in chain(solver.turns(), [Turn(0.0)]):
            self._best = best._replace(plan=priced.plan, profit=priced.profit)
            monitor.tighten(bound := priced.bound + best.rate * self._limit)
            improvement.charges.reward = charges.reward
            if improvement.has_rounds and priced.profit > known + gap * abs(known):
                known = priced.profit
                work += improvement.merge(next(self.suggestions())).work
            yield Turn(work, bound)

    def _set_price(self) -> None:
        top, rate = float(self._room.margin.max()), self._best.rate
        if self._best.price or self._best.spare_room < 0:
            self._bisect(lambda x: self._trial(top * x, rate), lambda trial: trial.spare_room)

    def _bisect(
        self, trial_at: Callable[[float], _Trial], spare: Callable[[_Trial], float]
    ) -> None:
        low, high = 0.0, 1.0
        for _ in range(_HALVINGS):
            if self._pool.clock.expired() or self._pool.clock.seconds() > self._end:
                return
            trial = trial_at(middle := 0.5 * (low + high))
            low, high = (middle, high) if spare(trial) < 0 else (low, middle)
            if trial.profit + trial.rate * self._limit < self.least_bound:
                self._best = trial

    def _trial(self, price: float, rate: float) -> _Trial:
        """A site whose room is worth more than it costs is paid to open."""
        room, rules = self._room, self._instance.rules
        net = self._instance.cost + rate * self._penalty - price * room.capacity
        size = 1 + np.where(rules.allowed, net, np.inf)[:, 1:].argmin(axis=1)
        instance = self._instance._replace(
            value=room.demand * np.maximum(room.margin - price, 0.0),
            cost=np.outer(of_plan(net, size), [0.0, 1.0]),
            rules=self._rules,
        )
        ceiling = np.outer(lone_revenues(instance), [0.0, 1.0])
        plans = greedy_plans(instance._replace(rules=self._rules.uncovered()), ceiling, self._pool)
        plans = plans or [np.minimum(self._monitor.plan, 1)]
        plan = max(plans, key=lambda plan: profit_of(instance, plan)) if plans[1:] else plans[0]
        weight = weights_of(instance, plan > 0, self._pool)
        parcels = revenue_of(instance._replace(value=room.demand * (room.margin > price)), weight)
        spare = float(of_plan(room.capacity, plan * size).sum() - parcels)
        profit = revenue_of(instance, weight) - instance.cost_of(plan)
        return _Trial(instance, plan, profit, price, rate, plan * size, spare)
