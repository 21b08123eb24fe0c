"""A plan for lockers that fill up."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from llptl_heuristics.capacity.allocation import Allocation
from llptl_heuristics.capacity.room import Room
from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.rules import of_plan
from llptl_heuristics.runtime.arrays import FloatArray, PlanArray
from llptl_oss.checks import Id
from llptl_oss.model.appraisal import Appraisal
from llptl_oss.model.internals import room_for
from llptl_oss.model.plan import Plan
from llptl_oss.model.problem import Problem
from llptl_oss.model.sized import appraisal
from llptl_oss.model.sized.service import Service, service
from llptl_oss.model.sizes import Sizes

if TYPE_CHECKING:
    import pandas as pd

_TRACE = 1e-8
"""Scoring leaves traces of offers that are not in the best mix, below this part of a load."""


class SizedPlan(Plan):
    """Open sites with their sizes. Over the period each zone sees the best mix of offers that fits.

    Shares and probabilities are averages over that mix.
    """

    def __init__(
        self,
        problem: Problem,
        sizes: Sizes,
        plan: PlanArray,
        allocation: Allocation | None = None,
        lists: Instance | None = None,
    ) -> None:
        super().__init__(problem, plan > 0, True, None, lists)
        self._sizes, self._plan = sizes, plan
        self._costs = np.where(plan > 0, of_plan(self._instance.cost, plan), problem.cost)
        self._allocation = allocation or Allocation(self._instance, self._room, plan).completed()
        self._allocation.stop()

    @cached_property
    def _room(self) -> Room:
        return room_for(self._problem, self._sizes)

    @property
    def _scored(self) -> tuple[Instance, Room, Allocation]:
        return self._instance, self._room, self._allocation

    @property
    def sizes(self) -> dict[Id, Id]:
        chosen = (self._sizes.ids[size - 1] for size in self._plan[self._is_open])
        return dict(zip(self.open_sites, chosen, strict=True))

    @property
    def revenue(self) -> float:
        return self._allocation.revenue

    @property
    def full_sites(self) -> list[Id]:
        return self._ids(self._service.is_full)

    @property
    def demand_lost(self) -> float:
        lost = float(self._problem.demand @ (super()._shares - self._shares))
        return max(0.0, lost) if self.full_sites else 0.0

    def _own_figures(self) -> "pd.DataFrame":
        """In `Plan.sites`, `demand` is the load, and these columns are added.

        size, capacity: As built.
        use: The load as a part of the capacity.
        turned_away: How many more parcels a full site would get if no site could fill up.
        share_turned_away: That as a part of all who would then choose the site.
        value_of_room: What room for one more parcel would earn, at the margin.

        They are missing for a closed site, whose `cost` is that of its cheapest size.
        What a site adds and is worth takes more scorings, and is missing for a large plan.
        """
        import pandas as pd

        table, sizes = super()._own_figures(), self.sizes
        table["size"] = pd.Series(
            [sizes.get(site) for site in self._problem.site_ids], dtype=object
        )
        table["cost"] = np.where(self._sizes.offered.any(axis=1), table["cost"], np.nan)
        capacity = of_plan(self._sizes.capacity, self._plan - 1)
        use = np.divide(
            table["demand"].to_numpy(), capacity, out=np.ones_like(capacity), where=capacity > 0
        )
        full = self._service.is_full
        columns = {"capacity": capacity, "use": np.where(full, 1.0, use), **self._shortage}
        for name, values in columns.items():
            table[name] = np.where(self._is_open, values, np.nan)
        return table

    def _choices(self) -> "pd.DataFrame":
        table, (zone, site, _) = super()._choices(), self._uses
        time = self._service.time[zone, site] if len(zone) else np.zeros(0)
        table["time_offered"] = np.where(time > 1 - 1e-7, 1.0, time)
        return table

    @property
    def _shares(self) -> FloatArray:
        return np.asarray(self._service.share.sum(axis=1), dtype=np.float64)

    @cached_property
    def _service(self) -> Service:
        return service(self._instance, self._allocation.room, self._allocation)

    @cached_property
    def _uses(self) -> tuple[np.ndarray, np.ndarray, FloatArray]:
        share, demand = self._service.share.tocoo(), self._problem.demand
        zone, site = share.row, share.col
        time = self._service.time[zone, site] if len(zone) else np.zeros(0)
        matters = demand[zone] * share.data > _TRACE * self._service.load[site]
        used = np.flatnonzero((share.data > 0) & (matters | (time > 1e-4)))
        used = used[np.lexsort((-share.data[used], zone[used]))]
        return zone[used], site[used], share.data[used]

    @cached_property
    def _turned_away(self) -> tuple[FloatArray, FloatArray]:
        return appraisal.turned_away(self._instance, self._room, self._plan, self._service)

    @cached_property
    def _shortage(self) -> dict[str, FloatArray]:
        return {
            "turned_away": self._turned_away[0],
            "share_turned_away": self._turned_away[1],
            "value_of_room": appraisal.value_of_room(*self._scored, self._service.is_full),
        }

    def _appraised_on(self, instance: Instance) -> Appraisal:
        return appraisal.appraise(instance, self._room, self._allocation, self._service)

    def _scored_like(self, plan: PlanArray) -> Plan:
        plan = appraisal.fitting_sizes(self._instance, self._room, self._sizes.offered, plan)
        return SizedPlan(self._problem, self._sizes, plan)


def at_other_costs(plan: SizedPlan, problem: Problem, sizes: Sizes) -> SizedPlan:
    """Return the plan in a problem that differs only in its costs, without scoring it again."""
    return SizedPlan(problem, sizes, plan._plan, plan._allocation)


def room_figures(plan: SizedPlan) -> tuple[FloatArray, float]:
    """Return each site's `share_turned_away`, and the most that an unfinished scoring could add."""
    return plan._turned_away[1], plan._allocation.ceiling - plan._allocation.profit


def loads(plan: Plan) -> "pd.DataFrame":
    """Return the columns of `Plan.sites` that take no further scoring."""
    import pandas as pd

    assert isinstance(plan, SizedPlan)
    ids, sizes = plan.problem.site_ids, plan.sizes
    columns = {"site": ids, "size": pd.Series([*map(sizes.get, ids)], dtype=object)}
    figures = plan._service.load, plan._turned_away[0], plan._by_site(plan._instance.value)
    return pd.DataFrame(
        columns | dict(zip(("demand", "turned_away", "revenue"), figures, strict=True))
    )
