"""The `llptl` command. Nothing here imports NumPy until a command runs."""

import atexit
import gc
import io
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from llptl_oss import __version__
from llptl_oss.cli.console import say, show_warning, start_run
from llptl_oss.cli.groups import Command, with_groups
from llptl_oss.errors import InputError, InputWarning

COMMANDS = (
    "solve",
    "evaluate",
    "simulate",
    "fit",
    "compare",
    "sweep",
    "robust",
    "rollout",
    "distances",
    "candidates",
    "generate",
    "export",
)


def main(arguments: Sequence[str] | None = None, *more: Command) -> None:
    """Run a command and exit: 0 with a plan, 2 for bad input, 130 after Ctrl-C."""
    start_run()
    atexit.register(gc.freeze)  # or Python spends a third of a second collecting as it exits
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # ids that a code page cannot show
    with warnings.catch_warnings():
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = show_warning
        try:
            _app(more)(arguments, prog_name="llptl")
        except KeyboardInterrupt:
            sys.exit(130)
        except (InputError, OSError) as error:
            say(f"Error: {error}")
            sys.exit(2)
        except MemoryError:
            say("Error: The machine ran out of memory. Set --max-distance, or merge zones.")
            sys.exit(2)


def _app(more: Sequence[Command] = ()) -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_top)
    for command in more:
        app.command()(command)
    for name in COMMANDS:
        module = import_module(f"{__name__}.commands.{name}")
        app.command(name)(with_groups(getattr(module, name)))
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        print("llptl", __version__)
        raise typer.Exit


def _top(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Decide where to open parcel lockers, with a proved bound on what any plan could earn."""
