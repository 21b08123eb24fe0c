"""`llptl export`."""

from pathlib import Path
from typing import Annotated

from llptl_oss.cli.flags import OUTPUT, SOLVER, Data, Model, Threads, flag, threads_to_use
from llptl_oss.cli.groups import without
from llptl_oss.cli.progress import stage_progress
from llptl_oss.errors import InputError


@without("currency", "period")
def export(
    data: Data,
    model: Model,
    out: Annotated[
        Path, flag(OUTPUT, "FILE", "Ends in .lp or .mps. The warm start goes beside it, as .sol.")
    ],
    method: Annotated[str, flag(SOLVER, "NAME", "micqp-a or micqp-d.")] = "micqp-a",
    plain: Annotated[
        bool, flag(SOLVER, None, "Write the MICQP exactly as the paper prints it.", "--plain")
    ] = False,
    tight: Annotated[
        bool,
        flag(
            SOLVER, None, "Add cuts, fix sites and shorten lists, for this problem only.", "--tight"
        ),
    ] = False,
    warm_start: Annotated[
        Path | None, flag(SOLVER, "FILE", "A plan.json or site ids, in place of the heuristic's.")
    ] = None,
    time_limit: Annotated[
        float, flag(SOLVER, "SECONDS", "The longest search for a warm start.")
    ] = 60.0,
    seed: Annotated[int, flag(SOLVER, "NUMBER", "Seed of that search.")] = 0,
    threads: Threads = None,
    quiet: Annotated[bool, flag(OUTPUT, None, "Print nothing.", "--quiet")] = False,
) -> None:
    """Write a MICQP and its warm start as files that other solvers read."""
    from llptl_oss.inputs.saved.plans import read_sized_plan
    from llptl_oss.outputs.files.ownership import check_files
    from llptl_oss.outputs.model_export import export_model, model_files
    from llptl_oss.territory.building.build import build_problem

    if out.is_dir():
        raise InputError(f"{out} is a folder. Give --out a file name, such as {out / 'model.lp'}.")
    with stage_progress(quiet) as stage:
        territory, assumptions = model.read(data, stage)
        files = model_files(out, with_start=warm_start is not None or not plain)
        check_files(out.parent, files, territory.files)
        threads = threads_to_use(threads)
        problem = build_problem(territory, assumptions, threads=threads, progress=stage)
        start = None
        if warm_start is not None:
            start = read_sized_plan(warm_start, territory, assumptions, "start")
        written = export_model(
            problem,
            out,
            method=method,
            plain=plain,
            tight=tight,
            warm_start=start,
            time_limit=time_limit,
            seed=seed,
            threads=threads,
            progress=stage,
        )
    if not quiet:
        print(f"Wrote {' and '.join(map(str, written))}.")
