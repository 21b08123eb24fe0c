"""`llptl app`."""

import socket
from pathlib import Path
from typing import Annotated

import typer

from llptl_oss.errors import InputError


def app(
    folder: Annotated[
        Path, typer.Argument(help="For the files that are loaded, and the scenarios.")
    ] = Path("llptl-project"),
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
    tiles: Annotated[
        str | None,
        typer.Option(metavar="URL", help="A tile server's map, with {z}/{x}/{y}, then #CREDIT."),
    ] = None,
) -> None:
    """Plan on a map in the browser."""
    from llptl_oss.app.page.tiles import Tiles
    from llptl_oss.app.server import serve

    background = None if tiles is None else Tiles.of(tiles)
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise InputError(f"Cannot use port {port} ({error.strerror}). Leave out --port.") from None
    with listener:
        serve(listener, folder, background, opens_browser=not no_browser)
