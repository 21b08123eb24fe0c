"""Cuts against the enumerated share of every plan."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from llptl_heuristics.bounds.cuts.separation import Separator
from llptl_oss.model.internals import instance_of
from tests.cases import random_case, street_case
from tests.enumeration import zone_shares

seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)
seeds = st.integers(0, 10**6)
choices = st.sampled_from([{}, {"restricted": False}, {"max_offered": True}])


def cut_and_shares(case, cuts, cut):
    """A cut's prices by site, every plan as a row of flags, and the zone's share under each."""
    sites, terms = len(case.cost), slice(*cuts.start[cut : cut + 2])
    shares = zone_shares(case, cuts.zone[cut])
    plans = np.array([np.isin(np.arange(sites), plan) for plan in shares])
    return (
        np.bincount(cuts.site[terms], cuts.price[terms], sites),
        plans,
        np.array([*shares.values()]),
    )


def separated(instance, seed):
    opening = np.random.default_rng(seed).choice([0, 0, 0.2, 0.5, 0.75, 1], len(instance.cost))
    separator = Separator(instance, np.zeros(1, dtype=bool))
    cuts, _ = separator.separate(opening, separator.ceiling + 9, 1e-9 * separator.ceiling)
    assert len(cuts.zone) == len(instance.value)
    return opening, cuts


@seeded
@given(seeds, choices, st.sampled_from([random_case, street_case]))
def test_cuts_hold_for_every_plan_and_are_the_deepest_possible(seed, options, make):
    case = make(seed, **options)
    opening, cuts = separated(instance_of(case.problem()), seed)
    for cut in range(min(2, len(cuts.zone))):
        price, plans, share = cut_and_shares(case, cuts, cut)
        assert (cuts.constant[cut] + plans @ price >= share - 1e-13).all()
        lottery = linprog(-share, A_eq=[*plans.T, np.ones(len(plans))], b_eq=[*opening, 1])
        assert cuts.constant[cut] + opening @ price == pytest.approx(-lottery.fun, abs=1e-6)
