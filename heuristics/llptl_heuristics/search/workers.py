"""One thread's copy of the plan, and what it needs of a model of revenue."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.marginals import worth_of
from llptl_heuristics.core.position import Position
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, OffsetArray, PlanArray
from llptl_heuristics.runtime.threads import CALL_WORK
from llptl_heuristics.search.annealing import (
    Annealing,
    Moves,
    Partners,
    anneal,
    change,
    quote_closed,
)
from llptl_heuristics.search.cooling import Cooling, Effort, mending_sweeps
from llptl_heuristics.search.neighbours import Scope, partners_among
from llptl_heuristics.search.recombination import Crossover, no_groups, recombine

_DRAWS = 2816, 32768
"""The range of their number. They are reused, as fresh ones would cost more than most moves."""


@dataclass
class Charges:
    """What each option's use of the rows is worth, and a unit of each cover, by the multipliers."""

    penalty: FloatArray | None = None
    reward: FloatArray | None = None


class Evaluator(ABC):
    """Prices moves on the pairs near a plan. Its profits are estimates."""

    instance: Instance
    moves: Moves
    cooling: Cooling
    scope = Scope()
    work = 0.0
    """Operations so far beside the moves, counted so that one takes roughly a nanosecond."""

    @abstractmethod
    def focus(self, plan: PlanArray) -> Instance:
        """Choose the near pairs."""

    @abstractmethod
    def new_states(self, near: Instance, count: int) -> list[Any]:
        """Return a state for each thread, with no site open."""

    @abstractmethod
    def load(self, state: Any, plan: PlanArray) -> None:
        """Make a state hold the plan."""

    def worth(self, plan: PlanArray) -> float:
        """Return the revenue that hangs on a typical open site."""
        return worth_of(self.instance, plan > 0)

    def prepare(self, plan: PlanArray, last: Any) -> None:  # noqa: B027
        """Get ready to load this plan into states. The search last ended on `last`."""

    def refine(self, idle_rounds: int, misjudged: bool) -> bool:
        """Say whether it will look at more pairs from the next `focus` on."""
        return False

    def balance(self, state: Any, sites: OffsetArray) -> None:  # noqa: B027
        """Bring the estimate up to date around these sites."""


