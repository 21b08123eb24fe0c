"""The MICQP builder."""

import itertools

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

from llptl_heuristics.cpsat.zone_solver import ZoneSolver
from llptl_oss import Problem, evaluate
from llptl_oss.model.internals import dominance_of, instance_of
from llptl_oss.solving.micqp.blocks import full_block, full_blocks, reduced_block, reduced_blocks
from llptl_oss.solving.micqp.formulation import Micqp, Reduction
from llptl_oss.solving.micqp.objective import printed_objective
from tests.cases import random_case


def built(problem, aggregated, reduction=None):
    objective = printed_objective(instance_of(problem))
    blocks = reduced_blocks(problem, *reduction[:2]) if reduction else full_blocks(problem)
    return Micqp(problem, objective, blocks, aggregated=aggregated, reduction=reduction)


def dominance_rows(model, sites):
    """The rows of a one-zone model that hold only y, as {name: (coefficients, right side)}."""
    rows = {}
    for row in model.getConss():
        terms = model.getValsLinear(row) if row.isLinear() else {"z": 1}
        if all(name.startswith("y") for name in terms):
            rows[row.name] = ([terms.get(f"y_0_{j}", 0) for j in range(sites)], model.getRhs(row))
    return rows


def test_the_printed_rows_are_those_of_the_papers_graph():
    # 1 > 2..6, 2 > 4..6, 3 > 5..6, 4 > 6 and 5 > 6, counted from 1.
    problem = Problem([1], [[30, 12, 8, 5, 3, 1]], 1, 0, 1)
    edges = {(0, k) for k in range(1, 6)} | {(1, 3), (1, 4), (1, 5), (2, 4), (2, 5), (3, 5), (4, 5)}
    pairwise = dominance_rows(built(problem, False).model, 6).values()
    assert sorted((*np.flatnonzero(row), side) for row, side in pairwise) == sorted(
        (*edge, 1) for edge in edges
    )
    assert list(dominance_rows(built(problem, True).model, 6).values()) == [
        ([5, 1, 1, 1, 1, 1], 5),
        ([0, 3, 0, 1, 1, 1], 3),
        ([0, 0, 2, 0, 1, 1], 2),
        ([0, 0, 0, 1, 0, 1], 1),
        ([0, 0, 0, 0, 1, 1], 1),
        ([1, 1, 0, 1, 0, 1], 1),
    ]


@pytest.mark.parametrize("seed", range(5))
def test_the_path_is_a_longest_one_of_the_whole_graph(seed):
    row = np.sort(np.exp(np.random.default_rng(seed).uniform(-6, 0, 25)))[::-1]
    graph = nx.DiGraph((j, k) for j in range(25) for k in range(25) if row[j] > 2 * row[k])
    (path,) = full_block(Problem([1], [row], 1, 0, 1), 0).longest_paths()
    assert all(graph.has_edge(*edge) for edge in itertools.pairwise(path))
    assert len(path) == len(nx.dag_longest_path(graph))


def test_pairwise_dominance_relaxes_no_further_than_aggregated_dominance_alone():
    """The paper's first lemma: no point of D's relaxation breaks an aggregated row."""

    def excess(rows, over):
        matrix, sides = zip(*over, strict=True)
        reach = (-linprog(-np.array(row), matrix, sides, bounds=(0, 1)).fun for row, _ in rows)
        return max(most - side for most, (_, side) in zip(reach, rows, strict=True))

    for seed in range(4):
        row = np.exp(np.random.default_rng(seed).uniform(-4, 0, 8))
        problem = Problem([1], [row], 1, 0, 1, dominance=[(0, 1), (2, 3)])
        pairwise = list(dominance_rows(built(problem, False).model, 8).values())
        with_paths = dominance_rows(built(problem, True).model, 8)
        aggregated = [row for name, row in with_paths.items() if not name.startswith("path")]
        assert excess(aggregated, over=pairwise) <= 1e-9
        assert excess(pairwise, over=aggregated) > 0.1


@pytest.mark.parametrize("aggregated", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_scip_accepts_the_warm_start_at_its_true_value(seed, aggregated):
    case = random_case(seed, dominance=True, max_offered=seed % 3 == 0)
    problem = case.problem()
    is_open = np.arange(len(case.cost)) != 1
    required, nothing = np.arange(len(case.cost)) == 0, np.zeros_like(is_open)
    program = built(problem, aggregated, Reduction(required, nothing, cap=1e4, lazy=True))
    _, used = ZoneSolver(instance_of(problem), dominance_of(problem), always=False).best_offers(
        is_open
    )
    model, start = program.model, program.solution(is_open, used)
    assert model.checkSol(start, original=True)
    profit = evaluate(problem, np.flatnonzero(is_open)).profit
    total = case.demand.sum()
    assert total - model.getSolObjVal(start) == pytest.approx(profit, abs=1e-4 * total)
    model.addSol(start)
    model.setParam("limits/solutions", 1)
    model.optimize()
    assert total - model.getObjVal() == pytest.approx(profit, abs=1e-4 * total)


def test_sites_that_cannot_beat_a_required_one_get_no_y():
    problem = Problem([1], [[9, 5, 3, 3, 0.1, 1e-9]], 1, 0, 0.1)
    required, forbidden = np.arange(6) == 1, np.arange(6) == 0
    assert reduced_block(problem, 0, required, forbidden).site.tolist() == [1, 2, 3]
    assert reduced_block(problem, 0, forbidden & False, forbidden).site.tolist() == [1, 2, 3, 4]
