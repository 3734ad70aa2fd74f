"""Keeps a WebSocket open, and the mirror fed, through every kind of disconnection."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any

import msgspec
from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed, WebSocketException

from precedence.client.decoding import decode
from precedence.client.errors import Refused, Unreachable
from precedence.client.mirror import Mirror
from precedence.client.pipeline import Pipeline
from precedence.client.session import ATTEMPT_SECONDS, Session, pause
from precedence.gateway.api.limits import HEARTBEAT_SECONDS
from precedence.gateway.api.messages.clearing import Page
from precedence.gateway.api.messages.events import Answer, Events
from precedence.gateway.api.messages.markets import Snapshot, Update, Updates
from precedence.gateway.api.messages.orders import Account, Order
from precedence.gateway.api.messages.session import (
    LOG_IN_AGAIN,
    TOO_MANY_SOCKETS,
    CatchUp,
    CaughtUp,
    Heartbeat,
    Incoming,
    LogIn,
    Outgoing,
    Replies,
    StreamProblem,
    Welcome,
)

_SILENCE_SECONDS = 3 * HEARTBEAT_SECONDS
_WATCHDOG_SECONDS = 0.1


class Stream:
    def __init__(self, session: Session, mirror: Mirror, cancel_on_disconnect: bool) -> None:
        self._session = session
        self._mirror = mirror
        self._cancel_on_disconnect = cancel_on_disconnect
        self._pipeline = Pipeline()
        # A venue of release 0.1.0 takes requests only by REST.
        self._takes_requests = True
        # For each watched symbol, whether it is conflated.
        self._symbols: dict[str, bool] = {}
        # The numbers of the last CatchUp that was asked for, and of the last that was answered.
        self._asked = self._caught_up = 0
        # The venue's time when the monotonic clock read 0.
        self._origin = datetime.now(UTC) - timedelta(seconds=time.monotonic())
        self._watchdog: asyncio.TimerHandle | None = None
        self._refusals: dict[str, Refused] = {}
        self._socket: ClientConnection | None = None
        self._news = asyncio.Event()
        self._failures = 0
        self._last_failure = ""
        self._task = asyncio.create_task(self._run())
        self._task.add_done_callback(self._end)
        session.on_move = self._hang_up

    @property
    def is_up(self) -> bool:
        return self._socket is not None

    @property
    def now(self) -> datetime:
        return self._origin + timedelta(seconds=time.monotonic())

    async def open(self) -> None:
        """As with a call, the first attempt gets its time however short patience is, so a failure has its cause."""
        began = time.monotonic()
        with suppress(TimeoutError):
            await self.until(lambda: self._mirror.seq is not None or self._last_failure, ATTEMPT_SECONDS)
        await self.expect(lambda: self._mirror.seq is not None, spent_seconds=time.monotonic() - began)

    async def close(self) -> None:
        self._task.cancel()
        await asyncio.gather(self._task, return_exceptions=True)

    async def until(self, condition: Callable[[], object], seconds: float | None) -> None:
        """Raises whatever has ended the stream for good, such as a login that is now refused."""
        async with asyncio.timeout(seconds):
            while not condition():
                if self._task.done():
                    raise self._ending()
                self._news.clear()
                await self._news.wait()

    async def expect(self, condition: Callable[[], object], spent_seconds: float = 0) -> None:
        try:
            await self.until(condition, self._session.patience_seconds - spent_seconds)
        except TimeoutError:
            raise self._unreachable() from None

    def ask(self, method: str, path: str, fields: dict[str, Any]) -> Awaitable[Answer]:
        if self._task.done():
            raise self._ending()
        if not self._takes_requests:
            return self._session.call(method, path, Answer, fields)
        if self._watchdog is None:
            self._watchdog = asyncio.get_running_loop().call_later(_WATCHDOG_SECONDS, self._check_requests)
        return self._pipeline.ask(method, path, fields)

    async def catch_up(self) -> None:
        self._asked = asked = self._asked + 1
        await self._send_if_up(CatchUp(asked))
        await self.expect(lambda: self._caught_up >= asked)

    async def watch(self, symbol: str, conflated: bool) -> None:
        """A book that is not conflated stays so."""
        if symbol not in self._symbols or (self._symbols[symbol] and not conflated):
            self._symbols[symbol] = conflated
            self._refusals.pop(symbol, None)
            await self._send_if_up(self._mirror.subscription(symbol, conflated))
        watched = self._mirror.books if conflated else self._mirror.changes
        await self.expect(lambda: symbol in watched or symbol in self._refusals)
        if symbol in self._refusals:
            raise self._refusals[symbol]

    async def _send_if_up(self, op: Incoming) -> None:
        """Otherwise it goes with the next connection."""
        if self._socket is not None:
            with suppress(ConnectionClosed):
                await _send(self._socket, op)

    def _check_requests(self) -> None:
        """One timer watches them all, because one for each would cost more than the request."""
        pipeline, session = self._pipeline, self._session
        if self.is_up and pipeline.silent_seconds() > ATTEMPT_SECONDS:
            self._hang_up()
        # As with REST, an attempt gets its time however short patience is.
        seconds = max(session.patience_seconds, ATTEMPT_SECONDS) if self.is_up else session.patience_seconds
        pipeline.fail(self._unreachable(), seconds)
        is_waiting = pipeline.silent_seconds() > 0
        loop = asyncio.get_running_loop()
        self._watchdog = loop.call_later(_WATCHDOG_SECONDS, self._check_requests) if is_waiting else None

    def _unreachable(self) -> Unreachable:
        cause = "the stream did not answer in time" if self.is_up else self._last_failure
        return Unreachable(cause or "the venue has yet to answer")

    def _ending(self) -> BaseException:
        return (not self._task.cancelled() and self._task.exception()) or Unreachable("the client is closed")

    def _end(self, _: object) -> None:
        self._pipeline.fail(self._ending())
        self._news.set()

    def _hang_up(self) -> None:
        if self._socket is not None:
            self._socket.transport.abort()

    async def _run(self) -> None:
        while True:
            address = self._session.address
            try:
                await self._follow(address)
            except (OSError, WebSocketException) as error:
                self._last_failure = str(error) or type(error).__name__
                self._session.give_up(address)
            except Refused as refusal:
                # Once it has been up, a venue that is full or throttling is worth waiting for.
                if refusal.reason == "unauthorized" or self._mirror.seq is None:
                    raise
                self._last_failure = refusal.text
            self._mirror.version += 1
            self._news.set()
            await pause(self._failures)
            self._failures += 1

    async def _follow(self, address: str) -> None:
        token = await self._session.token(address)
        async with connect(
            f"ws{address.removeprefix('http')}/v1/stream",
            ssl=self._session.tls if address.startswith("https") else None,
            proxy=None,
            compression=None,
            max_size=None,
            open_timeout=ATTEMPT_SECONDS,
            close_timeout=1,
        ) as socket:
            try:
                await _send(socket, LogIn(token, self._cancel_on_disconnect))
                await self._listen(socket)
            except ConnectionClosed as closed:
                if closed.rcvd is not None and closed.rcvd.code == TOO_MANY_SOCKETS:
                    raise Refused("limit", closed.rcvd.reason) from None
                if closed.rcvd is None or closed.rcvd.code != LOG_IN_AGAIN:
                    raise
                self._session.forget(token)
            finally:
                self._socket = None

    async def _listen(self, socket: ClientConnection) -> None:
        self._socket = socket
        await _send(socket, self._mirror.subscription(None))
        for symbol, conflated in list(self._symbols.items()):
            await _send(socket, self._mirror.subscription(symbol, conflated))
        if self._asked > self._caught_up:
            await _send(socket, CatchUp(self._asked))
        sending = asyncio.create_task(self._send_requests(socket))
        loop = asyncio.get_running_loop()
        try:
            async with asyncio.timeout(_SILENCE_SECONDS) as silence:
                while True:
                    frame = await socket.recv(decode=False)
                    self._failures = 0
                    await self._take(socket, decode(frame, Outgoing))
                    self._mirror.version += 1
                    self._news.set()
                    # Setting a timer for every message would cost as much as reading it.
                    if (silence.when() or 0) < loop.time() + _SILENCE_SECONDS - 1:
                        silence.reschedule(loop.time() + _SILENCE_SECONDS)
        finally:
            sending.cancel()

    async def _send_requests(self, socket: ClientConnection) -> None:
        with suppress(ConnectionClosed):
            await self._pipeline.send_by(lambda frame: socket.send(frame, text=True))

    async def _take(self, socket: ClientConnection, message: Outgoing | None) -> None:
        mirror = self._mirror
        if isinstance(message, Replies):
            if message.seq is not None:
                mirror.take_events(message.events(), message.seq)
            self._pipeline.take(message)
        elif isinstance(message, Events):
            mirror.take_events(message.events, message.seq)
        elif isinstance(message, Snapshot | Update):
            mirror.take_market(message)
        elif isinstance(message, Updates):
            for update in message.updates:
                mirror.take_market(update)
        elif isinstance(message, Welcome | Heartbeat | CaughtUp):
            self._origin = message.time - timedelta(seconds=time.monotonic())
            if isinstance(message, Welcome):
                self._takes_requests = message.max_batch > 0
            elif isinstance(message, CaughtUp):
                self._caught_up = message.id
        elif isinstance(message, Account):
            mirror.take_account(message, message.orders + await self._omitted_orders(message))
        elif isinstance(message, StreamProblem):
            if message.symbol is not None:
                self._symbols.pop(message.symbol, None)
                self._refusals[message.symbol] = Refused(message.reason, message.text)
            elif message.channel == "account" and mirror.seq is not None:
                mirror.seq, mirror.unread.has_gap = None, True
                await _send(socket, mirror.subscription(None))
            else:
                raise Refused(message.reason, message.text)

    async def _omitted_orders(self, account: Account) -> list[Order]:
        """They may be newer than the snapshot. Reports carry whole orders, so those that follow put that right."""
        orders: list[Order] = []
        after = account.orders[-1].order_id if account.orders_omitted else None
        while after is not None:
            page = await self._session.call("GET", "/v1/orders", Page[Order], {"after": after})
            orders += page.items
            after = page.next
        return orders


async def _send(socket: ClientConnection, op: Incoming) -> None:
    await socket.send(msgspec.json.encode(op), text=True)
