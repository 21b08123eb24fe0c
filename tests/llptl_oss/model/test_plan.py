import math

import numpy as np
import pytest

from llptl_oss import InputError, Problem, evaluate
from tests.cases import random_case
from tests.enumeration import profits


def worked_example(gamma=0.5):
    """The paper's example: two zones, two equal lockers, and a third that dominates them."""
    return Problem([50, 50], [[2, 2, 3.1]] * 2, 4, 0, gamma, site_ids=[1, 2, 3])


def test_two_equal_lockers_each_win_a_quarter():
    plan = evaluate(worked_example(), [1, 2])
    assert plan.revenue == pytest.approx(50)
    assert plan.choices["probability"].tolist() == pytest.approx([0.25] * 4)


def test_a_dominating_locker_lowers_revenue_unless_it_is_withheld():
    assert evaluate(worked_example(), [1, 2, 3]).revenue == pytest.approx(50)
    offered = evaluate(worked_example(), [1, 2, 3], restricted=False)
    assert offered.revenue == pytest.approx(43.7, abs=0.05)
    assert evaluate(worked_example(math.inf), [1, 2, 3]).revenue == pytest.approx(63.96, abs=0.01)


@pytest.mark.parametrize(
    "options", [{}, {"restricted": False}, {"max_offered": True}, {"dominance": True}]
)
@pytest.mark.parametrize("seed", range(12))
def test_every_plan_scores_as_enumerated(seed, options):
    case = random_case(seed, **options)
    problem = case.problem()
    for sites, profit in profits(case).items():
        assert evaluate(problem, sites).profit == pytest.approx(profit, abs=1e-9)


@pytest.mark.parametrize("options", [{}, {"restricted": False}, {"dominance": True}])
@pytest.mark.parametrize("seed", range(8))
def test_tables_add_up_and_price_each_closure(seed, options):
    case = random_case(seed, **options)
    expected = profits(case)
    sites = tuple(range(1, len(case.cost)))
    plan = evaluate(case.problem(), sites)
    revenue = expected[sites] + case.cost[1:].sum()
    for column in (plan.zones["revenue"], plan.sites["revenue"], plan.choices["demand"]):
        assert column.sum() == pytest.approx(revenue)
    losses = [expected[sites] - expected[tuple(s for s in sites if s != site)] for site in sites]
    np.testing.assert_allclose(plan.sites["loss_if_closed"], [np.nan, *losses], atol=1e-9)


def test_a_pair_withholds_the_weaker_site_whichever_dominates():
    for pair in [(0, 1), (1, 0)]:
        plan = evaluate(Problem([10], [[3, 2, 1]], 1, 0, math.inf, dominance=[pair]), [0, 1, 2])
        assert plan.choices["site"].tolist() == [0, 2]
        assert plan.sites["loss_if_closed"].tolist() == pytest.approx([0.5, 0, 0.5])


def test_pairs_cannot_be_scored_under_unrestricted_choice():
    problem = Problem([10], [[3, 2]], 1, 0, 1, dominance=[(0, 1)])
    with pytest.raises(InputError, match="dominance needs restricted choice"):
        evaluate(problem, [0], restricted=False)


def test_a_plan_that_breaks_rules_is_scored_and_says_so():
    problem = Problem([10], [[1, 1, 1]], 1, 2, 0, max_sites=1, budget=3, required=[2])
    plan = evaluate(problem, [0, 1])
    assert plan.profit == pytest.approx(20 / 3 - 4)
    assert plan.broken_rules == [
        "it opens 2 and max_sites is 1",
        "it costs 4 and the budget is 3",
        "it leaves required sites closed: 2",
    ]


@pytest.mark.parametrize(
    ("sites", "message"),
    [([7], "no site has the id 7"), ([True, False, True], "not a mask"), ("12", "list of ids")],
)
def test_sites_are_named_by_id(sites, message):
    with pytest.raises(InputError, match=message):
        evaluate(worked_example(), sites)
