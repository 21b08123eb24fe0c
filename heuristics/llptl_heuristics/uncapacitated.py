"""Revenue from lockers that never fill up: a sweep scores it, and prices and clusters bound it."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from llptl_heuristics.bounds.clusters.tightening import Tightening
from llptl_heuristics.bounds.prices.repricing import Repricing
from llptl_heuristics.core.instance import is_single, mix_of
from llptl_heuristics.core.offers import profit_of
from llptl_heuristics.runtime.arrays import FloatArray, PlanArray
from llptl_heuristics.schedule import A_MOMENT, HEAD_START, Context, Revenue, Schedule, Turn
from llptl_heuristics.search.districts import Search
from llptl_heuristics.search.far_sites import NearPairs

_ROUGH, _FINE = 0.3, 0.03
"""Prices have settled once a turn closes less than this much of the gap."""
_BRISK, _SLOW_ROUNDS = 0.2, 4
"""The start ends once so many cluster rounds in a row have closed less than this of the gap."""
_NARROW = 1.5
"""A proof takes exponentially longer with the gap, counted in typical open sites."""
_FIRST_ROUNDS = 3
"""While prices move, the search rests after so many rounds in a row with no better plan."""
_DIVING_ROUNDS, _LONGEST_DIVING = 4, 3e9
"""Dives end after so many idle rounds, and in a hard case only after so much work in vain."""
_WIDE, _MANY_SITES = 0.3, 100
"""A case is hard with a gap of this part of a typical open site, and so many sites free."""
_FIRST_TURN = 4e8
"""Of the tree and of the cluster bound, in operations."""
_SINGLE_LEAD = 3
"""Where zones use one site at a time, the tree nearly always wins, so it starts with more."""

Branching = Callable[[Schedule, Repricing, float], bool]
"""Search a tree from these prices with so much work, and say whether it is spent."""


class Uncapacitated(Revenue):
    """With no `tree`, and unless `patient`, what starts in a moment ends soon too."""

    def __init__(
        self, context: Context, tree: Branching | None = None, patient: bool = False
    ) -> None:
        super().__init__(context)
        self.is_starting = True
        """Whether the bound still falls quickly."""
        self._tree, self._patient = tree, patient
        self._is_single = is_single(self.instance.choice)
        self._random = np.random.default_rng(self.seed)
        self._prices: Repricing | None = None
        self._clusters: Tightening | None = None

    def offer(self, plan: PlanArray, *, rough: bool = False) -> float:
        monitor = self.monitor
        if monitor.profit > -math.inf and np.array_equal(plan, monitor.plan):
            return monitor.profit
        monitor.offer(plan, profit := profit_of(self.instance, plan, self.pool))
        return profit

    def evaluator(self) -> NearPairs:
        return NearPairs(self.instance, self.monitor.negligible(), self.pool)

    def turns(self, run: Schedule) -> Iterator[Turn]:
        yield Turn()
        assert run.search
        if not self._is_single:
            head_start = HEAD_START * run.search.crowding * len(self.instance.site)
            yield Turn(1.0, head_start, _FIRST_ROUNDS)
        self._prices = prices = Repricing(run.fixings, self.pool)
        yield from self._settle(prices, _ROUGH)
        if self._is_single or not self._is_narrow(prices):
            yield from self._settle(prices, _FINE)
        yield from (
            self._dive(prices, run.search) if self._is_single else self._start_clusters(prices)
        )
        self.is_starting = False
        if self._tree:
            yield from self._race(run, prices, self._tree)
        else:
            is_long = self._patient or prices.work > A_MOMENT
            yield from self._tighten(prices, math.inf if is_long else 0.2 * A_MOMENT)
        yield Turn(mix=mix_of(prices.relaxation.opening))

    def prove(self, run: Schedule) -> None:
        if self._tree and self._prices:
            self._tree(run, self._prices, math.inf)

    def _start_clusters(self, prices: Repricing) -> Iterator[Turn]:
        """Go on while they close the gap briskly, or twice as long if cheaper than a tree."""
        monitor, work = self.monitor, 0.0
        gap, slow = monitor.bound - monitor.profit, 0
        for turn in self._cluster_rounds(prices, math.inf):
            yield turn
            gap, before = monitor.bound - monitor.profit, gap
            slow, work = slow + 1 if gap > (1 - _BRISK) * before else 0, work + turn.work
            if slow >= _SLOW_ROUNDS * (2 if self._tree and work < 2 * _FIRST_TURN else 1):
                return

    def _dive(self, prices: Repricing, search: Search) -> Iterator[Turn]:
        """Levels leave the clusters little to close, so look for a better plan first.

        A proof takes longer the wider the gap and the more sites are free, and so does this.
        """
        monitor, profit, since = self.monitor, self.monitor.profit, search.work
        while True:
            width = (prices.bound - profit) / (_WIDE * prices.relaxation.worth or math.inf)
            size = prices.fixings.free.sum() / _MANY_SITES
            patience = _LONGEST_DIVING * min(1.0, width**2) * min(1.0, size**3)
            if search.idle_rounds >= _DIVING_ROUNDS and search.work - since >= patience:
                return
            before, mix = prices.work, self._suggestion(prices)
            work = max(prices.work - before, search.district_work, 0.01 * A_MOMENT)
            yield Turn(work, 2 + min(search.idle_rounds, 100) / 5, mix=mix)
            if monitor.profit > profit:
                profit, since = monitor.profit, search.work

    def _race(self, run: Schedule, prices: Repricing, tree: Branching) -> Iterator[Turn]:
        """It is hard to foresee whether the tree or the cluster bound will win.

        They take turns, and the turns of the one that holds the bound grow faster. The tree sits
        out while the prices leave it too wide a gap.
        """
        tree_work, cluster_work = _FIRST_TURN, _FIRST_TURN
        tree_work *= _SINGLE_LEAD if self._is_single else 1
        while not (self._clusters and self._clusters.finished):
            if self._is_narrow(prices) and math.isinf(prices.relaxation.bound):
                prices.turn()  # new lists have no prices to make the tree's first cuts from
            if self._is_narrow(prices):
                run.finished = tree(run, prices, tree_work)
                yield Turn(tree_work, self._is_single / 2)
            tree_bound = self.monitor.bound
            yield from self._tighten(prices, cluster_work)
            clusters_lead = self.monitor.bound < tree_bound
            tree_work *= 1.5 if clusters_lead else 6
            cluster_work *= 4 if clusters_lead else 2

    def _suggestion(self, prices: Repricing) -> FloatArray:
        return mix_of(prices.relaxation.suggestion(self.monitor.is_open, self._random))

    def _is_narrow(self, prices: Repricing) -> bool:
        return prices.bound - self.monitor.profit <= _NARROW * prices.relaxation.worth

    def _settle(self, prices: Repricing, settled: float) -> Iterator[Turn]:
        """Move the prices until they have `settled`. The search gets as much, or two moments."""
        while prices.progress > settled:
            before = prices.work
            prices.turn()
            mix, charges = self._suggestion(prices), prices.relaxation.rows.charges()
            yield Turn(prices.work - before, 1.0, _FIRST_ROUNDS, mix, *charges)
        yield Turn(1.0, max(0.0, 2 * A_MOMENT - prices.work), _FIRST_ROUNDS)

    def _tighten(self, prices: Repricing, work: float) -> Iterator[Turn]:
        """Settle the prices, then give the cluster bound this much `work` in all."""
        if prices.progress > _FINE:
            self._clusters = None
            yield from self._settle(prices, _FINE)
        yield from self._cluster_rounds(prices, work)

    def _cluster_rounds(self, prices: Repricing, work: float) -> Iterator[Turn]:
        self._clusters = clusters = self._clusters or Tightening(prices, self.pool)
        while not clusters.finished:
            before = clusters.work
            clusters.round()
            mix = self._suggestion(prices) if self._is_single else mix_of(clusters.opening)
            yield Turn(clusters.work - before, 1 / 3, mix=mix)
            if clusters.work >= work:
                return
