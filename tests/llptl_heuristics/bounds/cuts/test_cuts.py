"""Surpluses, cuts and Lagrangian bounds against the enumerated share of every plan."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from llptl_heuristics.bounds.cuts.separation import Separator
from llptl_heuristics.bounds.prices.lagrangian import Lagrangian
from llptl_heuristics.bounds.prices.pricing import new_pricer, surplus
from llptl_heuristics.core.instance import cheapest_plan
from llptl_heuristics.core.trimming import trimmed
from llptl_heuristics.runtime.monitor import Clock
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_oss.model.problem import instance_of
from tests.cases import VARIANTS, random_case
from tests.enumeration import allowed, profits, zone_shares

seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)
seeds = st.integers(0, 10**6)
choices = st.sampled_from([{}, {"restricted": False}, {"max_offered": True}])


@seeded
@given(seeds, choices)
def test_surplus_is_the_best_share_less_prices(seed, options):
    case = random_case(seed, **options)
    instance = instance_of(case.problem())
    end = instance.zone_start[1]
    site, attraction = instance.site[:end], instance.attraction[:end]
    rng = np.random.default_rng(seed)
    price = np.zeros(len(case.cost))
    price[site] = rng.uniform(0 if instance.choice.restricted else -0.2, 0.3, end)
    price *= rng.random(len(price)) < 0.8
    values = {s: share - price[list(s)].sum() for s, share in zone_shares(case, 0).items()}
    pricer = new_pricer(instance)
    found, upper = surplus(pricer, attraction, price[site], 0.0, 0.0)
    assert [found, upper] == pytest.approx([max(values.values())] * 2, abs=1e-12)
    assert values[tuple(sorted(site[pricer.chosen[:end]]))] == pytest.approx(found, abs=1e-12)


@seeded
@given(seeds, choices)
def test_cuts_hold_for_every_plan_and_are_the_deepest_possible(seed, options):
    case = random_case(seed, **options)
    instance = instance_of(case.problem())
    sites = len(case.cost)
    opening = np.random.default_rng(seed).choice([0, 0, 0.2, 0.5, 0.75, 1], sites)
    separator = Separator(instance, np.zeros(1, dtype=bool))
    cuts, _ = separator.separate(opening, separator.ceiling + 1, 1e-9 * separator.ceiling)
    assert len(cuts.zone) == len(case.demand)
    for cut, zone in enumerate(cuts.zone[:3]):
        terms = slice(*cuts.start[cut : cut + 2])
        price = np.bincount(cuts.site[terms], cuts.price[terms], sites)
        shares = zone_shares(case, zone)
        plans = np.array([np.isin(np.arange(sites), plan) for plan in shares])
        share = np.array(list(shares.values()))
        assert (cuts.constant[cut] + plans @ price >= share - 1e-13).all()
        lottery = linprog(-share, A_eq=[*plans.T, np.ones(len(plans))], b_eq=[*opening, 1])
        assert cuts.constant[cut] + opening @ price == pytest.approx(-lottery.fun, abs=1e-6)


@seeded
@given(seeds, st.sampled_from(list(VARIANTS.values())), st.sampled_from([0, 0.5, 20]))
def test_bounds_and_reduced_costs_hold_however_the_lists_are_cut(seed, options, negligible):
    case = random_case(seed, **options)
    instance = instance_of(case.problem())
    plans = {plan: profit for plan, profit in profits(case).items() if allowed(case, plan)}
    short = trimmed(instance, float(negligible), ~instance.rules.forbidden)
    with ThreadPool(1, Clock(60)) as pool:
        relaxation = Lagrangian(short, cheapest_plan(instance), pool)
        relaxation.improve(40)
    assert np.isfinite(relaxation.bound)
    free = ~(instance.rules.required | instance.rules.forbidden)
    reduced = relaxation.sites.reduced_cost
    for plan, profit in plans.items():
        against = free & (np.isin(np.arange(len(free)), plan) != (reduced > 0))
        assert profit <= relaxation.bound - np.abs(reduced[against]).sum() + 1e-9
