"""Solving a roll-out. Each phase's own optimum bounds its part, and starts a chain of nested plans.

Chains grow forwards and backwards from one phase, and the best is then improved a phase at a time
between its neighbours. If time is left, the phases are solved together as one problem.

Where time is too short for a useful run on each phase, only the last is solved, and each of the
others keeps the busiest sites of the one after it.
"""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.presolve import presolved
from llptl_heuristics.core.rounding import rounded
from llptl_heuristics.core.trimming import only
from llptl_heuristics.runtime.arrays import PlanArray
from llptl_heuristics.runtime.monitor import SMALLEST_GAP, Clock, relative_gap
from llptl_oss.checks import Id
from llptl_oss.errors import InputError, InputWarning
from llptl_oss.model.evaluation import scored_plan
from llptl_oss.model.internals import ground_of, instance_of, offset_of
from llptl_oss.model.plan import Plan, goal_value_of, site_demand
from llptl_oss.model.plan_internals import open_mask, options_of
from llptl_oss.model.problem import Problem
from llptl_oss.model.rollout import Rollout
from llptl_oss.model.run import Settings, gap_between
from llptl_oss.solving.feasibility import feasible_plan
from llptl_oss.solving.fewest_changes import with_fewest_changes
from llptl_oss.solving.first_plan import patient, presolved_start
from llptl_oss.solving.goals import Pursuit
from llptl_oss.solving.phases.stacking import can_stack, stacked, stacking_seconds, stay_open
from llptl_oss.solving.solver import running, status_of
from llptl_oss.solving.stages import best_plan

_OWN_PART, _CHAIN_PART = 0.7, 0.6
"""Of the time left: for the phases on their own, and then for the chains."""
_LEAST_PART = 0.2
"""Of the time limit, that is left for solving however long the building took."""
_SECONDS_PER_PAIR = 3e-8
"""A run with less time than this ends before it has even a greedy plan."""
_SCORING_PART = 0.04
"""Of such a run: what it takes to score one plan, which each phase needs whatever the time."""

Chain = dict[int, Plan]


def solve_rollout(
    pursuit: Pursuit,
    settings: Settings,
    warm_start: Iterable[Id] | None = None,
    progress: Callable[[str], None] | None = None,
    clock: Clock | None = None,
) -> Rollout:
    """Return the nested plans that are best for the goal, as far as they can be found in time.

    A `clock` that is given has been running while the phases were built.
    """
    clock, limit = clock or Clock(np.inf), settings.time_limit
    clock.time_limit = max(limit, clock.seconds() + _LEAST_PART * limit)
    runs: list[_Run] = []

    def nested(stand_ins: Sequence[Problem], own: Clock) -> tuple[Sequence[Plan], float]:
        runs.append(run := _Run(stand_ins, settings, own, progress or (lambda _: None)))
        run.solve_each(warm_start)
        run.build_chains()
        run.improve()
        run.solve_together()
        return with_fewest_changes([run.best[n] for n in sorted(run.best)], own), run.bound

    with running(clock):
        plans, bound = pursuit.solve(nested, settings, clock)
    is_proved = gap_between(goal_value_of(plans), bound) <= runs[-1].target
    status = status_of(clock, runs[-1].is_cut_short, is_proved)
    return Rollout(tuple(plans), status, bound, clock.seconds(), settings)


