"""With far sites held still, the search's view of the present plan is still exact."""

import numpy as np
import pytest

from llptl_heuristics.core.horizons import Detail, horizons_of
from llptl_heuristics.core.trimming import truncated
from llptl_heuristics.runtime.monitor import Clock
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_heuristics.search.annealing import change
from llptl_heuristics.search.far_sites import background_of
from llptl_heuristics.search.moves import MOVES, empty_state, set_background
from llptl_heuristics.search.neighbours import reach_of
from llptl_oss.model.internals import instance_of
from tests.cases import street_case
from tests.enumeration import zone_shares


@pytest.mark.parametrize("options", [{}, {"restricted": False}])
def test_near_sites_and_the_background_give_each_zone_its_true_share(options):
    with_background = 0
    for seed in range(24):
        case = street_case(seed, **options)
        instance = instance_of(case.problem())
        plan, zones = np.random.default_rng(seed).random(9) < 0.6, np.arange(len(case.demand))
        with ThreadPool(1, Clock(60)) as pool:
            horizons = horizons_of(instance, plan, Detail(2, 0.5, 2, 0.0), pool)
            background = background_of(instance, horizons, plan, pool)
        near = truncated(instance, horizons.far, zones)
        state = empty_state(near, reach_of(near))
        change(MOVES, state, plan.astype(int), np.flatnonzero(plan), -np.inf)
        set_background(state, background)
        expected = [zone_shares(case, zone)[tuple(np.flatnonzero(plan))] for zone in zones]
        assert state.zones["share"] == pytest.approx(expected, abs=1e-12), seed
        with_background += np.count_nonzero(background.weight)
    assert with_background > 0
