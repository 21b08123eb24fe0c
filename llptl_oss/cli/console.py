"""Lines for standard error."""

import sys
from typing import Any


def say(message: str) -> None:
    """Print one message. Control characters from users' files are spelt out, not obeyed."""
    shown = (char if char.isprintable() or char == "\n" else repr(char)[1:-1] for char in message)
    print("".join(shown), file=sys.stderr)


def show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    """Stand in for `warnings.showwarning`, without the file name and source line."""
    say(f"Warning: {message}")
