"""A market's public stream: conflated, numbered, and encoded once for all who follow it."""

import asyncio
import secrets
from collections import deque
from collections.abc import AsyncGenerator, Callable
from typing import NamedTuple

from precedence.exchange.base.codes import BUY, SELL
from precedence.exchange.face import Market
from precedence.exchange.journal.channels import FACTS
from precedence.exchange.messages.market_data import Changes, Depth, Print
from precedence.gateway.api.gateway import Gateway
from precedence.gateway.api.limits import MAX_PRINTS_PER_UPDATE, STREAM_DEPTH
from precedence.gateway.api.messages.markets import Level, Snapshot, State, Update
from precedence.gateway.api.streams.tape import Tape
from precedence.gateway.api.views.markets import levels_view, prints_view, state_view
from precedence.gateway.api.wire import encode, time_of

_CONFLATE_SECONDS = 0.05
_UPDATES_KEPT = 200
# It outlives its last subscriber by this long, so that one who reconnects can resume.
_LINGER_SECONDS = 5


class _Picture(NamedTuple):
    """The market when the next fact would have been number `next_fact`."""

    bids: list[Depth]
    offers: list[Depth]
    state: State
    next_fact: int


class MarketStream:
    """It watches the market from its making until it calls `on_end`."""

    def __init__(self, gateway: Gateway, tape: Tape, market: Market, on_end: Callable[[], object]) -> None:
        self._gateway, self._tape, self._market, self._on_end = gateway, tape, market, on_end
        self._epoch = secrets.token_hex(6)
        # The numbers of the last update that was made, and of the last that is durable.
        self._made = self._seq = 0
        self._updates: deque[bytes] = deque(maxlen=_UPDATES_KEPT)
        self._news = asyncio.Event()
        self._prints: deque[Print] = deque(maxlen=MAX_PRINTS_PER_UPDATE)
        self._printed = 0
        self._subscribers = 0
        self._due: asyncio.TimerHandle | None = None
        self._ending: asyncio.TimerHandle | None = None
        market.feed.watch(self._note)
        self._picture = self._look()

    async def frames(self, epoch: str | None, after: int | None) -> AsyncGenerator[bytes]:
        """Whoever asks for, or falls behind to, an update that is no longer kept gets a fresh snapshot."""
        self._subscribers += 1
        if self._ending is not None:
            self._ending.cancel()
        sent = after if epoch == self._epoch else None
        try:
            while True:
                if sent is None or not 0 <= self._seq - sent <= len(self._updates):
                    sent = self._made
                    yield await self._snapshot(sent, self._picture)
                elif sent == self._seq:
                    await self._news.wait()
                else:
                    sent += 1
                    yield self._updates[sent - self._seq - 1]
        finally:
            self._subscribers -= 1
            if self._subscribers == 0:
                self._ending = asyncio.get_running_loop().call_later(_LINGER_SECONDS, self._end)

    async def _snapshot(self, seq: int, picture: _Picture) -> bytes:
        market = self._market
        prints = await self._tape.prints(market, picture.next_fact)
        async with self._gateway.pacer.turn():
            depth = levels_view(market, picture.bids), levels_view(market, picture.offers)
            now, trades = time_of(self._gateway.clock()), prints_view(market, prints)
            frame = encode(Snapshot(market.name, now, *depth, picture.state, self._epoch, seq, trades))
        await self._gateway.durable()
        return frame

    def _note(self, changes: Changes) -> None:
        self._prints.extend(changes.prints)
        self._printed += len(changes.prints)
        if self._due is None:
            self._due = asyncio.get_running_loop().call_later(_CONFLATE_SECONDS, self._update)

    def _look(self) -> _Picture:
        feed = self._market.feed
        next_fact = self._gateway.venue.channels.open(FACTS).next
        return _Picture(
            feed.depth(BUY, STREAM_DEPTH), feed.depth(SELL, STREAM_DEPTH), state_view(self._market), next_fact
        )

    def _update(self) -> None:
        market = self._market
        market.feed.flush()
        self._due = None
        before, now = self._picture, self._look()
        bids, offers = self._changes(before.bids, now.bids), self._changes(before.offers, now.offers)
        # A hidden order stirs the feed too, and an empty update would give it away.
        if not (bids or offers or self._prints or now.state != before.state):
            return
        self._picture = now
        self._made += 1
        trades = prints_view(market, self._prints), self._printed - len(self._prints)
        frame = encode(
            Update(market.name, time_of(self._gateway.clock()), bids, offers, now.state, self._made, *trades)
        )
        self._prints.clear()
        self._printed = 0
        self._gateway.venue.channels.when_durable(lambda: self._release(frame))

    def _changes(self, before: list[Depth], now: list[Depth]) -> list[Level]:
        unchanged, prices = set(before), {depth.price for depth in now}
        gone = [Depth(depth.price, 0) for depth in before if depth.price not in prices]
        return levels_view(self._market, gone + [depth for depth in now if depth not in unchanged])

    def _release(self, frame: bytes) -> None:
        self._updates.append(frame)
        self._seq += 1
        self._news.set()
        self._news.clear()

    def _end(self) -> None:
        self._market.feed.unwatch(self._note)
        if self._due is not None:
            self._due.cancel()
        self._on_end()


class MarketStreams:
    def __init__(self, gateway: Gateway, tape: Tape) -> None:
        self._parts = gateway, tape
        self._streams: dict[str, MarketStream] = {}

    def frames(self, market: Market, epoch: str | None, after: int | None) -> AsyncGenerator[bytes]:
        """Start on them in the same turn of the loop."""
        if market.name not in self._streams:
            self._streams[market.name] = MarketStream(*self._parts, market, lambda: self._streams.pop(market.name))
        return self._streams[market.name].frames(epoch, after)
