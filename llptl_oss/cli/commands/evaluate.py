"""`llptl evaluate`."""

from dataclasses import replace

from llptl_oss.cli.console import show_warning
from llptl_oss.cli.delivery import check_plan_output, deliver
from llptl_oss.cli.flags import Data, GivenPlan, Model, PlanOutput, Threads, threads_to_use
from llptl_oss.cli.progress import stage_progress


def evaluate(
    *, given: GivenPlan, data: Data, model: Model, threads: Threads = None, output: PlanOutput
) -> None:
    """Score a given plan, with offers restricted and with every open site offered."""
    from llptl_oss.inputs.saved.plans import is_a_file, made_from, read_today
    from llptl_oss.model.evaluation import evaluate as score
    from llptl_oss.model.text import wording
    from llptl_oss.model.text.segment_wording import on_offers, profit_unrestricted
    from llptl_oss.territory.building.build import build_problem

    with stage_progress(output.quiet) as stage:
        territory, assumptions = model.read(data, stage)
    check_plan_output(output, territory)
    ids, sizes = given.read(territory, assumptions)
    other = None
    if model.today is not None and is_a_file(model.today, territory):
        other = read_today(model.today, territory, assumptions)
        if given.plan and (own := made_from(given.plan, territory)) is not None:
            assumptions = replace(assumptions, today=own)  # its rules speak of that network
    with stage_progress(output.quiet) as stage:
        problem = build_problem(
            territory, assumptions, threads=threads_to_use(threads), progress=stage
        )
    scored = score(problem, ids, sizes=sizes, today=other)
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
