"""A plan's tables, with the names and coordinates that its territory adds."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from llptl_heuristics.core.rules import of_plan
from llptl_oss.model.internals import ground_of, horizon_of, instance_of
from llptl_oss.model.plan import Plan
from llptl_oss.model.plan_internals import options_of

if TYPE_CHECKING:
    from llptl_oss.territory.territory import Territory

SWEPT = {
    "gamma": "Threshold (gamma)",
    "alpha": "Distance decay (alpha)",
    "xi": "Outside option (xi)",
    "cost": "Cost of a site",
    "min_sites": "Fewest sites",
    "max_sites": "Most sites",
    "budget": "Budget",
    "margin": "Margin per parcel",
    "outside_distance": "Outside distance",
    "max_new": "Most new sites",
    "cover": "Coverage required",
}
"""The columns of a sweep's table that may hold parameters, with their labels."""
ALWAYS_SHOWN = tuple(SWEPT)[:6]


class Tables(NamedTuple):
    sites: pd.DataFrame
    zones: pd.DataFrame
    choices: pd.DataFrame
    groups: pd.DataFrame | None


def tables_of(
    plan: Plan, territory: "Territory | None", groups: pd.DataFrame | None = None
) -> Tables:
    return Tables(site_table(plan, territory), zone_table(plan, territory), plan.choices, groups)


def site_table(plan: Plan, territory: "Territory | None") -> pd.DataFrame:
    """Return `plan.sites` with each site's status, and its name and place where known."""
    table, rules = plan.sites, instance_of(plan.problem).rules
    marks = [rules.required, rules.forbidden, ground_of(plan.problem).today]
    table.insert(2, "status", np.select(marks, ["required", "forbidden", "current"], "candidate"))
    table = table if territory is None else describe_sites(table, territory)
    if horizon_of(plan.problem):
        table["capital"] = of_plan(ground_of(plan.problem).capital, options_of(plan))
    later = ["change", "demand_today", "demand_added", "substitute", "max_cost", "fallbacks"]
    return _last(table, [*later, "capital"])


def describe_sites(table: pd.DataFrame, territory: "Territory") -> pd.DataFrame:
    """Add names and coordinates to a table with one row a site."""
    if territory.site_names is not None:
        table.insert(1, "name", list(territory.site_names))
    return _placed(table, territory.site_points, territory.geographic)


def zone_table(plan: Plan, territory: "Territory | None") -> pd.DataFrame:
    """Return `plan.zones` with each zone's place where known."""
    if territory is None:
        return plan.zones
    table = _placed(plan.zones, territory.zone_points, territory.geographic)
    return _last(table, ["covered", "nearest_site", "nearest_distance"])


def varied_parameters(table: pd.DataFrame) -> list[str]:
    """Return the columns of a sweep's table that take more than one value."""
    varied = [name for name in SWEPT if name in table and table[name].nunique() > 1]
    # A sweep over the exact number of sites moves both limits as one.
    return [name for name in varied if name != "min_sites" or "max_sites" not in varied]


def _last(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Spreadsheets refer to columns by position, so those that came later go after the others."""
    return table[sorted(table.columns, key=columns.__contains__)]


def _placed(table: pd.DataFrame, points: np.ndarray | None, geographic: bool) -> pd.DataFrame:
    if points is not None:
        table[["longitude", "latitude"] if geographic else ["x", "y"]] = points
    return table
