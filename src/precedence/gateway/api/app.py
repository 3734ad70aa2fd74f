"""The ASGI application: the routes, the stream and the workstation, behind the guard."""

import functools
from collections.abc import Sequence
from typing import Any

import msgspec
from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp

from precedence import __version__
from precedence.exchange.base.addresses import Address
from precedence.gateway import web
from precedence.gateway.api import problems
from precedence.gateway.api.gateway import Gateway
from precedence.gateway.api.guard import Guard
from precedence.gateway.api.messages.session import Incoming, Outgoing, Problem
from precedence.gateway.api.routes import clearing, dealing, listings, logins, markets, monitoring, operations, orders
from precedence.gateway.api.streams.socket import Streams
from precedence.gateway.api.streams.tape import Tape

_ROUTERS = [module.router for module in (logins, orders, dealing, markets, clearing, operations, listings, monitoring)]
_DESCRIPTION = (
    "Decimals and ids are strings. The WebSocket at /v1/stream takes the messages of `x-stream.incoming`, "
    "and sends those of `x-stream.outgoing`."
)


def build_app(gateway: Gateway, address: Address, origins: Sequence[str]) -> ASGIApp:
    # FastAPI's own pages of documentation load from a CDN.
    app = FastAPI(docs_url=None, redoc_url=None, redirect_slashes=False)
    app.state.gateway = gateway
    app.state.tape = tape = Tape(gateway)
    for router in _ROUTERS:
        app.include_router(router)
    app.router.add_websocket_route("/v1/stream", Streams(gateway, tape).serve)
    for error in problems.EXPECTED:
        app.add_exception_handler(error, problems.respond)
    if origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=[origin.lower() for origin in origins],
            allow_methods=["*"],
            allow_headers=["Authorization"],
            expose_headers=["Next-Page"],
        )
    app.openapi = functools.cache(lambda: _document(app))  # type: ignore[method-assign]
    web.mount(app)
    return Guard(app, gateway, address, origins)


def _document(app: FastAPI) -> dict[str, Any]:
    """FastAPI describes the requests, and msgspec the answers."""
    document = get_openapi(title="Precedence", version=__version__, description=_DESCRIPTION, routes=app.routes)
    answers = {name: kind for router in _ROUTERS for name, kind in router.answers.items()}
    (problem, incoming, outgoing, *schemas), components = msgspec.json.schema_components(
        [Problem, Incoming, Outgoing, *answers.values()], ref_template="#/components/schemas/{name}"
    )
    described = dict(zip(answers, schemas, strict=True))
    for path in document["paths"].values():
        for operation in path.values():
            responses = operation["responses"]
            responses.pop("422", None)
            responses["default"] = {"description": "Refused", "content": {"application/json": {"schema": problem}}}
            if schema := described.get(operation["operationId"]):
                responses["200"]["content"]["application/json"] = {"schema": schema}
    requests = document["components"]["schemas"]
    del requests["HTTPValidationError"], requests["ValidationError"]
    assert requests.keys().isdisjoint(components), "a request and an answer share a name"
    requests.update(components)
    return document | {"x-stream": {"incoming": incoming, "outgoing": outgoing}}
