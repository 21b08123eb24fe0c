"""`llptl rollout`."""

import time
from dataclasses import replace
from typing import Annotated, Any

import typer

from llptl_oss.cli.console import warnings_so_far
from llptl_oss.cli.delivery import check_output, write_and_print
from llptl_oss.cli.flags import Data, Model, Output, Solver, flag
from llptl_oss.cli.progress import stage_progress
from llptl_oss.cli.study_flags import numbers


def _phases(text: str) -> Any:
    return flag("Phases (a value for each, as 10,20,30, or one for all)", "VALUES", text)


def rollout(
    *,
    max_new: Annotated[list[str] | None, _phases("The most sites added since today.")] = None,
    max_sites: Annotated[list[str] | None, _phases("The most sites open.")] = None,
    budget: Annotated[list[str] | None, _phases("The most that the open sites may cost.")] = None,
    cover: Annotated[list[str] | None, _phases("The least share of demand covered.")] = None,
    demand_factor: Annotated[list[str] | None, _phases("Multiplies demand.")] = None,
    data: Data,
    model: Model,
    solver: Solver,
    output: Output,
) -> None:
    """Choose which sites to open in each phase, for the greatest sum of the phases' profits."""
    from llptl_oss.model.rollout import describe
    from llptl_oss.outputs import rollout_files
    from llptl_oss.studies import phasing

    given = {"max_new": max_new, "max_sites": max_sites, "budget": budget}
    given |= {"cover": cover, "demand_factor": demand_factor}
    by_phase: dict[str, Any] = {name: numbers(name, values) for name, values in given.items()}
    started = time.perf_counter()
    with stage_progress(output.quiet) as stage:
        territory, assumptions = model.read(data, stage)
        last = phasing.phase_cases(assumptions, by_phase)[-1]
        check_output(output, territory, rollout_files.FILES)
        options = solver.keywords(territory, last) | {"time_limit": solver.time_left(started)}
        result = phasing.rollout(territory, assumptions, progress=stage, **by_phase, **options)
    result = replace(result, settings=replace(result.settings, time_limit=solver.time_limit))
    write_and_print(
        output,
        lambda out: rollout_files.write_rollout(
            out, result, territory, last, warnings=warnings_so_far()
        ),
        rollout_files.rollout_record(result, territory, last),
        lambda: describe(result, territory.notes),
    )
    if result.status == "interrupted":
        raise typer.Exit(130)
