"""One thread's copy of the plan, with its own random stream and scratch space."""

import numpy as np

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray
from llptl_heuristics.search.annealing import anneal, flip_gains, recombine
from llptl_heuristics.search.moves import State, move_to

SWEEPS = 12
_HOTTEST = (0.025, 0.12)
"""The range of starting temperatures, as fractions of what a typical open site is worth."""
_COOLING = 0.15
_EXCHANGE_SITES = 24
_DRAWS = 2816


class Worker:
    """`penalty` is what each site's use of the limits is worth, by the Lagrangian multipliers."""

    def __init__(
        self, state: State, neighbours: OffsetArray, random: np.random.Generator, stop: BoolArray
    ) -> None:
        self.state = state
        self.penalty = np.zeros(len(neighbours))
        self._neighbours = neighbours
        self._random = random
        self._stop = stop
        self._group = np.empty(len(neighbours), dtype=np.int64)
        self._seen = np.zeros(len(neighbours), dtype=np.bool_)

    def improve(self, districts: list[OffsetArray], worth: float, heat: float) -> BoolArray:
        """Anneal each district in turn, and keep what pays."""
        for district in districts:
            if not self._stop[0]:
                self._improve(district, worth, heat)
        return self.state.is_open.copy()

    def descend(self, sites: OffsetArray) -> BoolArray:
        """Make the moves on these sites that pay at once."""
        self._anneal(sites, np.zeros(2))
        return self.state.is_open.copy()

    def absorb(self, others: list[BoolArray]) -> BoolArray:
        """Merge the other threads' plans into this one's."""
        for other in others:
            before, profit = self._present()
            move_to(self.state, other)
            self._keep_best_of(before, profit)
        return self.state.is_open.copy()

    def merge(self, other: BoolArray) -> BoolArray:
        """Return the best parts of this plan and another, after local search where they differ."""
        state = self.state
        before, profit = self._present()
        move_to(state, other)
        self.descend(np.flatnonzero(other != before))
        self._keep_best_of(before, profit)
        return state.is_open.copy()

    def gains(self) -> FloatArray:
        """Return the profit gained by opening each closed site, or closing each open one."""
        gains = np.zeros(len(self.penalty))
        flip_gains(self.state, gains, self._stop)
        return gains

    def exchange(self) -> BoolArray:
        """At a limit, districts trade sites: the least useful open for the best closed."""
        state = self.state
        rules, totals = state.rules, state.totals[0]
        at_a_limit = (
            totals["count"] in (rules.min_sites, rules.max_sites)
            or totals["spent"] + state.cost.max() > rules.budget
        )
        if at_a_limit:
            gains = self.gains() + np.where(state.is_open, self.penalty, -self.penalty)
            ranked = np.argsort(-gains, kind="stable")
            ranked = ranked[~(rules.required | rules.forbidden)[ranked]]
            weakest = ranked[state.is_open[ranked]][:_EXCHANGE_SITES]
            best = ranked[~state.is_open[ranked]][:_EXCHANGE_SITES]
            before, profit = self._present()
            if len(weakest) and len(best):
                self._anneal(self._random.permutation([*weakest, *best]), np.zeros(SWEEPS))
                self._keep_best_of(before, profit)
        return state.is_open.copy()

    def _improve(self, district: OffsetArray, worth: float, heat: float) -> None:
        before, profit = self._present()
        hottest = worth * np.exp(self._random.uniform(*np.log(_HOTTEST)))
        self._anneal(
            district, np.append(hottest * np.geomspace(heat, _COOLING, SWEEPS), [0.0, 0.0])
        )
        self._keep_best_of(before, profit)

    def _present(self) -> tuple[BoolArray, float]:
        return self.state.is_open.copy(), float(self.state.totals[0]["profit"])

    def _anneal(self, district: OffsetArray, temperatures: FloatArray) -> None:
        noise, neighbours = self._random.gumbel(size=_DRAWS), self._neighbours
        anneal(self.state, district, neighbours, self.penalty, temperatures, noise, self._stop)

    def _keep_best_of(self, other: BoolArray, its_profit: float) -> None:
        recombine(self.state, other, self._neighbours, self._group, self._seen)
        if self.state.totals[0]["profit"] < its_profit:
            move_to(self.state, other)
