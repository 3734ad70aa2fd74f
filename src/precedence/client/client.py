"""The asyncio client: it carries the calls to a live venue, and makes sure of each request's outcome."""

import asyncio
import datetime
import secrets
import ssl
from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import suppress
from typing import Self, TypeVar

from precedence.client.calls import Calls
from precedence.client.errors import Refused, Unreachable
from precedence.client.session import Session
from precedence.client.stream import Stream
from precedence.gateway.api.messages.events import Answer, Rejected

T = TypeVar("T")


class Client(Calls):
    """One participant's connection. Use it with `async with`. Calls that are made together are pipelined."""

    def __init__(
        self,
        addresses: str | Sequence[str],
        name: str,
        password: str = "",
        *,
        tls: ssl.SSLContext | None = None,
        timeout: float = 30,
        cancel_on_disconnect: bool = False,
    ) -> None:
        """A call tries the addresses in turn for `timeout` seconds. The stream never stops trying."""
        super().__init__(name, timeout)
        self._session = Session(addresses, {"name": name, "password": password}, tls, timeout)
        self._cancel_on_disconnect = cancel_on_disconnect
        self._started: Stream | None = None

    async def __aenter__(self) -> Self:
        self._started = Stream(self._session, self._mirror, self._cancel_on_disconnect)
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
        return self._stream.is_up

    @property
    def now(self) -> datetime.datetime:
        return self._stream.now

    async def catch_up(self) -> None:
        await self._stream.catch_up()

    async def until(self, condition: Callable[[], object], timeout: float | None = None) -> None:
        await self._stream.until(condition, timeout)

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    @property
    def _stream(self) -> Stream:
        if self._started is None:
            raise RuntimeError("use the client inside `async with`")
        return self._started

    async def _watch(self, symbol: str, conflated: bool) -> None:
        await self._stream.watch(symbol, conflated)

    async def _together(self, requests: list[Awaitable[T]]) -> list[T]:
        return await asyncio.gather(*requests)

    async def _call(self, method: str, path: str, kind: type[T], fields: Mapping[str, object]) -> T:
        return await self._session.call(method, path, kind, fields)

    async def _ask(self, method: str, path: str, fields: Mapping[str, object]) -> Answer:
        """Every attempt has the same id, so the venue carries out one at most."""
        id_field = "request_id" if method == "DELETE" else "client_id"
        client_id = str(fields.get(id_field) or secrets.token_hex(8))
        mirror, stream = self._mirror, self._stream
        mirror.answers[client_id] = None
        try:
            answer = await stream.ask(method, path, {**fields, id_field: client_id})
        except Refused as refusal:
            if refusal.reason != "duplicate":
                raise
            answer = await self._first_answer(client_id)
        finally:
            mirror.answers.pop(client_id, None)
        if (mirror.seq or 0) < answer.seq:
            with suppress(Unreachable):
                await stream.expect(lambda: (mirror.seq or 0) >= answer.seq)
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
