"""What a report leads with: the decision, what it gains, and how sure that is."""

from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from llptl_oss.model import rollout as phases
from llptl_oss.model.plan import Plan, open_mask
from llptl_oss.model.rollout import Rollout
from llptl_oss.model.text import network_wording, wording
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
    gap: tuple[str, str] | None = None
    """The gap, and the words under it."""
    scope: str = ""
    """Which plan the rest of the page describes, if that needs saying."""
    parameters: dict[str, Any] | None = None
    """In place of that plan's own."""


def rounding(plan: Plan) -> int:
    """Return how many decimals a reader needs of this plan's money."""
    return 0 if max(plan.revenue, plan.cost) >= 1000 else wording.money_decimals(plan)


def plan_story(outcome: Outcome) -> Story:
    plan = wording.plan_of(outcome)
    decimals = rounding(plan)
    return Story(
        "Parcel locker plan",
        network_wording.action(plan),
        f"{network_wording.outcome(plan, decimals)}.",
        f"{wording.headline(outcome)}. {wording.verdict(outcome)}",
        {"Against today": network_wording.comparison(plan, decimals)},
        site_layers.of_plan(plan),
        _gap(outcome.gap, outcome.bound, decimals) if isinstance(outcome, Solved) else None,
    )


def rollout_story(rollout: Rollout) -> Story:
    last, decimals = rollout.phases[-1], rounding(rollout.phases[-1])
    gain = network_wording.outcome(last, decimals).replace("It", "In the last phase it", 1)
    networks = np.array([open_mask(plan) for plan in rollout.phases])
    return Story(
        "Parcel locker roll-out",
        phases.action(rollout),
        f"{gain}. {phases.total(rollout, decimals)}",
        f"{phases.headline(rollout)}. {phases.verdict(rollout)}",
        {"Phases": phases.phase_figures(rollout, decimals)},
        site_layers.of_phases(last, networks),
        _gap(rollout.gap, rollout.bound, decimals),
        "Figures for single sites and zones, and the rules, are those of the last phase.",
        asdict(rollout.settings),
    )


def _gap(gap: float, bound: float, decimals: int) -> tuple[str, str]:
    beside = f"to the bound, {wording.bound_text(bound, decimals)}"
    return wording.gap_text(gap), beside if np.isfinite(bound) else "no bound proved"
