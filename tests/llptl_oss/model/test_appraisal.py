"""What each site adds and is worth, against enumeration."""

import math
from dataclasses import replace

import numpy as np
import pytest

from llptl_oss import evaluate
from llptl_oss.model.sized import appraisal
from tests import sized_cases
from tests.cases import VARIANTS, random_case, street_case
from tests.enumeration import allowed, allowed_profits, profits
from tests.outcomes import small_plan


def check_site(row, profit, steps, noise):
    """`steps` has the profit of each step that keeps the rules, by substitute."""
    if not steps:
        assert math.isnan(row.max_cost)
        assert row.substitute is None
        return
    assert row.max_cost == pytest.approx(profit + row.cost - max(steps.values()), abs=noise)
    assert steps[row.substitute] == pytest.approx(max(steps.values()), abs=noise)
    paying = [gain for site, gain in steps.items() if site is not None]
    paying = sorted(gain for gain in paying if gain > steps.get(None, -math.inf) + noise)[::-1][:3]
    named = [int(each.split()[0]) for each in (row.fallbacks or "").split(", ") if each]
    assert [steps[site] for site in named][: len(paying)] == pytest.approx(paying, abs=noise)
    assert named[:1] == [row.substitute] * (row.substitute is not None)


def free_to_change(case):
    options = {k: v for k, v in case.options.items() if k not in ("max_new", "max_closed")}
    return replace(case, options=options)


@pytest.mark.parametrize("variant", [*VARIANTS, "dominance"])
def test_substitutes_and_parcels_added_are_those_of_the_definition(variant):
    options, substitutes = VARIANTS.get(variant, {"dominance": True, "rules": "network"}), 0
    for seed in range(40):
        make = street_case if seed >= 30 and variant != "dominance" else random_case
        case, rng = make(seed, **options), np.random.default_rng(seed)
        margin = rng.choice([0, 0.5, 2], len(case.demand))
        parcels = profits(replace(case, cost=0 * case.cost))
        table = profits(replace(case, demand=case.demand * margin))
        plans = list(allowed_profits(case))
        plan = plans[rng.integers(len(plans))]
        problem = replace(case, options=case.options | {"margin": margin}).problem()
        for row in evaluate(problem, plan).sites.query("open").itertuples():
            rest = tuple(site for site in plan if site != row.site)
            others = {None: rest} | {
                site: tuple(sorted([*rest, site]))
                for site in range(len(case.cost))
                if site not in plan
            }
            free = free_to_change(case)
            steps = {site: table[sites] for site, sites in others.items() if allowed(free, sites)}
            check_site(row, table[plan], steps, 1e-7)
            assert row.demand_added == pytest.approx(parcels[plan] - parcels[rest], abs=1e-8)
            substitutes += row.substitute is not None
    assert substitutes >= 15


@pytest.mark.parametrize("seed", range(sized_cases.WITH_NETWORK, sized_cases.WITH_NETWORK + 14))
def test_with_sizes_a_substitute_comes_at_its_best_size(seed):
    case, ranked = sized_cases.sized_case(seed), sized_cases.ranked_plans(seed)
    profit, plan = ranked[len(ranked) // 3]
    table = evaluate(case.problem(), plan).sites
    assert table["open"].sum() == len(plan)
    free = replace(case, base=free_to_change(case.base))
    swaps = [
        sizes for sizes in sized_cases.plans_of(case) if len(sizes.items() - plan.items()) <= 1
    ]
    ranked = [
        (
            sized_cases.revenue_of(case, sized_cases.rooms_of(case, sizes)) - case.cost_of(sizes),
            sizes,
        )
        for sizes in swaps
        if len(plan.items() - sizes.items()) == 1 and sized_cases.is_allowed(free, sizes)
    ]
    for row in table.query("open").itertuples():
        rest, steps = {site: size for site, size in plan.items() if site != row.site}, {}
        for earned, other in sorted(ranked, key=lambda each: each[0]):
            if rest.items() <= other.items() and len(other) <= len(plan) and row.site not in other:
                steps[next(iter(other.keys() - rest.keys()), None)] = earned
        check_site(row, profit, steps, 10 * sized_cases.tolerance(case))


def test_a_plan_too_large_to_score_again_leaves_the_figures_empty(monkeypatch):
    monkeypatch.setattr(appraisal, "MOST_WORK", 0)
    table = small_plan(capacity=60).sites
    assert table[["loss_if_closed", "demand_added", "substitute", "max_cost"]].isna().all().all()


def test_a_plan_that_breaks_a_rule_may_take_steps_that_break_it_no_further():
    """Without "a", "c" adds 20 in the south for its 90, so nothing is better."""
    table = small_plan(max_sites=1).sites
    assert table["max_cost"][:2].tolist() == pytest.approx([25, 108 + 1 / 3])


def test_todays_network_is_scored_like_the_plan():
    """Today "b" wins half of the north. With "c" it wins 60% of the south, 2 to 1."""
    plan = small_plan(today=["b", "c"], covered_by=[[1, 0, 0], [0, 0, 1]])
    assert (plan.opened, plan.closed, plan.today.open_sites) == (["a"], ["c"], ["b", "c"])
    assert plan.today.profit == pytest.approx(50 + 120 - 110)
    assert (plan.coverage, plan.today.coverage) == pytest.approx((1 / 3, 2 / 3))
    assert plan.sites["change"].tolist() == ["opened", "kept", "closed"]
    assert plan.sites["demand_today"].tolist() == pytest.approx([0, 130, 40])
    assert small_plan().today is None
