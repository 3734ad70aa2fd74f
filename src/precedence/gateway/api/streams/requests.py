"""A socket's trading requests. Each batch is carried out as it comes, and answered once that is durable."""

import asyncio
from collections.abc import AsyncGenerator
from typing import NamedTuple
from urllib.parse import unquote

from precedence.gateway.api import problems
from precedence.gateway.api.callers import account_of
from precedence.gateway.api.gateway import Gateway
from precedence.gateway.api.limits import MAX_BATCHES_IN_FLIGHT
from precedence.gateway.api.messages.events import Answer
from precedence.gateway.api.messages.session import Batch, Replies, Reply, Request
from precedence.gateway.api.streams.account import AccountStream
from precedence.gateway.api.streams.cancel_on_disconnect import SocketOrders
from precedence.gateway.api.tokens import Login
from precedence.gateway.api.trading import trade, trading_routes
from precedence.gateway.api.wire import encode

# After this many, other connections get a turn.
_REQUESTS_PER_TURN = 16


class _Answered(NamedTuple):
    replies: Replies
    events_once: bool
    durable: asyncio.Future[None]


class Requests:
    def __init__(self, gateway: Gateway, login: Login, orders: SocketOrders | None) -> None:
        # The socket's subscription to its own account, which can use the events that answers have shown.
        self.stream: AccountStream | None = None
        self._gateway = gateway
        self._login = login
        self._orders = orders
        self._replies: asyncio.Queue[_Answered] = asyncio.Queue(MAX_BATCHES_IN_FLIGHT)

    async def serve(self, batch: Batch) -> None:
        replies = []
        for start in range(0, len(batch.requests), _REQUESTS_PER_TURN):
            async with self._gateway.pacer.trading():
                for request in batch.requests[start : start + _REQUESTS_PER_TURN]:
                    try:
                        replies.append(Reply(request.id, await self._answer(request)))
                    except problems.EXPECTED as error:
                        replies.append(Reply(request.id, problem=problems.problem_of(error)))
                if len(replies) == len(batch.requests):
                    answered = _Answered(Replies(replies), batch.events_once, self._gateway.durable())
            await asyncio.sleep(0)
        await self._replies.put(answered)

    async def frames(self) -> AsyncGenerator[bytes]:
        while True:
            replies, events_once, durable = await self._replies.get()
            await durable
            if events_once and self.stream is not None:
                replies = Replies(replies.replies, self.stream.pass_over(replies.events()))
            yield encode(replies)

    async def _answer(self, request: Request) -> Answer:
        account = account_of(self._gateway, self._login)
        found = trading_routes().find(request.method, unquote(request.path))
        if found is None:
            raise problems.Denied(404, "invalid", f"{request.method[:10]} {request.path[:80]} is not a trading route")
        answer = await trade(self._gateway, account, *found, request.fields)
        if self.stream is not None:
            self.stream.note_answer(answer)
        if self._orders is not None:
            self._orders.note_answer(answer)
        return answer
