"""One WebSocket: a login, then trading requests, and subscriptions that are each served by a task of its own."""

import asyncio
from collections import Counter
from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress

import msgspec
from starlette.websockets import WebSocket, WebSocketDisconnect

from precedence.exchange.base.errors import Refusal
from precedence.gateway.api.gateway import Gateway
from precedence.gateway.api.limits import (
    HEARTBEAT_SECONDS,
    MAX_BATCH,
    MAX_SOCKETS_PER_NAME,
    MAX_SUBSCRIPTIONS,
    REQUEST_SECONDS,
)
from precedence.gateway.api.messages.session import (
    LOG_IN_AGAIN,
    TOO_MANY_SOCKETS,
    Batch,
    CatchUp,
    CaughtUp,
    Heartbeat,
    Incoming,
    LogIn,
    StreamProblem,
    Subscribe,
    Unsubscribe,
    Welcome,
)
from precedence.gateway.api.streams.account import AccountStream
from precedence.gateway.api.streams.cancel_on_disconnect import SocketOrders, cancel_after_restart
from precedence.gateway.api.streams.market import MarketStream, MarketStreams
from precedence.gateway.api.streams.requests import Requests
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
        self.cancelling_sockets: Counter[str] = Counter()
        cancel_after_restart(gateway)

    async def serve(self, socket: WebSocket) -> None:
        await socket.accept()
        with suppress(WebSocketDisconnect):
            dismissal = None
            try:
                await _Connection(self, socket, *await self._log_in(socket)).run()
            except* WebSocketDisconnect:
                pass
            except* _Dismissed as dismissals:
                dismissal = dismissals.exceptions[0]
            if dismissal is not None:
                await _send(socket, "websocket.close", code=dismissal.args[0], reason=dismissal.args[1])

    async def _log_in(self, socket: WebSocket) -> tuple[Login, bool]:
        op = None
        with suppress(TimeoutError, Refusal):
            async with asyncio.timeout(REQUEST_SECONDS):
                op = await _receive(socket)
        login = self.gateway.tokens.find(op.token) if isinstance(op, LogIn) else None
        if login is None or not isinstance(op, LogIn):
            raise _Dismissed(LOG_IN_AGAIN, 'start with {"op": "login", "token": ...}, and a token that stands')
        if self.gateway.tokens.sockets[login.kind, login.name] >= MAX_SOCKETS_PER_NAME:
            raise _Dismissed(TOO_MANY_SOCKETS, f"a name has at most {MAX_SOCKETS_PER_NAME} WebSockets")
        return login, op.cancel_on_disconnect


class _Subscription:
    task: asyncio.Task[None]
    # None until its task has begun.
    source: AccountStream | MarketStream | None = None
    sent = -1


