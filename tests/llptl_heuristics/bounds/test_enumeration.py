"""The compiled enumeration against the one written from the definitions."""

import numpy as np
import pytest

from llptl_heuristics.bounds.enumeration import ranked_plans
from llptl_heuristics.runtime.monitor import Clock
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_oss import Assumptions, build_problem, solve
from llptl_oss.model.internals import instance_of
from llptl_oss.territory.datasets import scatter
from tests.cases import VARIANTS, random_case, street_case
from tests.enumeration import allowed_profits


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_best_plans_and_their_profits_are_exact(variant):
    for seed in range(90):
        case = (random_case if seed < 70 else street_case)(seed, **VARIANTS[variant])
        profits = allowed_profits(case)
        with ThreadPool(1, Clock(60)) as pool:
            instance = instance_of(case.problem())
            plans, found = ranked_plans(instance, 0 * instance.cost + [0, np.inf], pool, 3)
        assert found == pytest.approx([*profits.values(), -np.inf][:4], abs=1e-9), seed
        own = [profits[tuple(np.flatnonzero(plan))] for plan in plans]
        assert own == pytest.approx(found[:-1], abs=1e-9), seed


@pytest.mark.parametrize("mode", ["exact", "heuristic"])
def test_eight_free_sites_are_proved_outright_among_many_fixed_ones(mode):
    fixed = {"required": range(8, 40), "forbidden": range(40, 60)}
    assumptions = Assumptions(cost=900, alpha=0.2, gamma=1, budget=900 * 36, **fixed)
    result = solve(build_problem(scatter(1000, 60, 30), assumptions), mode)
    assert result.status == "optimal"
    assert result.gap < 1e-9
