"""Short lists, and SCIP's work on them from a poor plan."""

import itertools
import math

import numpy as np
import pytest

from llptl_heuristics.bounds.cuts.cut_set import Cuts
from llptl_heuristics.bounds.cuts.root import Root
from llptl_heuristics.bounds.cuts.separation import Separator
from llptl_heuristics.runtime.monitor import Clock, Monitor
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_heuristics.solver import Context
from llptl_heuristics.uncapacitated import Uncapacitated
from llptl_oss import Problem, evaluate
from llptl_oss.model.internals import instance_of
from llptl_oss.solving.micqp import methods
from llptl_oss.solving.micqp.blocks import full_blocks
from llptl_oss.solving.micqp.short_lists import ShortLists
from tests.cases import random_case, start_of, street_case
from tests.enumeration import optimum, subsets, zone_shares

NO_CUTS = Cuts(*(np.zeros(size, dtype=int) for size in (0, 0, 1, 0, 0)))


def any_case(seed):
    rules, limited = [False, True, "rows", "network"][seed % 4], seed % 7 < 3
    if seed % 3:
        return street_case(seed, rules=rules, max_offered=limited)
    return random_case(seed // 3, rules=rules, max_offered=limited, dominance=seed % 5 < 4)


def relaxed_weight(block, is_open, most):
    """The heaviest offer that a shortened block's rows allow, by enumeration."""
    weights = (block.attraction * is_open[block.site])[: block.listed].tolist()
    far = block.attraction[block.listed :] @ is_open[block.site[block.listed :]]
    weights += [min(block.rest, far)] * (block.rest > 0)
    losers = block.dominated()
    return max(
        sum(weights[place] for place in offer)
        for offer in subsets([place for place, weight in enumerate(weights) if weight])
        if len(offer) <= most
        and not any(b in losers[a] for a, b in itertools.permutations(offer, 2))
    )


@pytest.mark.parametrize("seed", range(30))
def test_lists_rate_a_plan_that_they_fit_exactly_and_underrate_none(seed):
    case, rng = any_case(seed), np.random.default_rng(seed)
    problem, zones = case.problem(), range(len(case.demand))
    choice, shares = instance_of(problem).choice, [zone_shares(case, zone) for zone in zones]
    fitted, *others = rng.random((8, len(case.cost))) < 0.6
    true = np.array([table[(*np.flatnonzero(fitted),)] for table in shares])
    lists = ShortLists([*full_blocks(problem)], choice, 1)
    lists.fit(fitted, true / np.maximum(1 - true, 1e-300))
    for block, plan in itertools.product(lists.blocks(), [fitted, *others]):
        weight = relaxed_weight(block, plan, choice.max_offered)
        excess = weight / (1 + weight) - shares[block.zone][(*np.flatnonzero(plan),)]
        assert -1e-9 <= excess <= (1e-8 if plan is fitted else 1)


def proved_from_the_first_plan(problem, method, aids):
    (instance, plan), clock = start_of(problem), Clock(math.inf)
    monitor = Monitor(clock, 1e-4, plan, evaluate(problem, np.flatnonzero(plan)).profit)
    with ThreadPool(1, clock) as pool:
        solver = Uncapacitated(Context(instance, monitor, 0, pool))
        solver.report_first_bounds()
        methods.run(problem, solver, method, aids)
    return monitor


@pytest.fixture
def bare_root(monkeypatch):
    """Return a function that takes away the prices, which would prove most small cases."""

    def leave(**fixed):
        def root(solver, zones):
            rules = solver.instance.rules
            bare = Root(rules.required, rules.forbidden, NO_CUTS, solver.monitor.profit)
            return bare._replace(**fixed), Separator(solver.instance, solver.pool.stop)

        monkeypatch.setattr(methods, "strengthening", root)

    return leave


@pytest.mark.parametrize("method", ["micqp-a", "micqp-d"])
@pytest.mark.parametrize("cuts", [False, True])
def test_scip_proves_the_optimum_and_lists_grow_where_it_needs(
    method, cuts, bare_root, monkeypatch
):
    bare_root()
    models, build, rebuilt, by_scip = [], methods.Micqp, 0, 0
    monkeypatch.setattr(methods, "Micqp", lambda *a, **k: models.append(1) or build(*a, **k))
    for seed in range(36):
        case, aids = any_case(seed), methods.Aids(cuts, least_listed=1)
        monitor, best = proved_from_the_first_plan(case.problem(), method, aids), optimum(case)
        assert monitor.proved(), seed
        assert monitor.bound >= best - 1e-9, seed
        assert monitor.profit == pytest.approx(best, rel=1e-4, abs=1e-9), seed
        rebuilt, by_scip = rebuilt + (len(models) > 1), by_scip + (monitor.bound_from == method)
        models.clear()
    assert by_scip >= 25
    assert rebuilt >= (1 if cuts else 5)


def test_a_bound_on_the_reduced_model_is_raised_to_the_roots_cutoff(bare_root):
    bare_root(forbidden=np.array([True, False]), cutoff=7)  # site 0 earns 7, so no more opens it
    problem = Problem([10], [[4, 1]], 1, 1, 0)
    assert proved_from_the_first_plan(problem, "micqp-a", methods.Aids()).bound == 7
