"""Mixes of the rules on change, spacing, districts and cover, against enumeration."""

from dataclasses import replace

import numpy as np
import pytest
from pyscipopt import Model

from llptl_oss import evaluate, export_model, solve
from tests import sized_cases
from tests.cases import random_case, street_case
from tests.enumeration import allowed, coverage, optimum, profits


def test_each_rule_often_binds_in_the_random_cases():
    cases = [(random_case, street_case)[seed >= 60](seed, rules="network") for seed in range(72)]
    for rule in ("max_new", "max_closed", "min_spacing", "limits", "cover"):
        without = [{k: v for k, v in case.options.items() if k != rule} for case in cases]
        gains = [
            optimum(replace(c, options=o)) - optimum(c) for c, o in zip(cases, without, strict=True)
        ]
        assert np.count_nonzero(gains) >= 2, (rule, np.count_nonzero(gains))


def test_a_plan_is_said_to_break_a_rule_exactly_when_it_does():
    for seed in range(25):
        case = random_case(seed, rules="network")
        problem = case.problem()
        for sites in profits(case):
            plan = evaluate(problem, sites)
            assert (not plan.broken_rules) == allowed(case, sites), seed
            assert plan.coverage == pytest.approx(coverage(case, sites))


@pytest.mark.parametrize("mode", ["exact", "heuristic"])
def test_the_enumeration_heeds_them(mode):
    for seed in range(100, 160):
        case = random_case(seed, rules="network", restricted=bool(seed % 3))
        result = solve(case.problem(), mode, gap=0)
        assert allowed(case, result.open_sites), seed
        assert result.profit == pytest.approx(optimum(case), abs=1e-8), seed


@pytest.mark.parametrize("mode", ["exact", "heuristic"])
def test_with_no_margin_the_plan_is_the_cheapest_that_covers(mode, without_enumeration):
    for seed in range(30):
        case = street_case(seed, rules="network")
        least = min(case.cost[[*sites]].sum() for sites in profits(case) if allowed(case, sites))
        result = solve(replace(case, options=case.options | {"margin": 0}).problem(), mode, gap=0)
        assert allowed(case, result.open_sites), seed
        assert result.cost == pytest.approx(least), seed
        assert all(step.bound >= -least - 1e-9 for step in result.history), seed


@pytest.mark.parametrize(
    "options",
    [
        {"method": "micqp-a", "plain": True},
        {"method": "micqp-d", "plain": True},
        {"method": "cvx-d"},
        {"method": "micqp-a"},
    ],
    ids=str,
)
def test_the_formulations_heed_them(options, without_enumeration):
    for seed in (3, 6, 7, 11):
        case = random_case(seed, rules="network", dominance=len(options) == 1 and seed % 2)
        result = solve(case.problem(), **options)
        assert allowed(case, result.open_sites), seed
        assert result.profit == pytest.approx(optimum(case), rel=2e-4, abs=1e-6), seed
        assert result.bound >= optimum(case) - 1e-6, seed


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_an_exported_model_has_the_same_optimum_and_takes_its_warm_start(suffix, tmp_path):
    for seed in (2, 3, 6, 7):
        case = random_case(seed, rules="network")
        path, start = export_model(case.problem(), tmp_path / f"model{suffix}")
        model = Model()
        model.hideOutput()
        model.setParam("nlp/disable", True)
        model.readProblem(str(path))
        assert model.checkSol(model.readSolFile(str(start)), original=True), seed
        model.optimize()
        assert case.demand.sum() - model.getObjVal() == pytest.approx(optimum(case), abs=2e-3)


@pytest.mark.parametrize("few_sites", [-1, 13])
@pytest.mark.parametrize("mode", ["exact", "heuristic"])
def test_they_hold_with_sizes(mode, few_sites, tuned):
    tuned(few_sites=few_sites)
    for seed in range(sized_cases.WITH_NETWORK, sized_cases.WITH_NETWORK + 14):
        case, best = sized_cases.sized_case(seed), sized_cases.ranked_plans(seed)[0][0]
        result, noise = solve(case.problem(), mode, gap=1e-6), sized_cases.tolerance(case)
        assert sized_cases.is_allowed(case, result.sizes), seed
        assert result.profit == pytest.approx(
            best, abs=noise, rel=1e-3 if mode != "exact" else 1e-6
        )
        assert all(step.bound >= best - noise for step in result.history), seed
