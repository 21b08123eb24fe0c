"""What a set of open sites earns, in total and by zone and site."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.offers import best_offers, revenue_of
from llptl_heuristics.core.rules import of_plan
from llptl_heuristics.cpsat.zone_solver import ZoneSolver
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, PlanArray
from llptl_oss.checks import Id
from llptl_oss.model.access import Nearest, mean_and_worst
from llptl_oss.model.appraisal import Appraisal, appraise, fallbacks_among
from llptl_oss.model.business_case import BusinessCase
from llptl_oss.model.internals import (
    access_of,
    coverage_of,
    dominance_of,
    ground_of,
    horizon_of,
    instance_of,
    mixed_rows,
    rules_broken_by,
    segmentation_of,
    today_of,
    zone_ids_of,
)
from llptl_oss.model.problem import Problem
from llptl_oss.model.segments import TOTALS
from llptl_oss.model.variants import for_swaps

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
        _lists: Instance | None = None,
    ) -> None:
        """A solve passes its zone solver, and its lists, which may lack the closed sites."""
        self._problem = problem
        self._is_open, self._plan, self._costs = is_open, is_open.astype(np.int64), problem.cost
        self._instance = instance_of(problem, restricted)
        lists = _lists or self._instance
        if (pairs := dominance_of(problem)) is None:
            self._weight, used = best_offers(lists, is_open)
        else:
            solver = _zone_solver or ZoneSolver(lists, pairs, always=False)
            self._weight, used = solver.best_offers(is_open)
        at = np.flatnonzero(used)
        self._used = np.searchsorted(at, lists.zone_start), lists.site[at], lists.attraction[at]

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
        return self._ids(self._is_open)

    @cached_property
    def today(self) -> "Plan | None":
        """Today's network, scored in the same way. None if the problem has none."""
        return self._scored_like(today_of(self._problem)) if self._problem.today else None

    @property
    def opened(self) -> list[Id]:
        """Ids of the open sites that are not open today."""
        return self._ids(self._is_open & (today_of(self._problem) == 0))

    @property
    def closed(self) -> list[Id]:
        """Ids of today's sites that this plan closes."""
        return self._ids(~self._is_open & (today_of(self._problem) != 0))

    @property
    def coverage(self) -> float | None:
        """The share of demand with an open site near it. None if no distance is given for that."""
        rule = coverage_of(self._problem)
        return rule.met_by(self._plan) if rule else None

    @property
    def mean_distance(self) -> float | None:
        """To the nearest open site, weighted by demand. None if the problem has no distances."""
        return self._distances and self._distances[0]

    @property
    def worst_distance(self) -> float | None:
        """The longest such distance of a zone with demand."""
        return self._distances and self._distances[1]

    @property
    def business_case(self) -> BusinessCase | None:
        """Its capital, net present value, payback and cash by year. None without `years`."""
        return business_case_of([self])

    @property
    def goal_value(self) -> float:
        """Its profit, net present value, coverage or mean distance, as the problem's goal is."""
        return goal_value_of([self])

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
        """One row a zone: zone, demand, share, demand_won, revenue, sites_used.

        With a coverage distance, `covered` is the part of its demand that has an open site so near.
        Where distances are known, there are also `nearest_site` and `nearest_distance`.
        """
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
        if coverage := coverage_of(self._problem):
            table["covered"] = coverage.covered(self._plan).astype(np.float64)
        if access_of(self._problem):
            distance, site = self._nearest
            ids = np.array([*self._problem.site_ids, None], dtype=object)
            table["nearest_site"] = pd.Series(
                ids[np.where(distance < np.inf, site, -1)], dtype=object
            )
            table["nearest_distance"] = np.where(distance < np.inf, distance, np.nan)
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
        """One row a site: site, open, cost, demand, revenue, and these.

        change, demand_today: "opened", "closed" or "kept"; and its parcels in today's network.
        loss_if_closed, demand_added: The profit and the parcels lost by closing that site alone.
        substitute: The closed site that would best take its place within the rules, if any would.
        max_cost: The site's cost at which that step would earn as much as the plan.
        fallbacks: The best three substitutes in words, each with how far away it is.

        The last five are missing for a closed site, and the last three for one that cannot close.
        """
        import pandas as pd

        worth, ids = self._appraisal, np.array([*self._problem.site_ids, None], dtype=object)
        state = (self._is_open + 2 * (today_of(self._problem) != 0)) * bool(self.today)
        return self._own_figures().assign(
            change=pd.Series(np.array([None, "opened", "closed", "kept"])[state], dtype=object),
            demand_today=site_demand(self.today) if self.today else np.nan,
            demand_added=np.where(self._is_open, worth.parcels, np.nan),
            substitute=pd.Series(ids[worth.substitutes[:, 0]], dtype=object),
            max_cost=worth.most_cost,
            fallbacks=pd.Series(
                [
                    ", ".join(f"{ids[other]}{away}" for other, away in own) or None
                    for own in fallbacks_of(self)
                ],
                dtype=object,
            ),
        )

    def _own_figures(self) -> "pd.DataFrame":
        import pandas as pd

        lost = self._appraisal.revenue - self._costs
        return pd.DataFrame(
            {
                "site": self._problem.site_ids,
                "open": self._is_open,
                "cost": self._costs,
                "demand": site_demand(self),
                "revenue": self._by_site(self._instance.value),
                "loss_if_closed": np.where(self._is_open, lost, np.nan),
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
        start, site, attraction = self._used
        zone = np.repeat(np.arange(len(self._weight)), np.diff(start))
        return zone, site, attraction / (1.0 + self._weight[zone])

    @cached_property
    def _appraisal(self) -> Appraisal:
        return self._appraised(np.zeros_like(self._is_open))

    def _appraised(self, skipped: BoolArray) -> Appraisal:
        """No substitutes are sought for the skipped sites."""
        instance, one_off, factor = for_swaps(self._problem, self._instance)
        if skipped.any():
            allowed = instance.rules.allowed.copy()
            allowed[skipped, 0] = False
            instance = instance._replace(rules=instance.rules.allowing(allowed))
        worth = self._appraised_on(instance)
        return worth._replace(most_cost=factor * (worth.most_cost - of_plan(one_off, self._plan)))

    def _appraised_on(self, instance: Instance) -> Appraisal:
        return appraise(instance, self._plan, self._problem.demand, dominance_of(self._problem))

    @cached_property
    def _nearest(self) -> Nearest:
        access = access_of(self._problem)
        assert access is not None
        return access.nearest(of_plan(ground_of(self._problem).serves, self._plan))

    @cached_property
    def _counted(self) -> FloatArray:
        """The demand that counts in distances: not that from which no way leads to any site."""
        access, demand = access_of(self._problem), self._problem.demand
        if access is None or self._nearest.distance.max() < np.inf:
            return demand
        return demand * (access.nearest(np.ones_like(self._is_open)).distance < np.inf)

    @cached_property
    def _distances(self) -> tuple[float, float] | None:
        if access_of(self._problem) is None:
            return None
        return mean_and_worst(self._nearest.distance, self._counted)

    def _by_site(self, by_zone: FloatArray) -> FloatArray:
        zone, site, probability = self._uses
        return np.bincount(site, by_zone[zone] * probability, len(self._plan)).astype(np.float64)

    def _scored_like(self, plan: PlanArray) -> "Plan":
        return Plan(self._problem, plan > 0, self.restricted)

    def _ids(self, sites: BoolArray) -> list[Id]:
        return [self._problem.site_ids[site] for site in np.flatnonzero(sites)]

    def __repr__(self) -> str:
        return f"<Plan: {int(self._is_open.sum()):,} sites open, profit {self.profit:,.2f}>"


def business_case_of(phases: Sequence[Plan]) -> BusinessCase | None:
    """Return that of one plan, or of a roll-out. This is not public."""
    if (horizon := horizon_of(phases[0].problem)) is None:
        return None

    def against_today(plan: Plan) -> tuple[float, float, float]:
        revenue, cost = (plan.today.revenue, plan.today.cost) if plan.today else (0.0, 0.0)
        capital = math.fsum(of_plan(ground_of(plan.problem).capital, plan._plan))
        return plan.revenue - revenue, plan.cost - cost, capital

    return horizon.case(*np.array([*map(against_today, phases)]).T)


def goal_value_of(phases: Sequence[Plan]) -> float:
    """A roll-out's profits are added up, and its coverage or distance averaged. Not public."""
    if (goal := phases[0].problem.goal) == "profit":
        return float(sum(plan.profit for plan in phases))
    if goal == "npv" and (case := business_case_of(phases)):
        return case.npv
    name = "coverage" if goal == "coverage" else "mean_distance"
    return float(sum(getattr(plan, name) for plan in phases) / len(phases))


def fallbacks_of(plan: Plan) -> list[list[tuple[int, str]]]:
    """This is not public."""
    return fallbacks_among(ground_of(plan.problem), plan._appraisal.substitutes)


def site_demand(plan: Plan) -> FloatArray:
    """Return the parcels that each site wins. This is not public."""
    return plan._by_site(plan.problem.demand)
