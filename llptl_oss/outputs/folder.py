"""The folder that `--out` fills."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from llptl_oss.model.text import wording
from llptl_oss.model.text.wording import Outcome
from llptl_oss.outputs.files import ownership, writing
from llptl_oss.outputs.files.record import to_record

if TYPE_CHECKING:
    from llptl_oss.territory.assumptions import Assumptions
    from llptl_oss.territory.territory import Territory

_FILES = {
    "plan.json": ownership.RECORD,
    "sites.csv": ownership.table("site,*loss_if_closed"),
    "zones.csv": ownership.table("zone,*sites_used"),
    "choices.csv": ownership.table("zone,site,probability,demand"),
    "report.html": ownership.PAGE,
    "plan.geojson": ownership.Kind(r'\{"type": "FeatureCollection", "generator": "llptl-oss"'),
}


def plan_files(territory: "Territory") -> ownership.Kinds:
    """Return the files of a plan. It has a GIS layer only in longitude and latitude."""
    return {n: kind for n, kind in _FILES.items() if territory.geographic or n != "plan.geojson"}


def check_folder(folder: writing.PathLike) -> None:
    """Raise `InputError` if `write_outputs` could refuse this folder. Call it before solving."""
    ownership.check_files(folder, _FILES)


def write_outputs(
    folder: writing.PathLike,
    outcome: Outcome,
    territory: "Territory | None" = None,
    assumptions: "Assumptions | None" = None,
    *,
    warnings: Sequence[str] = (),
) -> list[Path]:
    """Write a result, or a plan from `evaluate`, to a folder, and return the files' paths.

    An earlier plan there is replaced as a whole, or left as it was if anything fails. The report
    repeats the `warnings`.

    Raises:
        InputError: If the folder cannot be written, or has other or edited files of these names.
    """
    record = to_record(outcome, territory, assumptions)
    return write_plan(folder, record, outcome, territory, assumptions, warnings)


def write_plan(
    folder: writing.PathLike,
    record: dict[str, Any],
    outcome: Outcome,
    territory: "Territory | None",
    assumptions: "Assumptions | None",
    warnings: Sequence[str],
) -> list[Path]:
    from llptl_oss.outputs.files import geojson, plan_tables
    from llptl_oss.outputs.report import page

    plan = wording.plan_of(outcome)
    sites, zones = plan_tables.site_table(plan, territory), plan_tables.zone_table(plan, territory)
    contents: dict[str, str | bytes | None] = {
        "plan.json": writing.json_text(record),
        "sites.csv": writing.csv_bytes(sites),
        "zones.csv": writing.csv_bytes(zones),
        "choices.csv": writing.csv_bytes(plan.choices),
        "report.html": page.report_html(outcome, territory, assumptions, warnings),
        "plan.geojson": geojson.geojson_text(zones, sites, territory) if territory else None,
    }
    return ownership.replace_files(folder, _FILES, contents, territory.files if territory else ())
