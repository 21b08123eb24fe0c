"""Whole runs, in which every bound and every fixed site is checked as soon as it is known."""

from collections import Counter

import pytest

from llptl_heuristics import heuristic
from llptl_heuristics.bounds.clusters import tightening
from llptl_heuristics.bounds.fixings import Fixings
from llptl_heuristics.bounds.prices import lagrangian
from llptl_heuristics.core.horizons import Detail
from llptl_heuristics.runtime.monitor import Clock, Monitor
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_oss.model.problem import instance_of
from tests.cases import VARIANTS, mask, random_case, street_case
from tests.enumeration import allowed_profits


class Stubborn(Monitor):
    """Keeps its first plan, so that there are better ones for a wrong step to cut off."""

    def offer(self, is_open, profit):
        return False


@pytest.mark.parametrize("variant", VARIANTS)
def test_no_step_cuts_off_a_plan_better_than_the_known_one(variant, monkeypatch):
    monkeypatch.setattr(heuristic, "_FEW_SITES", 2)
    monkeypatch.setattr(heuristic, "enumeration_work", lambda instance: 1e8)
    monkeypatch.setattr(tightening, "_FIRST_CORE", 2)  # so that some sites stay outside cores
    monkeypatch.setattr(lagrangian, "_FIRST_DETAIL", Detail(1, 2.0, 0, 0.0))
    report, fix, met = Fixings.report, Fixings.fix, Counter()

    def checked_report(fixings, bound):
        met["bounds"] += 1
        assert max(bound, fixings._floor) >= max(profits.values()) - 1e-9, seed
        report(fixings, bound)

    def checked_fix(fixings, bounds):
        free = fixings.free.sum()
        fix(fixings, bounds)
        met["fixed sites"] += free - fixings.free.sum()
        rules = fixings.instance.rules
        for plan, profit in profits.items():
            if profit > fixings.monitor.cutoff() + 1e-9:
                assert mask(case, plan)[rules.required].all(), seed
                assert not mask(case, plan)[rules.forbidden].any(), seed

    monkeypatch.setattr(Fixings, "report", checked_report)
    monkeypatch.setattr(Fixings, "fix", checked_fix)
    for seed in range(200, 228):
        case = (random_case if seed < 212 else street_case)(seed, **VARIANTS[variant])
        instance, profits = instance_of(case.problem()), allowed_profits(case)
        known = [*profits][: 2 + seed % 3][-1]
        monitor = Stubborn(Clock(60), 0, mask(case, known), profits[known])
        heuristic.report_first_bounds(instance, monitor)
        with ThreadPool(1 + seed % 2, monitor.clock) as pool:
            run = heuristic.Heuristic(instance, monitor, seed, pool)
            run.start()
            run.tighten()
        met["cluster runs"] += run.is_spent
        assert monitor.bound >= max(profits.values()) - 1e-9, seed
    assert min(met.values()) > 0
