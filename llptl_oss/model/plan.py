"""What a set of open sites earns, in total and by zone and site."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from llptl_heuristics.core.marginals import closing_losses
from llptl_heuristics.core.offers import best_offers, revenue_of
from llptl_heuristics.cpsat.zone_solver import ZoneSolver
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_oss.checks import Id
from llptl_oss.model.problem import (
    Problem,
    dominance_of,
    instance_of,
    mixed_rows,
    rules_broken_by,
    segmentation_of,
    zone_ids_of,
)
from llptl_oss.model.segments import TOTALS

if TYPE_CHECKING:
    import pandas as pd


class Plan:
    """A set of open sites with each zone given its best offer. Made by `evaluate` and `solve`."""

    def __init__(
        self,
        problem: Problem,
        is_open: BoolArray,
        restricted: bool,
        _zone_solver: ZoneSolver | None = None,
    ) -> None:
        self._problem = problem
        self._is_open, self._plan, self._costs = is_open, is_open.astype(np.int64), problem.cost
        self._instance = instance_of(problem, restricted)
        if (pairs := dominance_of(problem)) is None:
            self._weight, used = best_offers(self._instance, is_open)
        else:  # a solve passes its own zone solver, which has this plan's offers cached
            solver = _zone_solver or ZoneSolver(self._instance, pairs, always=False)
            self._weight, used = solver.best_offers(is_open)
        self._used_pairs = np.flatnonzero(used)

    @property
    def problem(self) -> Problem:
        return self._problem

    @property
    def restricted(self) -> bool:
        """Whether zones were offered their best subset, rather than every open site."""
        return self._instance.choice.restricted

    @property
    def open_sites(self) -> list[Id]:
        """Ids of the open sites, in the problem's order."""
        return [self._problem.site_ids[site] for site in np.flatnonzero(self._is_open)]

    @property
    def sizes(self) -> dict[Id, Id]:
        """The size of each open site, by id. Empty if the problem has no capacity."""
        return {}

    @property
    def full_sites(self) -> list[Id]:
        """Ids of the open sites that have no room to spare."""
        return []

    @property
    def demand_lost(self) -> float:
        """How many more parcels the open sites would win if none could fill up."""
        return 0.0

    @property
    def revenue(self) -> float:
        return revenue_of(self._instance, self._weight)

    @property
    def cost(self) -> float:
        return float(self._costs[self._is_open].sum())

    @property
    def profit(self) -> float:
        return self.revenue - self.cost

    @property
    def broken_rules(self) -> list[str]:
        """The problem's rules that this plan breaks, in words. Empty for a solver's plan."""
        return rules_broken_by(self._problem, self._plan)

    @property
    def zones(self) -> "pd.DataFrame":
        """One row a zone: zone, demand, share, demand_won, revenue, sites_used."""
        import pandas as pd

        share, rows = self._shares, mixed_rows(self._problem)
        table = pd.DataFrame(
            {
                "zone": self._problem.zone_ids,
                "demand": self._problem.demand,
                "share": share,
                "demand_won": self._problem.demand * share,
                "revenue": self._instance.value * share,
                "sites_used": np.bincount(self._uses[0], minlength=len(share)),
            }
        )
        return rows.zones(table, rows.choices(self._choices())) if rows else table

    @property
    def segments(self) -> "pd.DataFrame":
        """One row a segment, if there are any: segment, demand, share_won, demand_won, revenue."""
        import pandas as pd

        rows = segmentation_of(self._problem)
        totals = rows.totals(self._shares, self._problem.margin) if rows else None
        return pd.DataFrame(totals, columns=list(TOTALS))

    @property
    def sites(self) -> "pd.DataFrame":
        """One row a site: site, open, cost, demand, revenue, loss_if_closed.

        `loss_if_closed` is the profit lost by closing that site alone; NaN for a closed site.
        """
        import pandas as pd

        zone, site, probability = self._uses
        count = len(self._is_open)
        return pd.DataFrame(
            {
                "site": self._problem.site_ids,
                "open": self._is_open,
                "cost": self._costs,
                "demand": np.bincount(site, self._problem.demand[zone] * probability, count),
                "revenue": np.bincount(site, self._instance.value[zone] * probability, count),
                "loss_if_closed": self._closing_losses,
            }
        )

    @property
    def choices(self) -> "pd.DataFrame":
        """One row for each site that a zone uses: zone, site, probability, demand.

        With capacity, `time_offered` is the part of the period for which it is offered the site.
        """
        import pandas as pd

        rows = mixed_rows(self._problem)
        table = rows.choices(self._choices()) if rows else self._choices()
        return table.assign(
            zone=pd.Index(zone_ids_of(self._problem))[table["zone"]],
            site=pd.Index(self._problem.site_ids)[table["site"]],
        )

    def _choices(self) -> "pd.DataFrame":
        """Return `choices` for the problem's rows, with positions in place of ids."""
        import pandas as pd

        zone, site, probability = self._uses
        demand = self._problem.demand[zone] * probability
        return pd.DataFrame(
            {"zone": zone, "site": site, "probability": probability, "demand": demand}
        )

    @property
    def _shares(self) -> FloatArray:
        return self._weight / (1.0 + self._weight)

    @cached_property
    def _uses(self) -> tuple[np.ndarray, np.ndarray, FloatArray]:
        """The zone, the site and the choice probability of each pair in use."""
        instance, pairs = self._instance, self._used_pairs
        zone = np.searchsorted(instance.zone_start, pairs, side="right") - 1
        return zone, instance.site[pairs], instance.attraction[pairs] / (1.0 + self._weight[zone])

    @cached_property
    def _closing_losses(self) -> FloatArray:
        if (pairs := dominance_of(self._problem)) is None:
            lost = closing_losses(self._instance, self._is_open)
        else:
            lost = ZoneSolver(self._instance, pairs, always=False).closing_losses(self._is_open)
        return np.where(self._is_open, lost - self._costs, np.nan)

    def __repr__(self) -> str:
        return f"<Plan: {int(self._is_open.sum()):,} sites open, profit {self.profit:,.2f}>"


def open_mask(plan: Plan) -> BoolArray:
    """Return which sites a plan opens, not to be changed. This is not public."""
    return plan._is_open


def zone_shares(plan: Plan) -> FloatArray:
    """Return the share that a plan wins in each row of its problem. This is not public."""
    return plan._shares
