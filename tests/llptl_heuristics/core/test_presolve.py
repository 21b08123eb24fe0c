"""Random rows on a few sites, against a list of all their plans."""

import itertools
from collections import Counter

import numpy as np
import pytest

from llptl_heuristics.bounds.prices.site_term import site_term
from llptl_heuristics.core.presolve import presolved
from llptl_heuristics.core.rules import Row, rules_of


def random_rules(seed):
    """Return the rules, and the plans that they allow by the definition. There may be none."""
    rng = np.random.default_rng(seed)
    sites, options = [(7, 2), (4, 3)][seed % 2]
    allowed, rows = rng.random((sites, options)) < 0.93, []
    for _ in range(rng.integers(1, 4)):
        own, shape = np.flatnonzero(rng.random(sites) < 0.8), (sites, options - 1)
        weight = [
            np.full(shape, 500.0),
            rng.uniform(490, 510, shape),
            rng.choice([250.0, 500, 1250], shape),
            rng.integers(-2, 4, shape) * 250.0,
        ][rng.integers(4)]
        low, high = np.sort(rng.uniform(-200, 3000, 2))
        ends = [(-np.inf, high), (low, np.inf), (low, high)][rng.integers(3)]
        rows.append(Row(own, np.pad(weight[own], ((0, 0), (1, 0))), *ends))
    plans = [
        plan
        for plan in itertools.product(*map(np.flatnonzero, allowed))
        if all(
            low <= sum(weight[k, plan[site]] for k, site in enumerate(own)) <= high
            for own, weight, low, high in rows
        )
    ]
    return rules_of(allowed, rows), plans


def test_presolving_keeps_exactly_the_same_plans():
    met = Counter()
    for seed in range(300):
        rules, plans = random_rules(seed)
        if (tighter := presolved(rules)) is None:
            met["refused"] += 1
            assert plans == [], seed
            continue
        every = itertools.product(range(rules.allowed.shape[1]), repeat=len(rules.allowed))
        assert [plan for plan in every if tighter.allow(np.array(plan))] == plans, seed
        met["options removed"] += tighter.allowed.sum() < rules.allowed.sum()
        met["rows dropped"] += len(tighter.low) < len(rules.low)
        met["rows added"] += len(tighter.low) > len(rules.low)
    assert len(met) == 4
    assert min(met.values()) > 0


def test_no_plan_beats_the_site_term_less_its_regrets_from_any_multipliers():
    for seed in range(300):
        (rules, plans), rng = random_rules(seed), np.random.default_rng(seed)
        if not plans:
            continue
        rules, sites = presolved(rules), np.arange(len(rules.allowed))
        gain = rng.normal(0, 10, rules.allowed.shape) * (np.arange(rules.allowed.shape[1]) > 0)
        term = site_term(rules, gain, rng.normal(0, 5, len(rules.low)))
        for plan in plans:
            assert gain[sites, plan].sum() <= term.bound - term.regret[sites, plan].sum() + 1e-9
            assert term.penalty[sites, plan].sum() <= term.penalty_limit + 1e-9


@pytest.mark.parametrize(
    ("costs", "budget", "most"),
    [([500] * 12, 5250, 5000), ([500, 1000, 1500] * 4, 5250, 5000), ([0.1, 0.3] * 6, 1.55, 1.5)],
)
def test_money_that_no_plan_could_spend_is_not_in_the_bound(costs, budget, most):
    cost = np.outer(costs, [0.0, 1.0])
    rules = rules_of(np.ones((12, 2), dtype=bool), [Row(np.arange(12), cost, -np.inf, budget)])
    assert site_term(presolved(rules), cost).bound == pytest.approx(most)


def test_a_row_that_its_least_sum_misses_only_by_rounding_is_dropped():
    row = Row(np.arange(2), np.array([[0, -0.1], [0, -0.2]]), -np.inf, np.nextafter(-0.1 - 0.2, -1))
    rules = presolved(rules_of(np.ones((2, 2), dtype=bool), [row]))
    assert rules.required.all()
    assert not rules.rows()
