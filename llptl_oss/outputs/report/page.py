"""report.html: one page, with its data and script inside, that needs no network."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from llptl_oss.model.plan import Plan, fallbacks_of, site_demand
from llptl_oss.model.result import Result
from llptl_oss.model.rules.coverage import share_text
from llptl_oss.model.text import case_wording, network_wording, wording
from llptl_oss.model.text.cautions import following, leading
from llptl_oss.model.text.segment_wording import on_offers, segment_figures
from llptl_oss.model.text.wording import Outcome
from llptl_oss.outputs.files.groups import group_columns
from llptl_oss.outputs.files.plan_tables import Tables, tables_of
from llptl_oss.outputs.files.record import strict, to_record
from llptl_oss.outputs.plots import style
from llptl_oss.outputs.report.assumption_rows import assumption_rows
from llptl_oss.outputs.report.local_names import without_folders
from llptl_oss.outputs.report.map_data import map_data
from llptl_oss.outputs.report.progress_chart import progress_chart
from llptl_oss.outputs.report.stories import Story, plan_story
from llptl_oss.outputs.report.templates import render

if TYPE_CHECKING:
    from llptl_oss.territory.assumptions import Assumptions
    from llptl_oss.territory.territory import Territory


def report_html(
    outcome: Outcome,
    territory: "Territory | None" = None,
    assumptions: "Assumptions | None" = None,
    warnings: Sequence[str] = (),
    story: Story | None = None,
) -> str:
    """Return the report of a result, or of a plan from `evaluate`. A study has its own `story`."""
    record, plan = to_record(outcome, territory, assumptions), wording.plan_of(outcome)
    return page_html(record, outcome, territory, tables_of(plan, territory), warnings, story)


def page_html(
    record: dict[str, Any],
    outcome: Outcome,
    territory: "Territory | None",
    tables: Tables,
    warnings: Sequence[str],
    story: Story | None = None,
) -> str:
    plan, sites = wording.plan_of(outcome), tables.sites.copy()
    story, files = story or plan_story(outcome), territory.files if territory else ()
    if story.today:
        sites["demand_today"] = site_demand(story.today)
    sites["fallbacks"], decimals = pd.Series(fallbacks_of(plan)), wording.rounding(plan)
    sites["layer"] = story.layers.of_site
    rank = wording.ranking_column(sites)
    opened = sites[sites["open"]].sort_values(rank, ascending=False, kind="stable")
    opened = opened.assign(full=opened["site"].isin(plan.full_sites))
    money = _decimals(opened[["revenue", "cost"]])
    parameters = record["parameters"] | strict(story.parameters or {})

    return render(
        "report.html",
        record=record,
        story=story,
        leading=leading(parameters["cautions"]),
        cautions=following(parameters["cautions"]),
        case=story.case and case_wording.case_text(story.case, plan.problem, decimals),
        cash=story.case and case_wording.cash_by_year(story.case, decimals),
        groups=None if tables.groups is None else group_columns(tables.groups, plan),
        baseline=network_wording.baseline(plan),
        distance=network_wording.on_distance(plan),
        goal=wording.GOAL_NAMES[plan.problem.goal],
        opening=opened.index[opened["change"] != "kept"].tolist(),
        warnings=[without_folders(str(text), files) for text in warnings],
        remarks=network_wording.remarks(plan),
        notes=[without_folders(note, files) for note in record["notes"]],
        map=None
        if territory is None
        else map_data(plan, tables._replace(sites=sites), territory, story.layers.layers),
        layers=story.layers.layers,
        counts=np.bincount(sites["layer"], minlength=len(story.layers.layers)),
        uncovered=uncovered_text(plan),
        closing=sites[sites["change"] == "closed"].reset_index(names="place").to_dict("records"),
        full=len(plan.full_sites),
        ids=plan.problem.site_ids,
        names=(territory and territory.site_names) or [""] * len(sites),
        unit=network_wording.money_unit(plan),
        sites=opened.reset_index(names="place").to_dict("records"),
        sized=bool(plan.problem.size_ids),
        room=wording.on_room(plan),
        price=_decimals(pd.DataFrame(plan.problem.margin)),
        has_losses=rank == "loss_if_closed",
        named="name" in sites,
        money=money,
        units=_decimals(opened[["demand"]]),
        has_steps=bool(opened["max_cost"].notna().any()),
        largest_loss=float(opened["loss_if_closed"].max()),
        bands=_bands(tables.zones),
        segments=segment_figures(plan),
        offers=on_offers(plan),
        chart=progress_chart(outcome)
        if isinstance(outcome, Result) and record["goal_value"] is not None
        else None,
        assumptions=assumption_rows(parameters, _distance_unit(territory), plan.problem),
    )


def uncovered_text(plan: Plan) -> str | None:
    """Return the part of demand that is not covered, rounded so as to add up with the rest."""
    if plan.coverage is None:
        return None
    return f"{100 - float(share_text(plan.coverage)[:-1]):.1f}%"


def _distance_unit(territory: "Territory | None") -> str:
    """A table may hold km, minutes or anything else; coordinates with a unit give km."""
    known = territory and not territory.site_distances and (territory.geographic or territory.unit)
    return "km" if known else "unit(s) of distance"


def _decimals(amounts: pd.DataFrame) -> int:
    largest = float(amounts.to_numpy().max(initial=0))
    return 0 if largest >= 100 else wording.decimals_for(largest)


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
