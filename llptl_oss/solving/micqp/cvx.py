"""The method `cvx-d`: the paper's IP-D, stated in CVXPY and solved by SCIP."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from pyscipopt import Model, Variable, quicksum
from scipy import sparse

from llptl_heuristics.core.rules import linear
from llptl_heuristics.cpsat.zone_solver import OutOfTime, ZoneSolver
from llptl_heuristics.runtime.arrays import owners
from llptl_heuristics.runtime.monitor import Monitor
from llptl_oss.model.internals import dominance_of, instance_of
from llptl_oss.model.problem import Problem
from llptl_oss.solving.micqp import refusals
from llptl_oss.solving.micqp.blocks import full_block
from llptl_oss.solving.micqp.driver import Driver
from llptl_oss.solving.micqp.objective import Objective, scaled_objective
from llptl_oss.solving.micqp.settings import new_model
from llptl_oss.solving.scip.rows import scaled_rows

if TYPE_CHECKING:
    import cvxpy as cp


def check(problem: Problem) -> None:
    """Raise `InputError` for a problem that this method cannot honour."""
    refusals.refuse_unrestricted(problem, "CVX-D")
    refusals.refuse_too_large(problem, "CVX-D", aggregated=False)
    refusals.refuse_huge_attractions(problem, "CVX-D")


def run(problem: Problem, monitor: Monitor, *, seed: int) -> None:
    """Solve until the monitor is done.

    CVXPY's own hand-over to SCIP cannot be stopped, and its result has no true status. So CVXPY
    states the problem and reduces it to conic form, and that form is given to SCIP here.
    """
    objective = scaled_objective(instance_of(problem), monitor.plan)
    with suppress(OutOfTime):
        data, first_site = _conic_form(problem, objective, monitor.done)
        model, variables = _load(data, monitor.done)
        x = variables[first_site : first_site + len(problem.site_ids)]
        solver = ZoneSolver(instance_of(problem), dominance_of(problem), always=False)
        Driver(model, x, objective, solver, monitor).run(seed=seed, prune=False)


def _state(
    problem: Problem, objective: Objective, stop: Callable[[], bool]
) -> tuple["cp.Problem", "cp.Variable"]:
    """Return IP-D, in the convex form that minimises lost demand plus cost, and its x."""
    import cvxpy as cp

    instance, rules = instance_of(problem), instance_of(problem).rules
    zones, pairs = len(instance.value), len(instance.site)
    x = cp.Variable(len(instance.cost), boolean=True)
    constraints = [x >= rules.required.astype(float), x <= (~rules.forbidden).astype(float)]
    matrix, low, high, _ = scaled_rows(linear(rules))
    columns: Any = x
    if rules.covers:
        columns = cp.hstack([x, counted := cp.Variable(len(rules.cover.rule))])
        constraints += [counted >= 0, counted <= 1]
    for side, limit in ((matrix, high), (-matrix, -low)):
        if len(rows := np.flatnonzero(np.isfinite(limit))):
            constraints.append(side[rows] @ columns <= limit[rows])
    # With nothing in reach, one unused y stands in: CVXPY has no empty variables.
    y = cp.Variable(max(pairs, 1), boolean=True)
    places = (owners(instance.zone_start), np.arange(pairs))
    attraction = sparse.csr_array((instance.attraction, places), shape=(zones, y.size))
    if pairs:
        constraints.append(y <= x[instance.site])
    if instance.choice.max_offered < len(instance.cost):
        constraints.append(attraction.sign() @ y <= instance.choice.max_offered)
    winners, losers = _conflicts(problem, stop)
    if len(winners):
        constraints.append(y[winners] + y[losers] <= 1)
    lost = objective.value @ cp.inv_pos(attraction @ y + 1)
    return cp.Problem(cp.Minimize(lost + objective.cost @ x), constraints), x


def _conflicts(problem: Problem, stop: Callable[[], bool]) -> tuple[np.ndarray, np.ndarray]:
    """Return the dominating and the dominated pair of every pairwise constraint."""
    winners, losers = [], []
    for zone in range(len(problem.zone_ids)):
        if stop():
            raise OutOfTime
        block = full_block(problem, zone)
        omega = block.dominated()
        winners.append(np.repeat(block.pair, np.array(list(map(len, omega)), dtype=np.int64)))
        losers.append(block.pair[[place for places in omega for place in places]])
    return np.concatenate(winners), np.concatenate(losers)


def _conic_form(
    problem: Problem, objective: Objective, stop: Callable[[], bool]
) -> tuple[dict[str, Any], int]:
    """Return CVXPY's data for SCIP, and the column at which x starts.

    The reduction takes seconds and cannot be stopped, so it runs on a thread that can be left.
    The default backend, in C++, would keep the interpreter lock throughout.
    """
    program, x = _state(problem, objective, stop)
    reduced: Future[dict[str, Any]] = Future()

    def reduce() -> None:
        try:
            reduced.set_result(program.get_problem_data("SCIP", canon_backend="SCIPY")[0])
        except Exception as error:
            reduced.set_exception(error)

    threading.Thread(target=reduce, name="CVXPY", daemon=True).start()
    while not wait([reduced], timeout=0.05).done:
        if stop():
            raise OutOfTime
    data = reduced.result()
    return data, data["param_prob"].var_id_to_col[x.id]


def _load(data: dict[str, Any], stop: Callable[[], bool]) -> tuple[Model, list[Variable]]:
    """Build: minimise c·v, with b - Av zero, then non-negative, then in second-order cones."""
    model, cones = new_model("CVX-D"), data["dims"]
    binary = set(data["bool_vars_idx"])
    variables = [
        model.addVar(vtype="B", obj=cost) if column in binary else model.addVar(lb=None, obj=cost)
        for column, cost in enumerate(data["c"].tolist())
    ]
    matrix, limits = sparse.csr_array(data["A"]), data["b"].tolist()
    start, columns, entries = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()

    def left_side(row: int) -> Any:
        if row % 256 == 0 and stop():
            raise OutOfTime
        return quicksum(
            entries[k] * variables[columns[k]] for k in range(start[row], start[row + 1])
        )

    for row in range(cones.zero):
        model.addCons(left_side(row) == limits[row])
    top = cones.zero + cones.nonneg
    for row in range(cones.zero, top):
        model.addCons(left_side(row) <= limits[row])
    for size in cones.soc:
        slacks = [model.addVar(lb=None if place else 0.0) for place in range(size)]
        for row, slack in enumerate(slacks, top):
            model.addCons(left_side(row) + slack == limits[row])
        model.addCons(quicksum(slack * slack for slack in slacks[1:]) <= slacks[0] * slacks[0])
        top += size
    return model, variables
