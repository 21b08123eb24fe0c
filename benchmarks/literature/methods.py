"""The paper's formulations in SCIP: `python -m benchmarks.literature.methods [PART ...]`.

The parts are aids, flat, ds1, ds2, printed and cp_sat. Each solve has one thread.
"""

import contextlib
import gc
import re
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import ROOT, Rows, Targets, reference, run_parts
from benchmarks.instances import generated
from llptl_heuristics.runtime.monitor import Clock, Monitor
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_heuristics.solver import Context
from llptl_heuristics.uncapacitated import Uncapacitated
from llptl_oss import Assumptions, Problem, build_problem, evaluate, export_model, solve
from llptl_oss.solving.first_plan import presolved_start
from llptl_oss.solving.micqp import methods
from llptl_oss.territory.datasets import scatter

_LIMIT = 20.0
_TIMED = reference("paper_timings")
_METHODS = ("micqp-d", "micqp-a")
_TWO_CASES = _TIMED.query(
    "dataset == 'DS1' and ((cost == 500 and xi == 1 and gamma == 2) "
    "or (cost == 1000 and xi == 0.5 and gamma == 5))"
)
_AIDS = {
    "With everything": (True, methods.Aids()),
    "Without the start": (False, methods.Aids()),
    "Without the cuts": (True, methods.Aids(cuts=False)),
    "Without short lists": (True, methods.Aids(least_listed=10**6)),
}
_PAPER_LIMITS = {"DS1": 3600, "DS2": 7200}


def _problem(case: Any) -> Problem:
    return generated(case.dataset, cost=case.cost, xi=case.xi, gamma=case.gamma)


def _cell(targets: Targets, optimum: float, run: Callable[[], tuple[float, float]]) -> str:
    """Return the time of a proof, or how far the bound is left above the optimum."""
    gc.collect()  # so that no run pays for freeing the last one's model
    started = time.perf_counter()
    profit, bound = run()
    targets.expect(profit <= 1.00001 * optimum <= 1.00002 * bound, f"the optimum is {optimum}")
    if bound <= 1.000101 * profit:
        return f"{time.perf_counter() - started:.1f} s"
    return f"+{bound / optimum - 1:.2%}"


def _by_scip(problem: Problem, method: str, start: Any, aids: methods.Aids) -> tuple[float, float]:
    """Go straight from a plan to the prices and the MICQP, without the cluster bound."""
    clock = Clock(_LIMIT)
    instance, plan = presolved_start(problem, start, clock)
    monitor = Monitor(clock, 1e-4, plan, evaluate(problem, np.flatnonzero(plan)).profit)
    with ThreadPool(1, clock) as pool:
        solver = Uncapacitated(Context(instance, monitor, 0, pool))
        solver.report_first_bounds()
        methods.run(problem, solver, method, aids)
    return monitor.profit, monitor.bound


def _solved(problem: Problem, **options: Any) -> tuple[float, float]:
    result = solve(problem, time_limit=_LIMIT, **options)
    return result.profit, result.bound


def aids(targets: Targets) -> Rows:
    cases = [(case, _problem(case), m) for case in _TWO_CASES.itertuples() for m in _METHODS]
    for name, (has_start, given) in _AIDS.items():
        row: list[object] = [name]
        for case, problem, method in cases:
            start = solve(problem, "heuristic").open_sites if has_start else None
            row.append(
                _cell(targets, case.optimum, partial(_by_scip, problem, method, start, given))
            )
        yield row
    runs = ((case, partial(_solved, problem, method=m, plain=True)) for case, problem, m in cases)
    yield ["As printed", *(_cell(targets, case.optimum, run) for case, run in runs)]
    times = (getattr(case, f"paper_{m.replace('-', '_')}_s") for case, _, m in cases)
    yield ["The paper, in Gurobi", *(t.replace("limit", "over 3600") + " s" for t in times)]


