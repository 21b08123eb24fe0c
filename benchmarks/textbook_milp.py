"""The textbook MILP of facility location at gamma 0 under a planner's rules, in HiGHS.

It has an assignment variable for each pair in reach, a row for each two sites that are too close,
and a variable for each zone's coverage. It shares only the attractions with the solver.
"""

import time
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.spatial import cKDTree

from llptl_oss import Assumptions, Problem, Territory, build_problem, distances
from llptl_oss.territory.proximity import on_sphere


class Outcome(NamedTuple):
    profit: float
    bound: float
    seconds: float


class _Model:
    def __init__(self, problem: Problem) -> None:
        pairs = (problem.attraction * (problem.margin > 0)[:, None]).tocoo()
        pairs.eliminate_zeros()
        (zones, sites), count, each = pairs.shape, pairs.nnz, np.arange(pairs.nnz)
        share = pairs.data / (problem.outside[pairs.row] + pairs.data)
        won = (problem.demand * problem.margin)[pairs.row] * share
        self._loss = np.concatenate([problem.cost, -won, np.zeros(zones)])
        self._widths, self._rows = (sites, count, zones), list[LinearConstraint]()
        self.add(-np.inf, 1, y=_ones(pairs.row, each, (zones, count)))
        self.add(-np.inf, 0, -_ones(each, pairs.col, (count, sites)), sparse.eye_array(count))

    def add(
        self, low: object, high: object, x: object = None, y: object = None, z: object = None
    ) -> None:
        """Add rows over the sites x, the pairs y and the zones z."""
        blocks = [None if each is None else sparse.csr_array(each) for each in (x, y, z)]
        height = next(block.shape[0] for block in blocks if block is not None)
        widths = zip(blocks, self._widths, strict=True)
        whole = [sparse.csr_array((height, w)) if block is None else block for block, w in widths]
        self._rows.append(LinearConstraint(sparse.hstack(whole), low, high))

    def solve(self, required: np.ndarray, time_limit: float) -> Outcome:
        rest, started = np.zeros(sum(self._widths[1:])), time.perf_counter()
        found = milp(
            self._loss,
            integrality=np.append(np.ones(len(required)), rest),
            bounds=Bounds(np.append(required, rest), 1),
            constraints=self._rows,
            options={"time_limit": time_limit},
        )
        profit, bound = (np.nan if v is None else -v for v in (found.fun, found.mip_dual_bound))
        return Outcome(profit, bound, time.perf_counter() - started)


def solve_with_rows(problem: Problem, rows: LinearConstraint, time_limit: float) -> Outcome:
    """Solve a problem whose only rules are these rows over the sites."""
    model = _Model(problem)
    model.add(rows.lb, rows.ub, rows.A)
    return model.solve(np.zeros(len(problem.cost)), time_limit)


def solve_textbook(territory: Territory, given: Assumptions, time_limit: float) -> Outcome:
    problem = build_problem(territory, given)
    model, sites, zones = _Model(problem), len(problem.cost), len(problem.demand)
    add = model.add
    today = np.isin(territory.site_ids, territory.today or ())
    for weight, most in ((~today, given.max_new), (problem.cost, given.budget)):
        add(-np.inf, np.inf if most is None else most, 1.0 * weight[None])
    if given.max_closed is not None:
        add(today.sum() - given.max_closed, np.inf, 1.0 * today[None])
    for limit in territory.limits:
        cells = np.array(territory.site_columns[limit.column])
        values = np.unique(cells) if limit.value == "*" else np.array([limit.value])
        add(
            limit.min or 0,
            np.inf if limit.max is None else limit.max,
            1.0 * (values[:, None] == cells),
        )
    if given.min_spacing:
        tree = cKDTree(on_sphere(territory.site_points))
        close = tree.query_pairs(given.min_spacing, output_type="ndarray")
        close = close[~today[close].all(axis=1)]
        add(0, 1, _ones(np.arange(close.size) // 2, close.ravel(), (len(close), sites)))
    if given.cover:
        near = distances(territory, max_distance=given.cover_distance)
        groups = _ones(near["zone"].cat.codes, near["site"].cat.codes, (zones, sites))
        add(-np.inf, 0, -groups, z=sparse.eye_array(zones))
        add(given.cover * problem.demand.sum(), np.inf, z=problem.demand[None])

    return model.solve(np.isin(territory.site_ids, territory.required), time_limit)


def _ones(row: object, column: object, shape: tuple[int, int]) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(row)), (row, column)), shape)
