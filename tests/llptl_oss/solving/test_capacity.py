"""Solving with capacity, against an LP over every offer for every plan and size."""

import math
import pickle
import signal

import numpy as np
import pytest

from llptl_heuristics import solver
from llptl_heuristics.capacity.allocation import Allocation
from llptl_heuristics.capacity.branching import Tree
from llptl_heuristics.runtime.monitor import Clock, Monitor
from llptl_oss import (
    Assumptions,
    InputError,
    InputWarning,
    Problem,
    build_problem,
    dataset,
    evaluate,
    export_model,
    solve,
)
from llptl_oss.model.internals import room_for, sizes_of
from tests.cases import random_case, start_of
from tests.sized_cases import (
    WITH_NETWORK,
    WITH_ROWS,
    is_allowed,
    ranked_plans,
    sized_case,
    tolerance,
)

MODES = ["exact", "heuristic"]


@pytest.mark.parametrize("seed", [*range(70), *range(WITH_ROWS, WITH_ROWS + 40)])
def test_both_modes_find_and_prove_the_best_plan(seed, monkeypatch):
    if seed % 4:  # it would settle most of these before the search or the tree had a turn
        monkeypatch.setattr(solver, "enumeration_work", lambda instance: math.inf)
    case, best = sized_case(seed), ranked_plans(seed)[0][0]
    for mode in MODES:
        result = solve(case.problem(), mode, gap=0, threads=1 + seed % 2)
        assert result.status == "optimal"
        assert is_allowed(case, result.sizes)
        assert result.profit == pytest.approx(best, abs=tolerance(case))
        assert min(step.bound for step in result.history) >= best - tolerance(case)


@pytest.mark.parametrize(
    "seed", [*range(WITH_ROWS, WITH_ROWS + 40), *range(WITH_NETWORK, WITH_NETWORK + 20)]
)
def test_a_tree_that_needs_many_turns_finds_the_same_plan(seed, monkeypatch, tuned):
    """Cases small enough to enumerate fit in one usual turn, so the turns are made tiny."""
    monkeypatch.setattr(solver, "enumeration_work", lambda instance: math.inf)
    tuned(turn=1e4)
    case, best = sized_case(seed), ranked_plans(seed)[0][0]
    result = solve(case.problem(), gap=0)
    assert (result.status, result.profit) == ("optimal", pytest.approx(best, abs=tolerance(case)))


@pytest.mark.parametrize("seed", range(0, 90, 3))
def test_a_loose_gap_or_no_time_still_gives_a_valid_bound_and_a_true_profit(seed):
    case, plans = sized_case(seed), ranked_plans(seed)
    for options in ({"gap": 0.2}, {"time_limit": 0}):
        result = solve(case.problem(), **options)
        true = next(profit for profit, sizes in plans if sizes == result.sizes)
        assert result.profit == pytest.approx(true, abs=tolerance(case))
        assert result.bound >= plans[0][0] - tolerance(case)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("seed", range(12))
def test_room_that_is_never_short_changes_nothing(seed, mode):
    case = random_case(seed, rules=True, max_offered=seed % 3 == 0)
    blind = solve(case.problem(), mode)
    case.options["capacity"] = [math.inf, case.demand.sum() + 1][seed % 2]
    roomy = solve(case.problem(), mode)
    assert (roomy.open_sites, roomy.status) == (blind.open_sites, blind.status)
    assert roomy.profit == pytest.approx(blind.profit, rel=1e-12, abs=1e-9)
    assert roomy.plan.full_sites == []


def ds1(**options):
    return build_problem(dataset("ds1"), Assumptions(cost=500, **options))


def test_the_papers_plan_stands_if_its_busiest_site_just_fits():
    blind = solve(ds1())
    roomy = solve(ds1(capacity=1.0001 * blind.plan.sites["demand"].max()))
    assert (roomy.status, roomy.profit) == ("optimal", pytest.approx(blind.profit, rel=1e-4))


def test_the_plan_made_without_capacity_earns_what_the_compact_lp_gives():
    assert evaluate(ds1(capacity=900), solve(ds1()).open_sites).profit == pytest.approx(
        12694, abs=1
    )


