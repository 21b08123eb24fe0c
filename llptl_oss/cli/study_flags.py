"""What `llptl compare` and `llptl sweep` share: lists of values, workers, progress, output."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal, DecimalException
from typing import TYPE_CHECKING, Annotated, Any

import typer

from llptl_oss.cli.console import say
from llptl_oss.cli.delivery import write_and_print
from llptl_oss.cli.flags import Output, flag
from llptl_oss.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from llptl_oss.outputs.files.ownership import Kinds
    from llptl_oss.studies.study_files import Contents

_MOST_STEPS = 100_000
_SUFFIXES = {"cover": "%", "outside_distance": r"(?<=\d)\s*[A-Za-z]+\b"}


@dataclass(frozen=True)
class Workers:
    workers: Annotated[
        int | None, flag("Workers", "COUNT", "Local processes; by default one a core.")
    ] = None
    scheduler: Annotated[
        str | None, flag("Workers", "ADDRESS", "Run the cases on this Dask scheduler's workers.")
    ] = None


def numbers(name: str, given: list[str] | None) -> list[Any] | None:
    """Read a flag's values: numbers separated by commas, and ranges written FROM:TO:STEP.

    Shares and distances may carry a unit, and then stay text.
    """
    if not given:
        return None
    values: list[Any] = []
    for item in ",".join(given).split(","):
        try:
            if re.match(r"0\d", item):  # the tail of 1,000 or of 0,05
                raise ValueError
            suffixes = set(re.findall(_SUFFIXES.get(name, "^$"), item)) - {""}
            (suffix,) = suffixes or {""}
            item = item.replace(suffix, "")
            found = _range(item) if ":" in item else [float(item)]
            whole = [int(each) if each.is_integer() and each < 1e15 else each for each in found]
            values += [f"{each}{suffix}" for each in whole] if suffix else whole
        except (ValueError, DecimalException):
            raise InputError(
                f"--{name.replace('_', '-')}: cannot read {item!r}. Give numbers separated by "
                "commas, as in 0.5,1,2000, or a rising range FROM:TO:STEP, as in 0.5:2:0.25."
            ) from None
    if len({isinstance(value, str) for value in values if value}) > 1:
        raise InputError(f"--{name.replace('_', '-')}: write the unit after every value, or none.")
    return values


@contextmanager
def case_progress(quiet: bool) -> Iterator[Callable[[int, int], None] | None]:
    """Yield a callback that shows a bar on a terminal, and a line a case anywhere else."""
    if quiet:
        yield None
    elif not sys.stderr.isatty():
        yield lambda done, total: say(f"{done:,} of {total:,} cases finished")
    else:
        from rich import progress as bars
        from rich.console import Console

        columns = bars.BarColumn(), bars.MofNCompleteColumn(), "cases", bars.TimeElapsedColumn()
        console = Console(stderr=True)
        with bars.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task("", total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)


def deliver(
    output: Output,
    table: "pd.DataFrame",
    record: dict[str, Any],
    summary: str,
    files: "Kinds",
    contents: Callable[[], "Contents"],
) -> None:
    from llptl_oss.model.text.cautions import following, leading
    from llptl_oss.model.text.summary import joined, paragraphs
    from llptl_oss.outputs.files.ownership import replace_files

    cautions = record["parameters"]["cautions"]
    before, after = (joined(paragraphs(part(cautions))) for part in (leading, following))
    summary = "\n\n".join(filter(None, [before, summary, after]))
    interrupted = (table["status"] == "interrupted").any()
    solved = table["profit"].notna().any()
    write_and_print(
        output,
        lambda out: replace_files(out, files, contents()) if solved else [],
        record,
        lambda: summary,
    )
    if interrupted:
        kept = output.out is not None
        say("Run the same command again to resume." if kept else "With --out, a study can resume.")
        raise typer.Exit(130)


def _range(text: str) -> list[float]:
    """Count in decimals, so that 0.1:0.3:0.1 ends at 0.3 exactly."""
    start, end, step = map(Decimal, text.split(":"))
    if step <= 0 or not 0 <= (end - start) / step <= _MOST_STEPS:
        raise ValueError
    return [float(start + k * step) for k in range(int((end - start) // step) + 1)]
