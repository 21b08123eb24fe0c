"""Each goal as a problem of profit, and the way back from that problem's plans and bound.

A net present value is a profit at other costs. Coverage and distance are the profits of zones
that use one site, and that pay for having it near.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from llptl_heuristics.core.offers import weights_of
from llptl_heuristics.core.presolve import presolved
from llptl_heuristics.core.rounding import rounded
from llptl_heuristics.runtime.arrays import FloatArray, PlanArray, owners
from llptl_heuristics.runtime.monitor import Clock
from llptl_oss.errors import InputError
from llptl_oss.model import variants
from llptl_oss.model.business_case import Weights
from llptl_oss.model.evaluation import rescored, scored_plan
from llptl_oss.model.internals import (
    access_of,
    coverage_of,
    ground_of,
    horizon_of,
    instance_of,
    offset_of,
    rules_in,
)
from llptl_oss.model.plan import Plan, goal_value_of
from llptl_oss.model.plan_internals import nearest_of, options_of
from llptl_oss.model.problem import Problem
from llptl_oss.model.rules.rule import Rule
from llptl_oss.model.rules.total import Total
from llptl_oss.model.run import Settings
from llptl_oss.solving.stages import best_plan, checked_bound, size_of

_RANGES = {"coverage": (0.0, 1.0), "distance": (0.0, math.inf)}
"""Of the goals that leave money out."""
_FEW_PAIRS, _SPARE_SITES = 300_000, 12
"""Distances are first measured to so many times the sites that stand for one open site, or more."""
_SIZING_PART = 0.25
"""Of the time: for choosing sizes, once a goal that ignores them has chosen the sites."""

Run = Callable[[Sequence[Problem], Clock], tuple[Sequence[Plan], float]]
"""Solves problems of profit, and returns their plans and a bound on the sum."""


class Pursuit:
    """The goal's value is a unit times the sum of the stand-ins' profits and offsets."""

    def __init__(self, phases: Sequence[Problem]) -> None:
        self._phases, self._goal, self._unit = phases, phases[0].goal, 1.0
        self.stand_ins, self.is_cut_short = phases, False
        if (horizon := horizon_of(phases[0])) and horizon.years < len(phases):
            raise InputError(f"Each phase lasts a year, so --years must be at least {len(phases)}.")
        if self._goal == "npv":
            self._price_years()
        for problem in phases if self._goal in _RANGES else ():
            _require_a_limit(problem)
        if self._goal == "coverage":
            self._pay_for_cover()
        if self._goal == "distance":
            self._measure(None)

    def value(self, profit: float) -> float:
        """Return the goal's value, or bound, from that on the stand-ins' profit."""
        value = self._unit * (profit + sum(map(offset_of, self.stand_ins)))
        low, high = _RANGES.get(self._goal, (-math.inf, math.inf))
        return min(max(value, low), high)

    def solve(self, run: Run, settings: Settings, clock: Clock) -> tuple[Sequence[Plan], float]:
        """Return the phases' own plans, and the bound on the goal."""
        is_sized = self._goal in _RANGES and bool(self._phases[0].size_ids)
        own = Clock((1 - _SIZING_PART) * clock.remaining(), clock) if is_sized else clock
        sign, results, bounds = math.copysign(1, self._unit), list[Sequence[Plan]](), list[float]()
        while not results or (not own.expired() and self._reaches_further(results[-1], bounds[-1])):
            found, bound = run(self.stand_ins, own)
            self.is_cut_short = own.expired()
            results.append(self._plans(found, settings, clock))
            value = goal_value_of(results[-1])
            profit = value / self._unit - sum(map(offset_of, self.stand_ins))
            bound = checked_bound(bound, profit, size_of(found))
            bounds.append(value if bound == profit else self.value(bound))
        plans = max(results, key=lambda plans: sign * goal_value_of(plans))
        return plans, sign * max(min(sign * bound for bound in bounds), sign * goal_value_of(plans))

    def _price_years(self) -> None:
        """Money is counted in the last phase's margins."""
        horizon, count, self.stand_ins = horizon_of(self._phases[0]), len(self._phases), []
        assert horizon is not None
        self._unit = horizon.weights(count - 1, count).revenue
        for phase, problem in enumerate(self._phases):
            weights = Weights(*np.divide(horizon.weights(phase, count), self._unit))
            offset = -weights.capital * float(ground_of(problem).capital[:, 0].sum())
            if today := scored_plan(problem, np.zeros(len(problem.cost), np.int64)).today:
                offset -= weights.revenue * today.revenue - weights.cost * today.cost
            cost, margin = (
                variants.present_costs(problem, weights),
                weights.revenue * problem.margin,
            )
            self.stand_ins = [*self.stand_ins, variants.repriced(problem, margin, cost, offset)]

    def _pay_for_cover(self) -> None:
        coverage = coverage_of(self._phases[0])
        assert coverage is not None
        self._pay(coverage.near.copy(), np.ones(len(coverage.demand)), coverage.demand >= 0, 0.0)

    def _measure(self, reach: FloatArray | None) -> None:
        """A zone pays for what it is spared of its reach. Beyond that, a plan is overrated."""
        first = self._phases[0]
        access, zones, sites = access_of(first), len(first.demand), len(first.cost)
        assert access is not None
        if reach is None:
            mix = np.eye(instance_of(first).cost.shape[1])[np.ones(sites, np.int64)]
            most = int(np.count_nonzero(rounded(instance_of(first), mix))) or 1
            reach = access.reach_for(max(_FEW_PAIRS // zones, _SPARE_SITES * sites // most))
        zone, site, distance = access.pairs(reach)
        least = access.nearest(np.ones(sites, dtype=np.bool_)).distance
        np.maximum.at(longest := np.zeros(zones), zone, distance)
        is_whole = np.bincount(zone, minlength=zones) == sites
        reach = np.where(is_whole, longest, np.where(reach < np.inf, reach, 2 * longest.max()))
        self._reach, self._unit = np.maximum(reach, 1e-9 * reach.max() or 1.0), -1.0
        self._longest = float(longest.max())
        spared = np.maximum(self._reach[zone] - distance, 0.0)
        attraction = sparse.csr_array(
            (spared / (spared + 2 * distance), (zone, site)), (zones, sites)
        )
        self._pay(attraction, self._reach, least < np.inf, 1.0)

    def _pay(
        self, attraction: sparse.csr_array, most: FloatArray, counts: np.ndarray, owed: float
    ) -> None:
        """A zone pays its `most` for an attraction of 1, and starts `owed` times that behind."""
        self.stand_ins = []
        for problem in variants.served_by_one(self._phases, attraction):
            weight = most * counts / (len(self._phases) * float(problem.demand @ counts) or 1.0)
            offset, free = -owed * float(problem.demand @ weight), 0 * instance_of(problem).cost
            self.stand_ins = [*self.stand_ins, variants.repriced(problem, 2 * weight, free, offset)]

    def _reaches_further(self, plans: Sequence[Plan], bound: float) -> bool:
        """Measure again if a plan has left some zone beyond its reach."""
        if self._goal != "distance":
            return False
        distance = np.max([nearest_of(plan).distance for plan in plans], axis=0)
        if not (
            beyond := (distance > self._reach) & (instance_of(self.stand_ins[0]).value > 0)
        ).any():
            return False
        if np.isinf(distance[beyond]).any() and (
            bound > 10 * self._longest or self._reach.max() > 1e15 * self._longest
        ):
            raise InputError(
                "Under these rules every plan leaves some zone with no known way to an open site, "
                "so there is no mean distance. Allow more sites, or give the missing distances."
            )
        further = np.where(distance < np.inf, 2 * distance, 10 * self._reach)
        self._measure(np.where(beyond, further, self._reach))
        return True

    def _plans(self, found: Sequence[Plan], settings: Settings, clock: Clock) -> Sequence[Plan]:
        if self._goal == "profit":
            return found
        if self._goal == "npv":
            return [*map(rescored, found, self._phases)]
        options, plans = _without_idle_sites(found, self._phases[0].cost), list[Plan]()
        for problem, plan in zip(self._phases, options, strict=True):
            share = Clock(clock.remaining() / (len(options) - len(plans)), clock)
            plans.append(_best_sized(problem, plan, settings, share))
        return plans


def _require_a_limit(problem: Problem) -> None:
    def limits(rule: Rule) -> bool:
        sign = -1 if rule.is_floor else 1
        is_total = isinstance(rule, Total) and any(
            (sign * p.weight[:, 1:] > 0).any() for p in rule.parts
        )
        return is_total or rule.name == "spacing"

    if not problem.demand.any():
        raise InputError(f"--goal {problem.goal} is weighted by demand, and no zone has any.")
    if not any(map(limits, rules_in(problem))):
        raise InputError(
            f"--goal {problem.goal} would open every site, as nothing limits them. Add a rule that "
            "does, such as --max-sites, --max-new or --budget."
        )


def _without_idle_sites(plans: Sequence[Plan], cost: FloatArray) -> PlanArray:
    """Close the new sites whose zones all have another as good, the dearest first."""
    options, instances = (
        np.array([*map(options_of, plans)]),
        [instance_of(p.problem) for p in plans],
    )
    tables = []
    for instance, plan in zip(instances, options, strict=True):
        zone, weight = owners(instance.zone_start), weights_of(instance, plan > 0)
        is_best = (instance.attraction == weight[zone]) & (plan[instance.site] > 0)
        is_best &= instance.value[zone] > 0
        entries = is_best[is_best], (zone[is_best], instance.site[is_best])
        tables.append(sparse.csc_array(entries, (len(weight), len(cost))))
    best = sparse.vstack(tables, format="csc")
    choices = np.bincount(best.indices, minlength=best.shape[0])
    new = np.flatnonzero(options.any(axis=0) & ~ground_of(plans[0].problem).today)
    for site in new[np.argsort(-cost[new], kind="stable")].tolist():
        if (choices[zones := best.indices[best.indptr[site] : best.indptr[site + 1]]] > 1).all():
            trial = options * (np.arange(len(cost)) != site)
            if all(each.rules.allow(row) for each, row in zip(instances, trial, strict=True)):
                options, choices[zones] = trial, choices[zones] - 1
    return options


def _best_sized(problem: Problem, plan: PlanArray, settings: Settings, clock: Clock) -> Plan:
    """Return the plan's sites at the sizes that earn most under the rules."""
    if len(problem.size_ids) < 2:
        return scored_plan(problem, plan)
    instance = instance_of(problem)
    is_same = (np.arange(instance.cost.shape[1]) > 0) == (plan > 0)[:, None]
    rules = presolved(instance.rules.allowing(instance.rules.allowed & is_same))
    assert rules is not None
    quick = replace(settings, mode="heuristic", method=None)
    return best_plan(problem, quick, clock, (instance._replace(rules=rules), plan))[0]
