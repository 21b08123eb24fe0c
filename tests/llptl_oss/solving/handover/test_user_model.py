"""`build_micqp`, under constraints of the user's own."""

import numpy as np
import pytest
from pyscipopt import quicksum

from llptl_oss import Assumptions, InputError, Problem, build_micqp, build_problem, solve
from llptl_oss.territory.datasets import scatter
from tests.cases import random_case, street_case
from tests.enumeration import allowed_profits


@pytest.mark.parametrize("method", ["micqp-a", "micqp-d"])
@pytest.mark.parametrize("seed", range(24))
def test_shutting_the_best_plans_sites_gives_the_best_of_the_others(method, seed):
    options = {"rules": [False, True, "rows", "network"][seed // 6], "max_offered": seed % 5 < 2}
    case = street_case(seed, **options)
    if seed % 3:
        case = random_case(seed, **options, dominance=seed % 2 == 0)
    table, micqp = allowed_profits(case), build_micqp(case.problem(), method=method, gap=0)
    for shut in ((), *([site] for site in max(table, key=table.get))):
        micqp.model.freeTransform()
        micqp.model.addCons(quicksum(micqp.x[site] for site in shut) + 0 * micqp.x[0] <= 0)
        micqp.model.optimize()
        if not (table := {k: v for k, v in table.items() if {*k}.isdisjoint(shut)}):
            with pytest.raises(InputError, match="No plan meets both"):
                micqp.plan()
            return
        plan, best, error = micqp.plan(), max(table.values()), 1e-4 * case.demand.sum()
        assert plan.profit == pytest.approx(table[(*plan.open_sites,)])
        assert plan.profit == pytest.approx(best, abs=error)
        assert best - 1e-9 <= micqp.bound() <= best + error


def test_a_town_with_all_the_best_sites_shut_agrees_with_forbidding_them():
    town = scatter(60, 30, 16)
    problem = build_problem(town, Assumptions(cost=500))
    best, micqp = solve(problem).open_sites, build_micqp(problem)
    micqp.model.addCons(quicksum(micqp.x[site] for site in best) == 0)
    micqp.model.optimize()
    without = solve(build_problem(town, Assumptions(cost=500, forbidden=best)), gap=0)
    assert micqp.plan().profit == pytest.approx(without.profit, rel=1e-4)


def named():
    ids = {"zone_ids": ["north", "south"], "site_ids": ["A", "B"]}
    return Problem([100, 100], [[3, 0], [1, 4]], 1, 10, 0, **ids)


def test_the_start_is_scips_first_solution():
    micqp = build_micqp(named(), warm_start=["A"])
    micqp.model.setParam("limits/solutions", 1)
    micqp.model.optimize()
    assert (micqp.plan().open_sites, -micqp.model.getObjVal()) == (["A"], pytest.approx(115))


def test_offers_and_variables_of_the_users_own_can_be_constrained():
    micqp = build_micqp(named())
    assert {*micqp.y} == {("north", "A"), ("south", "A"), ("south", "B")}
    licence = micqp.model.addVar(vtype="B", obj=25)
    micqp.model.addCons(micqp.y["south", "B"] <= licence)
    micqp.model.optimize()  # B adds 30, and costs 10 and the licence
    assert (micqp.plan().open_sites, micqp.bound()) == (["A"], pytest.approx(115, abs=0.02))
    assert micqp.model.getVal(micqp.beta["south"]) == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: build_micqp(named()).plan(), "has not been solved"),
        (lambda: build_micqp(np.ones(2)), "takes a Problem"),
        (lambda: build_micqp(named(), gap=-1), "gap"),
        (lambda: build_micqp(Problem([1], [[1]], 1, 1, 1, capacity=1)), "cannot honour capacity"),
    ],
)
def test_misuse_is_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()
