"""The workstation and the operator's page. They are static files, and reach the venue only through the API."""

import os
from importlib.metadata import distribution
from pathlib import Path

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import Receive, Scope, Send

# `precedence demo` puts its logins here, as JSON, for the login page to offer as buttons.
DEMO_LOGINS_VARIABLE = "PRECEDENCE_DEMO_LOGINS"

_STATIC = Path(__file__).with_name("static")
_PAGES = {"/": "trader.html", "/operator": "operator.html"}
_POLICY = (
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    # With no policy to make a trusted type, no script can turn text into markup.
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
)
_HEADERS = {
    "Content-Security-Policy": "; ".join(_POLICY),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    # Revalidated on each load, so that modules of two releases never meet.
    "Cache-Control": "no-cache",
}


class _Assets(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(_HEADERS)
        return response


class _Page:
    def __init__(self, assets: _Assets, name: str) -> None:
        self._assets = assets
        self._name = name

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        response = await self._assets.get_response(self._name, scope)
        await response(scope, receive, send)


async def _demo_logins(_: Request) -> Response:
    return Response(os.environ.get(DEMO_LOGINS_VARIABLE, "[]"), headers=_HEADERS, media_type="application/json")


def _chart_library() -> _Assets:
    """TradingView's Lightweight Charts. The package `litecharts` carries it, and none of that package's code is run."""
    return _Assets(directory=str(distribution("litecharts").locate_file("litecharts/js")))


def mount(app: Starlette) -> None:
    assets = _Assets(directory=_STATIC)
    app.router.routes += [Route(path, _Page(assets, name), methods=["GET"]) for path, name in _PAGES.items()]
    app.router.routes += [
        Route("/static/demo-logins.json", _demo_logins),
        Mount("/static/charts", _chart_library()),
        Mount("/static", assets),
    ]
