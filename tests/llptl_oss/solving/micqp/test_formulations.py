"""MICQP-D, MICQP-A and CVX-D through `solve`."""

import gzip
import json
import math
import signal
import subprocess
import sys

import numpy as np
import pytest

from llptl_heuristics.paired import Paired
from llptl_heuristics.uncapacitated import Uncapacitated
from llptl_oss import InputError, InputWarning, Limit, Problem, solve
from llptl_oss.solving.micqp import refusals
from llptl_oss.territory.assumptions import Assumptions
from llptl_oss.territory.building.build import build_problem
from llptl_oss.territory.datasets import dataset, scatter
from tests.cases import random_case
from tests.enumeration import Case, allowed, optimum, profits

METHODS = {
    "micqp-d": {"method": "micqp-d"},
    "micqp-a": {"method": "micqp-a"},
    "plain micqp-d": {"method": "micqp-d", "plain": True},
    "plain micqp-a": {"method": "micqp-a", "plain": True},
    "cvx-d": {"method": "cvx-d"},
}
AS_PRINTED = ["plain micqp-d", "plain micqp-a", "cvx-d"]


@pytest.fixture(autouse=True)
def without_the_heuristic(monkeypatch):
    """It would prove nearly every case here before a model was built."""

    def only_the_proof(solver):
        solver.offer(solver.monitor.plan)
        solver.report_first_bounds()
        if solver._proof and not solver.monitor.done():
            bounds = Uncapacitated(solver._context) if isinstance(solver, Paired) else solver
            list(solver._proof.turns(bounds))

    monkeypatch.setattr(Paired, "run", only_the_proof)
    monkeypatch.setattr(Uncapacitated, "run", only_the_proof)


def assert_proves_the_optimum(case, method):
    result, best = solve(case.problem(), **METHODS[method]), optimum(case)
    sites = tuple(result.open_sites)
    assert allowed(case, sites)
    assert result.status == "optimal"
    assert result.profit == pytest.approx(profits(case)[sites], abs=1e-9)
    assert result.profit == pytest.approx(best, rel=1e-4, abs=1e-9)
    assert all(step.bound >= best - 1e-9 for step in result.history)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dominance", [False, True])
@pytest.mark.parametrize("max_offered", [False, True])
def test_small_cases_agree_with_enumeration(method, dominance, max_offered, capfd):
    for seed in range(12):
        rules = [False, True, "rows"][seed % 3]
        case = random_case(seed, rules=rules, dominance=dominance, max_offered=max_offered)
        if method in AS_PRINTED:
            case.attraction = np.minimum(case.attraction, 4000)
        assert_proves_the_optimum(case, method)
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("method", METHODS)
def test_a_path_through_both_rules_does_not_exclude_its_ends(method):
    # Site 0 dominates 2 by the threshold and 2 dominates 1 by a pair, yet 0 and 1 count together.
    attraction = np.array([[4.0, 3.0, 1.0]])
    case = Case([100], attraction, [8], np.ones(3), 0.5, {"dominance": [(2, 1)]})
    assert optimum(case) == pytest.approx(100 * 7 / 15 - 2)
    assert_proves_the_optimum(case, method)


@pytest.mark.parametrize("method", METHODS)
def test_a_plan_just_over_the_budget_is_not_taken(method):
    cost = np.array([1, 1 + 1e-8, 0.5])
    case = Case([100] * 3, np.diag([3.0, 2.0, 1.0]), [1] * 3, cost, 1, {"budget": 2})
    assert_proves_the_optimum(case, method)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("attraction", [0.0, 1.0])
def test_opening_nothing_is_proved_best(method, attraction):
    case = Case([10], np.full((1, 2), attraction), [1], np.array([6.0, 1e30]), 1)
    assert_proves_the_optimum(case, method)


def test_pairs_select_a_micqp_automatically():
    result = solve(Problem([10], [[3, 2]], 1, 0.1, math.inf, dominance=[(1, 0)]))
    assert (result.settings.method, result.status, result.open_sites) == ("micqp-a", "optimal", [0])


