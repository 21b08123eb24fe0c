"""A zone's surplus in every state of its core, against every set of sites."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from llptl_heuristics.bounds.clusters.curves import fill_states, new_curves
from llptl_heuristics.bounds.prices.pricing import new_pricer
from llptl_oss.model.internals import instance_of
from tests.cases import mask, random_case, street_case
from tests.enumeration import zone_shares


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(
    st.integers(0, 10**6),
    st.booleans(),
    st.sampled_from([random_case, street_case, street_case]),
    st.sampled_from([1e-9, 0.002, 0.05]),
)
def test_every_state_is_bounded_to_within_the_tolerance(seed, restricted, make, tolerance):
    case = make(seed, restricted=restricted)
    instance, rng = instance_of(case.problem()), np.random.default_rng(seed)
    end = instance.zone_start[1]
    site, attraction = instance.site[:end], instance.attraction[:end]
    places, price = np.flatnonzero(rng.random(end) < 0.55)[:5], np.zeros(len(case.cost))
    price[site] = attraction / (1 + attraction) * rng.uniform(0 if restricted else -0.3, 0.8, end)
    price[site[places]] = 0.0
    curves, pricer = new_curves(5), new_pricer(len(price), instance.choice)
    bits = fill_states(curves, pricer, attraction, price[site], pricer.no_bands, places, tolerance)

    best = np.full(1 << len(places), -np.inf)
    for plan, share in zone_shares(case, 0).items():
        state = int(mask(case, plan)[site[places]] @ (1 << np.arange(len(places))))
        best[state] = max(best[state], share - price[list(plan)].sum())
    excess = curves.value[np.arange(len(best)) % (1 << bits)] - best
    assert excess.min() >= -1e-12
    assert excess.max() <= 1.5 * tolerance
