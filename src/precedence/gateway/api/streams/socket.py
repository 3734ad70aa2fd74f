"""One WebSocket: a login, then subscriptions, each served by a task of its own."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress

import msgspec
from starlette.websockets import WebSocket, WebSocketDisconnect

from precedence.exchange.base.errors import Refusal
from precedence.gateway.api.gateway import Gateway
from precedence.gateway.api.limits import HEARTBEAT_SECONDS, MAX_SOCKETS_PER_NAME, MAX_SUBSCRIPTIONS, REQUEST_SECONDS
from precedence.gateway.api.messages.session import (
    LOG_IN_AGAIN,
    TOO_MANY_SOCKETS,
    Heartbeat,
    Incoming,
    LogIn,
    StreamProblem,
    Subscribe,
    Unsubscribe,
    Welcome,
)
from precedence.gateway.api.streams.account import AccountStream
from precedence.gateway.api.streams.market import MarketStreams
from precedence.gateway.api.streams.tape import Tape
from precedence.gateway.api.tokens import Login
from precedence.gateway.api.wire import encode, time_of

_decode = msgspec.json.Decoder(Incoming).decode


class _Dismissed(Exception):
    """Its arguments are the close code and the reason."""


class Streams:
    """What all sockets share."""

    def __init__(self, gateway: Gateway, tape: Tape) -> None:
        self.gateway = gateway
        self.markets = MarketStreams(gateway, tape)

    async def serve(self, socket: WebSocket) -> None:
        await socket.accept()
        with suppress(WebSocketDisconnect):
            dismissal = None
            try:
                await _Subscriber(self, socket, await self._log_in(socket)).run()
            except* WebSocketDisconnect:
                pass
            except* _Dismissed as dismissals:
                dismissal = dismissals.exceptions[0]
            if dismissal is not None:
                await _send(socket, "websocket.close", code=dismissal.args[0], reason=dismissal.args[1])

    async def _log_in(self, socket: WebSocket) -> Login:
        op = None
        with suppress(TimeoutError, Refusal):
            async with asyncio.timeout(REQUEST_SECONDS):
                op = await _receive(socket)
        login = self.gateway.tokens.find(op.token) if isinstance(op, LogIn) else None
        if login is None:
            raise _Dismissed(LOG_IN_AGAIN, 'start with {"op": "login", "token": ...}, and a token that stands')
        if self.gateway.tokens.sockets[login.kind, login.name] >= MAX_SOCKETS_PER_NAME:
            raise _Dismissed(TOO_MANY_SOCKETS, f"a name has at most {MAX_SOCKETS_PER_NAME} WebSockets")
        return login


class _Subscriber:
    def __init__(self, streams: Streams, socket: WebSocket, login: Login) -> None:
        self._streams = streams
        self._gateway = streams.gateway
        self._socket = socket
        self._login = login
        self._tasks = asyncio.TaskGroup()
        self._subscriptions: dict[tuple[str, str | None], asyncio.Task[None]] = {}

    async def run(self) -> None:
        sockets, name = self._gateway.tokens.sockets, (self._login.kind, self._login.name)
        sockets[name] += 1
        try:
            await self._send(encode(Welcome(self._login.name, time_of(self._gateway.clock()))))
            async with self._tasks:
                self._tasks.create_task(self._beat())
                while True:
                    await self._take_op()
        finally:
            sockets[name] -= 1

    async def _take_op(self) -> None:
        try:
            op = await _receive(self._socket)
            if isinstance(op, LogIn):
                raise Refusal("invalid", "this socket has logged in already")
            async with self._gateway.pacer.turn():
                self._apply(op)
        except Refusal as refusal:
            await self._send(encode(StreamProblem(refusal.reason, refusal.text)))

    def _apply(self, op: Subscribe | Unsubscribe) -> None:
        """Subscribing again takes the place of the earlier subscription."""
        if (op.participant if op.channel == "market" else op.symbol) is not None:
            raise Refusal("invalid", "the market channel takes `symbol`, and the account channel `participant`")
        key = op.channel, op.symbol if op.channel == "market" else op.participant or self._login.name
        if earlier := self._subscriptions.pop(key, None):
            earlier.cancel()
        if isinstance(op, Subscribe):
            self._subscriptions = {key: task for key, task in self._subscriptions.items() if not task.done()}
            self._subscriptions[key] = self._tasks.create_task(self._follow(op, len(self._subscriptions)))

    async def _follow(self, op: Subscribe, others: int) -> None:
        try:
            if others >= MAX_SUBSCRIPTIONS:
                raise Refusal("limit", f"a WebSocket has at most {MAX_SUBSCRIPTIONS} subscriptions")
            async with aclosing(self._frames(op)) as frames:
                async for frame in frames:
                    await self._send(frame)
        except Refusal as refusal:
            await self._send(encode(StreamProblem(refusal.reason, refusal.text, op.channel, op.symbol)))

    def _frames(self, op: Subscribe) -> AsyncGenerator[bytes]:
        venue = self._gateway.venue
        if op.channel == "market":
            return self._streams.markets.frames(venue.registry.market((op.symbol or "").encode()), op.epoch, op.after)
        if self._login.kind != "participant":
            raise Refusal("forbidden", "only a participant has an account")
        reader = venue.accounts[self._login.name]
        return AccountStream(self._gateway, reader, op.participant).frames(op.after)

    async def _beat(self) -> None:
        while True:
            await asyncio.sleep(HEARTBEAT_SECONDS)
            await self._send(encode(Heartbeat(time_of(self._gateway.clock()))))

    async def _send(self, frame: bytes) -> None:
        if self._gateway.tokens.find(self._login.token) is None:
            raise _Dismissed(LOG_IN_AGAIN, "the token has ended")
        await _send(self._socket, "websocket.send", text=frame.decode())


async def _receive(socket: WebSocket) -> Incoming:
    message = await socket.receive()
    if message["type"] == "websocket.disconnect":
        raise WebSocketDisconnect
    try:
        op: Incoming = _decode(message.get("text") or message.get("bytes") or b"")
    except (ValueError, RecursionError, msgspec.MsgspecError) as error:
        raise Refusal("invalid", str(error)) from None
    return op


async def _send(socket: WebSocket, kind: str, **fields: object) -> None:
    """Waits while the peer is not reading."""
    try:
        await socket.send({"type": kind, **fields})
    except RuntimeError:
        # How both Starlette and uvicorn say that the socket is already closed.
        raise WebSocketDisconnect from None