def flat(targets: Targets) -> Rows:
    """DS1 where customers walk far. Each bound is set against the best plan that any run finds."""
    for alpha in (0.5, 0.3):
        problem = generated("DS1", cost=500, gamma=2, alpha=alpha)
        results = [solve(problem, method=m, time_limit=_LIMIT) for m in ("cuts", *_METHODS)]
        best = max(results, key=lambda result: result.profit)
        targets.expect(all(r.bound >= best.profit for r in results), "no bound is below a plan")
        cells = [
            (f"{r.seconds:.1f} s" if r.status == "optimal" else f"+{r.bound / best.profit - 1:.2%}")
            + f", {r.bound_from}"
            for r in results
        ]
        alone = (_by_scip(problem, m, best.open_sites, methods.Aids())[1] for m in _METHODS)
        yield [alpha, *cells, *(f"+{bound / best.profit - 1:.2%}" for bound in alone)]


def exported(name: str, targets: Targets) -> Rows:
    """Run the program of docs/formulations.md, as it stands there, on each tight export."""
    page = (ROOT / "docs/formulations.md").read_text("utf-8")
    (program,) = re.findall(r"```python\n(from pyscipopt .*?)```", page, re.DOTALL)
    program = program.replace("Model()", "Model(); model.hideOutput()")
    cases, runs = _TIMED[_TIMED["dataset"] == name], []
    for case in cases.itertuples():
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            started, names = time.perf_counter(), dict[str, Any]()
            export_model(problem := _problem(case), Path("ds1.lp"), tight=True)
            written = time.perf_counter()
            exec(program.removesuffix("model.optimize()\n"), names)
        (model := names["model"]).setParam("limits/time", 10 * _LIMIT)
        model.optimize()
        bound = problem.demand.sum() - model.getDualbound()
        is_proved = 0.99999 * case.optimum <= bound <= 1.000101 * case.optimum
        runs.append((is_proved, time.perf_counter() - written, written - started))
    proved, seconds, writing = np.array(runs).T
    theirs = cases.filter(like="paper_").replace("limit", _PAPER_LIMITS[name]).astype(float)
    paper = theirs.min(axis=1).sum()
    targets.expect(proved.all() and seconds.sum() <= paper / 20, f"{name} takes a twentieth")
    figures = (f"{each:.1f}" for each in (seconds.sum(), seconds.max(), writing.sum()))
    yield [name, f"{proved.sum():.0f} of {len(runs)}", *figures, f"{paper:,.0f}"]


def printed(targets: Targets) -> Rows:
    """A fifth of DS1, at its density."""
    problem = build_problem(scatter(40, 20, 3 * 20**0.5), Assumptions(cost=500))
    optimum = solve(problem, gap=1e-7).profit
    options = [{"method": method, "plain": True} for method in _METHODS] + [{"method": "cvx-d"}]
    yield [_cell(targets, optimum, partial(_solved, problem, **own)) for own in options]


def cp_sat(targets: Targets) -> Rows:
    """Heuristic mode on DS1, with every contested offer chosen by CP-SAT."""
    case = next(_TWO_CASES.itertuples())
    result = solve(_problem(case), "heuristic", zone_solver="cp-sat")
    targets.expect(result.profit >= 0.999 * case.optimum, "the search on CP-SAT is within 0.1%")
    yield [f"{result.profit:,.2f}", f"{case.optimum:,.2f}", f"{result.seconds:.1f}"]


if __name__ == "__main__":
    for options in ({"method": "micqp-a"}, {"zone_solver": "cp-sat"}):  # compiles
        solve(generated("DS1", cost=500, alpha=0.5), time_limit=2, **options)
    exports = "Cases | Proved | SCIP, in all (s) | Longest (s) | Exports (s) | The paper's best (s)"
    parts = {
        "aids": (aids, " | First: D | First: A | Second: D | Second: A"),
        "flat": (flat, "Alpha | `cuts` | `micqp-d` | `micqp-a` | SCIP alone: D | SCIP alone: A"),
        "ds1": (partial(exported, "DS1"), exports),
        "ds2": (partial(exported, "DS2"), exports),
        "printed": (printed, "Plain MICQP-D | Plain MICQP-A | CVX-D"),
        "cp_sat": (cp_sat, "Profit | Optimum | Time (s)"),
    }
    run_parts(parts, __doc__)
