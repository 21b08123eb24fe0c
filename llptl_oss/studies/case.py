"""One case of a study: the part that runs on a worker."""

import math
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

from llptl_oss.checks import Id
from llptl_oss.errors import InputError, InputWarning
from llptl_oss.model.plan import Plan
from llptl_oss.territory.assumptions import Assumptions
from llptl_oss.territory.building.build import build_problem
from llptl_oss.territory.territory import Territory

NETWORK_FIGURES = ("coverage", "profit_today", "opened", "closed", "goal_value", "capital", "npv")


class Study(NamedTuple):
    """What all cases share."""

    territory: Territory
    options: dict[str, Any]
    """Keywords of `solve`."""


class Answer(NamedTuple):
    """How a case ended. With the status "refused" or "interrupted" there is no plan."""

    status: str
    profit: float = math.nan
    revenue: float = math.nan
    total_cost: float = math.nan
    bound: float = math.nan
    seconds: float = math.nan
    open_sites: list[Id] | None = None
    notes: tuple[str, ...] = ()
    """Warnings about the case, or why it was refused."""
    sizes: list[Id] | None = None
    """With capacity, those of the open sites in their order."""
    network: Mapping[str, float] = {}
    """Those of the `NETWORK_FIGURES` that the case has."""

    @property
    def value(self) -> float:
        """That of the goal, which the bound is on."""
        return self.network.get("goal_value", self.profit)

    @property
    def sizes_by_site(self) -> dict[Id, Id] | None:
        if self.open_sites is None or self.sizes is None:
            return None
        return dict(zip(self.open_sites, self.sizes, strict=True))


def solve_case(assumptions: Assumptions, study: Study) -> Answer:
    """Solve one case. Its warnings travel back in the answer, as a worker has no one to tell."""
    from llptl_oss.solving.solver import solve

    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            problem = build_problem(study.territory, assumptions, threads=study.options["threads"])
            result = solve(problem, **study.options)
    except InputError as error:
        return Answer("refused", notes=(str(error),))
    if result.status == "interrupted":
        return Answer("interrupted")
    return Answer(
        result.status,
        float(result.profit),
        float(result.revenue),
        result.cost,
        float(result.bound),
        result.seconds,
        result.open_sites,
        tuple(str(entry.message) for entry in caught if entry.category is InputWarning),
        list(result.sizes.values()) if problem.size_ids else None,
        network_figures(result.plan),
    )


def network_figures(plan: Plan) -> dict[str, float]:
    """Return a plan's coverage, its goal's value, and how it compares with today's network."""
    figures = {} if plan.coverage is None else {"coverage": plan.coverage}
    if plan.today:
        figures |= {"profit_today": float(plan.today.profit)}
        figures |= {"opened": len(plan.opened), "closed": len(plan.closed)}
    if plan.problem.goal != "profit":
        figures["goal_value"] = plan.goal_value
    if case := plan.business_case:
        figures |= {"capital": case.capital, "npv": case.npv}
    return figures
