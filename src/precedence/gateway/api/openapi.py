"""/openapi.json. FastAPI describes the requests, and msgspec the answers."""

import asyncio
import threading
from typing import Any

import msgspec
from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from starlette.requests import Request
from starlette.responses import Response

from precedence import __version__
from precedence.gateway.api import settings_schema
from precedence.gateway.api.descriptions import describe
from precedence.gateway.api.messages.session import Incoming, Outgoing, Problem
from precedence.gateway.api.routes.all import ROUTERS
from precedence.gateway.api.wire import encode

_DESCRIPTION = (
    "Decimals and ids are strings. Call POST /v1/login, and give its token to Authorize. "
    "Text of the format `printable` has no control, invisible or unassigned character, and no blank but the space; "
    "`printable-64-bytes` also takes at most 64 bytes in UTF-8. A `time-zone` is an IANA name. "
    "The WebSocket at /v1/stream takes the messages of `x-stream.incoming`, and sends those of `x-stream.outgoing`."
)


def mount(app: FastAPI) -> None:
    made: list[bytes] = []
    making = threading.Lock()

    def make() -> None:
        with making:
            if not made:
                made.append(encode(document(app)))

    async def serve(_: Request) -> Response:
        """Making it takes a good part of a second, for which trading must not stop."""
        if not made:
            await asyncio.to_thread(make)
        return Response(made[0], media_type="application/json")

    app.add_route("/openapi.json", serve, include_in_schema=False)


def document(app: FastAPI) -> dict[str, Any]:
    document = get_openapi(title="Precedence", version=__version__, description=_DESCRIPTION, routes=app.routes)
    answers = {name: kind for router in ROUTERS for name, kind in router.answers.items()}
    (problem, incoming, outgoing, *schemas), components = msgspec.json.schema_components(
        [Problem, Incoming, Outgoing, *answers.values()], ref_template="#/components/schemas/{name}"
    )
    described = dict(zip(answers, schemas, strict=True))
    bodies = settings_schema.bodies()
    for path in document["paths"].values():
        for operation in path.values():
            responses = operation["responses"]
            responses.pop("422", None)
            responses["default"] = {"description": "Refused", "content": {"application/json": {"schema": problem}}}
            if schema := described.get(operation["operationId"]):
                responses["200"]["content"]["application/json"] = {"schema": schema}
            if body := bodies.get(operation["operationId"]):
                operation["requestBody"]["content"]["application/json"] = {"schema": body}
    requests = document["components"]["schemas"]
    del requests["HTTPValidationError"], requests["ValidationError"]
    assert requests.keys().isdisjoint(components), "a request and an answer share a name"
    requests.update(components)
    describe(document)
    return document | {"x-stream": {"incoming": incoming, "outgoing": outgoing}}
