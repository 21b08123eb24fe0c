"""Delivering a plan as the output flags ask."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from llptl_oss.cli.console import warnings_so_far
from llptl_oss.cli.flags import Output

if TYPE_CHECKING:
    from llptl_oss.model.text.wording import Outcome
    from llptl_oss.outputs.files.ownership import Kinds
    from llptl_oss.territory.assumptions import Assumptions
    from llptl_oss.territory.territory import Territory


def check_output(
    output: Output, territory: "Territory", files: "Kinds | None" = None, *inputs: Path
) -> None:
    """Refuse an unusable --out now, not after the work is done. By default it is for a plan."""
    if output.out is not None:
        from llptl_oss.outputs.files.ownership import check_files
        from llptl_oss.outputs.folder import plan_files

        check_files(output.out, files or plan_files(territory), [*territory.files, *inputs])


def deliver(
    output: Output,
    outcome: "Outcome",
    territory: "Territory",
    assumptions: "Assumptions",
    extra_fields: dict[str, Any] | None = None,
    extra_text: str = "",
) -> None:
    from llptl_oss import outputs
    from llptl_oss.outputs.folder import write_plan

    record = outputs.to_record(outcome, territory, assumptions) | (extra_fields or {})
    write_and_print(
        output,
        lambda out: write_plan(out, record, outcome, territory, assumptions, warnings_so_far()),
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
        if output.out is not None and (written := write(output.out)):
            wrote = f"\n\nWrote {', '.join(path.name for path in written)} in {output.out}."
    finally:
        if output.json:
            print(json_text(record), end="", flush=True)
        elif not output.quiet:
            print(summary() + wrote, flush=True)
