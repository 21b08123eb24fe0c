"""The cluster bound, and the sites that it fixes, against every plan's enumerated profit."""

from itertools import islice

import numpy as np
import pytest

from llptl_heuristics.bounds.clusters import tightening
from llptl_heuristics.bounds.prices.lagrangian import relaxation_of
from llptl_heuristics.heuristic import report_first_bounds
from llptl_heuristics.runtime.monitor import Clock, Monitor
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_oss import Assumptions, build_problem, dataset, evaluate, solve
from llptl_oss.model.problem import instance_of
from tests.cases import VARIANTS, random_case
from tests.enumeration import Case, allowed, profits


def ranked(plans, rank):
    return sorted(plans, key=plans.get, reverse=True)[min(rank, len(plans) - 1)]


def tighten(problem, start, threads=1):
    """Run the rounds, never improving on `start`; yield the monitor and rules after each."""
    instance = instance_of(problem)
    is_open = np.isin(np.arange(len(problem.cost)), start)
    monitor = Monitor(Clock(60), 0, is_open, evaluate(problem, start).profit)
    report_first_bounds(instance, monitor)
    with ThreadPool(threads, monitor.clock) as pool:
        relaxation = relaxation_of(instance, monitor, pool)
        relaxation.improve(5)
        rounds = tightening.Tightening(relaxation, monitor, pool)
        while not (rounds.finished or monitor.done()):
            rounds.round()
            yield monitor, rounds.rules


@pytest.mark.parametrize("variant", VARIANTS)
def test_no_round_cuts_off_a_plan_better_than_the_known_one(variant, monkeypatch):
    monkeypatch.setattr(tightening, "_FIRST_CORE", 2)  # so that some sites stay outside cores
    fixed = 0
    for seed in range(200, 224):
        case = random_case(seed, **VARIANTS[variant])
        plans = {plan: profit for plan, profit in profits(case).items() if allowed(case, plan)}
        for monitor, rules in tighten(case.problem(), ranked(plans, 2), threads=1 + seed % 2):
            assert monitor.bound >= max(plans.values()) - 1e-9, seed
            opened, closed = (set(np.flatnonzero(m)) for m in (rules.required, rules.forbidden))
            fixed += len(opened | closed) - sum(
                len(case.options.get(rule, ())) for rule in ("required", "forbidden")
            )
            for plan, profit in plans.items():
                if profit > monitor.cutoff() + 1e-9:
                    assert opened <= set(plan), seed
                    assert not closed & set(plan), seed
    assert fixed > 0


def test_linked_clusters_close_the_gap_of_an_odd_ring(monkeypatch):
    """Each zone lies between two of nine sites. Half of each site would serve them all."""
    monkeypatch.setattr(tightening, "_FIRST_CORE", 4)
    ring = np.eye(9) + 0.99 * np.roll(np.eye(9), 1, axis=1)
    case = Case(np.full(9, 100.0), 9 * ring, np.ones(9), np.full(9, 60.0), 0.0)
    plans = profits(case)
    best = max(plans.values())
    assert best < 9 * 89.9 - 4.5 * 60 - 20
    *_, (monitor, _) = tighten(case.problem(), ranked(plans, 0))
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
