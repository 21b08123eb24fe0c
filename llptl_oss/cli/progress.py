"""Live progress on a terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from llptl_oss.cli.console import say

if TYPE_CHECKING:
    from llptl_oss.model.problem import Problem
    from llptl_oss.model.run import Progress

_PATIENCE = 5.0
"""Seconds after which a command says what it is doing, even off a terminal."""


@contextmanager
def live_progress(quiet: bool, problem: "Problem") -> Iterator["Callable[[Progress], None] | None"]:
    """Show the time, and yield a callback that adds profit, bound and gap; None off a terminal."""
    if quiet or not sys.stderr.isatty():
        yield None
        return

    from llptl_oss.model.text import wording

    with _spinner() as show:
        yield lambda progress: show(
            f"{problem.goal} {wording.goal_text(problem, progress.profit)}  "
            f"bound {wording.goal_bound_text(problem, progress.bound)}  "
            f"gap {wording.gap_text(progress.gap)}  (Ctrl-C keeps this plan)"
        )


@contextmanager
def stage_progress(quiet: bool, hint: str = "") -> Iterator[Callable[[str], None] | None]:
    """Yield a callback that shows a stage. Off a terminal, what follows a colon is left out."""
    if quiet:
        yield None
    elif sys.stderr.isatty():
        with _spinner() as show:
            yield lambda stage: show(f"{stage}  {hint}")
    else:
        started, said = time.perf_counter(), set()

        def line(stage: str) -> None:
            stage = stage.partition(":")[0]
            if stage not in said and time.perf_counter() - started > _PATIENCE:
                said.add(stage)
                say(f"{stage.capitalize()}...")

        yield line


@contextmanager
def _spinner() -> Iterator[Callable[[str], None]]:
    from rich import progress as bars
    from rich.console import Console

    display = bars.Progress(
        bars.SpinnerColumn(),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.description}"),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    )
    task = display.add_task("preparing", total=None)
    with display:
        yield lambda text: display.update(task, description=text)
