"""Figures and statuses in words, the same in every output.

Gaps and bounds are rounded up, so that what is printed is still proved.
"""

import math
from collections import Counter
from decimal import ROUND_CEILING, Decimal, localcontext
from typing import TYPE_CHECKING, Protocol, runtime_checkable

from llptl_oss.errors import InputError
from llptl_oss.model.access import distance_text
from llptl_oss.model.internals import labels_of
from llptl_oss.model.plan import Plan
from llptl_oss.model.plan_internals import zone_shares
from llptl_oss.model.problem import Problem
from llptl_oss.model.rules.coverage import share_text
from llptl_oss.model.run import METHODS, Progress, Settings

if TYPE_CHECKING:
    import pandas as pd

_UNSCORED = 1e-6
"""A finished scoring leaves less than this part of the revenue in doubt."""


GOAL_NAMES = {
    "profit": "Profit",
    "npv": "Net present value",
    "coverage": "Coverage",
    "distance": "Mean distance",
}


class Proved(Protocol):
    @property
    def status(self) -> str: ...
    @property
    def bound(self) -> float: ...
    @property
    def gap(self) -> float: ...
    @property
    def seconds(self) -> float: ...


@runtime_checkable
class Solved(Proved, Protocol):
    """What the words need of a `Result`, which uses them to describe itself."""

    @property
    def plan(self) -> Plan: ...
    @property
    def bound_from(self) -> str: ...
    @property
    def history(self) -> tuple[Progress, ...]: ...
    @property
    def settings(self) -> Settings: ...


Outcome = Solved | Plan


def plan_of(outcome: Outcome) -> Plan:
    if not isinstance(outcome, Solved | Plan):
        raise InputError(f"Expected a Result or a Plan, not a {type(outcome).__name__}.")
    return outcome.plan if isinstance(outcome, Solved) else outcome


def decimals_for(size: float) -> int:
    """Return how many decimals suit amounts of about this size."""
    if size == 0 or not math.isfinite(size):
        return 2
    return min(12, max(2, 3 - math.floor(math.log10(abs(size)))))


def money_decimals(plan: Plan) -> int:
    return decimals_for(max(plan.revenue, plan.cost))


def rounding(plan: Plan) -> int:
    """Return how many decimals a reader needs of this plan's money."""
    return 0 if max(plan.revenue, plan.cost) >= 1000 else money_decimals(plan)


def amount(value: float, decimals: int = 2) -> str:
    return f"{value:z,.{decimals}f}"


def bound_text(bound: float, decimals: int = 2) -> str:
    if not math.isfinite(bound):
        return "none yet"
    with localcontext(rounding=ROUND_CEILING):
        return f"{Decimal(repr(float(bound))):z,.{decimals}f}"


def goal_text(problem: Problem, value: float, decimals: int = 2) -> str:
    if problem.goal == "distance":
        return distance_text(value, labels_of(problem).distance_unit)
    return share_text(value) if problem.goal == "coverage" else amount(value, decimals)


def goal_bound_text(problem: Problem, bound: float, decimals: int = 2) -> str:
    if problem.goal == "coverage":
        return f"{bound_text(round(100 * bound, 9), 2)}%"
    if problem.goal != "distance":
        return bound_text(bound, decimals)
    in_metres = labels_of(problem).distance_unit == "km"
    step = 10.0 ** min(0, max(math.floor(math.log10(bound or 1)) - 2, -3 if in_metres else -99))
    return goal_text(problem, step * math.floor(bound / step + 1e-9))


def gap_text(gap: float) -> str:
    """Return a gap as a percentage, rounded up."""
    if not math.isfinite(gap):
        return "unbounded"
    if gap == 0:
        return "0%"
    return bound_text(round(gap * 100, 13) or 1e-13, 4 if gap < 1e-3 else 2) + "%"