class Worker:
    def __init__(
        self,
        evaluator: Evaluator,
        state: Any,
        neighbours: OffsetArray,
        random: np.random.Generator,
        stop: BoolArray,
    ) -> None:
        self.state, self._evaluator, self._moves = state, evaluator, evaluator.moves
        self.position: Position = state.position
        self.penalty = np.zeros(self.position.cost.shape)
        """Sites × options: what their use of the rules is worth, by the Lagrangian multipliers."""
        self.worth, self.rigidity = 0.0, 1.0
        """The second grows with the sites that no swap can open, as two open ones are too close.
        Such a packing melts only when it is hotter, and takes longer to set."""
        self._neighbours, self._random, self._stop = neighbours, random, stop
        self._partners = partners_among(neighbours, evaluator.scope)
        self._kept = no_groups(len(neighbours))

    @property
    def work(self) -> float:
        return float(self.position.totals[0]["work"])

    @property
    def is_priced(self) -> bool:
        return bool(self.penalty.any() or self.position.reward.any())

    def improve(
        self, district: OffsetArray, effort: Effort, parts: Sequence[OffsetArray] = ()
    ) -> None:
        """Anneal a district, then these parts of it briefly, and keep what pays."""
        before, cooling = self._present(), self._evaluator.cooling
        slower = self.rigidity**0.5
        rigid = Effort(effort.heat * self.rigidity, effort.length * slower, effort.breadth)
        sweeps = cooling.drawn(rigid, self.worth * slower, self.is_priced, self._random)
        self._anneal(district, sweeps)
        for part in () if self.position.totals[0]["broken"] or self._stop[0] else parts:
            self.improve(part, effort._replace(length=1.0))
        self._keep_best_of(*before)

    def descend(self, sites: OffsetArray) -> None:
        """Make the moves on these sites that pay at once."""
        sweeps = self._evaluator.cooling.descent(self.is_priced)
        self._anneal(sites, sweeps)

    def absorb(self, other: "Worker", start: PlanArray) -> None:
        """Take what pays of the changes that another thread has made to the same start.

        Those that clash with this thread's get a local search, if quotes are exact and so cheap.
        """
        theirs = other.position.plan
        self._recombine(both := np.where(theirs != start, theirs, self.position.plan))
        clashing = np.flatnonzero(both != self.position.plan)
        if len(clashing) and not self._evaluator.cooling.least_noise:
            self.merge(both, clashing)
        if self.position.profit < other.position.profit:
            self._keep_best_of(theirs, other.position.profit)

    def merge(self, other: PlanArray, sites: OffsetArray) -> None:
        """Take the best parts of another plan at these sites, after local search on them.

        It may break rules, which a rising penalty then mends.
        """
        before = self._present()
        change(self._moves, self.state, other, sites, -np.inf)
        if self._evaluator.cooling.least_noise:  # estimates depend on the neighbours too
            sites = np.unique(np.append(sites, self._neighbours[sites]))
        self._evaluator.balance(self.state, sites)
        if self.position.totals[0]["broken"]:
            self._anneal(sites, mending_sweeps(self.worth))
        if not self.position.totals[0]["broken"]:
            self.descend(sites)
        self._keep_best_of(*before)

    def exchange(self) -> None:
        """At a rule's limit, try the open sites against the best closed ones anywhere."""
        plan, rules, activity = self.position.plan, self.position.rules, self.position.activity
        room = np.minimum(rules.high - activity, activity - rules.low)[rules.row]
        if (np.abs(rules.weight) > room[:, None]).any():
            quote_closed(self._moves, self.state, gain := 0 * self.penalty, self._stop)
            gain = np.where(rules.allowed, gain - self.position.cost - self.penalty, -np.inf)
            best = np.argsort(np.where(plan, np.inf, -gain[:, 1:].max(axis=1)))[: Scope().district]
            partners = Partners(np.tile(best, (len(plan), 1)), np.arange(len(best) + 1), 1)
            before, district = self._present(), np.union1d(np.flatnonzero(plan), best)
            self._anneal(district, self._evaluator.cooling.descent(self.is_priced), partners)
            self._keep_best_of(*before)

    def _present(self) -> tuple[PlanArray, float]:
        return self.position.plan.copy(), self.position.profit

    def _anneal(
        self, sites: OffsetArray, sweeps: FloatArray, partners: Partners | None = None
    ) -> None:
        partners = partners or self._partners
        options, least_noise = self.penalty.shape[1], self._evaluator.cooling.least_noise
        draws = int(np.clip(len(sites) * len(sweeps) // 16, *_DRAWS))
        noise = self._random.gumbel(size=draws + (len(partners.strata) + 2) * options)
        scratch = np.empty(options), np.empty(options), np.empty_like(sites), self._stop
        least_noise, is_loose = self.worth * least_noise, self.rigidity < 2
        run = Annealing(partners, self.penalty, noise, least_noise, is_loose, *scratch)
        anneal(self._moves, self.state, run, sites, sweeps)
        self.position.totals["work"] += 2 * CALL_WORK
        self._evaluator.balance(self.state, sites)

    def _recombine(self, other: PlanArray) -> None:
        seen = np.zeros(len(other), dtype=np.bool_)
        run = Crossover(other, self._neighbours, self.penalty, seen, self._stop)
        recombine(self._moves, self.state, run, self._kept)

    def _keep_best_of(self, other: PlanArray, its_profit: float) -> None:
        """The other plan obeys the rules. If this one does not, only parts of it are taken."""
        if self.position.totals[0]["broken"]:
            own = self.position.plan.copy()
            change(self._moves, self.state, other, np.flatnonzero(other != own), -np.inf)
            self._recombine(own)
            return
        self._recombine(other)
        sites = np.flatnonzero(other != self.position.plan)
        if self.position.profit < its_profit and len(sites):
            change(self._moves, self.state, other, sites, self.position.profit)
