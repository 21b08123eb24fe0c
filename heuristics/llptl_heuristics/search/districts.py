"""The search for good plans: anneal one district at a time and keep what pays."""

import numpy as np

from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.trimming import grouped_by_best_site
from llptl_heuristics.runtime.arrays import BoolArray, OffsetArray
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_heuristics.search.annealing import anneal, flip_gains, recombine
from llptl_heuristics.search.moves import Reach, empty_state, move_to, reach_of
from llptl_heuristics.search.neighbours import grow_district, nearest_sites

DISTRICT_SITES = 160
_SWEEPS = 12
_HOTTEST = (0.025, 0.12)
"""The range of starting temperatures, as fractions of what a typical open site is worth."""
_COOLING = 0.15
_REHEATING = (1, 1, 4, 1, 16, 2, 8)
_EXCHANGE_SITES = 24


class Search:
    """Improves a plan round by round. A round covers every site at least once.

    `worth` is the revenue that hangs on a typical open site, and sets the temperatures.
    """

    def __init__(self, instance: Instance, worth: float, seed: int, pool: ThreadPool) -> None:
        self._pool = pool
        self._worth = worth
        instance = grouped_by_best_site(instance)
        reach = reach_of(instance)
        self._neighbours = nearest_sites(instance, reach, pool)
        self._random, *streams = np.random.default_rng(seed).spawn(1 + pool.threads)
        self._workers = [_Worker(instance, reach, self._neighbours, rng, pool) for rng in streams]

    def round(self, is_open: BoolArray, idle_rounds: int) -> BoolArray:
        """Return a plan that is no worse on the search's instance.

        After rounds that found nothing, some start hot enough to forget the plan.
        """
        heat = _REHEATING[idle_rounds % len(_REHEATING)]
        pool, workers = self._pool, self._workers
        districts = self._cover()
        while len(districts) % len(workers):  # leave no thread idle
            districts.append(districts[self._random.integers(len(districts))])
        share = len(districts) // len(workers)
        plans = pool.map(
            lambda k: workers[k].improve(
                is_open, districts[k * share : (k + 1) * share], self._worth, heat
            ),
            range(len(workers)),
        )
        return pool.map(workers[0].finish, [plans[1:]])[0]

    def merged(self, is_open: BoolArray, other: BoolArray) -> BoolArray:
        """Return the best parts of two plans, after local search where the second differs."""
        return self._pool.map(lambda _: self._workers[0].merge(is_open, other), [None])[0]

    def _cover(self) -> list[OffsetArray]:
        """Return overlapping districts that hold every site, from fresh random centres."""
        sites = len(self._neighbours)
        if sites <= DISTRICT_SITES:
            return [self._random.permutation(sites)]
        visit = np.zeros(sites, dtype=np.int64)
        districts: list[OffsetArray] = []
        room, size = np.empty(DISTRICT_SITES, dtype=np.int64), 0
        for centre in self._random.permutation(sites).tolist():
            if visit[centre]:
                continue
            # Sites cut off from the rest share a district until it is half full.
            size += grow_district(self._neighbours, centre, room[size:], visit, len(districts) + 1)
            if 2 * size >= DISTRICT_SITES:
                districts.append(room[:size].copy())
                size = 0
        return [*districts, room[:size]] if size else districts


class _Worker:
    """One thread's copy of the plan, with its own random stream and scratch space."""

    def __init__(
        self,
        instance: Instance,
        reach: Reach,
        neighbours: OffsetArray,
        random: np.random.Generator,
        pool: ThreadPool,
    ) -> None:
        self._state = empty_state(instance, reach)
        self._neighbours = neighbours
        self._random = random
        self._stop = pool.stop
        self._group = np.empty(len(neighbours), dtype=np.int64)
        self._seen = np.zeros(len(neighbours), dtype=np.bool_)

    def improve(
        self, is_open: BoolArray, districts: list[OffsetArray], worth: float, heat: float
    ) -> BoolArray:
        state = self._state
        move_to(state, is_open)
        for district in districts:
            if self._stop[0]:
                break
            hottest = worth * np.exp(self._random.uniform(*np.log(_HOTTEST)))
            cooling = np.geomspace(heat, _COOLING, _SWEEPS)
            before, profit = state.is_open.copy(), float(state.totals[0]["profit"])
            self._anneal(district, np.append(hottest * cooling, [0.0, 0.0]))
            self._keep_best_of(before, profit)
        return state.is_open.copy()

    def finish(self, others: list[BoolArray]) -> BoolArray:
        """Merge the other threads' plans into this one's."""
        state = self._state
        for other in others:
            recombine(state, other, self._neighbours, self._group, self._seen)
        rules, totals = state.rules, state.totals[0]
        at_a_limit = (
            totals["count"] in (rules.min_sites, rules.max_sites)
            or totals["spent"] + state.cost.max() > rules.budget
        )
        if at_a_limit and len(state.cost) > DISTRICT_SITES:
            self._exchange()
        return state.is_open.copy()

    def merge(self, is_open: BoolArray, other: BoolArray) -> BoolArray:
        state = self._state
        move_to(state, is_open)
        profit = float(state.totals[0]["profit"])
        move_to(state, other)
        self._anneal(np.flatnonzero(other != is_open), np.zeros(2))
        self._keep_best_of(is_open, profit)
        return state.is_open.copy()

    def _exchange(self) -> None:
        """At a limit, districts trade sites: the least useful open for the best closed."""
        state = self._state
        gains = np.zeros(len(state.cost))
        flip_gains(state, gains, self._stop)
        ranked = np.argsort(-gains, kind="stable")
        ranked = ranked[~(state.rules.required | state.rules.forbidden)[ranked]]
        weakest = ranked[state.is_open[ranked]][:_EXCHANGE_SITES]
        best = ranked[~state.is_open[ranked]][:_EXCHANGE_SITES]
        if len(weakest) and len(best):
            self._anneal(np.concatenate([weakest, best]), np.zeros(2 * _EXCHANGE_SITES))

    def _anneal(self, district: OffsetArray, temperatures: np.ndarray) -> None:
        noise = self._random.gumbel(size=256 + 16 * DISTRICT_SITES)
        anneal(self._state, district, self._neighbours, temperatures, noise, self._stop)

    def _keep_best_of(self, other: BoolArray, its_profit: float) -> None:
        recombine(self._state, other, self._neighbours, self._group, self._seen)
        if self._state.totals[0]["profit"] < its_profit:
            move_to(self._state, other)
