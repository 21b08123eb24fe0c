"""Live progress on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from llptl_oss.model.run import Progress


@contextmanager
def live_progress(quiet: bool) -> Iterator["Callable[[Progress], None] | None"]:
    """Show the time, and yield a callback that adds profit, bound and gap; None off a terminal."""
    if quiet or not sys.stderr.isatty():
        yield None
        return

    from rich import progress as bars
    from rich.console import Console

    from llptl_oss.model import wording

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

    def show(progress: "Progress") -> None:
        display.update(
            task,
            description=f"profit {wording.amount(progress.profit)}  "
            f"bound {wording.bound_text(progress.bound)}  gap {wording.gap_text(progress.gap)}  "
            "(Ctrl-C keeps this plan)",
        )

    with display:
        yield show
