"""Delivering a plan as the output flags ask."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from llptl_oss.cli import project
from llptl_oss.cli.console import warnings_so_far
from llptl_oss.cli.flags import Output, PlanOutput
from llptl_oss.cli.groups import this_run
from llptl_oss.errors import InputError

if TYPE_CHECKING:
    from llptl_oss.model.text.wording import Outcome
    from llptl_oss.outputs.files.ownership import Kinds
    from llptl_oss.territory.assumptions import Assumptions
    from llptl_oss.territory.territory import Territory

_MOST_GROUPS = 40


def check_output(output: Output, territory: "Territory", files: "Kinds", *inputs: Path) -> None:
    """Refuse an unusable --out now, not after the work is done."""
    if output.out is not None:
        from llptl_oss.outputs.files.ownership import check_files
        from llptl_oss.outputs.folder import names_a_workbook

        if names_a_workbook(output.out):
            raise InputError(
                f"{this_run().command} writes several files, so give --out a folder. Only solve "
                "and evaluate write a workbook."
            )
        check_files(output.out, files, [*territory.files, *inputs])
        project.check_project(this_run(), output.out)


def check_plan_output(output: PlanOutput, territory: "Territory") -> None:
    from llptl_oss.outputs.files.ownership import check_files
    from llptl_oss.outputs.folder import plan_files

    if has_groups := output.summary_by is not None:
        from llptl_oss.outputs.files.groups import labels_in

        labels_in(territory, output.summary_by)
    if (out := output.out) is not None:
        folder, files = plan_files(out, is_geographic=territory.geographic, has_groups=has_groups)
        if folder == out:
            check_output(output, territory, files)
        else:
            check_files(folder, files, territory.files)


def deliver(
    output: PlanOutput,
    outcome: "Outcome",
    territory: "Territory",
    assumptions: "Assumptions",
    extra_fields: dict[str, Any] | None = None,
    extra_text: str = "",
) -> None:
    from llptl_oss import outputs
    from llptl_oss.model.text import summary, wording
    from llptl_oss.outputs.folder import write_plan

    record = outputs.to_record(outcome, territory, assumptions) | (extra_fields or {})
    groups = None
    if output.summary_by is not None:
        from llptl_oss.outputs.files.groups import group_columns, group_table

        groups = group_table(plan := wording.plan_of(outcome), territory, output.summary_by)
        record["groups"] = groups.astype(object).where(groups.notna(), None).to_dict("records")
        lines = summary.aligned(group_columns(groups[:_MOST_GROUPS], plan))
        lines += [f"and {len(groups) - _MOST_GROUPS:,} more."] * (len(groups) > _MOST_GROUPS)
        extra_text += f"\n\n{summary.joined([lines])}"
    write_and_print(
        output,
        lambda out: write_plan(out, record, outcome, territory, groups, warnings_so_far()),
        record,
        lambda: outputs.summary(outcome, territory) + extra_text,
    )


def write_and_print(
    output: Output,
    write: Callable[[Path], list[Path]],
    record: dict[str, Any],
    summary: Callable[[], str],
) -> None:
    """Write the files, then print the result. It is printed even if they cannot be written."""
    from llptl_oss.outputs.files.writing import json_text

    wrote = ""
    try:
        if (out := output.out) is not None and (written := write(out)):
            wrote = f"\n\nWrote {out}."
            if out.is_dir():
                written.append(project.write_project(this_run(), out))
                wrote = f"\n\nWrote {', '.join(path.name for path in written)} in {out}."
    finally:
        if output.json:
            print(json_text(record), end="", flush=True)
        elif not output.quiet:
            print(summary() + wrote, flush=True)
