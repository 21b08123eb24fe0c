"""Whether solving one district at a time exactly beats more search. Part of `benchmarks.large`."""

import time
from collections.abc import Iterator

import numpy as np

from benchmarks import instances
from llptl_oss import Problem, evaluate, solve

_DISTRICT_SITES = 40
_SECONDS = 5


def improve_by_districts(problem: Problem, plan: list, seconds: float) -> float:
    """Free the sites around a random one, hold the rest fixed, solve, and repeat."""
    attraction = problem.attraction
    attraction.data /= np.repeat(problem.outside, np.diff(attraction.indptr))
    reach = (attraction > 1e-2).astype(float)
    overlap, ids = (reach.T @ reach).toarray(), np.array(problem.site_ids, dtype=object)
    profit, random = evaluate(problem, plan).profit, np.random.default_rng(0)
    deadline = time.perf_counter() + seconds
    while (remaining := deadline - time.perf_counter()) > 0:
        district = np.argsort(-overlap[random.integers(len(ids))])[:_DISTRICT_SITES]
        zones = np.flatnonzero(reach[:, district].sum(axis=1))
        held = sorted(set(plan) - set(ids[district]))
        part = Problem(
            problem.demand[zones],
            attraction[zones],
            1,
            np.where(np.isin(np.arange(len(ids)), district), problem.cost, 0),
            problem.gamma,
            site_ids=problem.site_ids,
            required=held,
            forbidden=sorted(set(ids) - set(plan) - set(ids[district])),
        )
        candidate = solve(part, warm_start=plan, time_limit=remaining).open_sites
        if (better := evaluate(problem, candidate).profit) > profit:
            plan, profit = candidate, better
    return profit


def districts_against_search() -> Iterator[list[object]]:
    for case in ("city", "new_york_wide"):
        problem = instances.large(case)
        start = solve(problem, "heuristic", time_limit=0.15)
        districts = improve_by_districts(problem, start.open_sites, _SECONDS)
        search = solve(problem, "heuristic", warm_start=start.open_sites, time_limit=_SECONDS)
        profits = (f"{profit:,.0f}" for profit in (start.profit, districts, search.profit))
        yield [f"`{case}`", _SECONDS, *profits]
