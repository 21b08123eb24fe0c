"""`llptl robust`."""

from dataclasses import replace
from typing import Annotated

import typer

from llptl_oss.cli.console import warnings_so_far
from llptl_oss.cli.delivery import check_output
from llptl_oss.cli.flags import CHOICE, Data, Model, Output, Solver, flag
from llptl_oss.cli.progress import stage_progress
from llptl_oss.cli.study_flags import Workers, case_progress, deliver
from llptl_oss.errors import InputError


def robust(
    *,
    data: Data,
    draws: Annotated[int, flag(CHOICE, "COUNT", "Draws from the fit to solve, up to 100.")] = 20,
    model: Model,
    solver: Solver,
    pool: Workers,
    output: Output,
) -> None:
    """Solve across a fit's uncertainty, and find the plan with the least expected regret."""
    if (saved := model.saved()) is None:
        raise InputError("Give the fit.json that llptl fit wrote, with --assumptions FILE.")

    from llptl_oss.outputs.files.writing import csv_bytes
    from llptl_oss.outputs.report.page import report_html
    from llptl_oss.studies import study_files, study_summaries
    from llptl_oss.studies.parameter_sweep import site_frequency
    from llptl_oss.studies.regret import least_regret
    from llptl_oss.studies.robust_report import recommended_plan, robust_story

    cases = saved.draws(draws, model.given(data))
    with stage_progress(output.quiet) as stage:
        territory = model.territory(data, saved, cases[0], stage)
    today = model.network(territory, cases[0])
    cases = [replace(case, **today) for case in cases]
    check_output(output, territory, study_files.ROBUST)
    options = solver.keywords(territory, cases[0], is_study=True)
    with case_progress(output.quiet) as progress:
        table = least_regret(
            territory, cases, options, output.out, pool.workers, pool.scheduler, progress
        )
    record = study_files.robust_record(table, territory, cases[0], options)
    plan = recommended_plan(table, territory, cases[0], options["threads"])

    def contents() -> study_files.Contents:
        frequency = csv_bytes(site_frequency(table, territory))
        files = study_files.study_files("robust", table, record) | {"site_frequency.csv": frequency}
        if plan is not None:
            story = robust_story(table, plan)
            files["report.html"] = report_html(plan, territory, cases[0], warnings_so_far(), story)
        return files

    summary = study_summaries.robust_summary(table, territory, plan)
    deliver(output, table, record, summary, study_files.ROBUST, contents)
    if not table["recommended"].any():  # Ctrl-C came while the plans were being scored
        raise typer.Exit(130)
