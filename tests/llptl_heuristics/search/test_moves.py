import numpy as np
import pytest

from llptl_heuristics.core.marginals import marginal_shares, site_sums
from llptl_heuristics.search.moves import empty_state, flip, opening_gain, reach_of
from llptl_oss.model.problem import instance_of
from tests.cases import random_case
from tests.enumeration import profits


@pytest.mark.parametrize("options", [{}, {"restricted": False}, {"max_offered": True}])
def test_incremental_gains_follow_enumeration_along_a_random_walk(options):
    for seed in range(30):
        case = random_case(seed, **options)
        expected, instance = profits(case), instance_of(case.problem())
        state, plan = empty_state(instance, reach_of(instance)), set()
        for site in np.random.default_rng(seed).integers(len(case.cost), size=60).tolist():
            gain = expected[tuple(sorted(plan ^ {site}))] - expected[tuple(sorted(plan))]
            marginal = marginal_shares(instance, state.is_open, np.zeros(1, dtype=bool))
            revenue = site_sums(instance, marginal)[site]
            sign = -1 if site in plan else 1
            assert sign * (revenue - case.cost[site]) == pytest.approx(gain, abs=1e-9)
            if site not in plan:
                assert opening_gain(state, site) == pytest.approx(gain, abs=1e-9)
            assert flip(state, site) == pytest.approx(gain, abs=1e-9)
            plan ^= {site}
