"""Whole runs, in which every bound and every fixed site is checked as soon as it is known."""

from collections import Counter
from dataclasses import replace

import pytest

from llptl_heuristics import solver
from llptl_heuristics.bounds.clusters import tightening
from llptl_heuristics.bounds.fixings import Fixings
from llptl_heuristics.bounds.prices import repricing
from llptl_heuristics.core.horizons import Detail
from llptl_heuristics.runtime.monitor import Clock
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_heuristics.solver import Context
from llptl_heuristics.uncapacitated import Uncapacitated
from tests.cases import VARIANTS, mask, presolved_instance, random_case, street_case
from tests.enumeration import allowed_profits
from tests.runs import Stubborn


@pytest.mark.parametrize("is_nearest", [False, True])
@pytest.mark.parametrize("variant", VARIANTS)
def test_no_step_cuts_off_a_plan_better_than_the_known_one(variant, is_nearest, monkeypatch, tuned):
    tuned(few_sites=2)
    monkeypatch.setattr(solver, "enumeration_work", lambda instance: 5e7)
    monkeypatch.setattr(tightening, "_FIRST_CORE", 2)  # so that some sites stay outside cores
    monkeypatch.setattr(repricing, "first_detail", lambda *_: Detail(1, 2.0, 0, 0.0))
    report, fix, met = Fixings.report, Fixings.fix, Counter()

    def checked_report(fixings, bound):
        met["bounds"] += 1
        assert max(bound, fixings._floor) >= max(profits.values()) - 1e-9, seed
        report(fixings, bound)

    def checked_fix(fixings, bound, regret):
        free = fixings.free.sum()
        fix(fixings, bound, regret)
        met["fixed sites"] += free - fixings.free.sum()
        for plan, profit in profits.items():
            if profit > fixings.monitor.cutoff() + 1e-9:
                assert fixings.instance.rules.allow(mask(case, plan)), seed

    monkeypatch.setattr(Fixings, "report", checked_report)
    monkeypatch.setattr(Fixings, "fix", checked_fix)
    for seed in range(200, 228, 1 + 2 * is_nearest):
        case = (random_case if seed < 212 else street_case)(seed, **VARIANTS[variant])
        case = replace(case, gamma=0.0) if is_nearest else case
        instance, profits = presolved_instance(case.problem()), allowed_profits(case)
        known = [*profits][: 2 + seed % 3][-1]
        monitor = Stubborn(Clock(60), 0, mask(case, known), profits[known])
        with ThreadPool(1 + seed % 2, monitor.clock) as pool:
            run = Uncapacitated(Context(instance, monitor, seed, pool), thorough=True)
            run.run()
        met["cluster runs"] += "clusters" in vars(run)
        assert monitor.bound >= max(profits.values()) - 1e-9, seed
    assert min(met.values()) > 0
