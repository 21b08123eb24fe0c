"""The panels of the help, and how a flag is put in one."""

from typing import Any

import typer

DATA, COLUMNS, CHOICE = "Data", "Columns (usual headers are found without these)", "Choice"
MONEY, ROOM, SOLVER, OUTPUT = "Money and rules", "Capacity", "Solver", "Output"
CASE = "Goal and business case"
NETWORK = "Today's network, spacing and coverage"


def flag(panel: str, metavar: str | None, text: str, *names: str) -> Any:
    """Declare a flag, shown under `panel` in the help."""
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel)
