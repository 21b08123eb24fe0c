"""The folder that `--out` fills."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from llptl_oss.errors import InputError
from llptl_oss.model.text import wording
from llptl_oss.model.text.wording import Outcome
from llptl_oss.outputs.files import writing
from llptl_oss.outputs.files.record import to_record

if TYPE_CHECKING:
    from llptl_oss.territory.assumptions import Assumptions
    from llptl_oss.territory.territory import Territory

# Planners' own files have these names too. One column tells ours from theirs.
_OWN_COLUMNS = {
    "sites.csv": "loss_if_closed",
    "zones.csv": "sites_used",
    "choices.csv": "probability",
}


def check_folder(folder: writing.PathLike) -> None:
    """Raise `InputError` if `write_outputs` would refuse this folder. Call it before solving."""
    writing.check_writable(folder)
    for name, column in _OWN_COLUMNS.items():
        path = Path(folder) / name
        if path.is_file() and not writing.opens_with(path, column):
            raise InputError(
                f"{path} is not from an earlier plan, and writing the plan would replace it. "
                "Choose another output folder."
            )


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
        InputError: If the folder cannot be written, or holds other files of the same names.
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

    check_folder(folder)
    plan = wording.plan_of(outcome)
    sites, zones = plan_tables.site_table(plan, territory), plan_tables.zone_table(plan, territory)
    contents: dict[str, str | bytes | None] = {
        "plan.json": writing.json_text(record),
        "sites.csv": writing.csv_bytes(sites),
        "zones.csv": writing.csv_bytes(zones),
        "choices.csv": writing.csv_bytes(plan.choices),
        "report.html": page.report_html(outcome, territory, assumptions, warnings),
    }
    layer = None if territory is None else geojson.geojson_text(zones, sites, territory)
    earlier = Path(folder) / "plan.geojson"
    if layer or (earlier.is_file() and writing.opens_with(earlier, geojson.MARK)):
        contents[earlier.name] = layer
    return writing.write_together(folder, contents)
