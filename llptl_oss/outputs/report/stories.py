"""What a report leads with: the decision, what it gains, and how sure that is."""

import re
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from llptl_oss.model import rollout as phases
from llptl_oss.model.business_case import BusinessCase
from llptl_oss.model.internals import labels_of
from llptl_oss.model.plan import Plan
from llptl_oss.model.plan_internals import open_mask
from llptl_oss.model.rollout import Rollout
from llptl_oss.model.text import case_wording, network_wording, wording
from llptl_oss.model.text.wording import Outcome, Solved
from llptl_oss.outputs.plots import site_layers
from llptl_oss.outputs.plots.site_layers import SiteLayers


class Story(NamedTuple):
    kind: str
    action: str
    gain: str
    proof: str
    tables: dict[str, dict[str, list[str]]]
    """By heading: the cells under each column's."""
    layers: SiteLayers
    cards: dict[str, tuple[str, str]]
    """The headline figures, each with the words under it."""
    case: BusinessCase | None
    changes: tuple[tuple[int, int, str], ...] = ()
    """Of a roll-out: a phase, the position of a site, and what happens to it."""
    today: Plan | None = None
    """Today's network, where that is not the plan's own."""
    scope: str = ""
    """Which plan the rest of the page describes, if that needs saying."""
    parameters: dict[str, Any] | None = None
    """In place of that plan's own."""


def plan_story(outcome: Outcome) -> Story:
    plan = wording.plan_of(outcome)
    decimals, other = wording.rounding(plan), labels_of(plan.problem).baseline
    cards = _cards(plan) | _case_cards(plan.business_case, plan)
    return Story(
        "Parcel locker plan",
        network_wording.action(plan),
        f"{network_wording.outcome(plan, decimals)}.",
        f"{wording.headline(outcome)}. {wording.verdict(outcome)}",
        {f"Against {other}": network_wording.comparison(plan, decimals)},
        site_layers.of_plan(plan),
        cards | (_gap(outcome, plan) if isinstance(outcome, Solved) else {}),
        plan.business_case,
    )


def rollout_story(rollout: Rollout) -> Story:
    """Its cards are for all the phases together, like its bound."""
    last, case = rollout.phases[-1], rollout.business_case
    decimals, goal = wording.rounding(last), last.problem.goal
    gain = network_wording.outcome(last, decimals).replace("It", "In the last phase it", 1)
    gain = re.sub("today$", "today's network would then", gain)
    cards = {
        name.title(): (
            wording.amount(sum(getattr(p, name) for p in rollout.phases), decimals),
            "one period of each phase",
        )
        for name in ("profit", "revenue", "cost")
    }
    if goal in ("coverage", "distance"):
        value = wording.goal_text(last.problem, rollout.goal_value)
        cards[wording.GOAL_NAMES[goal]] = value, "the mean of the phases"
    return Story(
        "Parcel locker roll-out",
        phases.action(rollout),
        f"{gain}. {phases.total(rollout, decimals)}",
        f"{phases.headline(rollout)}. {phases.verdict(rollout)}",
        {"Phases": phases.phase_figures(rollout, decimals)},
        site_layers.of_phases(last, np.array([open_mask(plan) for plan in rollout.phases])),
        cards | _case_cards(case, last) | _gap(rollout, last),
        case,
        tuple(phases.changes(rollout)),
        rollout.phases[0].today,
        "Figures for single sites and zones, and the rules, are those of the last phase."
        + " Today's are at the first phase's demand." * bool(last.today),
        asdict(rollout.settings),
    )


def _cards(plan: Plan) -> dict[str, tuple[str, str]]:
    figures = wording.figures(plan, wording.rounding(plan))
    unit, counts = (
        network_wording.money_unit(plan).strip(),
        (wording.demand_won(plan), plan.problem.demand.sum()),
    )
    won, demand = (wording.amount(n, network_wording.parcel_decimals(plan)) for n in counts)
    captions = {
        "Profit": unit or "revenue less cost",
        "Revenue": unit or "from the demand won",
        "Cost": unit or "of the open sites",
        "Demand won": f"{won} of {demand}{network_wording.per_period(plan)}",
        "Coverage": f"of demand {network_wording.coverage_label(plan).lower()}",
        "Distance": "to the nearest site, on average",
    }
    return {label: (text, captions[label]) for label, text in figures.items() if label in captions}


def _case_cards(case: BusinessCase | None, plan: Plan) -> dict[str, tuple[str, str]]:
    if case is None:
        return {}
    decimals, currency = wording.rounding(plan), labels_of(plan.problem).currency or ""
    years = wording.count_text(len(case.years), "year")
    return {
        "Capital": (wording.amount(case.capital, decimals), f"{currency} paid once".strip()),
        "Payback": (case_wording.payback_text(case), "undiscounted"),
        "Net present value": (
            wording.amount(case.npv, decimals),
            f"{currency} over {years}".strip(),
        ),
    }


def _gap(run: wording.Proved, plan: Plan) -> dict[str, tuple[str, str]]:
    bound = wording.goal_bound_text(plan.problem, run.bound, wording.rounding(plan))
    on = f" on {wording.GOAL_NAMES[plan.problem.goal].lower()}" * (plan.problem.goal != "profit")
    beside = f"to the bound{on}, {bound}" if np.isfinite(run.bound) else "no bound proved"
    return {"Gap": (wording.gap_text(run.gap), beside)}
