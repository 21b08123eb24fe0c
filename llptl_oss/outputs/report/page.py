"""report.html: one page, with its data and script inside, that needs no network."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from llptl_oss.model import wording
from llptl_oss.model.result import Result
from llptl_oss.model.segment_wording import on_offers, segment_figures
from llptl_oss.model.wording import Outcome
from llptl_oss.outputs.files import plan_tables
from llptl_oss.outputs.files.record import to_record
from llptl_oss.outputs.plots import style
from llptl_oss.outputs.report.assumption_rows import assumption_rows
from llptl_oss.outputs.report.map_data import map_data
from llptl_oss.outputs.report.progress_chart import progress_chart
from llptl_oss.outputs.report.templates import render

if TYPE_CHECKING:
    from llptl_oss.territory.assumptions import Assumptions
    from llptl_oss.territory.territory import Territory


def report_html(
    outcome: Outcome, territory: "Territory | None" = None, assumptions: "Assumptions | None" = None
) -> str:
    """Return the report of a result, or of a plan from `evaluate`."""
    record, plan = to_record(outcome, territory, assumptions), wording.plan_of(outcome)
    sites = plan_tables.site_table(plan, territory)
    rank = wording.ranking_column(sites)
    opened = sites[sites["open"]].sort_values(rank, ascending=False, kind="stable")
    opened = opened.assign(full=opened["site"].isin(plan.full_sites))
    money = _decimals(opened[["revenue", "cost"]])

    return render(
        "report.html",
        record=record,
        headline=wording.headline(outcome),
        verdict=wording.verdict(outcome),
        figures=wording.figures(outcome, 0 if min(plan.revenue, abs(plan.profit)) >= 1e4 else None),
        map=None if territory is None else map_data(plan, sites, territory),
        sites=opened.reset_index(names="place").to_dict("records"),
        sized=bool(plan.problem.size_ids),
        room=wording.on_room(plan),
        price=_decimals(pd.DataFrame(plan.problem.margin)),
        has_losses=rank == "loss_if_closed",
        named="name" in sites,
        money=money,
        units=_decimals(opened[["demand"]]),
        largest_loss=float(opened["loss_if_closed"].max()),
        bands=_bands(plan.zones),
        segments=segment_figures(plan),
        offers=on_offers(plan),
        chart=progress_chart(outcome) if isinstance(outcome, Result) else None,
        assumptions=assumption_rows(record["parameters"], _distance_unit(territory)),
    )


def _distance_unit(territory: "Territory | None") -> str:
    """A table may hold km, minutes or anything else; coordinates with a unit give km."""
    known = territory and not territory.site_distances and (territory.geographic or territory.unit)
    return "km" if known else "unit(s) of distance"


def _decimals(amounts: pd.DataFrame) -> int:
    largest = float(amounts.to_numpy().max(initial=0))
    return 0 if largest >= 1000 else wording.decimals_for(largest)


def _bands(zones: pd.DataFrame) -> list[dict[str, Any]]:
    """Split all demand by the share that the plan wins in its zone."""
    classes, labels = style.share_classes(zones["share"].to_numpy())
    demand = np.bincount(classes, zones["demand"], len(labels))
    counts = np.bincount(classes, minlength=len(labels))
    return [
        {
            "label": label,
            "colour": style.SHARE_COLOURS[band],
            "zones": f"{counts[band]:,}",
            "part": demand[band] / (demand.sum() or 1),
            "length": demand[band] / (demand.max() or 1),
        }
        for band, label in enumerate(labels)
    ]