@pytest.mark.parametrize("threads", [1, 2])
def test_a_seed_fixes_the_plan(threads):
    first, second = (solve(ds1(capacity=900), gap=0.05, seed=3, threads=threads) for _ in "ab")
    assert (first.sizes, first.bound) == (second.sizes, second.bound)
    assert first.profit > 1.1 * 12694


def test_ctrl_c_ends_with_a_scored_plan():
    def interrupt(step):
        if step.profit > 0:
            signal.raise_signal(signal.SIGINT)

    result = solve(problem := ds1(capacity=900), progress=interrupt)
    assert result.status == "interrupted"
    assert result.profit == pytest.approx(evaluate(problem, result.sizes).profit)


def two_sizes(**options):
    """One zone of 100 parcels. Either site wins 50 alone, and together they win 66.67."""
    tables = {"capacity": [[20, 45], [20, np.nan]], "site_ids": ["A", "B"], "size_ids": ["S", "L"]}
    return Problem([100], [[1, 1]], 1, [[5, 12], [6, 0]], 2, **tables | options)


def test_a_warm_start_keeps_its_sizes_and_is_cut_to_the_budget():
    start = solve(two_sizes(), time_limit=0, warm_start={"A": "L"})
    assert (start.sizes, start.profit) == ({"A": "L"}, pytest.approx(45 - 12))
    assert solve(two_sizes(), time_limit=0, warm_start=["A"]).sizes == {"A": "S"}
    with pytest.warns(InputWarning, match="it costs 18 and the budget is 11"):
        cut = solve(two_sizes(budget=11), time_limit=0, warm_start={"A": "L", "B": "S"})
    assert cut.sizes == {"A": "S", "B": "S"}


def test_a_pickled_problem_keeps_its_sizes():
    assert solve(pickle.loads(pickle.dumps(two_sizes()))).sizes == {"A": "L", "B": "S"}


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"method": "micqp-a"}, "micqp-a"),
        ({"method": "micqp-d", "plain": True}, "micqp-d"),
        ({"method": "cvx-d"}, "cvx-d"),
        ({"plain": True}, "plain"),
        ({"zone_solver": "cp-sat", "mode": "heuristic"}, "cp-sat"),
    ],
)
def test_options_that_cannot_honour_capacity_refuse_it(options, name):
    with pytest.raises(InputError, match=f"{name} cannot honour capacity"):
        solve(two_sizes(), **options)


def test_export_unrestricted_choice_and_dominance_refuse_capacity(tmp_path):
    with pytest.raises(InputError, match="A MICQP cannot honour capacity"):
        export_model(two_sizes(), tmp_path / "model.lp")
    with pytest.raises(InputError, match="capacity needs restricted choice"):
        two_sizes(restricted=False)
    with pytest.raises(InputError, match="capacity needs restricted choice"):
        evaluate(two_sizes(), ["B"], restricted=False)
    with pytest.raises(InputError, match="capacity cannot be combined with dominance"):
        two_sizes(dominance=[("A", "B")])


def test_a_budget_is_spent_although_its_price_leaves_every_site_at_break_even():
    """Each locker fills, so any twenty earn 900 - 500 apiece."""
    assumptions = Assumptions(cost=500, capacity=900, budget=10_000)
    result = solve(build_problem(dataset("ds2"), assumptions), "heuristic", gap=0.01)
    assert result.profit == pytest.approx(8_000)


@pytest.mark.parametrize("rows", [0, WITH_ROWS])
def test_the_tree_alone_finds_and_proves_the_best_plan(rows):
    """No search, enumeration or other bound helps it."""
    branched = 0
    for seed in range(rows, rows + 30):
        case, best = sized_case(seed), ranked_plans(seed)[0][0]
        instance, start = start_of(problem := case.problem())
        room = room_for(problem, sizes_of(problem))
        monitor = Monitor(Clock(60), 0, start, Allocation(instance, room, start).completed().profit)
        tree = Tree(instance, room, monitor, np.zeros(1, dtype=bool))
        while not tree.finished:
            tree.turn(1e8)
            assert max(tree.bound, monitor.profit) >= best - tolerance(case), seed
            while tree.found:
                monitor.offer(tree.found[-1].plan, tree.found.pop().profit)
        assert monitor.profit == pytest.approx(best, abs=tolerance(case)), seed
        assert tree.bound <= best + tolerance(case), seed
        branched += tree.nodes > 1
    assert branched >= 10
