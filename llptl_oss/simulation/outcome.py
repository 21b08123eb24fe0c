"""What a simulation found, by locker and by month, beside what the plan promised."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.model.plan import Plan
from llptl_oss.model.plan_internals import open_mask
from llptl_oss.model.sized.sized_plan import loads
from llptl_oss.model.text import wording
from llptl_oss.outputs.files import plan_tables, record
from llptl_oss.simulation.summary import describe
from llptl_oss.territory.assumptions import Assumptions
from llptl_oss.territory.territory import Territory
from llptl_oss.territory.turnover.rhythm import WEEKDAYS, weekday_of

FORMAT_VERSION = 1
_OF_THE_PLAN = ("open_sites", "sizes", "parameters", "notes", "versions")


class Tally(NamedTuple):
    dates: np.ndarray
    rounds: int
    """How many times these dates were played."""
    totals: FloatArray
    """The parcels taken, the first choices, those of them refused, and the revenue.

    Each is dates × open sites, on average over the rounds.
    """


class Simulation:
    """Figures are for the period of demand, as the plan's are, except in the tables by month.

    A parcel is turned away by the locker that it would have chosen had none been full. It may still
    go to another.
    """

    def __init__(
        self,
        plan: Plan,
        territory: Territory,
        assumptions: Assumptions,
        compartments: list[int],
        tally: Tally,
    ) -> None:
        assert territory.turnover is not None
        self.plan, self.territory, self._assumptions = plan, territory, assumptions
        self._compartments, self._tally = compartments, tally
        self._is_dated = territory.turnover.rhythm.is_dated
        self._per_period = territory.turnover.period_days / len(tally.dates)
        totals = (tally.totals.sum(axis=(1, 2)) * self._per_period).tolist()
        self.demand_won, self._first_choices, self.turned_away, self.revenue = totals
        self.profit = self.revenue - plan.cost

    def __repr__(self) -> str:
        return f"<Simulation: profit {self.profit:,.2f}, promised {self.plan.profit:,.2f}>"

    @cached_property
    def promised(self) -> dict[str, float]:
        """The plan's own figures."""
        return {
            "revenue": float(self.plan.revenue),
            "profit": float(self.plan.profit),
            "demand_won": wording.demand_won(self.plan),
            "turned_away": float(self._promised_sites["turned_away"].sum()),
        }

    @property
    def sites(self) -> pd.DataFrame:
        """One row an open site, with the plan's own figures in the columns `promised_...`."""
        own, tally = self._promised_sites, self._tally
        table = own[[name for name in ("site", "name", "size") if name in own]].assign(
            compartments=self._compartments,
            **_figures(*tally.totals.sum(axis=1) * self._per_period),
            **{f"promised_{name}": own[name] for name in ("demand", "turned_away", "revenue")},
        )
        return table.join(own[own.columns.intersection(["longitude", "latitude", "x", "y"])])

    @property
    def months(self) -> pd.DataFrame:
        """One row a month, with its totals for the whole network."""
        labels, days, sums = self._by_month
        return pd.DataFrame({"month": labels, "days": days, **_figures(*sums.sum(axis=2))})

    @property
    def site_months(self) -> pd.DataFrame:
        """One row for each open site and month."""
        labels, _, sums = self._by_month
        rows = pd.MultiIndex.from_product([self.plan.open_sites, labels], names=["site", "month"])
        return pd.DataFrame(_figures(*(each.T.ravel() for each in sums)), rows).reset_index()

    @property
    def weekdays(self) -> pd.DataFrame:
        """One row a weekday, with the network's figures on an average one."""
        weekday = weekday_of(self._tally.dates)
        days = np.bincount(weekday, minlength=7).clip(1)
        means = (np.bincount(weekday, each, 7) / days for each in self._tally.totals.sum(axis=2))
        return pd.DataFrame({"weekday": WEEKDAYS, **_figures(*means)})

    def summary(self) -> str:
        """Describe the outcome in a few lines."""
        return describe(self.to_record(), self.sites, self.plan)

    def to_record(self) -> dict[str, Any]:
        """Return the outcome as an object that is strict JSON."""
        of_plan = record.to_record(self.plan, self.territory, self._assumptions)
        return {
            "format_version": FORMAT_VERSION,
            "revenue": self.revenue,
            "profit": self.profit,
            "cost": self.plan.cost,
            "demand": of_plan["demand"],
            "demand_won": self.demand_won,
            "turned_away": self.turned_away,
            "share_turned_away": self.turned_away / (self._first_choices or 1),
            "promised": self.promised,
            "days": len(self._tally.dates),
            "rounds": self._tally.rounds,
            "has_seasons": self._is_dated,
            "months": self.months.to_dict("records"),
            **{name: of_plan[name] for name in _OF_THE_PLAN},
        }

    @cached_property
    def _promised_sites(self) -> pd.DataFrame:
        table = plan_tables.describe_sites(loads(self.plan), self.territory)
        return table[open_mask(self.plan)].reset_index(drop=True)

    @cached_property
    def _by_month(self) -> tuple[list[str], np.ndarray, FloatArray]:
        """The months, their days, and their totals by site."""
        months = self._tally.dates.astype("datetime64[M]")
        months, first, days = np.unique(months, return_index=True, return_counts=True)
        labels = pd.DatetimeIndex(months).strftime("%Y-%m" if self._is_dated else "%b").tolist()
        return labels, days, np.add.reduceat(self._tally.totals, first, axis=1)


def _figures(*totals: FloatArray) -> dict[str, FloatArray]:
    taken, first_choices, refused, revenue = totals
    share = refused / np.maximum(first_choices, 1e-300)
    return {"demand": taken, "turned_away": refused, "share_turned_away": share, "revenue": revenue}
