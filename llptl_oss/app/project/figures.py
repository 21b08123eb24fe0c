"""A plan's headline figures, and how they differ from another's."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from llptl_oss.app.project.scenario import Sites
from llptl_oss.app.project.scoring import Scored, sites_of
from llptl_oss.model.access import distance_text
from llptl_oss.model.internals import labels_of
from llptl_oss.model.plan import site_demand
from llptl_oss.model.plan_internals import open_mask
from llptl_oss.model.rules.coverage import share_text
from llptl_oss.model.text import case_wording, network_wording, wording
from llptl_oss.territory.territory import Territory


class Figure(NamedTuple):
    value: float
    text: str
    unit: str = ""
    amount: Callable[[float], str] | None = None
    """How a difference is written, if one means anything."""
    sense: int = 0
    """1 if more is better, and -1 if less is."""


class Difference(NamedTuple):
    text: str = ""
    sense: int = 0
    """1 for the better, and -1 for the worse."""


class Locker(NamedTuple):
    name: str
    parcels: float
    point: np.ndarray | None


class Shift(NamedTuple):
    """What became of one locker."""

    site: str
    name: str
    event: str
    parcels: Difference


class Figures(NamedTuple):
    totals: dict[str, Figure]
    sites: Sites
    lockers: dict[str, Locker]
    is_geographic: bool

    def differences(self, other: "Figures") -> dict[str, Difference]:
        """Figures in different units, or of coverage at different distances, have none."""
        return {
            label: _difference(own, own.value - theirs.value)
            for label, own in self.totals.items()
            if (theirs := other.totals.get(label)) and theirs.unit == own.unit
        }

    def shifts(self, other: "Figures") -> list[Shift]:
        """Return those that open, close or are resized, and then the largest gains and losses."""
        found = []
        for site, locker in (other.lockers | self.lockers).items():
            now, then = (each.lockers.get(site, Locker("", 0.0, None)) for each in (self, other))
            size, was = self.sites.get(site), other.sites.get(site)
            event = "closed" if size is None else "opened" if was is None else size * (size != was)
            change = _difference(self.totals["Parcels"], more := now.parcels - then.parcels)
            if event or change.text:
                found.append((not event, -abs(more), Shift(site, locker.name, event, change)))
        return [shift for *_, shift in sorted(found)]


def figures_of(scored: Scored) -> Figures:
    plan, territory = scored.plan, scored.territory
    labels, money = (
        labels_of(plan.problem),
        partial(wording.amount, decimals=wording.rounding(plan)),
    )
    parcels = partial(wording.amount, decimals=network_wording.parcel_decimals(plan))
    far = partial(distance_text, unit=labels.distance_unit)
    per, once = network_wording.money_unit(plan).strip(), labels.currency or ""

    def figure(value: float, amount: Callable[[float], str], unit: str, sense: int) -> Figure:
        return Figure(value, amount(value), unit, amount, sense)

    totals = {
        "Profit": figure(plan.profit, money, per, 1),
        "Parcels": figure(
            wording.demand_won(plan), parcels, network_wording.per_period(plan).strip(), 1
        ),
        "Open sites": figure(len(plan.open_sites), "{:,}".format, "", 0),
    }
    if (share := plan.coverage) is not None:
        near, points = network_wording.coverage_label(plan).lower(), lambda n: f"{100 * n:.1f} pts"
        totals["Coverage"] = Figure(share, share_text(share), near, points, 1)
    if plan.mean_distance is not None:
        totals["Mean distance"] = figure(plan.mean_distance, far, "", -1)
    totals |= {
        "Revenue": figure(plan.revenue, money, per, 1),
        "Cost": figure(plan.cost, money, per, -1),
    }
    if case := plan.business_case:
        years = f"{once} over {wording.count_text(len(case.years), 'year')}".strip()
        totals["Net present value"] = figure(case.npv, money, years, 1)
        totals["Capital"] = figure(case.capital, money, once, -1)
        totals["Payback"] = Figure(math.nan, case_wording.payback_text(case))
    demand, points_of = site_demand(plan), territory.site_points
    lockers = {
        str(territory.site_ids[place]): Locker(
            name_of(territory, place),
            float(demand[place]),
            None if points_of is None else points_of[place],
        )
        for place in np.flatnonzero(open_mask(plan)).tolist()
    }
    return Figures(totals, sites_of(plan), lockers, territory.geographic)


def name_of(territory: Territory, place: int) -> str:
    names, site = territory.site_names, territory.site_ids[place]
    return (names and names[place]) or f"Site {site}"


def _difference(figure: Figure, more: float) -> Difference:
    """One that would be written as 0 is none."""
    if figure.amount is None or not math.isfinite(more):
        return Difference()
    if (
        not any(digit in (text := figure.amount(abs(more))) for digit in "123456789")
        or abs(more) < 1e-12
    ):
        return Difference()
    return Difference(f"{'+' if more > 0 else '−'}{text}", figure.sense * (1 if more > 0 else -1))
