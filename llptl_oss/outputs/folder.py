"""The folder that `--out` fills, or the workbook that it names."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from llptl_oss.errors import InputError
from llptl_oss.model.text import wording
from llptl_oss.model.text.wording import Outcome
from llptl_oss.outputs.files import ownership, writing
from llptl_oss.outputs.files.record import to_record

if TYPE_CHECKING:
    import pandas as pd

    from llptl_oss.territory.assumptions import Assumptions
    from llptl_oss.territory.territory import Territory

_WORKBOOK = ownership.Kind(r"PK.*Made by llptl-oss\Z")
_FILES = {
    "plan.json": ownership.RECORD,
    "sites.csv": ownership.table("site,*loss_if_closed"),
    "zones.csv": ownership.table("zone,*sites_used"),
    "choices.csv": ownership.table("zone,site,probability,demand"),
    "report.html": ownership.PAGE,
    "plan.xlsx": _WORKBOOK,
    "plan.geojson": ownership.Kind(r'\{"type": "FeatureCollection", "generator": "llptl-oss"'),
    "groups.csv": ownership.table("*,sites,parcels,revenue,cost"),
}


def names_a_workbook(out: writing.PathLike) -> bool:
    suffix = "" if Path(out).is_dir() else Path(out).suffix.lower()
    if suffix in (".xls", ".xlsm", ".xlsb", ".ods"):
        raise InputError(f"Cannot write {out}. For a workbook, end its name in .xlsx.")
    return suffix == ".xlsx"


def plan_files(
    out: Path, *, is_geographic: bool = True, has_groups: bool = True
) -> tuple[Path, ownership.Kinds]:
    """Return the folder and the files of a plan."""
    if names_a_workbook(out):
        return out.parent, {out.name: _WORKBOOK}
    wanted = {"plan.geojson": is_geographic, "groups.csv": has_groups}
    return out, {name: kind for name, kind in _FILES.items() if wanted.get(name, True)}


def check_folder(folder: writing.PathLike) -> None:
    """Raise `InputError` if `write_outputs` could refuse this folder. Call it before solving."""
    ownership.check_files(*plan_files(Path(folder)))


def write_outputs(
    folder: writing.PathLike,
    outcome: Outcome,
    territory: "Territory | None" = None,
    assumptions: "Assumptions | None" = None,
    *,
    warnings: Sequence[str] = (),
    summary_by: str | None = None,
) -> list[Path]:
    """Write a result, or a plan from `evaluate`, to a folder, and return the files' paths.

    An earlier plan there is replaced as a whole, or left as it was if anything fails. A name that
    ends in .xlsx gets the workbook alone. The report repeats the `warnings`. `summary_by` is a
    column of the sites or the zones.

    Raises:
        InputError: If the folder cannot be written, or has other or edited files of these names.
    """
    from llptl_oss.outputs.files.groups import group_table

    record, plan = to_record(outcome, territory, assumptions), wording.plan_of(outcome)
    groups = None if summary_by is None else group_table(plan, territory, summary_by)
    return write_plan(Path(folder), record, outcome, territory, groups, warnings)


def write_plan(
    out: Path,
    record: dict[str, Any],
    outcome: Outcome,
    territory: "Territory | None",
    groups: "pd.DataFrame | None",
    warnings: Sequence[str],
) -> list[Path]:
    from llptl_oss.outputs.files import geojson, plan_tables, workbook
    from llptl_oss.outputs.report import local_names, page

    (folder, kinds), inputs = plan_files(out), territory.files if territory else ()
    tables = plan_tables.tables_of(wording.plan_of(outcome), territory, groups)
    said = [local_names.without_folders(str(text), inputs) for text in warnings]
    book = workbook.workbook_bytes(outcome, tables.sites, groups, territory, said)
    if folder != out:
        return ownership.replace_files(folder, kinds, {out.name: book}, inputs)
    contents: dict[str, str | bytes | None] = {
        "plan.json": writing.json_text(record),
        "sites.csv": writing.csv_bytes(tables.sites),
        "zones.csv": writing.csv_bytes(tables.zones),
        "choices.csv": writing.csv_bytes(tables.choices),
        "report.html": page.page_html(record, outcome, territory, tables, warnings),
        "plan.xlsx": book,
        "plan.geojson": geojson.geojson_text(tables.zones, tables.sites, territory),
        "groups.csv": None if groups is None else writing.csv_bytes(groups),
    }
    return ownership.replace_files(folder, kinds, contents, inputs)
