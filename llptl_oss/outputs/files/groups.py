"""A plan's figures summed by a column of the sites or the zones."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from llptl_oss.errors import InputError
from llptl_oss.model.access import DistanceTable, distance_text, mean_and_worst
from llptl_oss.model.internals import coverage_of, instance_of, labels_of, segmentation_of
from llptl_oss.model.plan import Plan
from llptl_oss.model.plan_internals import (
    counted_demand,
    nearest_of,
    open_mask,
    options_of,
    site_money,
    zone_shares,
)
from llptl_oss.model.rules.coverage import share_text
from llptl_oss.model.rules.rule import named
from llptl_oss.model.text import network_wording, wording
from llptl_oss.territory.building.attraction import straight_lines
from llptl_oss.territory.site_limits import column_named, spelt_alike
from llptl_oss.territory.territory import Territory

_EMPTY, _UNREACHED = "(empty)", "(out of reach)"
_HEADINGS = {"sites": "Sites", "parcels": "Parcels", "revenue": "Revenue", "cost": "Cost"}


def labels_in(
    territory: Territory | None, column: str
) -> tuple[list[str] | None, list[str] | None]:
    """Return the group of each site and of each zone, or None for a table without the column."""
    sites = (territory and territory.site_columns) or {}
    table = territory and territory.zone_table
    zones = {each.header: each for each in table.columns} if table else {}
    site, zone = column_named(sites, column), column_named(zones, column)
    if site is None and zone is None:
        has = f"The sites have {named([*sites], 20)}; the zones {named([*zones], 20)}."
        has = has if sites else "They were not read from files."
        raise InputError(f"--summary-by: no sites or zones have a column {column!r}. {has}")
    own = [] if site is None else [*sites[site]]
    cells = spelt_alike(own + ([] if zone is None else zones[zone].text.to_pylist()))
    cells = [cell or _EMPTY for cell in cells]
    return cells[: len(own)] or None, cells[len(own) :] or None


def group_table(plan: Plan, territory: Territory | None, column: str) -> pd.DataFrame:
    """Return a row for each value of the column, with today's figures after the plan's."""
    of_site, of_zone = labels_in(territory, column)
    assert territory is not None
    placed = of_site or np.array([*(of_zone or ()), _UNREACHED])[_nearest_zones(territory)].tolist()
    names = pd.Index(sorted({*placed, *(of_zone or ())}, key=_in_order))
    zone = None if of_zone is None else names.get_indexer(pd.Index(of_zone))
    site = names.get_indexer(pd.Index(placed))
    if zone is not None and (rows := segmentation_of(plan.problem)):
        zone = zone[rows.zone]
    figures = _figures(plan, site, zone, len(names), by_site=of_site is not None)
    if plan.today:
        then = _figures(plan.today, site, zone, len(names), by_site=of_site is not None)
        figures |= {f"{name}_today": values for name, values in then.items() if name != "demand"}
    return pd.DataFrame({"group" if column in figures else column: names} | figures)


def group_columns(table: pd.DataFrame, plan: Plan) -> dict[str, list[str]]:
    """Return the table as columns of text, with today's figure before an arrow."""
    unit, money = labels_of(plan.problem).distance_unit, wording.rounding(plan)
    decimals = {"sites": 0, "parcels": network_wording.parcel_decimals(plan)}

    def text(name: str, value: float) -> str:
        if pd.isna(value):
            return "–"
        if name in _HEADINGS:
            return wording.amount(value, decimals.get(name, money))
        return share_text(value) if name == "coverage" else distance_text(value, unit)

    headings = _HEADINGS | {"coverage": network_wording.coverage_label(plan)}
    columns = {f"{table.columns[0]} ": table.iloc[:, 0].tolist()}
    for name, heading in (headings | {"mean_distance": "Mean distance"}).items():
        if own := [each for each in (f"{name}_today", name) if each in table.columns[1:]]:
            rows = table[own].itertuples(index=False)
            columns[heading] = [" → ".join(text(name, value) for value in row) for row in rows]
    return columns


def _figures(
    plan: Plan, site: np.ndarray, zone: np.ndarray | None, count: int, *, by_site: bool
) -> dict[str, Any]:
    """Revenue and parcels go by the site that wins them, if the sites have the column."""
    (parcels, revenue, cost), demand = site_money(plan), plan.problem.demand
    owner = site
    if zone is not None and not by_site:
        won, owner = zone_shares(plan), zone
        parcels, revenue = demand * won, instance_of(plan.problem).value * won
    figures: dict[str, Any] = {
        "sites": np.bincount(site[open_mask(plan)], minlength=count),
        "parcels": np.bincount(owner, parcels, count),
        "revenue": np.bincount(owner, revenue, count),
        "cost": np.bincount(site, cost, count),
    }
    if zone is None:
        return figures
    figures["demand"] = total = np.bincount(zone, demand, count)
    if coverage := coverage_of(plan.problem):
        covered = np.bincount(zone, demand * coverage.covered(options_of(plan)), count)
        figures["coverage"] = covered / np.where(total > 0, total, np.nan)
    members = np.split(np.argsort(zone), np.cumsum(np.bincount(zone, minlength=count))[:-1])
    distance, weight = nearest_of(plan).distance, counted_demand(plan)
    both = np.array([mean_and_worst(distance[rows], weight[rows]) for rows in members])
    figures["mean_distance"], figures["worst_distance"] = np.where(both < np.inf, both, np.nan).T
    return figures


def _nearest_zones(territory: Territory) -> np.ndarray:
    """A site with no pair in a table of distances gets the number after the last zone's."""
    if (table := territory.site_distances) is not None:
        pairs, every = (table.locker, table.zone, table.distance), territory.demand >= 0
        return DistanceTable(pairs, len(territory.site_ids), every).nearest(every).site
    assert territory.zone_points is not None
    swapped = replace(territory, zone_points=territory.site_points)
    return straight_lines(swapped, territory.zone_points).nearest()[1]


def _in_order(name: str) -> tuple[bool, int, str]:
    """District 10 comes after district 9."""
    return name in (_EMPTY, _UNREACHED), len(name) if name.isdigit() else 1000, name.casefold()