def count_text(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def seconds_text(seconds: float) -> str:
    return f"{seconds:,.{2 if seconds < 10 else 0}f} s"


def model_name(gamma: float) -> str:
    """Return the paper's name for a choice model: BNL, TLM-2, MNL."""
    return "BNL" if gamma == 0 else "MNL" if math.isinf(gamma) else f"TLM-{gamma:.12g}"


def headline(outcome: Outcome) -> str:
    """Say what the plan is, such as "Optimal plan: open 12 of 40 sites"."""
    plan = plan_of(outcome)
    sites = f"{len(plan.open_sites):,} of {count_text(len(plan.problem.site_ids), 'site')}"
    if not isinstance(outcome, Solved):
        return f"Given plan: {sites} open"
    return f"{'Optimal plan' if outcome.status == 'optimal' else 'Best plan found'}: open {sites}"


def verdict(outcome: Outcome) -> str:
    """Say what is proved about the plan, and why the solve ended."""
    if not isinstance(outcome, Solved):
        return "This plan was scored as given, with no search for a better one."
    return proof("plan", outcome.plan.problem, outcome)


def source(outcome: Outcome) -> list[str]:
    """Say which method gave the bound."""
    if not isinstance(outcome, Solved) or math.isinf(outcome.bound):
        return []
    solver = "SCIP" if outcome.bound_from in METHODS else "the heuristic"
    return [f"The bound comes from {solver} ({outcome.bound_from})."]


def proof(noun: str, problem: Problem, run: Proved) -> str:
    goal, status, is_profit = GOAL_NAMES[problem.goal].lower(), run.status, problem.goal == "profit"
    if run.gap == 0:
        proved = f"No {noun} can earn more" if is_profit else f"No {noun} has a better {goal}"
    elif math.isfinite(run.gap):
        own = "it" if is_profit else f"its {goal}"
        proved = f"No {noun} can beat {own} by more than {gap_text(run.gap)}"
    elif math.isfinite(run.bound):
        bound = goal_bound_text(problem, run.bound, decimals_for(run.bound))
        proved = (
            f"No {noun} can {'earn over' if is_profit else f'have a better {goal} than'} {bound}"
        )
    else:
        proved = "No bound was proved"
    ending = {
        "optimal": "Proving this took",
        "feasible": "The search ended after",
        "time_limit": "The time limit ended the search after",
        "interrupted": "The search was interrupted after",
    }[status]
    return f"{proved}. {ending} {seconds_text(run.seconds)}."


def on_room(plan: Plan) -> list[str]:
    """Say which sizes a plan with capacity builds, and what its full lockers cost it."""
    if not (sizes := plan.sizes):
        return []
    counts, full = Counter(sizes.values()), len(plan.full_sites)
    built = [f"{counts[size]:,} of size {size}" for size in plan.problem.size_ids if counts[size]]
    lines = [f"It has {', '.join(built)}."] * (len(plan.problem.size_ids) > 1)
    from llptl_oss.model.sized.sized_plan import SizedPlan, room_figures

    assert isinstance(plan, SizedPlan)
    turned_away, unscored = room_figures(plan)
    if unscored > _UNSCORED * plan.revenue:
        more = bound_text(unscored, decimals_for(plan.revenue))
        lines += [
            f"Time ran out while it was being scored. It earns the profit shown, and perhaps up to "
            f"{more} more: evaluate it to find out."
        ]
    if not full:
        return [*lines, "No locker is full."]
    lost = amount(plan.demand_lost, 0 if plan.demand_lost >= 100 else 2)
    lines += [
        f"{full:,} of {count_text(len(sizes), 'locker')} {'is' if full == 1 else 'are'} full. With "
        f"unlimited room the same sites would win {lost} more parcels."
    ]
    if (most := turned_away.max()) >= 0.005:
        site = plan.problem.site_ids[int(turned_away.argmax())]
        lines += [f"The most crowded, {site}, turns away {most:.0%} of those who would choose it."]
    return lines


def ranking_column(sites: "pd.DataFrame") -> str:
    """Return the column of `Plan.sites` that best says how much an open site matters."""
    return "loss_if_closed" if sites["loss_if_closed"].notna().any() else "revenue"


def demand_won(plan: Plan) -> float:
    return float((plan.problem.demand * zone_shares(plan)).sum())


def share_won(plan: Plan) -> float:
    total = float(plan.problem.demand.sum())
    return demand_won(plan) / total if total else 0.0


def figures(outcome: Outcome, decimals: int | None = None) -> dict[str, str]:
    """Return the headline figures as text, by label."""
    plan = plan_of(outcome)
    if decimals is None:
        decimals = money_decimals(plan)
    shown = {
        "Profit": amount(plan.profit, decimals),
        "Revenue": amount(plan.revenue, decimals),
        "Cost": amount(plan.cost, decimals),
        "Demand won": f"{share_won(plan):.1%}",
    }
    if plan.coverage is not None:
        shown["Coverage"] = share_text(plan.coverage)
    if label := {"npv": "NPV", "distance": "Distance"}.get(plan.problem.goal):
        shown[label] = goal_text(plan.problem, plan.goal_value, decimals)
    if isinstance(outcome, Solved):
        bound = goal_bound_text(plan.problem, outcome.bound, decimals)
        shown |= {"Bound": bound, "Gap": gap_text(outcome.gap)}
    return shown
