"""Calls a route's function with no HTTP in between: for the WebSocket, REST's trading routes and simulations."""

import re
from collections.abc import Awaitable, Callable, Iterable, Mapping
from typing import Any, get_origin, get_type_hints
from urllib.parse import unquote

from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, TypeAdapter, ValidationError
from starlette.routing import compile_path

from precedence.exchange.face import Account
from precedence.gateway.api.gateway import Gateway
from precedence.gateway.api.problems import Denied
from precedence.gateway.api.router import Route, Router

_CALLERS = ("account", "operator", "_")


class Endpoint:
    """A function's parameters say what it needs: the gateway, the caller, parts of the path, and a body or query."""

    def __init__(self, route: Route) -> None:
        self.function: Callable[..., Awaitable[Any]] = route.function
        hints = get_type_hints(route.function, include_extras=True)
        self.answer = hints.pop("return")
        self.pattern: re.Pattern[str] = compile_path(route.path)[0]
        self._takes_gateway = hints.pop("gateway", None) is not None
        self._callers = [name for name in _CALLERS if hints.pop(name, None)]
        # One that reads the HTTP request itself cannot be called here.
        self.needs_http = hints.pop("request", None) is not None
        self._checks = {name: TypeAdapter(hint).validator.validate_python for name, hint in hints.items()}
        query = get_type_hints(route.function).get("query", BaseModel)
        # The parameters that a URL may repeat.
        self.lists = {name for name, field in query.model_fields.items() if get_origin(field.annotation) is list}

    def __call__(
        self, gateway: Gateway, caller: Account | str, in_path: Mapping[str, str], fields: Any
    ) -> Awaitable[Any]:
        """Raises RequestValidationError. It is for the caller of this to check who may use the route."""
        arguments: dict[str, object] = dict.fromkeys(self._callers, caller)
        if self._takes_gateway:
            arguments["gateway"] = gateway
        for name, check in self._checks.items():
            try:
                if name == "query":
                    arguments[name] = check({key: value for key, value in fields.items() if value is not None})
                elif name in ("body", "keys"):
                    arguments[name] = check(fields)
                elif (value := in_path.get(name, fields.get(name) if isinstance(fields, dict) else None)) is not None:
                    arguments[name] = check(value)
            except ValidationError as error:
                raise RequestValidationError(
                    [{**each, "loc": (name, *each["loc"])} for each in error.errors()]
                ) from None
        return self.function(**arguments)


class Dispatcher:
    def __init__(self, routers: Iterable[Router], answering: type | None = None) -> None:
        """With `answering`, it has only the routes whose answer is of that type."""
        self._endpoints: dict[str, list[Endpoint]] = {}
        for router in routers:
            for route in router.listed:
                if answering in (None, route.answer) and not (endpoint := Endpoint(route)).needs_http:
                    self._endpoints.setdefault(route.method, []).append(endpoint)

    def find(self, method: str, path: str) -> tuple[Endpoint, dict[str, str]] | None:
        """The path has no escapes."""
        for endpoint in self._endpoints.get(method, ()):
            if found := endpoint.pattern.match(path):
                return endpoint, found.groupdict()
        return None

    def call(
        self, gateway: Gateway, caller: Account | str, method: str, path: str, fields: Mapping[str, object]
    ) -> Awaitable[Any]:
        """The caller is a participant's account or an operator's name, and the path is as in a URL."""
        found = self.find(method, unquote(path))
        if found is None:
            raise Denied(404, "invalid", f"there is no route {method[:10]} {path[:80]} here")
        return found[0](gateway, caller, found[1], fields)