class _Run:
    def __init__(
        self,
        phases: Sequence[Problem],
        settings: Settings,
        clock: Clock,
        say: Callable[[str], None],
    ) -> None:
        self._phases, self._settings, self._clock, self._say = phases, settings, clock, say
        self._today, self._own = ground_of(phases[0]).today, Chain()
        self._shortest_run = _SECONDS_PER_PAIR * len(instance_of(phases[0]).site)
        self._short: Instance | None = None
        self.target = max(settings.gap, SMALLEST_GAP)
        self.best, self.bound, self.is_cut_short = Chain(), 0.0, False

    @property
    def gap(self) -> float:
        offset = sum(map(offset_of, self._phases))
        return (
            relative_gap(_profit(self.best) + offset, self.bound + offset) if self.best else np.inf
        )

    def solve_each(self, warm_start: Iterable[Id] | None) -> None:
        """A phase that gets no run is bounded by winning all its zones at no cost."""
        count, last = len(self._phases), len(self._phases) - 1
        spare = self._clock.remaining() - count * _SCORING_PART * self._shortest_run
        all_own = Clock(_OWN_PART * spare if last else np.inf, self._clock)
        starts = {}
        for phase in range(count):
            if phase == last or all_own.remaining() >= count * self._shortest_run:
                starts[phase] = self._start(phase, warm_start)
        settings = replace(self._settings, gap=self._settings.gap / 2)
        for phase, problem in enumerate(self._phases):
            if phase < last and (len(starts) < count or all_own.expired()):
                instance = instance_of(problem)
                self.bound += float(instance.value.sum() - instance.cost.min(axis=1).sum())
                self.is_cut_short = True
                continue
            self._say(f"solving phase {phase + 1} on its own")
            seconds = max(all_own.remaining() / (count - phase), self._shortest_run)
            clock = Clock(min(seconds, self._clock.remaining()), self._clock)
            self._own[phase], monitor = best_plan(problem, settings, clock, starts[phase])
            self.bound += max(monitor.bound, self._own[phase].profit)
            self.is_cut_short |= clock.expired()

    def build_chains(self) -> None:
        count = len(self._phases)
        self._say("nesting the phases")
        all_chains = Clock(_CHAIN_PART * self._clock.remaining(), self._clock)
        for done, first in enumerate(dict.fromkeys([count - 1, *self._own])):
            chain, others = {first: self._own[first]}, [*range(first)][::-1]
            for phase in [*others, *range(first + 1, count)]:
                if self.best and all_chains.expired():
                    return
                left, in_chain = (len(self._own) - done) * (count - 1), count - len(chain)
                seconds = max(
                    all_chains.remaining() / (left - len(chain) + 1),
                    min(all_chains.remaining() / in_chain, self._shortest_run),
                )
                if (plan := self._between(chain, phase, self._own.get(phase), seconds)) is None:
                    break
                chain[phase] = plan
            self._offer(chain)
            if self.best and (self.gap <= self.target or all_chains.expired()):
                return
        if not self.best:
            for phase in sorted(set(range(count)) - self._own.keys()):
                self._start(phase, None)  # names a phase whose own rules clash
            self._offer(self._scored(presolved_start(self._stack(False), None, self._clock)[1]))

    def improve(self) -> None:
        count, idle, phase = len(self._phases), 0, 0
        while idle < count > 1 and self.gap > self.target and not self._clock.expired():
            if self._clock.remaining() < self._shortest_run:
                self.is_cut_short = True
                return
            rest = {other: plan for other, plan in self.best.items() if other != phase}
            seconds = max(self._clock.remaining() / (count - idle + 1), self._shortest_run)
            plan = self._between(rest, phase, self.best[phase], seconds)
            idle = 1 if plan and self._offer(rest | {phase: plan}) else idle + 1
            phase = (phase + 1) % count

    def solve_together(self) -> None:
        """That is harder than any phase alone, so it is left out if one of those was cut short."""
        is_wanted = self.gap > self.target and can_stack(self._phases)
        self.is_cut_short |= is_wanted and stacking_seconds(self._phases) > self._clock.remaining()
        if is_wanted and not (self.is_cut_short or self._clock.expired()):
            self._say("solving the phases together")
            problem = self._stack(True)
            rules = presolved(instance_of(problem).rules)
            assert rules is not None
            plan = np.concatenate([options_of(self.best[phase]) for phase in sorted(self.best)])
            start = instance_of(problem)._replace(rules=rules), plan
            found, monitor = best_plan(problem, self._settings, self._clock, start)
            self._offer(self._scored(options_of(found)))
            self.bound = min(self.bound, monitor.bound)
        self.is_cut_short |= self._clock.expired()

    def _start(self, phase: int, warm_start: Iterable[Id] | None) -> tuple[Instance, PlanArray]:
        try:
            with warnings.catch_warnings():  # the last phase has most room for a warm start
                if phase < len(self._phases) - 1:
                    warnings.simplefilter("ignore", InputWarning)
                return presolved_start(self._phases[phase], warm_start, self._clock)
        except InputError as error:
            raise InputError(f"Phase {phase + 1}: {error}") from None

    def _stack(self, with_zones: bool) -> Problem:
        return stacked(self._phases, with_zones=with_zones)

    def _between(self, chain: Chain, phase: int, guide: Plan | None, seconds: float) -> Plan | None:
        """Return a plan for one phase that fits those of the chain, if one is found."""
        problem, instance = self._phases[phase], instance_of(self._phases[phase])
        networks = {-1: self._today} | {other: open_mask(plan) for other, plan in chain.items()}
        shut, opened = (
            stay_open([each for _, each in sorted((networks | {phase: state}).items())], problem)
            for state in (np.zeros_like(self._today), np.ones_like(self._today))
        )
        if (own := self._own.get(phase)) and np.where(open_mask(own), opened, shut).all():
            return max(own, guide or own, key=lambda plan: plan.profit)
        is_open = np.arange(instance.cost.shape[1]) > 0
        allowed = instance.rules.allowed & np.where(is_open, opened[:, None], shut[:, None])
        instance = self._shortened(instance._replace(rules=instance.rules.allowing(allowed)))
        if guide is None or seconds < self._shortest_run:
            wanted = _busiest(instance, chain[min(chain, key=lambda other: abs(other - phase))])
        else:
            wanted = options_of(guide)
        if seconds < self._shortest_run and not problem.size_ids and instance.rules.allow(wanted):
            # With sizes, only a run can cut the scoring short.
            return Plan(problem, wanted > 0, problem.restricted, None, instance)
        if (rules := presolved(instance.rules)) is None:
            return None
        instance, clock = instance._replace(rules=rules), Clock(seconds, self._clock)
        try:
            start = feasible_plan(instance, wanted, patient(clock))
        except TimeoutError:
            return None
        if start is None:
            return None
        quick = replace(self._settings, mode="heuristic", method=None, plain=False)
        return best_plan(problem, quick, clock, (instance, start))[0]

    def _shortened(self, instance: Instance) -> Instance:
        """Drop the pairs of forbidden sites, if most are. The lists serve earlier phases too."""
        is_out = instance.rules.forbidden
        if is_out.mean() < 0.5:
            return instance
        if self._short is None or (self._short.rules.forbidden & ~is_out).any():
            self._short = only(instance, ~is_out)
        return self._short._replace(value=instance.value, rules=instance.rules)

    def _scored(self, options: PlanArray) -> Chain:
        own = zip(self._phases, options.reshape(len(self._phases), -1), strict=True)
        return {phase: scored_plan(problem, plan) for phase, (problem, plan) in enumerate(own)}

    def _offer(self, chain: Chain) -> bool:
        is_better = not self.best or _profit(chain) > _profit(self.best) + 1e-12 * abs(self.bound)
        if is_better := is_better and len(chain) == len(self._phases):
            self.best = chain
        return is_better


def _busiest(instance: Instance, plan: Plan) -> PlanArray:
    """Return a plan's sites, by falling demand, as far as the instance's rows have room."""
    mix, demand = np.eye(instance.cost.shape[1])[options_of(plan)], site_demand(plan)
    mix[:, 0] += 0.4 * (1 - demand / (demand.max() or 1.0))
    return rounded(instance, mix)


def _profit(chain: Chain) -> float:
    return sum(plan.profit for plan in chain.values())
