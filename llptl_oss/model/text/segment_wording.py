"""What a plan wins of each segment, in figures and words."""

from llptl_oss.model.evaluation import evaluate
from llptl_oss.model.internals import segmentation_of
from llptl_oss.model.plan import Plan
from llptl_oss.model.text import wording


def profit_unrestricted(plan: Plan) -> float | None:
    """Return the profit with every open site offered, unless the problem rules that out."""
    problem = plan.problem
    if problem.max_offered is not None or problem.dominance or problem.size_ids:
        return None
    return evaluate(problem, plan.open_sites, restricted=False).profit


def segment_figures(plan: Plan) -> dict[str, list[str]]:
    """Return the totals by segment as columns of text. Without segments there are none."""
    if segmentation_of(plan.problem) is None:
        return {}
    totals = plan.segments

    def amounts(column: str) -> list[str]:
        largest = totals[column].max()
        decimals = 0 if largest >= 1000 else wording.decimals_for(largest)
        return [wording.amount(value, decimals) for value in totals[column]]

    return {
        "Segment": list(totals["segment"]),
        "Demand": amounts("demand"),
        "Won": amounts("demand_won"),
        "Share won": [f"{share:.1%}" for share in totals["share_won"]],
        "Revenue": amounts("revenue"),
    }


def on_offers(plan: Plan) -> list[str]:
    """Say what it takes to give segments offers of their own, and what is earned without them."""
    rows = segmentation_of(plan.problem)
    if not (rows and plan.restricted and plan.open_sites):
        return []
    profit, size = profit_unrestricted(plan), max(plan.revenue, plan.cost)
    if profit is not None and plan.profit - profit <= 1e-12 * size:
        return ["With every open site offered to everyone, the profit is the same."]
    apart = "Each segment is offered its own best lockers, so the checkout must tell them apart."
    lines = [apart] * rows.mixed
    if profit is not None:
        amount = wording.amount(profit, wording.decimals_for(size))
        lines.append(f"With every open site offered to everyone, the profit is {amount}.")
    return lines
