"""The folder that `--out` fills."""

from pathlib import Path
from typing import TYPE_CHECKING

from llptl_oss.errors import InputError
from llptl_oss.outputs import files, wording
from llptl_oss.outputs.record import to_record
from llptl_oss.outputs.wording import Outcome

if TYPE_CHECKING:
    from llptl_oss.inputs.assumptions import Assumptions
    from llptl_oss.inputs.territory import Territory

# Planners' own files have these names too. One column tells ours from theirs.
_OWN_COLUMNS = {
    "sites.csv": "loss_if_closed",
    "zones.csv": "sites_used",
    "choices.csv": "probability",
}


def check_folder(folder: files.PathLike) -> None:
    """Raise `InputError` if `write_outputs` would refuse this folder. Call it before solving."""
    files.check_writable(folder)
    for name, column in _OWN_COLUMNS.items():
        path = Path(folder) / name
        if path.is_file() and not files.opens_with(path, column):
            raise InputError(
                f"{path} is not from an earlier plan, and writing the plan would replace it. "
                "Choose another output folder."
            )


def write_outputs(
    folder: files.PathLike,
    outcome: Outcome,
    territory: "Territory | None" = None,
    assumptions: "Assumptions | None" = None,
) -> list[Path]:
    """Write a result, or a plan from `evaluate`, to a folder, and return the files' paths.

    An earlier plan there is replaced as a whole, or left as it was if anything fails.

    Raises:
        InputError: If the folder cannot be written, or holds other files of the same names.
    """
    from llptl_oss.outputs import geojson, report, tables

    check_folder(folder)
    record = to_record(outcome, territory, assumptions)
    plan = wording.plan_of(outcome)
    sites, zones = tables.site_table(plan, territory), tables.zone_table(plan, territory)
    contents: dict[str, str | bytes | None] = {
        "plan.json": files.json_text(record),
        "sites.csv": files.csv_bytes(sites),
        "zones.csv": files.csv_bytes(zones),
        "choices.csv": files.csv_bytes(plan.choices),
        "report.html": report.report_html(outcome, territory, assumptions),
    }
    layer = None if territory is None else geojson.geojson_text(zones, sites, territory)
    earlier = Path(folder) / "plan.geojson"
    if layer or (earlier.is_file() and files.opens_with(earlier, geojson.MARK)):
        contents[earlier.name] = layer
    return files.write_together(folder, contents)
