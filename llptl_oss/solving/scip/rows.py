"""The rules as constraints of a model, and a plan that meets them when rounding finds none."""

from collections.abc import Sequence

import numpy as np
from pyscipopt import ExprCons, Model, Variable, quicksum
from scipy import sparse

from llptl_heuristics.core.rules import Rules, linear
from llptl_heuristics.runtime.arrays import FloatArray, OffsetArray, PlanArray
from llptl_heuristics.runtime.monitor import Clock, Monitor
from llptl_oss.solving.scip.background import optimize

_MARGIN = 1e-8
"""Between SCIP's tolerance for equal numbers, 1e-9, and that for a broken row, 1e-6."""


def scaled_rows(rules: Rules) -> tuple[sparse.csr_array, FloatArray, FloatArray, FloatArray]:
    """Return the matrix over each site's sizes, the rows' ranges, and what each was divided by.

    A solver's tolerances are absolute, so a row's largest weight is made about 1. A side that
    cannot bind is made infinite, and a weight that alone breaks its row is cut down.

    A row of fractions is widened by a margin. The two sides of an equality are apart by the rules'
    own tolerance, and SCIP would move one onto the other. Every plan would then miss the row by a
    hair, which a cut can multiply and round into the loss of that plan.
    """
    weight = np.where(rules.allowed[rules.site], rules.weight, 0.0)[:, 1:]
    least = rules.by_row(weight.min(axis=1, initial=0.0))
    most = rules.by_row(weight.max(axis=1, initial=0.0))
    low = np.where(rules.low > least, rules.low, -np.inf)
    high = np.where(rules.high < most, rules.high, np.inf)
    room = (high - least)[rules.row, None]
    weight = np.where(weight > room, np.minimum(weight, np.where(room > 0, 2 * room, 1.0)), weight)
    scale = np.full(len(low), 1e-300)
    np.maximum.at(scale, rules.row, np.abs(weight).max(axis=1))
    sizes = weight.shape[1]
    column = rules.site[:, None] * sizes + np.arange(sizes)
    weight = weight / scale[rules.row, None]
    entries = weight.ravel(), column.ravel(), rules.row_start * sizes
    matrix = sparse.csr_array(entries, (len(low), len(rules.allowed) * sizes))
    margin = _MARGIN * (rules.by_row((weight % 1).sum(axis=1)) > 0)
    return matrix, low / scale - margin, high / scale + margin, scale


def add_rules(
    model: Model, rules: Rules, x: Sequence[Variable | float], names: Sequence[str] = ()
) -> list[Variable]:
    """Add the rows that can bind. `x` has a variable or a constant for each size of each site.

    Return the variable that each group of the cover gets. `names` are those of the rules' own rows.
    """
    matrix, low, high, _ = scaled_rows(linear(rules))
    counted = [model.addVar(f"covered_{group}", ub=1.0) for group in range(len(rules.cover.rule))]
    unused: list[Variable | float] = [0.0] * (rules.allowed.shape[1] - 2)
    x = [*x, *(column for variable in counted for column in (variable, *unused))]
    names = names and [*names, *(f"near_{group}" for group in range(len(counted))), "cover"]
    for row in np.flatnonzero(np.isfinite(low) | np.isfinite(high)).tolist():
        span = slice(*matrix.indptr[row : row + 2])
        terms = zip(matrix.data[span].tolist(), matrix.indices[span].tolist(), strict=True)
        total = quicksum(weight * x[column] for weight, column in terms if weight)
        ends = [float(end) if np.isfinite(end) else None for end in (low[row], high[row])]
        model.addCons(ExprCons(total, *ends), names[row] if row < len(names) else "")
    return counted


def any_plan(rules: Rules, preference: FloatArray, clock: Clock) -> PlanArray | None:
    """Return a plan that obeys the rules, leaning to the preferred options. None if there is none.

    Raises:
        TimeoutError: If time runs out first.
    """
    model = Model("rules")
    model.hideOutput()
    model.setParams({"misc/catchctrlc": False, "limits/solutions": 1})
    gain, allowed = preference[:, 1:] - preference[:, :1], rules.allowed[:, 1:]
    x = [
        model.addVar(vtype="B", ub=float(a), obj=-g)
        for g, a in zip(gain.flat, allowed.flat, strict=True)
    ]
    places: OffsetArray = np.arange(len(x)).reshape(gain.shape)
    for own, is_required in zip(places.tolist(), rules.required.tolist(), strict=True):
        model.addCons(ExprCons(quicksum(x[place] for place in own), float(is_required), 1.0))
    add_rules(model, rules, x)
    while optimize(model, Monitor(clock, 0.0, rules.required), lambda: None):
        if not model.getNSols():
            if model.getStatus() == "infeasible":
                return None
            break
        taken = np.array([model.getVal(variable) > 0.5 for variable in x])
        if rules.allow(plan := taken[places] @ np.arange(1, 1 + gain.shape[1])):
            return np.asarray(plan)
        model.freeTransform()  # it was within SCIP's tolerance only
        model.addCons(quicksum(1 - v if on else v for v, on in zip(x, taken, strict=True)) >= 1)
    raise TimeoutError