class _Connection:
    def __init__(self, streams: Streams, socket: WebSocket, login: Login, cancel_on_disconnect: bool) -> None:
        self._streams = streams
        self._gateway = gateway = streams.gateway
        self._socket = socket
        self._login = login
        self._tasks = asyncio.TaskGroup()
        self._subscriptions: dict[tuple[str, str | None], _Subscription] = {}
        self._progress = asyncio.Event()
        # Replies may carry a part of the account's stream, so no message may overtake one that waits for the peer.
        self._sending = asyncio.Lock()
        # The id of the last CatchUp that has yet to be begun on.
        self._catch_up_id = 0
        self._must_catch_up = asyncio.Event()
        self._orders: SocketOrders | None = None
        if cancel_on_disconnect and login.kind == "participant":
            self._orders = SocketOrders(gateway, gateway.venue.accounts[login.name], streams.cancelling_sockets)
        self._requests = Requests(gateway, login, self._orders)

    async def run(self) -> None:
        sockets, name = self._gateway.tokens.sockets, (self._login.kind, self._login.name)
        sockets[name] += 1
        try:
            await self._send(encode(Welcome(self._login.name, time_of(self._gateway.clock()), MAX_BATCH)))
            async with self._tasks:
                for work in (self._beat(), self._reply(), self._catch_up()):
                    self._tasks.create_task(work)
                while True:
                    await self._take_op()
        finally:
            sockets[name] -= 1
            if self._orders is not None:
                self._orders.close()

    async def _take_op(self) -> None:
        try:
            op = await _receive(self._socket)
            if isinstance(op, LogIn):
                raise Refusal("invalid", "this socket has logged in already")
            self._check_token()
            if isinstance(op, Batch):
                await self._requests.serve(op)
                return
            async with self._gateway.pacer.turn():
                if isinstance(op, CatchUp):
                    self._catch_up_id = op.id
                    self._must_catch_up.set()
                else:
                    self._apply(op)
        except Refusal as refusal:
            await self._send(encode(StreamProblem(refusal.reason, refusal.text)))
            await self._gateway.pacer.rest_after_sending()

    def _apply(self, op: Subscribe | Unsubscribe) -> None:
        """Subscribing again takes the place of the earlier subscription."""
        if (op.participant if op.channel == "market" else op.symbol) is not None:
            raise Refusal("invalid", "the market channel takes `symbol`, and the account channel `participant`")
        key = op.channel, op.symbol if op.channel == "market" else op.participant or self._login.name
        if earlier := self._subscriptions.pop(key, None):
            earlier.task.cancel()
        if isinstance(op, Subscribe):
            self._subscriptions = {key: each for key, each in self._subscriptions.items() if not each.task.done()}
            new = _Subscription()
            new.task = self._tasks.create_task(self._follow(op, new, len(self._subscriptions)))
            new.task.add_done_callback(lambda _: self._progress.set())
            self._subscriptions[key] = new

    async def _follow(self, op: Subscribe, subscription: _Subscription, others: int) -> None:
        try:
            if others >= MAX_SUBSCRIPTIONS:
                raise Refusal("limit", f"a WebSocket has at most {MAX_SUBSCRIPTIONS} subscriptions")
            subscription.source, source = self._open(op)
            async with aclosing(source) as frames:
                async for seq, frame in frames:
                    if frame:
                        await self._send(frame)
                    subscription.sent = seq
                    self._progress.set()
        except Refusal as refusal:
            await self._send(encode(StreamProblem(refusal.reason, refusal.text, op.channel, op.symbol)))

    def _open(self, op: Subscribe) -> tuple[AccountStream | MarketStream, AsyncGenerator[tuple[int, bytes]]]:
        venue = self._gateway.venue
        if op.channel == "market":
            market = self._streams.markets.of(venue.registry.market((op.symbol or "").encode()), op.conflated)
            return market, market.frames(op.epoch, op.after)
        if self._login.kind != "participant":
            raise Refusal("forbidden", "only a participant has an account")
        account = AccountStream(self._gateway, venue.accounts[self._login.name], op.participant)
        if op.participant in (None, self._login.name):
            self._requests.stream = account
        return account, account.frames(op.after)

    async def _reply(self) -> None:
        async for frame in self._requests.frames():
            await self._send(frame)

    async def _catch_up(self) -> None:
        while True:
            await self._must_catch_up.wait()
            self._must_catch_up.clear()
            asked = self._catch_up_id
            await asyncio.gather(*map(self._await_sent, self._subscriptions.values()))
            await self._send(encode(CaughtUp(asked, time_of(self._gateway.clock()))))

    async def _await_sent(self, subscription: _Subscription) -> None:
        latest = 0 if subscription.source is None else await subscription.source.latest()
        while subscription.sent < latest and not subscription.task.done():
            self._progress.clear()
            await self._progress.wait()

    async def _beat(self) -> None:
        while True:
            await asyncio.sleep(HEARTBEAT_SECONDS)
            await self._send(encode(Heartbeat(time_of(self._gateway.clock()))))

    def _check_token(self) -> None:
        if self._gateway.tokens.find(self._login.token) is None:
            raise _Dismissed(LOG_IN_AGAIN, "the token has ended")

    async def _send(self, frame: bytes) -> None:
        self._check_token()
        async with self._sending:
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
