"""Segments in a problem: each is one more row for a zone, and results are summed back to zones."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.checks import Id

if TYPE_CHECKING:
    import pandas as pd

    from llptl_oss.model.problem import Problem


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
        """Sum `Plan.zones` from rows to zones. `choices` are summed already."""
        import pandas as pd

        table = by_row.assign(share=by_row["share"] * self.share).drop(columns="zone")
        table = table.groupby(self.zone).sum().reset_index(drop=True)
        table.insert(0, "zone", pd.Index(self.zone_ids))
        used = pd.Index(self.zone_ids).get_indexer(pd.Index(choices["zone"]))
        return table.assign(
            demand=self.zone_demand, sites_used=np.bincount(used, minlength=len(table))
        )

    def choices(self, by_row: "pd.DataFrame") -> "pd.DataFrame":
        """Sum `Plan.choices` from rows to zones. Fractions are means over a zone's customers."""
        import pandas as pd

        row = pd.Index(self.row_ids()).get_indexer(pd.Index(by_row["zone"]))
        fractions = by_row.columns.difference(["zone", "site", "demand"])
        table = by_row.assign(
            zone=self.zone[row], **{name: by_row[name] * self.share[row] for name in fractions}
        )
        table = table.groupby(["zone", "site"], sort=False, as_index=False).sum()
        table = table.sort_values(["zone", "probability"], ascending=[True, False])
        return table.assign(zone=pd.Index(self.zone_ids)[table["zone"]]).reset_index(drop=True)

    def totals(self, won: FloatArray, margin: FloatArray) -> "pd.DataFrame":
        """Return one row a segment, from the share won of each row and its margin."""
        import pandas as pd

        demand = self.zone_demand[self.zone] * self.share
        total, taken, revenue = (
            np.bincount(self.segment, values, len(self.definitions))
            for values in (demand, demand * won, demand * won * margin)
        )
        share = np.divide(taken, total, out=np.zeros_like(taken), where=total > 0)
        columns = {"demand": total, "share_won": share, "demand_won": taken, "revenue": revenue}
        return pd.DataFrame({"segment": self.names} | columns)


def annotate(problem: "Problem", rows: Segmentation | None, cautions: tuple[str, ...]) -> None:
    """Note on a new problem what its rows stand for, and what its plans must be read with."""
    vars(problem).update(_segmentation=rows, _cautions=cautions)


def segmentation_of(problem: "Problem") -> Segmentation | None:
    return vars(problem).get("_segmentation")


def cautions_of(problem: "Problem") -> tuple[str, ...]:
    return vars(problem).get("_cautions", ())


def zone_ids_of(problem: "Problem") -> tuple[Id, ...]:
    """Return the ids of the zones, where `Problem.zone_ids` are those of its rows."""
    return (segmentation_of(problem) or problem).zone_ids
