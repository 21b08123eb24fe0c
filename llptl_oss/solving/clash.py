"""Why no plan meets the rules: a few that clash, and the nearest numbers that would work.

The few are found by a deletion filter (Chinneck and Dravnieks), and the numbers by bisection. Both
rest only on what is proved or found in the time: a number is named only with a plan that meets it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from llptl_heuristics.core.presolve import presolved
from llptl_heuristics.runtime.arrays import PlanArray
from llptl_heuristics.runtime.monitor import Clock
from llptl_oss.model.internals import ground_of, instance_of, rules_in
from llptl_oss.model.problem import Problem
from llptl_oss.model.rules.coverage import Coverage
from llptl_oss.model.rules.plan_rules import coverage_among
from llptl_oss.model.rules.rule import Rule, as_rows, named
from llptl_oss.solving.feasibility import feasible_plan

Item = TypeVar("Item")

_LEAST_SECONDS, _MOST_SECONDS = 5.0, 30.0
_TRIAL_PART = 0.05
"""Of the time, for any one set of rules."""
_FINEST = 1e-300
"""Steps between smaller numbers would underflow."""


def explanation(problem: Problem, run: Clock) -> str:
    """Say which rules clash, for a problem that is known to have no plan."""
    trials, rules = _Trials(problem, run), list(rules_in(problem))
    few = _filtered(rules, trials.clash)
    narrow = list(few)
    for place, rule in enumerate(few):
        narrow[place] = _narrowed(rule, narrow[:place] + narrow[place + 1 :], trials)
    phrases = [rule.phrase() for rule in narrow]
    fault = f"These clash: {_listed(phrases, 'and')}" if few[1:] else f"None has {phrases[0]}"
    text = f"No plan meets all the rules. {fault}."
    if coverage := coverage_among(few):
        text += _on_uncovered(problem, coverage)
    if cures := trials.cures(few, rules):
        return f"{text} There is a plan {_listed(cures, 'or')}."
    if len(few) < len(rules) and (cures := trials.cures(few, few)):
        return f"{text} That ends {_listed(cures, 'or')}, but other rules may clash too."
    return f"{text} Loosen or leave out one of them."


def _on_uncovered(problem: Problem, coverage: Coverage) -> str:
    if not len(rows := coverage.out_of_reach(~instance_of(problem).rules.forbidden)):
        return ""
    part, ids = coverage.demand[rows].sum() / coverage.demand.sum(), problem.zone_ids
    zones = named([ids[row] for row in rows.tolist()])
    return f" No site can cover the zone{'s' * (len(rows) > 1)} {zones}, with {part:.1%} of demand."


class _Trials:
    def __init__(self, problem: Problem, run: Clock) -> None:
        self._instance, self._options = instance_of(problem), ground_of(problem).offered
        self._run, self._clock = (
            run,
            Clock(min(max(run.remaining(), _LEAST_SECONDS), _MOST_SECONDS)),
        )
        self._wanted = ground_of(problem).today.astype(int)

    def clash(self, rules: Sequence[Rule]) -> bool:
        try:
            return self._plan(rules) is None
        except TimeoutError:
            return False

    def cures(self, few: Sequence[Rule], rules: Sequence[Rule]) -> list[str]:
        """Say how each of the few could give way, so that there is a plan for all the rules."""
        cures = []
        for done, rule in enumerate(few):
            others = [other for other in rules if other is not rule]
            is_firm = math.isnan(rule.number) and not rule.parts
            if is_firm or (plan := self._found(others)) is None:
                continue
            if math.isnan(rule.number):
                kept = [p for p in rule.parts if not replace(rule, parts=[p]).breaches(plan)]
                kept = self._most_parts(rule, kept, others)
                dropped = [part for part in rule.parts if part not in kept]
                cures.append(f"without {replace(rule, parts=dropped).phrase()}")
            else:
                share = Clock(self._clock.remaining() / (len(few) - done))
                cures.append(f"with {self._nearest(rule, others, plan, share).phrase()}")
        return cures

    def _most_parts(self, rule: Rule, kept: list[int], others: list[Rule]) -> list[int]:
        def works_without(dropped: list[int]) -> bool:
            rest = sorted(set(rule.parts) - set(dropped))
            return self._found([*others, replace(rule, parts=rest)]) is not None

        dropped = _filtered(sorted(set(rule.parts) - set(kept)), works_without)
        return sorted(set(rule.parts) - set(dropped))

    def _nearest(self, rule: Rule, others: list[Rule], plan: PlanArray, clock: Clock) -> Rule:
        """Numbers are counted in steps, and in the direction in which they get stricter.

        Steps shrink with the numbers, but only so far, or the search would never arrive at 0.
        """
        sign, finest = 1 if rule.is_floor else -1, max(rule.finest(), _FINEST)
        good, bad = sign * rule.met_by(plan), sign * rule.number
        while True:
            step = rule.step(
                max(min(abs(good), abs(bad)), 0.01 * abs(bad), 1e-3 * abs(good), finest)
            )
            low, high = math.floor(good / step + 1e-10), math.ceil(bad / step - 1e-10)
            if high - low <= 1 or clock.expired():
                return rule.at(float(f"{sign * low * step:.12g}"))
            trial = rule.at(float(f"{sign * ((low + high) // 2) * step:.12g}"))
            if (found := self._found([*others, trial])) is None:
                bad = sign * trial.number
            else:
                good = max(sign * trial.number, sign * rule.met_by(found))

    def _found(self, rules: Sequence[Rule]) -> PlanArray | None:
        try:
            return self._plan(rules)
        except TimeoutError:
            return None

    def _plan(self, rules: Sequence[Rule]) -> PlanArray | None:
        if self._run.interrupted or self._clock.expired():
            raise TimeoutError
        if (rows := presolved(as_rows(rules, self._options))) is None:
            return None
        clock = Clock(_TRIAL_PART * self._clock.time_limit, self._clock)
        return feasible_plan(self._instance._replace(rules=rows), self._wanted, clock)


def _narrowed(rule: Rule, others: list[Rule], trials: _Trials) -> Rule:
    """Return a rule on as few of its parts as still clash with the others."""
    parts = _filtered(
        list(rule.parts), lambda some: trials.clash([*others, replace(rule, parts=some)])
    )
    return replace(rule, parts=parts) if len(parts) < len(rule.parts) else rule


def _filtered(items: list[Item], holds: Callable[[list[Item]], bool]) -> list[Item]:
    """Return a few items of which something still holds. Runs of them are dropped, ever shorter."""
    size = len(items)
    while size > 1:
        size, place = (size + 1) // 2, 0
        while place < len(items):
            rest = items[:place] + items[place + size :]
            if rest and holds(rest):
                items = rest
            else:
                place += size
    return items


def _listed(phrases: Sequence[str], last: str) -> str:
    return f" {last} ".join(filter(None, [", ".join(phrases[:-1]), phrases[-1]]))
