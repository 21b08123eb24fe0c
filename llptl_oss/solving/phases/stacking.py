"""All the phases of a roll-out as one problem, with a copy of each site and zone for each phase."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from llptl_heuristics.core.cover import Covering
from llptl_heuristics.core.rules import Row
from llptl_heuristics.runtime.arrays import BoolArray, PlanArray
from llptl_oss.model.internals import ground_of, horizon_of, instance_of, offset_of, rules_in
from llptl_oss.model.problem import Problem
from llptl_oss.model.rules.rule import Rule
from llptl_oss.model.variants import repriced, with_rules

_MOST_PAIRS = 10_000_000
"""In all the phases together. Each has its own copy here, so this bounds the memory."""
_SECONDS_PER_PAIR, _SECONDS_PER_ROW = 2e-7, 3e-4
"""For building the problem and presolving its rules, which no clock can cut short."""


@dataclass(frozen=True, eq=False, kw_only=True)
class _InPhase(Rule):
    """One phase's own rule, on that phase's copy of the sites."""

    rule: Rule
    phase: int
    sites: slice
    all_sites: int

    @cached_property
    def _own(self) -> Rule:
        is_same = self.parts is self.rule.parts and self.number is self.rule.number
        return self.rule if is_same else replace(self.rule, number=self.number, parts=self.parts)

    def rows(self) -> list[Row]:
        return [row._replace(sites=row.sites + self.sites.start) for row in self._own.rows()]

    def coverings(self) -> list[Covering]:
        count = self.sites.stop - self.sites.start
        shift = sparse.eye_array(count, self.all_sites, k=self.sites.start, format="csr")
        return [own._replace(groups=own.groups @ shift) for own in self._own.coverings()]

    def rule_out(self, allowed: BoolArray) -> None:
        self._own.rule_out(allowed[self.sites])

    def phrase(self) -> str:
        return f"{self._own.phrase()} in phase {self.phase + 1}"

    def breaches(self, plan: PlanArray) -> list[str]:
        return self._own.breaches(plan[self.sites])

    def met_by(self, plan: PlanArray) -> float:
        return self._own.met_by(plan[self.sites])

    def finest(self) -> float:
        return self._own.finest()

    def step(self, size: float) -> float:
        return self._own.step(size)


@dataclass(frozen=True, eq=False, kw_only=True)
class _StayingOpen(Rule):
    first: Problem
    phases: int

    def rows(self) -> list[Row]:
        """A site of today's opens only if it was closed in the phase before."""
        today, options = ground_of(self.first).today, ground_of(self.first).cost.shape[1]
        is_open, may_return, rows = np.minimum(np.arange(options), 1.0), _may_return(self.first), []
        for site, is_current in enumerate(today.tolist()):
            copies, returns = site + len(today) * np.arange(self.phases), is_current and may_return
            for phase in range(returns, self.phases - 1):
                for later in range(phase + 1, self.phases if returns else phase + 2):
                    signs = {phase - 1: -1} if returns else {}
                    signs |= (
                        {phase: -1, later: 1} if is_current > returns else {phase: 1, later: -1}
                    )
                    weight = np.outer([*signs.values()], is_open)
                    rows.append(Row(copies[[*signs]], weight, -math.inf, 0.0))
        return rows

    def phrase(self) -> str:
        return "keeping open what a phase has opened"

    def breaches(self, plan: PlanArray) -> list[str]:
        networks = [ground_of(self.first).today, *(plan.reshape(self.phases, -1) > 0)]
        fits = stay_open(networks, self.first).all()
        return [] if fits else ["it closes a site that an earlier phase opened"]


def _may_return(problem: Problem) -> bool:
    """With one-off money, a site that has closed stays closed."""
    return horizon_of(problem) is None


def stay_open(networks: Sequence[BoolArray], problem: Problem) -> BoolArray:
    """Say for each site whether it never closes after opening, in networks that follow in time."""
    steps = np.diff(np.array(networks, dtype=np.int8), axis=0)
    if not _may_return(problem):
        return np.asarray(np.count_nonzero(steps, axis=0) <= 1)
    return np.asarray(~((np.maximum.accumulate(steps, axis=0) > 0) & (steps < 0)).any(axis=0))


def can_stack(phases: Sequence[Problem]) -> bool:
    return _pairs(phases) <= _MOST_PAIRS


def stacking_seconds(phases: Sequence[Problem]) -> float:
    """Return a generous estimate of the time before a run on the stacked problem can start."""
    count, today = len(phases), ground_of(phases[0]).today
    rows = count * len(today) + count**2 // 2 * int(today.sum())
    rows += sum(len(instance_of(phase).rules.low) for phase in phases)
    return _SECONDS_PER_PAIR * _pairs(phases) + _SECONDS_PER_ROW * rows


def _pairs(phases: Sequence[Problem]) -> int:
    return sum(len(instance_of(phase).site) for phase in phases)


def stacked(phases: Sequence[Problem], *, with_zones: bool = True) -> Problem:
    """Return the roll-out as one problem. Without zones it has the rules alone."""
    first, count = phases[0], len(phases[0].site_ids)
    cost = np.vstack([instance_of(phase).cost for phase in phases])
    keywords: dict[str, Any] = {"cost": 0, "gamma": first.gamma, "outside": 1}
    if first.capacity is not None:
        keywords["capacity"] = np.vstack([first.capacity] * len(phases))
        keywords["cost"] = 0 * cost[:, 1:]
    if with_zones:
        keywords |= _zones(phases)
    else:
        keywords |= {"demand": [0], "attraction": np.zeros((1, count * len(phases)))}
    rules: list[Rule] = []
    for phase, problem in enumerate(phases):
        sites = slice(phase * count, (phase + 1) * count)
        place: dict[str, Any] = {"phase": phase, "sites": sites, "all_sites": count * len(phases)}
        for rule in rules_in(problem):
            shared = {name: getattr(rule, name) for name in ("name", "number", "is_floor", "parts")}
            rules.append(_InPhase(rule=rule, **place, **shared))
    rules.append(_StayingOpen(name="stay", first=first, phases=len(phases)))
    problem = with_rules(Problem(**keywords), rules)
    return repriced(problem, problem.margin, cost, sum(map(offset_of, phases)))


def _zones(phases: Sequence[Problem]) -> dict[str, Any]:
    first, (zones, sites) = phases[0], (len(phases[0].zone_ids), len(phases[0].site_ids))
    site, zone = ({i: n for n, i in enumerate(ids)} for ids in (first.site_ids, first.zone_ids))
    return {
        "attraction": sparse.block_diag([phase.attraction for phase in phases], format="csr"),
        **{
            name: np.concatenate([getattr(phase, name) for phase in phases])
            for name in ("demand", "outside", "margin")
        },
        "omitted": np.concatenate([instance_of(phase).tail * phase.outside for phase in phases]),
        "restricted": first.restricted,
        "max_offered": first.max_offered,
        "dominance": [
            (
                *(site[i] + phase * sites for i in pair[:2]),
                *(zone[i] + phase * zones for i in pair[2:]),
            )
            for phase in range(len(phases))
            for pair in first.dominance
        ],
    }
