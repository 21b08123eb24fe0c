import math

import numpy as np
import pytest

from llptl_heuristics.bounds.cuts.cut_set import Cuts
from llptl_heuristics.bounds.cuts.root import Root
from llptl_heuristics.cpsat.zone_solver import ZoneSolver
from llptl_heuristics.runtime.monitor import Clock, Monitor
from llptl_oss import Problem
from llptl_oss.model.internals import dominance_of, instance_of
from llptl_oss.solving.micqp import conflict_pricing, paired_root
from tests.cases import random_case, start_of
from tests.enumeration import allowed, profits, zone_shares

NO_CUTS = Cuts(*(np.zeros(size, dtype=int) for size in (0, 0, 1, 0, 0)))


def strengthened(problem, cutoff=-math.inf):
    instance = instance_of(problem)
    solver, start = (
        ZoneSolver(instance, dominance_of(problem), always=False),
        start_of(problem)[1] > 0,
    )
    monitor = Monitor(Clock(math.inf), 1e-4, start, solver.profit(start))
    monitor.done = lambda: False  # so that there is a root to inspect, even after a proof
    bare = Root(instance.rules.required, instance.rules.forbidden, NO_CUTS, cutoff)
    return paired_root.with_pair_cuts(bare, solver, monitor), monitor


@pytest.mark.parametrize("listed", [conflict_pricing.MOST_SITES, 3])
@pytest.mark.parametrize("seed", range(20))
def test_cuts_fixings_and_bound_hold_for_every_plan(seed, listed, monkeypatch):
    monkeypatch.setattr(paired_root, "MOST_SITES", listed)
    rules = [False, True, "rows"][seed % 3]
    case = random_case(seed, dominance=True, rules=rules, max_offered=seed % 5 < 2)
    table = {sites: profit for sites, profit in profits(case).items() if allowed(case, sites)}
    best = max(table.values())
    root, monitor = strengthened(case.problem(), cutoff=best - 0.05 * abs(best))
    assert monitor.bound >= best - 1e-9
    required, forbidden = ({*np.flatnonzero(mask)} for mask in root[:2])
    for sites in (sites for sites, profit in table.items() if profit > root.cutoff + 1e-9):
        assert required <= {*sites}
        assert not forbidden & {*sites}
    cuts, banned = root.cuts, {*case.options.get("forbidden", ())}
    assert len(cuts.zone) >= len(case.demand)
    shares = [zone_shares(case, zone) for zone in range(len(case.demand))]
    for cut, zone in enumerate(cuts.zone):
        span = slice(*cuts.start[cut : cut + 2])
        price = dict(zip(cuts.site[span], cuts.price[span], strict=True))
        for sites, share in shares[zone].items():
            most = cuts.constant[cut] + sum(price.get(site, 0) for site in sites)
            assert banned & {*sites} or share <= most + 1e-12


def test_the_bound_sees_what_a_pair_costs():
    # Both sites would earn 100 * 5 / 6 - 2; with the pair, the better one alone earns 74.
    _, monitor = strengthened(Problem([100], [[3, 2]], 1, 1, math.inf, dominance=[(1, 0)]))
    assert (monitor.profit, monitor.bound) == pytest.approx((74, 74))
