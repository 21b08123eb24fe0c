"""One run: simple plans, then bounds and search in turn until neither gets further.

Work is counted in operations, never seconds, so a seed fixes the plan unless time is short.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from llptl_heuristics.bounds.enumeration import enumeration_work, ranked_plans, undecided_bits
from llptl_heuristics.bounds.fixings import Fixings
from llptl_heuristics.bounds.prices.site_term import site_term
from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.marginals import lone_revenues
from llptl_heuristics.core.rounding import nearest_plan, rounded
from llptl_heuristics.runtime.arrays import FloatArray, PlanArray
from llptl_heuristics.runtime.monitor import Monitor
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_heuristics.search.districts import Search
from llptl_heuristics.search.greedy import greedy_plans
from llptl_heuristics.search.workers import Evaluator

A_MOMENT = 2.5e8
"""In operations, so a fraction of a second."""
HEAD_START = 25
"""Operations a pair for which a crowded search runs before the prices, which are dearer."""
_LONGEST_STEP, _STEP_PER_PAIR = 4e8, 40
"""A step of the search is short, unless loading and scoring its plan would take much of it."""
_LAST_ROUNDS = 14
"""The search ends after so many rounds in a row with no better plan."""
_MISJUDGED = 0.01
"""As a part of the profit."""
_FEW_SITES = 13
"""The plans of so few undecided sites are all ranked, if that takes only a few moments."""
_MOST_SCORED = 16
"""Of the ranked plans. If more could be the best, the other bounds are quicker."""


class Turn(NamedTuple):
    """What a bound has done since the last turn, and what it leaves for the search."""

    work: float = 0.0
    share: float = 0.0
    """The search gets this part of that work, or less once it stops finding anything."""
    patience: float = math.inf
    """It gets none after so many idle rounds."""
    mix: FloatArray | None = None
    """Sites × options: a relaxation's solution, to be rounded and merged into the best plan."""
    penalty: FloatArray | None = None
    reward: FloatArray | None = None
    """What each option's use of the rows is worth, and a unit of each cover."""
    beside: Callable[[], None] | None = None
    """The bound's work itself, if it is still to be done and leaves the other threads free."""


class Context(NamedTuple):
    """What the parts of a run share. The instance is presolved."""

    instance: Instance
    monitor: Monitor
    seed: int
    pool: ThreadPool


class Revenue(ABC):
    """How plans are scored, moves priced and profit bounded."""

    scoring_work = 0.0
    scoring_seconds = 0.0
    """What scoring a plan takes, if that is worth counting."""

    def __init__(self, context: Context) -> None:
        self.instance, self.monitor, self.seed, self.pool = context
        is_open = np.arange(self.instance.cost.shape[1]) > 0
        self.ceiling = np.outer(lone_revenues(self.instance, self.pool), is_open)
        """Sites × options: the most revenue that each can take in any plan."""

    @abstractmethod
    def offer(self, plan: PlanArray, *, rough: bool = False) -> float:
        """Score a plan that obeys the rules, tell the monitor, and return the most it can earn."""

    @abstractmethod
    def evaluator(self) -> Evaluator: ...

    @abstractmethod
    def turns(self, run: "Schedule") -> Iterator[Turn]:
        """Report better and better bounds. The search starts at the first turn."""

    def prove(self, run: "Schedule") -> None:  # noqa: B027
        """Go on without the search, which has ended."""

    def finish(self) -> None:  # noqa: B027
        """Complete any scoring that was put off, as far as time allows."""


