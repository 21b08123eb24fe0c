"""What `rollout` returns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from llptl_oss.checks import Id
from llptl_oss.model.business_case import BusinessCase
from llptl_oss.model.internals import labels_of
from llptl_oss.model.plan import Plan, business_case_of, goal_value_of, site_demand
from llptl_oss.model.plan_internals import open_mask, options_of
from llptl_oss.model.result import Status
from llptl_oss.model.rules.coverage import share_text
from llptl_oss.model.run import Settings, gap_between
from llptl_oss.model.text import network_wording, wording
from llptl_oss.model.text.cautions import following, leading
from llptl_oss.model.text.summary import aligned, business_case, joined, paragraphs, site_lines

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Rollout:
    """A plan for each phase, and a proved bound on the goal for any roll-out."""

    phases: tuple[Plan, ...]
    status: Status
    bound: float
    seconds: float
    settings: Settings

    @property
    def profit(self) -> float:
        return float(sum(plan.profit for plan in self.phases))

    @property
    def goal_value(self) -> float:
        """The summed profit, the net present value, or the phases' mean coverage or distance."""
        return goal_value_of(self.phases)

    @property
    def business_case(self) -> BusinessCase | None:
        return business_case_of(self.phases)

    @property
    def gap(self) -> float:
        return gap_between(self.goal_value, self.bound)

    @property
    def opened(self) -> list[list[Id]]:
        """For each phase, the sites that it adds to the one before. The first follows today."""
        return [_beyond(after, before) for before, after in self._steps()]

    @property
    def closed(self) -> list[list[Id]]:
        return [_beyond(before, after) for before, after in self._steps()]

    @property
    def sites(self) -> "pd.DataFrame":
        """One row a site: site, open_today, then for each phase n open_n, demand_n, any size_n."""
        import pandas as pd

        problem = self.phases[0].problem
        today = set(problem.today)
        table: dict[str, Any] = {"site": problem.site_ids}
        table["open_today"] = [site in today for site in problem.site_ids]
        for number, plan in enumerate(self.phases, 1):
            table[f"open_{number}"] = open_mask(plan)
            table[f"demand_{number}"] = site_demand(plan)
            if problem.size_ids:
                sizes = plan.sizes
                table[f"size_{number}"] = np.array([*map(sizes.get, problem.site_ids)], object)
        return pd.DataFrame(table)

    def summary(self) -> str:
        """Return the roll-out in a few readable lines."""
        return describe(self)

    def _steps(self) -> list[tuple[list[Id], list[Id]]]:
        first = self.phases[0]
        today = set(first.problem.today)
        networks = [[site for site in first.problem.site_ids if site in today]]
        return list(pairwise([*networks, *(plan.open_sites for plan in self.phases)]))

    def __repr__(self) -> str:
        return (
            f"<Rollout: {self.status}, profit {self.profit:,.2f}, bound {self.bound:,.2f}, "
            f"{wording.count_text(len(self.phases), 'phase')}>"
        )


def describe(rollout: Rollout, notes: Sequence[str] = ()) -> str:
    """Describe a roll-out in a few lines below any `notes`."""
    last, lists = rollout.phases[-1], []
    decimals, cautions = wording.money_decimals(last), labels_of(last.problem).cautions
    for number, (opened, closed) in enumerate(zip(rollout.opened, rollout.closed, strict=True), 1):
        lists += site_lines([*map(str, opened)], f"Phase {number} opens:")
        lists += site_lines([*map(str, closed)], f"Phase {number} closes:")
    return joined(
        [
            *paragraphs(leading(cautions)),
            list(notes),
            [f"{headline(rollout)}.", verdict(rollout)],
            *paragraphs(following(cautions)),
            aligned(phase_figures(rollout, decimals)),
            *paragraphs([total(rollout, decimals), *network_wording.remarks(last)]),
            *business_case(rollout.business_case, last),
            lists,
        ]
    )


def headline(rollout: Rollout) -> str:
    kind = "Optimal roll-out" if rollout.status == "optimal" else "Best roll-out found"
    return f"{kind}: {action(rollout).lower()}"


def action(rollout: Rollout) -> str:
    phases = wording.count_text(len(rollout.phases), "phase")
    return f"{network_wording.action(rollout.phases[-1])} in {phases}"


def verdict(rollout: Rollout) -> str:
    return wording.proof("roll-out", rollout.phases[0].problem, rollout)


def total(rollout: Rollout, decimals: int) -> str:
    """Say what the phases earn together, each counted for one period."""
    labels = labels_of(rollout.phases[0].problem)
    profit = f"{wording.amount(rollout.profit, decimals)} {labels.currency or ''}".strip()
    text = f"With one {labels.period or 'period'} of each phase, profit adds up to {profit}"
    if not (todays := [plan.today.profit for plan in rollout.phases if plan.today]):
        return f"{text}."
    return f"{text}; today's network would earn {wording.amount(sum(todays), decimals)}."


def phase_figures(rollout: Rollout, decimals: int) -> dict[str, list[str]]:
    """Return a row for today, if it has a network, and for each phase, as columns of text."""
    today = list(filter(None, [rollout.phases[0].today]))
    plans, blank = [*today, *rollout.phases], [""] * len(today)
    parcels = network_wording.parcel_decimals(plans[-1])
    columns = {
        "Phase": ["Today"] * len(today) + [str(n + 1) for n in range(len(rollout.phases))],
        "Opens": blank + [f"{len(sites):,}" for sites in rollout.opened],
        "Closes": blank + [f"{len(sites):,}" for sites in rollout.closed],
        "Sites": [f"{len(plan.open_sites):,}" for plan in plans],
        "Parcels": [wording.amount(wording.demand_won(plan), parcels) for plan in plans],
        "Cost": [wording.amount(plan.cost, decimals) for plan in plans],
        "Profit": [wording.amount(plan.profit, decimals) for plan in plans],
    }
    if today and len({(plan.today or plan).profit for plan in rollout.phases}) > 1:
        theirs = (wording.amount((plan.today or plan).profit, decimals) for plan in rollout.phases)
        columns["With today's sites"] = [*blank, *theirs]
    if (problem := plans[0].problem).goal == "distance":
        columns["Mean distance"] = [wording.goal_text(problem, plan.goal_value) for plan in plans]
    if plans[0].coverage is not None:
        label = network_wording.coverage_label(plans[0])
        columns[label] = [share_text(plan.coverage or 0.0) for plan in plans]
    return {name: cells for name, cells in columns.items() if today or name != "Closes"}


def changes(rollout: Rollout) -> Iterator[tuple[int, int, str]]:
    """Yield each phase's number, the position of a site that changes in it, and the change."""
    problem, before = rollout.phases[0].problem, rollout.phases[0].today
    was = options_of(before) if before else np.zeros(len(problem.site_ids), dtype=np.int64)
    today, sizes = was > 0, (None, *problem.size_ids)
    for number, plan in enumerate(rollout.phases, 1):
        now = options_of(plan)
        for site in np.flatnonzero(now != was).tolist():
            size = f", {sizes[now[site]]}" if len(sizes) > 2 else ""
            words = ("Opens again" if today[site] else "Opens") + size
            if was[site]:
                words = f"From {sizes[was[site]]} to {sizes[now[site]]}" if now[site] else "Closes"
            yield number, site, words
        was = now


def _beyond(sites: list[Id], others: list[Id]) -> list[Id]:
    known = set(others)
    return [site for site in sites if site not in known]
