"""Routes that answer with msgspec structs, which FastAPI by itself can neither encode nor describe."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple, get_args, get_type_hints

from fastapi import APIRouter
from starlette.responses import Response

from precedence.gateway.api.wire import encode


class Route(NamedTuple):
    method: str
    path: str
    function: Callable[..., Any]
    answer: Any


class Router(APIRouter):
    def __init__(self, tag: str, prefix: str = "/v1", **options: Any) -> None:
        super().__init__(prefix=prefix, tags=[tag], **options)
        # By operation id: what it answers with in JSON.
        self.answers: dict[str, Any] = {}
        self.listed: list[Route] = []

    def add_api_route(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        @functools.wraps(endpoint)
        async def encoded(**arguments: Any) -> Response:
            answer = await endpoint(**arguments)
            return answer if isinstance(answer, Response) else Response(encode(answer), media_type="application/json")

        kind = get_type_hints(endpoint)["return"]
        if kind is not Response:
            self.answers[endpoint.__name__] = get_args(kind)[0] if Response in get_args(kind) else kind
        self.listed += [Route(method, self.prefix + path, endpoint, kind) for method in options["methods"]]
        options.update(response_model=None, operation_id=endpoint.__name__)
        super().add_api_route(path, encoded, **options)
