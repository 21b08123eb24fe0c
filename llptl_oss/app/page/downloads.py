"""The files that the page offers. Each is made afresh, so it is of the plan on the screen."""

from llptl_oss.app.workspace import Workspace
from llptl_oss.errors import InputError
from llptl_oss.outputs.files.groups import group_table
from llptl_oss.outputs.files.plan_tables import tables_of
from llptl_oss.outputs.files.record import to_record
from llptl_oss.outputs.files.workbook import workbook_bytes
from llptl_oss.outputs.report.page import page_html


def download(workspace: Workspace, key: str, name: str) -> tuple[str, bytes]:
    """Return a name for the file, and its content."""
    with workspace.lock:
        scenario = workspace.scenario(key)
        if name == "fit.html" and "assumptions" in scenario.flags:
            page = workspace.scorer.value(scenario, "assumptions").with_name(name)
            return f"{key} fit.html", workspace.folder.inside(page).read_bytes()
        (territory, assumptions, plan, said, _), result, by = workspace.outcome(key)
        outcome, groups = result or plan, None if by is None else group_table(plan, territory, by)
        tables = tables_of(plan, territory, groups)
        if name == "plan.xlsx":
            return f"{key}.xlsx", workbook_bytes(outcome, tables.sites, groups, territory, said)
        if name == "report.html":
            record = to_record(outcome, territory, assumptions)
            return f"{key}.html", page_html(record, outcome, territory, tables, said).encode()
    raise InputError(f"There is no {name} to download.")
