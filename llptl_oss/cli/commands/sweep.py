"""`llptl sweep`."""

from dataclasses import asdict, replace
from typing import Annotated, Any

from llptl_oss.cli.delivery import check_output
from llptl_oss.cli.flags import Data, Model, Output, Solver, flag
from llptl_oss.cli.progress import stage_progress
from llptl_oss.cli.study_flags import Workers, case_progress, deliver, numbers


def _axis(text: str) -> Any:
    return flag("Grid (values as 1,2,5 or FROM:TO:STEP)", "VALUES", text)


def sweep(
    *,
    gamma: Annotated[list[str] | None, _axis("Thresholds, inf included; 2 by default.")] = None,
    alpha: Annotated[list[str] | None, _axis("Rates of distance decay; 1 by default.")] = None,
    xi: Annotated[list[str] | None, _axis("Strengths of the outside option; 1 by default.")] = None,
    cost: Annotated[list[str] | None, _axis("Costs of each site; else the cost column.")] = None,
    max_sites: Annotated[list[str] | None, _axis("Open at most so many sites.")] = None,
    site_count: Annotated[list[str] | None, _axis("Open exactly so many sites.")] = None,
    budget: Annotated[list[str] | None, _axis("The most that the open sites may cost.")] = None,
    margin: Annotated[list[str] | None, _axis("Margins per parcel; else a column, or 1.")] = None,
    outside_distance: Annotated[list[str] | None, _axis("As in 300m,500m; 1 by default.")] = None,
    max_new: Annotated[list[str] | None, _axis("Add at most so many sites to today's.")] = None,
    cover: Annotated[list[str] | None, _axis("Least shares covered, as in 60%:90%:5%.")] = None,
    data: Data,
    model: Model,
    solver: Solver,
    pool: Workers,
    output: Output,
) -> None:
    """Solve a grid of parameters. With --out, cases are saved as they end and a rerun resumes."""
    from llptl_oss import studies
    from llptl_oss.studies import study_files, study_summaries
    from llptl_oss.studies.parameter_sweep import OF_THE_MODEL
    from llptl_oss.territory.segments import overridden

    given = {"gamma": gamma, "alpha": alpha, "xi": xi, "cost": cost}
    given |= {"max_sites": max_sites, "site_count": site_count}
    grid = {name: numbers(name, values) for name, values in given.items()}
    more = {"budget": budget, "margin": margin, "outside_distance": outside_distance}
    for name, texts in (more | {"max_new": max_new, "cover": cover}).items():
        if values := numbers(name, texts):  # one value is an assumption, as for other commands
            grid[name] = values if values[1:] else None
            model = model if values[1:] else replace(model, **{name: values[0]})
    # What is swept is not needed from a saved file, nor from a column.
    swept = {name: values[0] for name in OF_THE_MODEL if (values := grid.get(name))}
    limits = {"min_sites": model.min_sites, "max_sites": None} if grid["site_count"] else {}
    with stage_progress(output.quiet) as stage:
        territory, assumptions = model.read(data, stage, **swept, **limits)
    assumptions = replace(assumptions, segments=overridden(assumptions.segments, swept))
    check_output(output, territory, study_files.SWEEP)
    options = solver.keywords(territory, assumptions, is_study=True)
    with case_progress(output.quiet) as progress:
        keywords: dict[str, Any] = grid | asdict(pool) | options
        table = studies.sweep(
            territory, assumptions, folder=output.out, progress=progress, **keywords
        )
    record = study_files.study_record(table, territory, assumptions, options)

    def contents() -> study_files.Contents:
        return study_files.study_files("sweep", table, record) | study_files.sweep_files(
            table, territory
        )

    summary = study_summaries.sweep_summary(table, territory)
    deliver(output, table, record, summary, study_files.SWEEP, contents)
