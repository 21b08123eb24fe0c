"""`llptl`, or `python -m llptl_oss`: the command line, and the app that is built on it."""

from collections.abc import Sequence

from llptl_oss import cli
from llptl_oss.app.command import app


def main(arguments: Sequence[str] | None = None) -> None:
    cli.main(arguments, app)


if __name__ == "__main__":
    main()
