"""Random problems against simple plans: `python -m benchmarks.easy_answers [FIRST_SEED END_SEED]`.

No plan should be worse than nothing open, everything open or a plain greedy plan, and no solve
should pass its time limit by much.
"""

import heapq
import math
import sys
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from benchmarks.common import Targets, print_table, warm_up
from llptl_heuristics.capacity.allocation import Allocation
from llptl_oss import Assumptions, Limit, Problem, build_problem, evaluate, solve
from llptl_oss.model.internals import instance_of, room_for, sizes_of
from llptl_oss.territory.datasets import scatter

_GAP = 1e-4
"""The solver may stop this near the best, so a plan is worse only beyond it."""
_MOST_OVERRUN = 2.0
_SCORING_SECONDS = 60
"""For telling two plans with capacity apart."""

Plan = np.ndarray
"""Each site's size, counted from 1, or 0 if it is closed."""


class Case(NamedTuple):
    problem: Problem
    blind: Problem
    """With no capacity, cost or rule."""
    options: dict[str, Any]


class Outcome(NamedTuple):
    sized: bool
    proved: bool
    shortfall: float
    stated_shortfall: float
    """From the best simple plan: of the true profit, and of the one that the solve gave."""
    overrun: float


def random_case(seed: int) -> Case:
    """Return a made-up problem whose costs and capacities are in scale with its demand."""
    rng = np.random.default_rng(seed)
    zones = round(10 * 200 ** rng.random() ** 0.6)
    sites = int(np.clip(zones * rng.uniform(0.08, 0.6), 4, 300))
    decay = {"alpha": rng.choice([0.3, 1, 2])}
    if rng.random() < 0.4:
        decay = {"decay": "power", "alpha": rng.choice([1, 2, 3])}
    territory = scatter(zones, sites, math.sqrt(sites) * rng.uniform(1, 3))
    gamma = float(rng.choice([0, 0.5, 2, 10, math.inf]))
    choice: dict[str, Any] = {"max_offered": int(rng.integers(1, 4))} if rng.random() < 0.15 else {}
    built = build_problem(territory, Assumptions(cost=0, gamma=gamma, **decay))
    typical = evaluate(built, range(0, sites, 3)).revenue / math.ceil(sites / 3)
    cost = typical * rng.choice([0.05, 0.2, 0.5, 1]) * rng.uniform(rng.choice([0.5, 1]), 1, sites)
    room: dict[str, Any] = {}
    if rng.random() < 0.5:
        sizes = np.array([[1], [0.6, 1.5], [0.5, 1, 2]][rng.integers(3)])
        room["capacity"] = np.outer(np.ones(sites), sizes * typical * rng.choice([0.3, 0.7, 1.5]))
        cost = np.outer(cost * min(1, room["capacity"].mean() / typical), sizes**0.7)
    elif not choice and rng.random() < 0.25:
        choice = {"restricted": False}
    rules = _random_rules(rng, cost.reshape(sites, -1)[:, 0], territory.site_points)
    arrays = built.demand, built.attraction, 1
    options = {
        "mode": str(rng.choice(["exact", "heuristic"])),
        "time_limit": round(10 ** rng.random(), 1),
        "threads": int(rng.integers(1, 3)),
    }
    problem = Problem(*arrays, cost, gamma, **choice, **room, **rules)
    return Case(problem, Problem(*arrays, 0, gamma, **choice), options)


def _random_rules(rng: np.random.Generator, cost: np.ndarray, points: Any) -> dict[str, Any]:
    """Return up to two rules, which one random plan meets."""
    plan = rng.random(len(cost)) < rng.choice([0.1, 0.3, 0.7])
    west = points[:, 0] < np.median(points[:, 0])
    rules = {
        "max_sites": int(plan.sum()),
        "min_sites": int(plan.sum()),
        "budget": 1.03 * float(cost @ plan),
        "required": np.flatnonzero(plan & (rng.random(len(cost)) < 0.3)).tolist(),
        "forbidden": np.flatnonzero(~plan & (rng.random(len(cost)) < 0.3)).tolist(),
        "limits": [Limit(side, max=int((plan & side).sum())) for side in (west, ~west)],
    }
    return {name: rules[name] for name in rng.choice([*rules], rng.integers(3), replace=False)}


