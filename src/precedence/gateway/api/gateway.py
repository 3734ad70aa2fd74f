"""The API's way into the exchange."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import structlog
from fastapi import Depends
from starlette.requests import HTTPConnection

from precedence.exchange.config.authentication import Credentials
from precedence.exchange.face import Venue
from precedence.exchange.journal.history import History
from precedence.exchange.messages.commands import AnyOperation
from precedence.exchange.messages.market_history import LedgerQueries
from precedence.gateway.api.pacer import Pacer
from precedence.gateway.api.tokens import Tokens
from precedence.gateway.fix.app.sandbox import Sandbox
from precedence.gateway.fix.gateway import SessionStatus


@dataclass(frozen=True)
class Gateway:
    venue: Venue
    history: History
    credentials: Credentials
    clearing_queries: LedgerQueries
    fix_sessions: Callable[[], list[SessionStatus]]
    clock: Callable[[], int]
    # Why the journal can commit nothing, or "".
    stall: Callable[[], str] = lambda: ""
    fix_sandbox: Sandbox | None = None

    @cached_property
    def tokens(self) -> Tokens:
        return Tokens(self.clock)

    @cached_property
    def pacer(self) -> Pacer:
        return Pacer(self.venue.counters)

    def log_operation(self, operation: AnyOperation) -> None:
        structlog.get_logger().info("operation", command=type(operation).__name__, operator=operation.operator)

    def durable(self) -> asyncio.Future[None]:
        """It is done once all that has happened so far is in the journal."""
        future: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self.venue.channels.when_durable(lambda: None if future.cancelled() else future.set_result(None))
        return future


async def _gateway_of(connection: HTTPConnection) -> Gateway:
    gateway: Gateway = connection.state.gateway
    return gateway


TheGateway = Annotated[Gateway, Depends(_gateway_of)]
