"""Lines for standard error."""

import os
import sys
from pathlib import Path
from typing import Any

from llptl_oss.cli.groups import this_run

_warnings: list[str] = []


def say(message: str) -> None:
    """Print one message. Control characters from users' files are spelt out, not obeyed."""
    shown = (char if char.isprintable() or char == "\n" else repr(char)[1:-1] for char in message)
    print("".join(shown), file=sys.stderr)


def show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    """Stand in for `warnings.showwarning`, without the file name and source line."""
    _warnings.append(str(message))
    say(f"Warning: {message}")


def start_run() -> None:
    _warnings.clear()


def warnings_so_far() -> list[str]:
    """Return the run's warnings for its report, with the files that flags named by name alone."""
    from llptl_oss.outputs.report.local_names import without_folders

    values = [str(value) for value in this_run().values.values() if isinstance(value, Path | str)]
    files = [Path(os.path.expanduser(value)) for value in values if "\0" not in value]
    return [*dict.fromkeys(without_folders(text, files) for text in _warnings)]
