"""Both modes against brute force: the plan is scored right, and no bound is below the optimum."""

import pytest

from llptl_oss import solve
from tests.cases import VARIANTS, random_case, street_case
from tests.enumeration import allowed, profits

pytestmark = pytest.mark.usefixtures("without_enumeration")


def cases(variant):
    for seed in range(72):
        yield seed, (random_case if seed < 60 else street_case)(seed, **VARIANTS[variant])


def solve_and_check(case, **options):
    """Return the result and the true optimum, after checking all that any result promises."""
    table = profits(case)
    best = max(profit for sites, profit in table.items() if allowed(case, sites))
    noise = 1e-11 * (abs(best) + case.cost.sum())
    result = solve(case.problem(), **options)
    sites = tuple(result.open_sites)
    assert allowed(case, sites)
    assert result.profit == pytest.approx(table[sites], abs=noise)
    assert all(step.bound >= best - noise for step in result.history)
    assert result.bound >= result.profit
    if result.status == "optimal":
        assert result.profit >= best - options.get("gap", 1e-4) * abs(best) - noise
    return result, best


@pytest.mark.parametrize("variant", VARIANTS)
def test_heuristic_mode_finds_the_optimum_of_small_cases(variant):
    for seed, case in cases(variant):
        result, best = solve_and_check(case, mode="heuristic")
        assert result.status in ("optimal", "feasible")
        assert result.profit == pytest.approx(best, rel=1e-3), seed


@pytest.mark.parametrize("variant", VARIANTS)
def test_exact_mode_proves_the_optimum(variant):
    for seed, case in cases(variant):
        result, best = solve_and_check(case, gap=0)
        assert result.status == "optimal", seed
        assert result.profit == pytest.approx(best, rel=1e-8), seed
