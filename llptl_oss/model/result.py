"""What a solve returns."""

from dataclasses import dataclass
from typing import Literal

from llptl_heuristics.runtime.monitor import relative_gap
from llptl_oss.checks import Id
from llptl_oss.model.plan import Plan
from llptl_oss.model.run import Progress, Settings
from llptl_oss.model.text.notebook import result_html
from llptl_oss.model.text.summary import describe

Status = Literal["optimal", "feasible", "time_limit", "interrupted"]


@dataclass(frozen=True, repr=False)
class Result:
    """The best plan found, and a proved bound on the profit of any plan."""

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
    def gap(self) -> float:
        """(bound - profit) / |profit|: 0 when both are 0, infinite when only profit is."""
        return relative_gap(self.profit, self.bound)

    def summary(self) -> str:
        """Return the result in a few readable lines."""
        return describe(self)

    def _repr_html_(self) -> str:
        return result_html(self)

    def __repr__(self) -> str:
        return (
            f"<Result: {self.status}, profit {self.profit:,.2f}, bound {self.bound:,.2f}, "
            f"{len(self.open_sites):,} sites open>"
        )
