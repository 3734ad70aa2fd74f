"""The ASGI application: the routes, the stream and the workstation, behind the guard."""

import functools
import re
from collections.abc import Sequence

from fastapi import FastAPI
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from precedence.exchange.base.addresses import Address
from precedence.gateway import web
from precedence.gateway.api import docs, openapi, problems
from precedence.gateway.api.gateway import Gateway
from precedence.gateway.api.guard import Guard
from precedence.gateway.api.rest_trading import RestTrading
from precedence.gateway.api.routes.all import ROUTERS
from precedence.gateway.api.streams.socket import Streams
from precedence.gateway.api.streams.tape import Tape

# Each route's method, and its path with no slash in any parameter.
_PLAIN_PATHS = [
    (route.method, re.compile(re.sub(r"{.+?}", "[^/]+", route.path))) for router in ROUTERS for route in router.listed
]


def build_app(gateway: Gateway, address: Address, origins: Sequence[str]) -> ASGIApp:
    tape = Tape(gateway)
    state = {"gateway": gateway, "tape": tape, "streams": Streams(gateway, tape)}
    routes = _routes(tuple(origins))

    async def app(scope: Scope, receive: Receive, send: Send) -> None:
        scope["state"] = state
        await routes(scope, receive, send)

    return Guard(app, gateway, address, origins)


@functools.cache
def _routes(origins: tuple[str, ...]) -> ASGIApp:
    """It is slow to build and holds nothing of a venue, so the venues of one process, as in tests, share it."""
    # With no document of its own, FastAPI serves none of its pages, which load from a CDN.
    app = FastAPI(openapi_url=None, redirect_slashes=False)
    for router in ROUTERS:
        app.include_router(router)
    app.router.add_websocket_route("/v1/stream", lambda socket: socket.state.streams.serve(socket))
    for error in problems.EXPECTED:
        app.add_exception_handler(error, _respond)
    openapi.mount(app)
    docs.mount(app)
    web.mount(app)
    # FastAPI prepares its routes when it first tries them, which would stop trading at the first login.
    for route in app.routes:
        route.matches({"type": "http", "method": "GET", "path": "/none", "root_path": "", "headers": []})
    if not origins:
        return RestTrading(app)
    return CORSMiddleware(
        RestTrading(app),
        allow_origins=[origin.lower() for origin in origins],
        allow_methods=["*"],
        allow_headers=["Authorization"],
        expose_headers=["Next-Page"],
    )


async def _respond(request: Request, error: Exception) -> Response:
    """Starlette would name only one route's methods, and take `ALICE/kill` for a name, since one may have a slash."""
    allowed = sorted({method for method, path in _PLAIN_PATHS if path.fullmatch(request.scope["path"])})
    if allowed and request.method not in allowed:
        error = problems.Denied(405, "invalid", f"that path takes {', '.join(allowed)}", {"Allow": ", ".join(allowed)})
    return problems.as_denied(error).response()
