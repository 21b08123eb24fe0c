"""A zone's surplus against every set of sites."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from llptl_heuristics.bounds.prices.pricing import new_pricer, surplus
from llptl_oss.model.internals import instance_of
from tests.cases import random_case, street_case
from tests.enumeration import zone_shares


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(
    st.integers(0, 10**6),
    st.sampled_from([{}, {"restricted": False}, {"max_offered": True}]),
    st.sampled_from([random_case, street_case]),
    st.sampled_from([0, 0, 0.02]),
)
def test_surplus_is_the_best_share_less_prices_to_within_the_slack(seed, options, make, slack):
    case = make(seed, **options)
    instance = instance_of(case.problem())
    end = instance.zone_start[1]
    site, attraction = instance.site[:end], instance.attraction[:end]
    rng, price = np.random.default_rng(seed), np.zeros(len(case.cost))
    scale = 0.3 if seed % 2 else attraction / (1 + attraction)
    price[site] = scale * rng.uniform(0 if instance.choice.restricted else -0.6, 1, end)
    price *= rng.random(len(price)) < 0.8
    values = {s: share - price[list(s)].sum() for s, share in zone_shares(case, 0).items()}
    pricer = new_pricer(len(price), instance.choice)
    found, upper = surplus(pricer, attraction, price[site], pricer.no_bands, float(slack))
    assert max(values.values()) - 1e-12 <= upper <= found + slack + 1e-12
    assert values[tuple(sorted(site[pricer.chosen[:end] > 0]))] == pytest.approx(found, abs=1e-12)
