"""What every kind of revenue shares: first plans, first bounds, and the ranking of few plans."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing
from typing import NamedTuple

import numpy as np

from llptl_heuristics.bounds.enumeration import enumeration_work, ranked_plans, undecided_bits
from llptl_heuristics.bounds.fixings import Fixings
from llptl_heuristics.bounds.prices.site_term import site_term
from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.marginals import lone_revenues
from llptl_heuristics.core.rounding import nearest_plan
from llptl_heuristics.improvement import Improvement, Scorer
from llptl_heuristics.parameters import PARAMETERS
from llptl_heuristics.runtime.arrays import FloatArray
from llptl_heuristics.runtime.monitor import Monitor
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_heuristics.schedule import Phase, Task, Turn, take_turns
from llptl_heuristics.search.greedy import greedy_plans

Phases = Generator[Phase, None, None]


class Context(NamedTuple):
    """What the parts of a run share. The instance is presolved."""

    instance: Instance
    monitor: Monitor
    seed: int
    pool: ThreadPool


class Solver(Scorer, ABC):
    """One run. Everything reports to the monitor, whose plan must obey the rules from the start."""

    def __init__(self, context: Context) -> None:
        self.instance, self.monitor, self.seed, self.pool = context
        is_open = np.arange(self.instance.cost.shape[1]) > 0
        self.ceiling = np.outer(lone_revenues(self.instance), is_open)
        """Sites × options: the most revenue that each can take in any plan."""
        self.fixings = Fixings(self.instance, self.monitor)
        self.improvement = Improvement(self)
        self.search = Task("search", self.improvement.turns())
        self._ranked_at = math.inf

    @abstractmethod
    def phases(self) -> Phases:
        """Yield what follows the first plans."""

    def run(self) -> None:
        deque(self.turns(), maxlen=0)

    def turns(self) -> Iterator[Turn]:
        """Run, and pause after each turn. So a whole run can be a task in another."""
        self._start()
        with closing(self.phases()) as phases:
            for turn in () if self.monitor.done() else take_turns(phases, self.monitor):
                self._enumerate(turn.work)
                self.improvement.watch_clock()
                yield turn
        self.improvement.finish()
        self._enumerate(4 * PARAMETERS.turn)
        del self.improvement, self.search  # they refer back, which would keep all tables in memory

    def report_first_bounds(self) -> FloatArray:
        """No plan earns more than all zones whole, or its sites one by one. Return the regrets.

        The allowance is also charged site by site, so the bound is 0 if opening nothing is best.
        """
        instance, monitor, rules = self.instance, self.monitor, self.instance.rules
        gain = self.ceiling - instance.cost
        alone, whole = site_term(rules, gain), site_term(rules, -instance.cost)
        monitor.tighten(min(alone.bound, whole.bound + float(instance.value.sum())))
        gain[:, 1:] += monitor.allowance
        monitor.tighten(site_term(rules, gain).bound, allowed_for=True)
        return alone.regret

    def _start(self) -> None:
        self.offer(self.monitor.plan, rough=True)
        regret = self.report_first_bounds()
        self._enumerate(0.0)
        for simple in () if self.monitor.done() else _simple_mixes(regret):
            if (plan := nearest_plan(self.instance, simple)) is not None:
                self.offer(plan, rough=True)
        if not self.monitor.done():
            for plan in greedy_plans(self.instance, self.ceiling, self.pool):
                self.offer(plan, rough=True)

    def _enumerate(self, work: float) -> None:
        """Score the plans that are left, best bound first, if they are few or `work` is enough."""
        remaining, monitor = self.fixings.instance, self.monitor
        bits = undecided_bits(remaining)
        work = max(work, PARAMETERS.turn / 4) if bits <= PARAMETERS.few_sites else work
        if monitor.done() or bits >= self._ranked_at or enumeration_work(remaining) > work:
            return
        plans, ceilings = ranked_plans(remaining, self.ceiling, self.pool)
        if self.pool.stop[0]:
            return
        self._ranked_at, scored, monitor.method = bits, 0, "enumeration"
        for plan, ceiling in zip(plans, ceilings, strict=False):
            enough = monitor.profit + 1e-12 * abs(monitor.profit)
            if ceiling <= enough or (scored and ceilings[-1] > enough) or monitor.clock.expired():
                break
            self.offer(plan)
            scored += 1
        if ceilings[scored] <= monitor.profit + 1e-12 * abs(monitor.profit):
            self.finish()
            monitor.finished = True
        most = [self.offer(plan, rough=True) for plan in plans[:scored]]
        self.fixings.report(max([ceilings[scored], *map(min, most, ceilings)]))


def _simple_mixes(regret: FloatArray) -> Iterator[FloatArray]:
    """Yield the sites that would pay on their own, and then all sites. The best are most open."""
    options, lead = np.eye(regret.shape[1]), regret[:, 0] - regret[:, 1:].min(axis=1)
    closed, size = options[0], options[1 + regret[:, 1:].argmin(axis=1)]
    for is_open in (lead >= 0, True):
        opening = (is_open + (1 + lead.argsort().argsort()) / (1 + len(lead))) / 2
        yield closed + (size - closed) * opening[:, None]
