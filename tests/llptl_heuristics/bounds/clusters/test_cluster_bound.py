"""The cluster bound closes gaps that prices cannot."""

from itertools import islice

import numpy as np
import pytest

from llptl_heuristics.bounds.clusters import tightening
from llptl_heuristics.runtime.monitor import Clock
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_oss import Assumptions, build_problem, dataset, evaluate, solve
from tests.cases import presolved_instance
from tests.enumeration import Case, allowed_profits
from tests.runs import solver_at


def tighten(problem, start, threads=1):
    """Run the rounds, never improving on `start`; yield the monitor and rules after each."""
    instance = presolved_instance(problem)
    is_open = np.isin(np.arange(len(problem.cost)), start)
    with ThreadPool(threads, Clock(60)) as pool:
        solver = solver_at(instance, is_open, pool)
        solver.settled_prices()
        for _ in solver.clusters.turns():
            yield solver.monitor, solver.fixings.instance.rules


def test_linked_clusters_close_the_gap_of_an_odd_ring(monkeypatch):
    """Each zone lies between two of nine sites. Half of each site would serve them all."""
    monkeypatch.setattr(tightening, "_FIRST_CORE", 4)
    ring = np.eye(9) + 0.99 * np.roll(np.eye(9), 1, axis=1)
    case = Case(np.full(9, 100.0), 9 * ring, np.ones(9), np.full(9, 60.0), 0.0)
    plan, best = next(iter(allowed_profits(case).items()))
    assert best < 9 * 89.9 - 4.5 * 60 - 20
    *_, (monitor, _) = tighten(case.problem(), plan)
    assert monitor.bound == pytest.approx(best, rel=1e-6)


def test_large_cores_close_in_on_a_published_optimum_without_passing_it():
    """Lin, Tian and Zhao give 25,159.3 for DS1 with 20 sites, unrestricted, at gamma 1."""
    assumptions = Assumptions(gamma=1, cost=0, restricted=False, min_sites=20, max_sites=20)
    problem = build_problem(dataset("ds1"), assumptions)
    best = solve(problem).open_sites
    others = ([*best[1:], site] for site in range(100) if site not in best)
    runner_up = max(others, key=lambda plan: evaluate(problem, plan).profit)
    for monitor, rules in islice(tighten(problem, runner_up, threads=2), 14):
        assert monitor.bound >= 25_159.25
        assert set(np.flatnonzero(rules.required)) <= set(best)
        assert not rules.forbidden[best].any()
    assert monitor.bound < 1.02 * 25_159.3
