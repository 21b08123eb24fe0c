"""A plan beside today's network, whom it covers and how its sites crowd, in figures and words."""

import numpy as np

from llptl_oss.model.access import distance_text
from llptl_oss.model.internals import ground_of, labels_of, one_off_of, today_of
from llptl_oss.model.plan import Plan
from llptl_oss.model.plan_internals import open_mask
from llptl_oss.model.rules.coverage import share_text
from llptl_oss.model.rules.spacing import close_pairs
from llptl_oss.model.text import wording

_CROWDED_KM = 0.05


def money_unit(plan: Plan) -> str:
    """Return the like of " EUR per month", to follow an amount."""
    currency = labels_of(plan.problem).currency
    return (f" {currency}" if currency else "") + per_period(plan)


def per_period(plan: Plan) -> str:
    period = labels_of(plan.problem).period
    return f" per {period}" if period else ""


def parcel_decimals(plan: Plan) -> int:
    demand = float(plan.problem.demand.sum())
    return 0 if demand >= 1000 else wording.decimals_for(demand)


def coverage_label(plan: Plan) -> str:
    distance = labels_of(plan.problem).cover_distance
    return f"Within {distance}" if distance else "Covered"


def baseline(plan: Plan) -> str:
    """Return the heading for what the plan is set beside."""
    return labels_of(plan.problem).baseline.removeprefix("the ").capitalize()


def on_distance(plan: Plan) -> list[str]:
    if plan.mean_distance in (None, np.inf):
        return []
    mean, worst = (_far(plan, each) for each in (plan.mean_distance, plan.worst_distance))
    return [f"The nearest open site is {mean} away on average, and {worst} at most."]


def _far(plan: Plan, distance: float | None) -> str:
    return distance_text(distance or 0.0, labels_of(plan.problem).distance_unit)


def action(plan: Plan) -> str:
    """Say what to do, as in "Open 5 sites and close 3"."""
    opened, closed = len(plan.opened), len(plan.closed)
    if closed:
        first = f"Open {wording.count_text(opened, 'site')} and close {closed:,}"
        return first if opened else f"Close {wording.count_text(closed, 'site')}"
    if opened:
        return f"Open {wording.count_text(opened, 'more site' if plan.today else 'site')}"
    return f"Keep {labels_of(plan.problem).baseline}'s sites" if plan.today else "Open no site"


def outcome(plan: Plan, decimals: int) -> str:
    """Say what the plan earns, or how much more than today."""
    gain = plan.profit - (plan.today.profit if plan.today else 0.0)
    amount, other = wording.amount(abs(gain), decimals), labels_of(plan.problem).baseline
    if not plan.today:
        return f"It {'earns' if gain >= 0 else 'loses'} {amount}{money_unit(plan)}"
    if not round(gain, decimals):
        return f"It earns the same as {other}"
    return f"It earns {amount}{money_unit(plan)} {'more' if gain > 0 else 'less'} than {other}"


def comparison(plan: Plan, decimals: int) -> dict[str, list[str]]:
    """Return the plan's figures beside today's, as columns of text. With no network, none."""
    if (today := plan.today) is None:
        return {}
    figures = {
        "Profit": (lambda each: each.profit, decimals),
        "Revenue": (lambda each: each.revenue, decimals),
        "Cost": (lambda each: each.cost, decimals),
        "Parcels": (wording.demand_won, parcel_decimals(plan)),
        "Sites": (lambda each: len(each.open_sites), 0),
    }
    rows = [
        [label, *(wording.amount(figure(each), places) for each in (today, plan)), change]
        for label, (figure, places) in figures.items()
        for change in [f"{figure(plan) - figure(today):+z,.{places}f}"]
    ]
    if plan.coverage is not None and today.coverage is not None:
        change = f"{100 * (plan.coverage - today.coverage):+z.1f} pts"
        rows.append(
            [coverage_label(plan), *map(share_text, (today.coverage, plan.coverage)), change]
        )
    if plan.mean_distance is not None and today.mean_distance is not None:
        more = plan.mean_distance - today.mean_distance
        change = f"{'-' if more < 0 else '+'}{_far(plan, abs(more))}" if np.isfinite(more) else "–"
        rows.append(["Mean distance", *(_far(p, p.mean_distance) for p in (today, plan)), change])
    headings = "", baseline(plan), "Plan", "Change"
    return dict(zip(headings, map(list, zip(*rows, strict=True)), strict=True))


def remarks(plan: Plan) -> list[str]:
    """Return what a reader should know beside those figures."""
    found, ground = [], ground_of(plan.problem)
    if unknown := np.count_nonzero(today_of(plan.problem) < 0):
        found.append(
            f"The size of {unknown:,} of today's sites is not given, so each counts at the size "
            "that suits its load. --site-capacity, or a saved plan as --today, gives their own."
        )
        if one_off_of(plan.problem).purchase.any():
            found[-1] += " Until then, no purchase is counted for changing their size."
    if ground.points is not None and ground.in_km and plan.problem.min_spacing is None:
        is_open = open_mask(plan)
        pairs = close_pairs(ground.points, is_open, np.zeros_like(is_open), _CROWDED_KM)[0]
        if crowded := len(np.unique(pairs)):
            cure = " --min-spacing keeps new ones apart." * (not ground.today[pairs].all())
            found.append(
                f"{crowded:,} of the {is_open.sum():,} open sites are within "
                f"{1000 * _CROWDED_KM:g} m of another.{cure}"
            )
    return found
