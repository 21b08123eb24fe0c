"""`llptl compare`."""

from dataclasses import asdict
from functools import partial
from typing import Annotated, Any

import typer

from llptl_oss.cli.delivery import check_output
from llptl_oss.cli.flags import CHOICE, Data, Model, Output, Solver, flag
from llptl_oss.cli.progress import stage_progress
from llptl_oss.cli.study_flags import Workers, case_progress, deliver, numbers


def compare(
    *,
    data: Data,
    gamma: Annotated[
        list[str] | None,
        flag(
            CHOICE,
            "VALUES",
            "Models besides BNL and MNL; 1,2,3,5 by default.",
            "--gamma",
            "--gammas",
        ),
    ] = None,
    model: Model,
    solver: Solver,
    pool: Workers,
    output: Output,
) -> None:
    """Solve under several choice models, and find the plan that loses least if one is wrong."""
    from llptl_oss import studies
    from llptl_oss.studies import study_files, study_summaries

    models = {"gamma": numbers("gamma", gamma)} if gamma else {}
    with stage_progress(output.quiet) as stage:
        territory, assumptions = model.read(data, stage, gamma=0)  # each model has its own
    check_output(output, territory, study_files.COMPARE)
    options = solver.keywords(territory, assumptions, is_study=True)
    with case_progress(output.quiet) as progress:
        keywords: dict[str, Any] = models | asdict(pool) | options
        table = studies.compare(
            territory, assumptions, folder=output.out, progress=progress, **keywords
        )
    record = study_files.study_record(table, territory, assumptions, options)
    summary = study_summaries.comparison_summary(table, territory)
    contents = partial(study_files.study_files, "compare", table, record)
    deliver(output, table, record, summary, study_files.COMPARE, contents)
    if not table["safest"].any():  # Ctrl-C came while the plans were being scored
        raise typer.Exit(130)
