"""`llptl evaluate`."""

from llptl_oss.cli.console import show_warning
from llptl_oss.cli.delivery import check_output, deliver
from llptl_oss.cli.flags import Data, GivenPlan, Model, Output, Threads, threads_to_use
from llptl_oss.cli.progress import stage_progress


def evaluate(
    *, given: GivenPlan, data: Data, model: Model, threads: Threads = None, output: Output
) -> None:
    """Score a given plan, with offers restricted and with every open site offered."""
    from llptl_oss.model.evaluation import evaluate as score
    from llptl_oss.model.text import wording
    from llptl_oss.model.text.segment_wording import on_offers, profit_unrestricted
    from llptl_oss.territory.building.build import build_problem

    with stage_progress(output.quiet) as stage:
        territory, assumptions = model.read(data, stage)
    check_output(output, territory)
    ids, sizes = given.read(territory, assumptions)
    with stage_progress(output.quiet) as stage:
        problem = build_problem(
            territory, assumptions, threads=threads_to_use(threads), progress=stage
        )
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
