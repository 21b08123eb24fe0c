"""A roll-out as JSON, as text, and as the files that `--out` writes."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from llptl_oss.errors import InputError
from llptl_oss.model.rollout import Rollout
from llptl_oss.outputs.files import ownership
from llptl_oss.outputs.files.plan_tables import describe_sites
from llptl_oss.outputs.files.record import case_record, finite_or_none, strict, to_record
from llptl_oss.outputs.files.writing import PathLike, csv_bytes, json_text
from llptl_oss.outputs.report.page import report_html
from llptl_oss.outputs.report.stories import rollout_story
from llptl_oss.territory.assumptions import BY_PHASE, Assumptions
from llptl_oss.territory.territory import Territory

FORMAT_VERSION = 1
FILES = {
    "rollout.json": ownership.RECORD,
    "rollout_sites.csv": ownership.table("site,*open_today,open_1"),
    "report.html": ownership.PAGE,
}

_OF_A_PHASE = ("open_sites", "sizes", "profit", "revenue", "cost", "demand", "demand_won")
_IF_KNOWN = ("coverage", "mean_distance", "worst_distance", "segments")
_SHARED = ("distance_unit", "travel", "zone_segment", "rival_count", "notes", "versions")


def rollout_record(
    rollout: Rollout, territory: Territory | None = None, assumptions: Assumptions | None = None
) -> dict[str, Any]:
    """Return a roll-out as strict JSON. Its `parameters` are those that the phases share."""
    records = [to_record(plan, territory, assumptions) for plan in rollout.phases]
    phases = [
        {name: record[name] for name in _OF_A_PHASE}
        | {"opened": opened, "closed": closed}
        | {name: record[name] for name in _IF_KNOWN if name in record}
        | ({"profit_today": record["today"]["profit"]} if "today" in record else {})
        | {name: record["parameters"][name] for name in BY_PHASE if name != "demand_factor"}
        for record, opened, closed in zip(records, rollout.opened, rollout.closed, strict=True)
    ]
    shared = {k: value for k, value in records[-1]["parameters"].items() if k not in BY_PHASE}
    return {
        "format_version": FORMAT_VERSION,
        "status": rollout.status,
        "profit": rollout.profit,
        "goal": records[0]["goal"],
        "goal_value": finite_or_none(rollout.goal_value),
        "bound": finite_or_none(rollout.bound),
        "gap": finite_or_none(rollout.gap),
        "seconds": rollout.seconds,
        "phases": phases,
        **case_record(rollout.business_case),
        **{name: records[0][name] for name in ("today",) if name in records[0]},
        "parameters": shared | strict(asdict(rollout.settings)),
        **{name: records[-1][name] for name in _SHARED},
    }


def write_rollout(
    folder: PathLike,
    rollout: Rollout,
    territory: Territory | None = None,
    assumptions: Assumptions | None = None,
    *,
    warnings: Sequence[str] = (),
) -> list[Path]:
    """Write rollout.json, rollout_sites.csv and report.html, and return their paths.

    The report repeats the `warnings`.
    """
    if not isinstance(rollout, Rollout):
        raise InputError(f"write_rollout takes a Rollout, not {type(rollout).__name__}.")
    record, story = rollout_record(rollout, territory, assumptions), rollout_story(rollout)
    sites = rollout.sites if territory is None else describe_sites(rollout.sites, territory)
    report = report_html(rollout.phases[-1], territory, assumptions, warnings, story)
    contents: list[str | bytes] = [json_text(record), csv_bytes(sites), report]
    named, inputs = dict(zip(FILES, contents, strict=True)), territory.files if territory else ()
    return ownership.replace_files(folder, FILES, named, inputs)
