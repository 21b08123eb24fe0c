"""`llptl evaluate`."""

from collections.abc import Collection
from pathlib import Path
from typing import Annotated

from llptl_oss.cli.console import show_warning
from llptl_oss.cli.delivery import check_output, deliver
from llptl_oss.cli.flags import Data, Model, Output, Threads, flag
from llptl_oss.cli.progress import stage_progress
from llptl_oss.errors import InputError


def evaluate(
    *,
    plan: Annotated[Path | None, flag("Plan", "FILE", "A plan.json or a list of site ids.")] = None,
    open_sites: Annotated[
        list[str] | None,
        flag("Plan", "IDS", "The open sites, separated by commas.", "--open-sites", "--open"),
    ] = None,
    open_sizes: Annotated[
        list[str] | None,
        flag("Plan", "NAMES", "With --sizes: one size for all the open sites, or one for each."),
    ] = None,
    data: Data,
    model: Model,
    threads: Threads = 1,
    output: Output,
) -> None:
    """Score a given plan, with offers restricted and with every open site offered."""
    if (plan is None) == (open_sites is None):
        raise InputError("Give the plan with either --plan FILE or --open-sites IDS.")

    from llptl_oss.inputs.saved.plans import read_sized_plan
    from llptl_oss.model.evaluation import evaluate as score
    from llptl_oss.model.text import wording
    from llptl_oss.model.text.segment_wording import on_offers, profit_unrestricted
    from llptl_oss.territory.building.build import build_problem
    from llptl_oss.territory.ids import match_ids, split_ids

    with stage_progress(output.quiet) as stage:
        territory, assumptions = model.read(data, stage)
    check_output(output, territory)
    if plan is None:
        ids: Collection[str | int] = match_ids(
            "--open-sites", split_ids(open_sites or []), territory.site_ids
        )
    else:
        ids = read_sized_plan(plan, territory, assumptions, "score")
    with stage_progress(output.quiet) as stage:
        problem = build_problem(territory, assumptions, threads=threads, progress=stage)
    sizes = None
    if open_sizes:
        names = [str(name) for name in split_ids(open_sizes)]
        if len(names) not in (1, len(ids)):
            raise InputError(f"--open-sizes has {len(names):,} sizes for {len(ids):,} open sites.")
        sizes = dict(zip(ids, names * len(ids), strict=False))
    scored = score(problem, ids, sizes=sizes)
    for rule in scored.broken_rules:
        show_warning(f"The plan breaks a rule: {rule}.")

    every = profit_unrestricted(scored)
    best = scored.profit if every is None else score(problem, ids, restricted=True).profit
    fields, text = {"profit_restricted": best, "profit_unrestricted": every}, ""
    if every is not None and not on_offers(scored):  # or the summary has both already
        decimals = wording.decimals_for(max(scored.revenue, scored.cost))
        text = (
            f"\n\nProfit is {wording.amount(best, decimals)} with offers restricted, and "
            f"{wording.amount(every, decimals)} with every open site offered."
        )
    deliver(output, scored, territory, assumptions, fields, text)