class Schedule:
    """Everything reports to the monitor, whose plan must obey the rules from the start."""

    def __init__(self, revenue: Revenue) -> None:
        self.revenue, self._instance = revenue, revenue.instance
        self._monitor, self._random = revenue.monitor, np.random.default_rng(revenue.seed)
        self.fixings = Fixings(self._instance, self._monitor)
        self.search: Search | None = None
        self.finished = False
        """Set once no plan is left to find, even if the gap is open."""
        self._allowed, self._scored_at, self._ranked_at = 0.0, 0.0, math.inf
        self._is_closing = self._is_retrying = False
        revenue.offer(self._monitor.plan, rough=True)
        self._regret = report_first_bounds(revenue)

    def done(self) -> bool:
        return self.finished or self._monitor.done()

    def run(self) -> None:
        for _ in self.steps():
            pass

    def steps(self) -> Iterator[Turn]:
        """Run, and pause after each turn."""
        revenue, mix = self.revenue, None
        self._enumerate()
        for simple in () if self.done() else _simple_mixes(self._regret):
            if (plan := nearest_plan(self._instance, simple)) is not None:
                revenue.offer(plan, rough=True)
        if not self.done():
            for plan in greedy_plans(self._instance, revenue.ceiling, revenue.pool):
                revenue.offer(plan, rough=True)
        turns = revenue.turns(self)
        while not self.done() and (turn := next(turns, None)):
            self._take(turn)
            mix = mix if turn.mix is None else turn.mix
            yield turn
        while self.search and self.search.idle_rounds < _LAST_ROUNDS and not self.done():
            self._round_off(None if mix is None else self.perturbed(mix))
            self._step(self.search, _LONGEST_STEP)
        if self.search and not self._monitor.proved():
            self._score(self.search)
        if not self.done():
            revenue.prove(self)
        revenue.finish()

    def perturbed(self, mix: FloatArray) -> FloatArray:
        """Return a mix whose rounding takes each option about as often as this one has it.

        About one site is also changed at random, which may lead to plans that no move reaches.
        """
        weight = (mix + 1 / mix.size) / self._random.exponential(size=mix.shape)
        return np.asarray(weight / weight.sum(axis=1, keepdims=True))

    def polished(self, plan: PlanArray, other: PlanArray) -> PlanArray:
        """Return the best parts of two plans."""
        assert self.search
        self.search.plan = plan
        self.search.merge(other)
        return self.search.plan

    def _take(self, turn: Turn) -> None:
        if (search := self.search) is None:
            self._start_search(turn)
            return
        search.penalty = search.penalty if turn.penalty is None else turn.penalty
        search.reward = search.reward if turn.reward is None else turn.reward
        self._round_off(turn.mix)
        self._enumerate(turn.work)
        idleness = 1 + search.idle_rounds / 3
        allowed = turn.work * turn.share * (1 + search.crowding / idleness) / min(idleness, 8 / 3)
        if turn.beside:
            self._step(search, turn.work if self.revenue.pool.threads > 1 else allowed, turn.beside)
            self._allowed = search.work
            return
        self._allowed += allowed
        while search.work < self._allowed and not self.done():
            if search.idle_rounds >= turn.patience:
                self._allowed = search.work
            else:
                longest = max(_LONGEST_STEP, _STEP_PER_PAIR * len(self._instance.site))
                self._step(search, longest / self.revenue.pool.threads)

    def _start_search(self, turn: Turn) -> None:
        revenue, monitor = self.revenue, self._monitor
        plan = None if turn.mix is None else nearest_plan(self._instance, turn.mix)
        revenue.offer(monitor.plan if plan is None else plan, rough=True)
        if not self.done():
            search = Search(revenue.evaluator(), monitor.plan, revenue.seed, revenue.pool)
            self.search, search.penalty = search, turn.penalty
            search.descend()
            self._score(search)
            self._allowed = search.work

    def _round_off(self, mix: FloatArray | None) -> None:
        if self.search and mix is not None and not self.done():
            before, began = self.search.work, self._monitor.clock.seconds()
            self.search.merge(rounded(self._instance, mix))
            self._allowed += self.search.work - before
            self._score_if_due(self.search, began)

    def _step(self, search: Search, work: float, beside: Callable[[], None] | None = None) -> None:
        began = self._monitor.clock.seconds()
        search.step(work, beside)
        self._score_if_due(search, began)

    def _score_if_due(self, search: Search, step_began: float) -> None:
        """Scoring gets a third of the work at most, and a whole last turn before the time is up."""
        revenue, clock = self.revenue, self._monitor.clock
        needed = 1.5 * (revenue.scoring_seconds + clock.seconds() - step_began)
        is_last = not self._is_closing and clock.remaining() < needed
        if is_last or search.work - self._scored_at >= 2 * revenue.scoring_work:
            self._score(search)
        if is_last:
            self._is_closing = True
            revenue.finish()

    def _score(self, search: Search) -> None:
        """The search goes on from the best plan, unless its own may yet prove better.

        A plan that it has badly misjudged gets a second try, with what the scoring has shown.
        """
        monitor, before, most = self._monitor, self._monitor.plan, -math.inf
        if self._instance.rules.allow(search.plan):
            most = self.revenue.offer(search.plan)
        misjudged = -math.inf < most < monitor.profit - _MISJUDGED * abs(monitor.profit)
        search.misjudged |= -math.inf < most < monitor.profit - monitor.negligible()
        self._is_retrying = misjudged and not self._is_retrying
        if most <= monitor.profit and not self._is_retrying:
            search.plan = monitor.plan
        if not np.array_equal(monitor.plan, before):
            search.idle_rounds = 0
        self._scored_at = search.work

    def _enumerate(self, work: float = 0.0) -> None:
        """Score the plans that are left, best bound first, if they are few or `work` is enough."""
        remaining, revenue, monitor = self.fixings.instance, self.revenue, self._monitor
        bits = undecided_bits(remaining)
        work = max(work, 4 * A_MOMENT) if bits <= _FEW_SITES else work
        if self.done() or bits >= self._ranked_at or enumeration_work(remaining) > work:
            return
        plans, ceilings = ranked_plans(remaining, revenue.ceiling, _MOST_SCORED, revenue.pool)
        if revenue.pool.stop[0]:
            return
        self._ranked_at, scored = bits, 0
        for plan, ceiling in zip(plans, ceilings, strict=False):
            enough = monitor.profit + 1e-12 * abs(monitor.profit)
            if ceiling <= enough or (scored and ceilings[-1] > enough) or monitor.clock.expired():
                break
            revenue.offer(plan)
            scored += 1
        self.finished = ceilings[scored] <= monitor.profit + 1e-12 * abs(monitor.profit)
        if self.finished:
            revenue.finish()
        most = [revenue.offer(plan, rough=True) for plan in plans[:scored]]
        self.fixings.report(max([ceilings[scored], *map(min, most, ceilings)]))


def report_first_bounds(revenue: Revenue) -> FloatArray:
    """No plan earns more than all zones whole, or its sites one by one. Return the regrets.

    The allowance is also charged site by site, so the bound is 0 if opening nothing is best.
    """
    instance, monitor, rules = revenue.instance, revenue.monitor, revenue.instance.rules
    gain = revenue.ceiling - instance.cost
    alone, whole = site_term(rules, gain), site_term(rules, -instance.cost)
    monitor.tighten(min(alone.bound, whole.bound + float(instance.value.sum())))
    gain[:, 1:] += monitor.allowance
    monitor.tighten(site_term(rules, gain).bound, allowed_for=True)
    return alone.regret


def _simple_mixes(regret: FloatArray) -> Iterator[FloatArray]:
    """Yield the sites that would pay on their own, and then all sites. The best are most open."""
    options, lead = np.eye(regret.shape[1]), regret[:, 0] - regret[:, 1:].min(axis=1)
    closed, size = options[0], options[1 + regret[:, 1:].argmin(axis=1)]
    for is_open in (lead >= 0, True):
        opening = 0.1 + 0.5 * is_open + 0.3 * lead.argsort().argsort() / len(lead)
        yield closed + (size - closed) * opening[:, None]
