"""Serve a board on the loopback interface, to those who have its link."""

import secrets
import socket
from collections.abc import Callable

import uvicorn
from fastapi import FastAPI
from nicegui import app, ui
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from nwfsp import InputError
from nwfsp.model.limits import MAX_FILE_BYTES
from nwfsp.output.chart_page import chart_page
from pipeline.board.page import Page
from pipeline.board.state import Board

_FORM_BYTES = 100_000  # around an uploaded file
_HEADERS = {
    "Content-Security-Policy": "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    """It lets a request or a socket pass only under the token, and only from a page of this server.

    The token is the first part of every path. A cookie would also be sent to every other server on this computer.
    """

    def __init__(self, inner: ASGIApp, token: str, port: int) -> None:
        self._inner, self._token, self._hosts = inner, token, [f"{name}:{port}" for name in ("127.0.0.1", "localhost")]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Pass it on, or refuse it."""

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        if scope["type"] == "lifespan" or (refusal := self._refusal(scope)) is None:
            await self._inner(scope, receive, with_headers)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await refusal(scope, receive, send)

    def _refusal(self, scope: Scope) -> Response | None:
        headers, token = Headers(scope=scope), scope["path"].removeprefix("/").partition("/")[0]
        origin = f"http://{headers.get('host')}"
        if headers.get("host") not in self._hosts or headers.get("origin", origin) != origin:
            return PlainTextResponse("The board answers only its own pages, on this computer.", 403)
        if not secrets.compare_digest(token.encode(errors="replace"), self._token.encode()):
            return PlainTextResponse("Open the link that nwfsp board has printed. It is new at each start.", 403)
        if "transfer-encoding" in headers or int(headers.get("content-length", 0)) > MAX_FILE_BYTES + _FORM_BYTES:
            return PlainTextResponse(f"An upload must state its length, of at most {MAX_FILE_BYTES:,} bytes.", 413)
        return None


def listen(port: int) -> socket.socket:
    """Return a socket on the loopback interface. With the port 0, the system chooses one."""
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise InputError(f"the port {port} cannot be used ({error.strerror}); choose another with --port") from None


def serve(board: Board, listener: socket.socket, announce: Callable[[str], None]) -> None:
    """Serve until Ctrl-C. ``announce`` gets the link once it works."""
    token, port = secrets.token_urlsafe(24), listener.getsockname()[1]
    ui.page("/")(lambda: Page(board) and None)

    @app.get("/chart.json")
    def chart() -> Response:
        return Response(board.chart_json, media_type="application/json", headers={"Cache-Control": "no-store"})

    @app.get("/scenario")
    async def scenario(name: str) -> Response:
        if (view := board.scenarios.get(name)) is None or view.checked is None:
            return PlainTextResponse("There is no valid scenario of that name.", 404)
        return HTMLResponse(chart_page(await board.aside(view.checked.chart_data, *view.chart_options)))

    app.on_startup(lambda: announce(f"http://127.0.0.1:{port}/{token}/"))
    app.on_shutdown(board.close)
    site = FastAPI(openapi_url=None)
    options = {"title": "nwfsp board", "tailwind": False, "show_welcome_message": False, "reconnect_timeout": 30}
    ui.run_with(site, mount_path=f"/{token}", gzip_middleware_factory=None, **options)  # type: ignore[arg-type]
    config = uvicorn.Config(Guard(site, token, port), log_level="warning", loop="asyncio", timeout_graceful_shutdown=1)
    uvicorn.Server(config).run([listener])
