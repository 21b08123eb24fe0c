"""`llptl solve`."""

import time
from dataclasses import replace

import typer

from llptl_oss.cli.delivery import check_plan_output, deliver
from llptl_oss.cli.flags import Data, Model, PlanOutput, Solver
from llptl_oss.cli.progress import live_progress, stage_progress


def solve(data: Data, model: Model, solver: Solver, output: PlanOutput) -> None:
    """Find the best sites to open, and prove how near the best the plan is."""
    from llptl_oss.solving.solver import solve as run
    from llptl_oss.territory.building.build import build_problem

    started = time.perf_counter()
    with stage_progress(output.quiet) as stage:
        territory, assumptions = model.read(data, stage)
        check_plan_output(output, territory)
        keywords = solver.keywords(territory, assumptions)
        problem = build_problem(territory, assumptions, threads=keywords["threads"], progress=stage)
    keywords["time_limit"] = solver.time_left(started)
    with live_progress(output.quiet, problem) as progress:
        result = run(problem, progress=progress, **keywords)
    result = replace(result, settings=replace(result.settings, time_limit=solver.time_limit))
    deliver(output, result, territory, assumptions)
    if result.status == "interrupted":
        raise typer.Exit(130)
