"""Any web page can send requests to localhost. Only those of the app's own page get through."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; img-src data:"
)


class Guard:
    """The token is in the page's query, and starts every other path.

    It is not a cookie, as a browser would send that to every other port of this machine too.
    """

    def __init__(self, app: ASGIApp, token: str, port: int, images: str) -> None:
        """Pictures may also come from the origin `images`."""
        self._app, self._token = app, token.encode()
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")}
        self._headers = {
            "Content-Security-Policy": f"{_POLICY} {images}".strip(),
            "Referrer-Policy": "strict-origin",  # tile servers ask for one, and this has no token
            "X-Content-Type-Options": "nosniff",
            "Cross-Origin-Resource-Policy": "same-origin",
            "Cache-Control": "no-store",
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(self._headers)
            await send(message)

        refusal = self._refusal(Request(scope))
        app = PlainTextResponse(refusal, 403) if refusal else self._app
        await app(scope, receive, with_headers)

    def _refusal(self, request: Request) -> str | None:
        if (host := request.headers.get("host")) not in self._hosts:
            return "llptl answers only at 127.0.0.1 and localhost."
        if request.headers.get("origin", f"http://{host}") != f"http://{host}":
            return "llptl answers only its own page."
        given = request.scope["path"][1:].partition("/")[0] or request.query_params.get("token", "")
        if not secrets.compare_digest(given.encode(errors="replace"), self._token):
            return "Open the whole address that llptl app printed. Its token is new at each start."
        return None
