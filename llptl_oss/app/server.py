"""The app's addresses. Each hands a request to the workspace, off the server's own thread."""

import gc
import json
import mimetypes
import secrets
import socket
import webbrowser
from collections.abc import AsyncIterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles

from llptl_oss.app import actions
from llptl_oss.app.guard import Guard
from llptl_oss.app.page import downloads, form, messages
from llptl_oss.app.page.tiles import Tiles
from llptl_oss.app.page.view import Viewer
from llptl_oss.app.project.folder import Folder
from llptl_oss.app.workspace import Workspace
from llptl_oss.errors import InputError

MOST_UPLOAD = 500 * 10**6
_MOST_ACTION = 10**6
_TOO_LARGE = "The app takes at most {:,} MB. Cut the file to your area, or use llptl solve."


def serve(listener: socket.socket, path: Path, tiles: Tiles | None, *, opens_browser: bool) -> None:
    """Answer until Ctrl-C."""
    token, port = secrets.token_urlsafe(24), listener.getsockname()[1]
    with closing(Workspace(Folder(path))) as workspace:
        routes = _Routes(workspace, token, tiles).all()
        faults: Any = dict.fromkeys((InputError, OSError, MemoryError, HTTPException), _refused)
        app = Starlette(routes=routes, exception_handlers=faults)
        guarded = Guard(app, token, port, tiles.origin if tiles else "")
        address = f"http://127.0.0.1:{port}/?token={token}"
        print(f"Plan at {address}\nYour work is saved in {path}. Ctrl-C ends the app.", flush=True)
        if opens_browser:
            webbrowser.open(address)
        options: dict[str, Any] = {"lifespan": "off", "ws": "none", "proxy_headers": False}
        config = uvicorn.Config(guarded, log_level="error", timeout_graceful_shutdown=3, **options)
        gc.freeze()  # or sweeping the libraries' objects would now and then hold up an answer
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])


class _Routes:
    def __init__(self, workspace: Workspace, token: str, tiles: Tiles | None) -> None:
        self._workspace, self._token, self._tiles = workspace, token, tiles
        self._viewer = Viewer(workspace)

    def all(self) -> list[BaseRoute]:
        mimetypes.add_type("text/javascript", ".js")  # Windows's registry may say otherwise
        assets = [
            Mount(
                f"/{name}/assets",
                StaticFiles(directory=Path(__file__).parents[1] / name / "assets"),
            )
            for name in ("app", "outputs/report")
        ]
        api = [
            Route("/state", self._state),
            Route("/worth", self._worth),
            Route("/action", self._action, methods=["POST"]),
            Route("/file", self._upload, methods=["PUT"]),
            Route("/download/{name}", self._download),
        ]
        return [Route("/", self._page), Mount(f"/{self._token}", routes=[*api, *assets])]

    def _page(self, request: Request) -> Response:
        return HTMLResponse(form.page_html(self._token, self._tiles, MOST_UPLOAD))

    def _state(self, request: Request) -> Response:
        if request.query_params.get("seen") == self._workspace.version():
            return Response(status_code=204)
        return JSONResponse(self._viewer.state(request.query_params))

    def _worth(self, request: Request) -> Response:
        return JSONResponse(self._viewer.worth(request.query_params))

    async def _action(self, request: Request) -> Response:
        body = b"".join([chunk async for chunk in _limited(request, _MOST_ACTION)])
        try:
            action = dict(json.loads(body))
        except (TypeError, ValueError, RecursionError):
            raise InputError("An action must be a JSON object.") from None
        return await run_in_threadpool(self._done, request, action)

    async def _upload(self, request: Request) -> Response:
        query, folder = request.query_params, self._workspace.folder
        with folder.arriving() as file:
            async for chunk in _limited(request, MOST_UPLOAD):
                file.write(chunk)
            name = await run_in_threadpool(folder.keep, file, query.get("name", ""))
        action = {"action": "set", "field": query.get("field", ""), "value": name}
        return await run_in_threadpool(self._done, request, action)

    def _done(self, request: Request, action: dict[str, Any]) -> Response:
        query = dict(request.query_params)
        query |= actions.perform(self._workspace, query.get("scenario", ""), action)
        return JSONResponse(self._viewer.state(query))

    def _download(self, request: Request) -> Response:
        scenario, name = request.query_params.get("scenario", ""), request.path_params["name"]
        saved_as, content = downloads.download(self._workspace, scenario, name)
        header = {"Content-Disposition": f"attachment; filename*=utf-8''{quote(saved_as)}"}
        return Response(content, headers=header, media_type="application/octet-stream")


async def _limited(request: Request, most: int) -> AsyncIterator[bytes]:
    size, refusal = 0, HTTPException(413, _TOO_LARGE.format(most // 10**6))
    if int(request.headers.get("content-length", 0)) > most:
        raise refusal
    try:
        async for chunk in request.stream():
            if (size := size + len(chunk)) > most:
                raise refusal
            yield chunk
    except ClientDisconnect:
        raise InputError("The file did not arrive whole. Load it again.") from None


def _refused(request: Request, error: Exception) -> Response:
    is_http = isinstance(error, HTTPException)
    text = vars(error)["detail"] if is_http else str(error) or "The machine ran out of memory."
    return JSONResponse({"refused": messages.linked(text)}, getattr(error, "status_code", 400))