@pytest.mark.parametrize("method", METHODS)
def test_unrestricted_choice_is_refused(method):
    with pytest.raises(InputError, match="cannot honour unrestricted choice"):
        solve(Problem([10], [[3, 2]], 1, 1, 1, restricted=False), **METHODS[method])


@pytest.mark.parametrize("method", AS_PRINTED)
def test_printed_models_refuse_huge_attractions_by_name(method):
    problem = Problem([10], [[3, 1e17]], 1, 1, 1, site_ids=["a", "b"])
    with pytest.raises(InputError, match=r"Site 'b' is 1e\+17 times .* method cuts"):
        solve(problem, **METHODS[method])


@pytest.mark.parametrize("method", ["plain micqp-d", "cvx-d"])
def test_a_city_is_refused_with_its_size(method):
    problem = build_problem(dataset("city"), Assumptions(cost=500))
    with pytest.raises(InputError, match=r"too large .* [\d,]{10,} constraints .* GB .* cuts"):
        solve(problem, **METHODS[method])


def test_short_lists_that_do_not_fit_in_memory_leave_the_plan_and_a_warning(monkeypatch):
    monkeypatch.setattr(refusals, "free_memory", lambda: 1e5)
    problem = build_problem(scatter(80, 40, 19), Assumptions(cost=500, alpha=0.5))
    with pytest.warns(InputWarning, match="MICQP-A is too large to build"):
        result = solve(problem, method="micqp-a")
    assert (result.status, result.bound_from) == ("feasible", "prices")
    assert "MICQP-A did not improve on the heuristic's bound.\nTry the method cuts" in (
        result.summary()
    )


@pytest.mark.parametrize("method", METHODS)
def test_scip_is_named_where_it_gave_the_bound(method):
    # Each zone can have half of two sites, so that prices alone leave a gap.
    problem = Problem([10] * 3, [[1, 1, 0], [0, 1, 1], [1, 0, 1]], 1, 4, 0, max_offered=1)
    result, name = solve(problem, **METHODS[method]), METHODS[method]["method"]
    assert (result.profit, result.status, result.bound_from) == (7, "optimal", name)
    assert f"The bound comes from SCIP ({name})." in result.summary()


def test_a_node_that_scip_drops_for_want_of_precision_keeps_its_plan(data):
    """With this seed, SCIP cuts off the optimum, whose cone it misses by a hair."""
    with gzip.open(data.parent / "awkward/problems.json.gz") as file:
        case = json.load(file)["plain_with_an_equality"]
    limits = [
        Limit(**{name: np.round(np.multiply(value, 100)).tolist() for name, value in row.items()})
        for row in case["problem"]["limits"]
    ]
    result = solve(Problem(**case["problem"] | {"limits": limits}), **case["options"], seed=12)
    assert result.profit == pytest.approx(case["profit"], abs=1e-4)


@pytest.mark.parametrize("method", AS_PRINTED)
@pytest.mark.parametrize("time_limit", [0.05, 1])
def test_the_time_limit_leaves_a_valid_bound(method, time_limit):
    problem = build_problem(scatter(80, 40, 19), Assumptions(cost=500))
    result = solve(problem, time_limit=time_limit, **METHODS[method])
    assert result.status == "time_limit"
    assert result.bound >= solve(problem, "heuristic").profit


def test_ctrl_c_during_scip_returns_the_plan_so_far():
    def interrupt(progress):
        if progress.profit > 0:
            signal.raise_signal(signal.SIGINT)

    problem = build_problem(scatter(40, 20, 13), Assumptions(cost=500))
    result = solve(problem, method="micqp-a", plain=True, progress=interrupt)
    assert result.status == "interrupted"
    assert 0 < result.profit < result.bound


@pytest.mark.parametrize("order", ["cvxpy, {}", "{}, cvxpy"])
def test_or_tools_and_cvxpy_load_in_either_order(order):
    modules = order.format("llptl_heuristics.cpsat.offer_model")
    code = f"import {modules}; assert 'HIGHS' in cvxpy.installed_solvers()"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
