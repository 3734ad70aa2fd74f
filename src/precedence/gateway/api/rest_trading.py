"""Serves the trading routes directly. FastAPI describes them, but takes longer to call one than it takes to run."""

from typing import Any
from urllib.parse import parse_qsl

import msgspec
from starlette.datastructures import Headers
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from precedence.gateway.api import problems
from precedence.gateway.api.callers import account_of, login_of
from precedence.gateway.api.dispatch import Endpoint
from precedence.gateway.api.gateway import Gateway
from precedence.gateway.api.trading import trade, trading_routes
from precedence.gateway.api.wire import encode


class RestTrading:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._routes = trading_routes()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        found = self._routes.find(scope["method"], scope["path"]) if scope["type"] == "http" else None
        if found is None:
            return await self._app(scope, receive, send)
        gateway: Gateway = scope["state"]["gateway"]
        try:
            scheme, _, token = Headers(scope=scope).get("authorization", "").partition(" ")
            account = account_of(gateway, login_of(gateway, token.strip() if scheme.lower() == "bearer" else ""))
            fields = _query(scope, found[0]) if scope["method"] == "DELETE" else await _body(receive)
            async with gateway.pacer.trading():
                response = Response(
                    encode(await trade(gateway, account, *found, fields)), media_type="application/json"
                )
        except problems.EXPECTED as error:
            response = problems.as_denied(error).response()
        await response(scope, receive, send)


def _query(scope: Scope, endpoint: Endpoint) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, value in parse_qsl(scope["query_string"].decode("latin-1"), keep_blank_values=True):
        if name in endpoint.lists:
            fields.setdefault(name, []).append(value)
        else:
            fields[name] = value
    return fields


async def _body(receive: Receive) -> Any:
    """The guard has read it whole, and checked that it is JSON."""
    return msgspec.json.decode((await receive())["body"] or b"null")
