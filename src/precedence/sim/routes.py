"""Calls the API's own route functions, with no HTTP in between, so a simulation answers as a venue does."""

import inspect
from collections.abc import AsyncIterator, Callable, Coroutine, Mapping
from contextlib import asynccontextmanager
from functools import cache
from typing import Any, NamedTuple, TypeVar, get_type_hints
from urllib.parse import unquote

from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from pydantic import TypeAdapter, ValidationError

from precedence.client.decoding import decode
from precedence.client.errors import Refused
from precedence.exchange.face import Account
from precedence.gateway.api import problems
from precedence.gateway.api.routes import clearing, dealing, markets, orders
from precedence.gateway.api.wire import encode
from precedence.sim.engine import Engine
from precedence.sim.ledger import Ledger

T = TypeVar("T")


class _Unpaced:
    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        yield


class Routes:
    """To a route function it is the API's `Gateway`."""

    def __init__(self, engine: Engine, ledger: Ledger) -> None:
        self.venue = engine.venue
        self.clearing_queries = ledger
        self.pacer = _Unpaced()
        self._engine = engine

    def clock(self) -> int:
        return self._engine.now_ns

    def call(self, account: Account, method: str, path: str, kind: type[T], fields: Mapping[str, object]) -> T:
        route, in_path = _find(method, path)
        endpoint = _endpoint(route.endpoint)
        try:
            arguments = endpoint.arguments({"gateway": self, "account": account}, in_path, fields)
            answer = encode(finish(endpoint.function(**arguments)))
        except problems.EXPECTED as error:
            problem = problems._as_denied(error).problem
            raise Refused(problem.reason, problem.text) from None
        finally:
            if method != "GET":
                self._engine.count_command()
        decoded: T = decode(answer, kind)
        return decoded


class _Endpoint(NamedTuple):
    function: Callable[..., Coroutine[Any, Any, Any]]
    # The parameters that the simulation fills, and those that the caller does.
    supplied: list[str]
    checked: dict[str, TypeAdapter[Any]]

    def arguments(
        self, context: Mapping[str, object], in_path: Mapping[str, str], fields: Mapping[str, object]
    ) -> dict[str, object]:
        arguments = {name: context[name] for name in self.supplied}
        for name, adapter in self.checked.items():
            try:
                if name == "body":
                    arguments[name] = adapter.validate_json(encode(fields))
                elif name == "query":
                    arguments[name] = adapter.validate_python({k: v for k, v in fields.items() if v is not None})
                elif name in in_path:
                    arguments[name] = adapter.validate_python(unquote(in_path[name]))
                elif fields.get(name) is not None:
                    arguments[name] = adapter.validate_python(fields[name])
            except ValidationError as error:
                raise RequestValidationError(
                    [{**each, "loc": (name, *each["loc"])} for each in error.errors()]
                ) from None
        return arguments


@cache
def _endpoint(encoded: Callable[..., Any]) -> _Endpoint:
    function = inspect.unwrap(encoded)
    hints = get_type_hints(function, include_extras=True)
    del hints["return"]
    supplied = [name for name in ("gateway", "account") if hints.pop(name, None)]
    return _Endpoint(function, supplied, {name: TypeAdapter(hint) for name, hint in hints.items()})


def _find(method: str, path: str) -> tuple[APIRoute, dict[str, str]]:
    for module in (orders, dealing, markets, clearing):
        for route in module.router.routes:
            if (
                isinstance(route, APIRoute)
                and method in (route.methods or ())
                and (found := route.path_regex.match(path))
            ):
                return route, found.groupdict()
    raise Refused("unsupported", f"a simulation does not serve {method} {path}")


def finish(coroutine: Coroutine[Any, Any, T]) -> T:
    """In a simulation there is nothing for it to wait for."""
    try:
        coroutine.send(None)
    except StopIteration as end:
        result: T = end.value
        return result
    raise AssertionError(f"{coroutine} waited")
