"""Calls the API's own route functions, with no HTTP in between, so a simulation answers as a venue does."""

from collections.abc import AsyncIterator, Awaitable, Mapping
from contextlib import asynccontextmanager
from functools import cache
from typing import TypeVar, cast

from precedence.client.decoding import decode
from precedence.client.errors import Refused
from precedence.exchange.face import Account
from precedence.gateway.api import problems
from precedence.gateway.api.dispatch import Dispatcher
from precedence.gateway.api.gateway import Gateway
from precedence.gateway.api.routes.all import ROUTERS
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

    def log_operation(self, operation: object) -> None:
        """A simulation has no log."""

    async def durable(self) -> None:
        self._engine.commit()

    def call(self, caller: Account | str, method: str, path: str, kind: type[T], fields: Mapping[str, object]) -> T:
        """The caller is a participant's account or an operator's name."""
        try:
            answer = encode(_finish(_dispatcher().call(cast(Gateway, self), caller, method, path, fields)))
        except problems.EXPECTED as error:
            problem = problems.problem_of(error)
            raise Refused(problem.reason, problem.text) from None
        finally:
            if method != "GET":
                self._engine.count_command()
        decoded: T = decode(answer, kind)
        return decoded


@cache
def _dispatcher() -> Dispatcher:
    return Dispatcher(ROUTERS)


def _finish(call: Awaitable[T]) -> T:
    """In a simulation there is nothing for it to wait for."""
    try:
        next(call.__await__())
    except StopIteration as end:
        result: T = end.value
        return result
    raise AssertionError(f"{call} waited")