def greedy(case: Case) -> Plan:
    """Open the site that gains most until none does. No site gains more than its capacity."""
    problem, rules = case.problem, instance_of(case.problem).rules
    cost = instance_of(problem).cost[:, 1:]
    capacity = np.full(cost.shape, np.inf) if problem.capacity is None else problem.capacity
    plan = rules.required.astype(np.int64)
    revenue = evaluate(case.blind, np.flatnonzero(plan)).revenue
    queue = [(-math.inf, site) for site in np.flatnonzero(~(rules.required | rules.forbidden))]
    while queue:
        site = heapq.heappop(queue)[1]
        more = evaluate(case.blind, [*np.flatnonzero(plan), site]).revenue - revenue
        gains, trial = np.minimum(more, capacity[site]) - cost[site], plan.copy()
        trial[site] = 1 + gains.argmax()
        if queue and gains.max() < -queue[0][0]:
            heapq.heappush(queue, (-gains.max(), site))
        elif gains.max() <= 0 and not rules.excess(plan).any():
            break
        elif rules.excess(trial).max(initial=0) <= 0:
            plan, revenue = trial, revenue + more
    return plan


def _profits(problem: Problem, ours: Plan, other: Plan) -> tuple[float, float]:
    """Return what two plans earn, or with capacity enough of it to tell which is better."""
    if (sizes := sizes_of(problem)) is None:
        return evaluate(problem, ours.nonzero()[0]).profit, evaluate(
            problem, other.nonzero()[0]
        ).profit
    room, end = room_for(problem, sizes), time.perf_counter() + _SCORING_SECONDS
    mine, theirs = (Allocation(instance_of(problem), room, plan) for plan in (ours, other))
    theirs = mine if np.array_equal(ours, other) else theirs
    while time.perf_counter() < end and not (mine.finished and theirs.finished):
        if mine is not theirs and theirs.ceiling < mine.profit:
            break
        mine.advance()
        theirs.advance()
    return mine.profit, theirs.profit


def _outcome(case: Case) -> Outcome:
    problem = case.problem
    result = solve(problem, **case.options)
    rules, ours = instance_of(problem).rules, np.zeros(len(problem.cost), dtype=np.int64)
    ours[result.open_sites] = [1 + result.sizes.get(site, 0) for site in result.open_sites]
    uniform = (size * ~rules.forbidden for size in range(1, rules.allowed.shape[1]))
    shortfalls = [(0.0, 0.0)]
    for plan in filter(rules.allow, [rules.required.astype(np.int64), *uniform, greedy(case)]):
        mine, theirs = _profits(problem, ours, plan)
        scale = abs(theirs) or 1.0
        shortfalls += [
            ((theirs - max(mine, result.profit)) / scale, (theirs - result.profit) / scale)
        ]
    overrun = result.seconds - case.options["time_limit"]
    proved = result.status == "optimal"
    return Outcome(bool(problem.size_ids), proved, *np.max(shortfalls, axis=0), overrun)


def _rows(outcomes: list[Outcome]) -> Iterator[list[object]]:
    for sized in (False, True):
        if own := [outcome for outcome in outcomes if outcome.sized == sized]:
            _, proved, shortfall, stated, overrun = np.array(own).T
            counts = [int(column.sum()) for column in (proved, shortfall > _GAP, stated > _GAP)]
            worst = [f"{stated.max():.2%}", f"{overrun.max():.2f}"]
            yield ["With capacity" if sized else "Without", len(own), *counts, *worst]


def main() -> None:
    seeds = range(*map(int, sys.argv[1:])) if sys.argv[1:] else range(200)
    targets, outcomes = Targets(), []
    warm_up()
    for seed in seeds:
        outcomes.append(outcome := _outcome(case := random_case(seed)))
        if outcome.stated_shortfall > _GAP or outcome.overrun > 0.5 * _MOST_OVERRUN:
            print(f"Seed {seed}: {case.problem}, {case.options}, {outcome}", flush=True)
        targets.expect(outcome.shortfall <= _GAP, f"seed {seed} is no worse than a simple plan")
        targets.expect(outcome.overrun <= _MOST_OVERRUN, f"seed {seed} keeps to its time limit")
    header = ["Problems", "Count", "Proved", "Worse than a simple plan", "Stated profit below one"]
    print_table([*header, "By at most", "Most past the limit (s)"], _rows(outcomes))
    targets.finish()


if __name__ == "__main__":
    main()
