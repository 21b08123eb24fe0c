"""A shortlist is a relaxation, wherever its lists are cut and whatever plan guides the cut."""

from collections import Counter

import numpy as np
import pytest

from llptl_heuristics.bounds.prices.lagrangian import Lagrangian
from llptl_heuristics.bounds.prices.shortlist import by_pair
from llptl_heuristics.core.horizons import Detail
from llptl_heuristics.runtime.monitor import Clock
from llptl_heuristics.runtime.threads import ThreadPool
from tests.cases import VARIANTS, mask, presolved_instance, random_case, street_case
from tests.enumeration import allowed_profits, zone_shares


@pytest.mark.parametrize("variant", VARIANTS)
def test_bounds_reduced_costs_and_each_zones_cut_hold_at_every_step(variant):
    met = Counter()
    for seed in range(36):
        case = (street_case if seed < 24 else random_case)(seed, **VARIANTS[variant])
        instance, rng = presolved_instance(case.problem()), np.random.default_rng(seed)
        profits = allowed_profits(case)
        plans, profit = np.array([mask(case, plan) for plan in profits]), [*profits.values()]
        shares = zone_shares(case, 0)
        share, first = [shares[plan] for plan in profits], slice(*instance.zone_start[:2])
        detail = Detail(seed % 3, rng.choice([0.3, 9.0]), seed % 2, rng.choice([0.0, 1.0, 8.0]))
        with ThreadPool(1, Clock(60)) as pool:
            relaxation = Lagrangian(instance, plans[rng.integers(len(plans))], detail, pool)
            short = relaxation.short
            met["bands"] += np.count_nonzero(short.members[:, 1])
            met["rests"] += np.count_nonzero(short.members[:, 1] == 0)
            for step in range(30):
                (relaxation.try_average if step % 10 == 9 else relaxation.step)(profit[0])
                against = np.where(plans, *relaxation.sites.regret.T[::-1]).sum(axis=1)
                assert (profit <= relaxation.bound - against + 1e-9).all(), seed
                price = by_pair(short, relaxation.price, shared=True)
                cut = relaxation.surplus[0] + plans[:, instance.site[first]] @ price[first]
                assert (share <= cut + 1e-12).all(), seed
    assert min(met.values()) > 0
