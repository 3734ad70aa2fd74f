"""The part of the client that connects, keeps its mirror, and makes sure of each request's outcome."""

import secrets
import ssl
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Self

from precedence.client.book import Book
from precedence.client.errors import EventsLost, Refused, Unreachable
from precedence.client.mirror import Mirror
from precedence.client.session import Session
from precedence.client.stream import Stream
from precedence.gateway.api.messages.events import Answer, Event, Rejected
from precedence.gateway.api.messages.orders import Order


class Connection:
    def __init__(
        self,
        addresses: str | Sequence[str],
        name: str,
        password: str = "",
        *,
        tls: ssl.SSLContext | None = None,
        timeout: float = 30,
    ) -> None:
        """A call tries the addresses in turn for `timeout` seconds. The stream never stops trying."""
        self.name = name
        listed = [addresses] if isinstance(addresses, str) else addresses
        self._session = Session(listed, {"name": name, "password": password}, tls, timeout)
        self._mirror = Mirror()
        self._started: Stream | None = None

    async def __aenter__(self) -> Self:
        self._started = Stream(self._session, self._mirror)
        try:
            await self._stream.open()
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._stream.close()
        await self._session.close()

    @property
    def connected(self) -> bool:
        """While it is false, the books, orders and positions may be stale."""
        return self._stream.is_up

    @property
    def orders(self) -> Mapping[str, Order]:
        """The open orders by client id, whichever gateway they came by."""
        return self._mirror.orders

    @property
    def positions(self) -> Mapping[str, Decimal]:
        return self._mirror.positions

    async def watch(self, symbol: str) -> Book:
        """The book keeps itself up to date from now on."""
        await self._stream.watch(symbol)
        return self._mirror.books[symbol]

    async def until(self, condition: Callable[[], object], timeout: float | None = None) -> None:
        """Waits for a condition on the books, orders or positions. Raises TimeoutError."""
        await self._stream.until(condition, timeout)

    async def events(self) -> AsyncIterator[Event]:
        """Every event since the client connected, once and in order. A second call goes on where the first stopped."""
        mirror = self._mirror
        while True:
            await self.until(lambda: mirror.unread or mirror.has_lost_events)
            if mirror.has_lost_events:
                mirror.has_lost_events = False
                raise EventsLost("events went unread for too long, or the venue no longer has them")
            yield mirror.unread.popleft()

    @property
    def _stream(self) -> Stream:
        if self._started is None:
            raise RuntimeError("use the client inside `async with`")
        return self._started

    async def _ask(self, method: str, path: str, fields: Mapping[str, object]) -> Answer:
        """Every attempt has the same id, so the venue carries out one at most. On return the mirror reflects it."""
        id_field = "request_id" if method == "DELETE" else "client_id"
        client_id = str(fields.get(id_field) or secrets.token_hex(8))
        answers = self._mirror.answers
        answers[client_id] = None
        try:
            answer = await self._session.call(method, path, Answer, {**fields, id_field: client_id})
        except Refused as refusal:
            if refusal.reason != "duplicate":
                raise
            answer = await self._first_answer(client_id)
        finally:
            answers.pop(client_id, None)
        with suppress(Unreachable):
            await self._stream.expect(lambda: (self._mirror.seq or 0) >= answer.seq)
        return answer

    async def _first_answer(self, client_id: str) -> Answer:
        """An earlier attempt may have used the id and its answer been lost. The stream has it."""
        answers = self._mirror.answers
        await self._stream.expect(lambda: answers.get(client_id, True))
        event = answers.get(client_id)
        if event is None:
            raise Refused("duplicate", f"client id {client_id!r} has been used")
        if isinstance(event, Rejected):
            raise Refused(event.reason, event.text)
        return Answer(event.seq, [event], None, repeated=True)
