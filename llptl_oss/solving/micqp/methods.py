"""The methods `micqp-d` and `micqp-a`."""

from contextlib import suppress

from pyscipopt import SCIP_PARAMSETTING

from llptl_heuristics.bounds.cuts.root import Root
from llptl_heuristics.cpsat.zone_solver import OutOfTime, ZoneSolver
from llptl_heuristics.runtime.monitor import Monitor
from llptl_oss.model.problem import Problem, dominance_of, instance_of
from llptl_oss.solving.micqp import refusals
from llptl_oss.solving.micqp.driver import Driver
from llptl_oss.solving.micqp.formulation import Micqp, Reduction
from llptl_oss.solving.micqp.objective import scaled_objective
from llptl_oss.solving.micqp.paired_root import with_pair_cuts


def check(problem: Problem, *, aggregated: bool, plain: bool) -> None:
    """Raise `InputError` for a problem that this method cannot honour."""
    name = ("Plain " if plain else "") + ("MICQP-A" if aggregated else "MICQP-D")
    refusals.refuse_unrestricted(problem, name)
    refusals.refuse_too_large(problem, name, aggregated=aggregated, plain=plain)
    if plain:
        refusals.refuse_huge_attractions(problem, name)


def run(
    problem: Problem, monitor: Monitor, *, aggregated: bool, root: Root | None, seed: int
) -> None:
    """Solve until the monitor is done. With no `root`, solve the model as the paper prints it."""
    instance, stop = instance_of(problem), monitor.done
    solver = ZoneSolver(instance, dominance_of(problem), always=False)
    objective = scaled_objective(instance, monitor.plan)
    with suppress(OutOfTime):
        if root is None:
            micqp = Micqp(problem, objective, aggregated=aggregated, reduction=None, stop=stop)
            Driver(micqp.model, micqp.x, objective, solver, monitor).run(seed=seed, prune=False)
            return
        if problem.dominance:
            root = with_pair_cuts(root, solver, monitor)
        # A fixing that the best plan breaks is left out, so that the plan remains a solution.
        reduction = Reduction(
            instance.rules.required | (root.required & monitor.is_open),
            instance.rules.forbidden | (root.forbidden & ~monitor.is_open),
            cap=refusals.LARGEST_ATTRACTION,
            lazy=True,
        )
        micqp = Micqp(problem, objective, aggregated=aggregated, reduction=reduction, stop=stop)
        micqp.add_cuts(root.cuts)
        _, used = solver.best_offers(monitor.is_open, stop)
        micqp.model.addSol(micqp.solution(monitor.is_open, used))
        _tune(micqp)
        driver = Driver(micqp.model, micqp.x, objective, solver, monitor, root.cutoff)
        driver.run(seed=seed, prune=True)


def _tune(micqp: Micqp) -> None:
    """Spend SCIP's time on branching over sites: the plan and the root bound are good already.

    The LP is large and degenerate, so whatever solves it again and again is turned off.
    """
    model = micqp.model
    for site in micqp.x:
        model.chgVarBranchPriority(site, 1)
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    for name in model.getParams():
        if name.startswith("separating/") and name.endswith("/freq") and "/clique/" not in name:
            model.setParam(name, -1)
    model.setParam("branching/pscost/priority", 10**6)
    model.setParam("propagating/obbt/freq", -1)
    model.setParam("presolving/maxrestarts", 0)
