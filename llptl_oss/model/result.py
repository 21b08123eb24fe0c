"""What a solve returns."""

from dataclasses import dataclass
from typing import Literal

from llptl_oss.checks import Id
from llptl_oss.model.business_case import BusinessCase
from llptl_oss.model.plan import Plan
from llptl_oss.model.run import Progress, Settings, gap_between
from llptl_oss.model.text.notebook import result_html
from llptl_oss.model.text.summary import describe

Status = Literal["optimal", "feasible", "time_limit", "interrupted"]


@dataclass(frozen=True, repr=False)
class Result:
    """The best plan found, and a proved bound on the profit, or other goal, of any plan."""

    plan: Plan
    status: Status
    bound: float
    seconds: float
    history: tuple[Progress, ...]
    settings: Settings
    bound_from: str = "first bound"
    """The method that gave the bound."""

    @property
    def profit(self) -> float:
        """Recomputed from the plan, never read from a solver."""
        return self.plan.profit

    @property
    def revenue(self) -> float:
        return self.plan.revenue

    @property
    def cost(self) -> float:
        return self.plan.cost

    @property
    def open_sites(self) -> list[Id]:
        return self.plan.open_sites

    @property
    def sizes(self) -> dict[Id, Id]:
        """The size of each open site, by id. Empty if the problem has no capacity."""
        return self.plan.sizes

    @property
    def today(self) -> Plan | None:
        return self.plan.today

    @property
    def opened(self) -> list[Id]:
        return self.plan.opened

    @property
    def closed(self) -> list[Id]:
        return self.plan.closed

    @property
    def coverage(self) -> float | None:
        return self.plan.coverage

    @property
    def goal(self) -> str:
        return self.plan.problem.goal

    @property
    def goal_value(self) -> float:
        return self.plan.goal_value

    @property
    def business_case(self) -> BusinessCase | None:
        return self.plan.business_case

    @property
    def mean_distance(self) -> float | None:
        return self.plan.mean_distance

    @property
    def worst_distance(self) -> float | None:
        return self.plan.worst_distance

    @property
    def gap(self) -> float:
        """|bound - goal_value| / |goal_value|: 0 when both are 0, infinite when only that is."""
        return gap_between(self.goal_value, self.bound)

    def summary(self) -> str:
        """Return the result in a few readable lines."""
        return describe(self)

    def _repr_html_(self) -> str:
        return result_html(self)

    def __repr__(self) -> str:
        return (
            f"<Result: {self.status}, {self.goal} {self.goal_value:,.2f}, bound {self.bound:,.2f}, "
            f"{len(self.open_sites):,} sites open>"
        )
