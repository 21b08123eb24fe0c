"""The heaviest conflict-free set of one zone's sites, by OR-Tools CP-SAT."""

import math
from collections.abc import Sequence

from ortools.sat.python import cp_model

_UNITS = 2**29
"""CP-SAT 9.15 is reported to miss optima once a row's coefficients sum past 2^31."""


def heaviest_set(
    attraction: Sequence[float],
    first_dominated: Sequence[int],
    conflicts: Sequence[tuple[int, int]],
    limit: int,
) -> list[int]:
    """Return the places of the heaviest set of at most `limit` sites that can count together.

    `attraction` falls. Site j excludes every site from `first_dominated[j]` on, and the two
    sites of a conflict exclude each other.

    CP-SAT takes integers, so it solves twice. The first solve counts in units of 2^-29 of the
    summed attraction, rounded down. A heavier set can trail that optimum by at most one unit a
    site, and the second solve ranks all such sets with the remainders put back. With n sites,
    the answer is within n^3 * 2^-58 (relative) of the best: 4e-12 for a hundred.
    """
    count = len(attraction)
    model = cp_model.CpModel()
    offered = [model.new_bool_var("") for _ in range(count)]
    # One literal for "some site from here on is offered" keeps the threshold linear in size.
    any_from = {place: model.new_bool_var("") for place in range(first_dominated[0], count)}
    for place, literal in any_from.items():
        model.add_implication(offered[place], literal)
        if place + 1 < count:
            model.add_implication(any_from[place + 1], literal)
    for place, first in enumerate(first_dominated):
        if first < count:
            model.add_at_most_one(offered[place], any_from[first])
    for one, other in conflicts:
        model.add_at_most_one(offered[one], offered[other])
    if limit < count:
        model.add(cp_model.LinearExpr.sum(offered) <= limit)

    total = math.fsum(attraction)
    scaled = [value / total * _UNITS for value in attraction]
    whole = [int(value) for value in scaled]
    coarse = cp_model.LinearExpr.weighted_sum(offered, whole)
    first_answer = _maximise(model, coarse, offered)

    lead = model.new_int_var(0, count, "")
    model.add(coarse - lead >= sum(whole[place] for place in first_answer) - count)
    steps = _UNITS // count
    remainder = [int(value % 1 * steps) for value in scaled]
    fine = steps * lead + cp_model.LinearExpr.weighted_sum(offered, remainder)
    return _maximise(model, fine, offered)


def _maximise(
    model: cp_model.CpModel, objective: cp_model.LinearExpr, offered: Sequence[cp_model.IntVar]
) -> list[int]:
    model.maximize(objective)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.catch_sigint_signal = False
    # Presolve could substitute one row into another, which would multiply their coefficients.
    solver.parameters.cp_model_presolve = False
    solver.parameters.symmetry_level = 0
    solver.parameters.linearization_level = 2
    status = solver.solve(model)
    if status != cp_model.OPTIMAL:
        raise RuntimeError(f"CP-SAT ended with status {solver.status_name(status)} on one zone.")
    return [place for place, literal in enumerate(offered) if solver.boolean_value(literal)]
