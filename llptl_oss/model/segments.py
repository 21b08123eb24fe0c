"""Segments in a problem: each is one more row for a zone, and results are summed back to zones."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.checks import Id

if TYPE_CHECKING:
    import pandas as pd

TOTALS = ("segment", "demand", "share_won", "demand_won", "revenue")


class Segmentation(NamedTuple):
    """The zone and the segment of each row of a problem. Rows go by zone, and each has some."""

    zone_ids: tuple[Id, ...]
    zone_demand: FloatArray
    zone: np.ndarray
    segment: np.ndarray
    share: FloatArray
    """Each row's part of its zone."""
    definitions: tuple[dict[str, Any], ...]
    """The fields of each segment, as plan.json holds them."""

    @property
    def names(self) -> list[str]:
        return [definition["name"] for definition in self.definitions]

    @property
    def mixed(self) -> bool:
        """Whether any zone has several segments."""
        return len(self.zone) > len(self.zone_ids)

    def row_ids(self) -> tuple[Id, ...]:
        if not self.mixed:
            return self.zone_ids
        ids, names = self.zone_ids, self.names
        rows = zip(self.zone.tolist(), self.segment.tolist(), strict=True)
        return tuple(f"{ids[zone]} ({names[segment]})" for zone, segment in rows)

    def zones(self, by_row: "pd.DataFrame", choices: "pd.DataFrame") -> "pd.DataFrame":
        """Sum `Plan.zones` from rows to zones. In `choices`, zones are given by position."""
        fractions = by_row.columns.intersection(["share", "covered", "nearest_distance"])
        table = by_row.drop(columns=["zone", "nearest_site"], errors="ignore")
        table = table.assign(**{name: by_row[name] * self.share for name in fractions})
        table = table.groupby(self.zone).sum(skipna=False).reset_index(drop=True)
        used = np.bincount(choices["zone"], minlength=len(table))
        table = table.assign(demand=self.zone_demand, sites_used=used, zone=list(self.zone_ids))
        if "nearest_site" in by_row:  # that of the zone's largest segment
            largest = by_row.assign(part=self.share).groupby(self.zone)["part"].idxmax()
            table["nearest_site"] = by_row["nearest_site"][largest].reset_index(drop=True)
        return table[by_row.columns]

    def choices(self, by_row: "pd.DataFrame") -> "pd.DataFrame":
        """Sum `Plan.choices` from rows to zones, both given by position.

        Its fractions become means over a zone's customers.
        """
        row = by_row["zone"].to_numpy()
        fractions = by_row.columns.difference(["zone", "site", "demand"])
        table = by_row.assign(
            zone=self.zone[row], **{name: by_row[name] * self.share[row] for name in fractions}
        )
        table = table.groupby(["zone", "site"], as_index=False).sum()
        return table.sort_values(
            ["zone", "probability"], ascending=[True, False], ignore_index=True
        )

    def totals(self, won: FloatArray, margin: FloatArray) -> dict[str, Any]:
        """Return the columns of `Plan.segments`, from each row's share won and its margin."""
        demand = self.zone_demand[self.zone] * self.share
        total, taken, revenue = (
            np.bincount(self.segment, values, len(self.definitions))
            for values in (demand, demand * won, demand * won * margin)
        )
        share = np.divide(taken, total, out=np.zeros_like(taken), where=total > 0)
        return dict(zip(TOTALS, (self.names, total, share, taken, revenue), strict=True))
