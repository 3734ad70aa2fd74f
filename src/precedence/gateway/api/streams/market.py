"""A market's public streams: numbered, and encoded once for all who follow them."""

import asyncio
import secrets
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import AsyncGenerator, Callable, Collection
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
# It outlives its last subscriber by this long, so that one who reconnects can resume.
_LINGER_SECONDS = 5
_LEVELS_PER_TURN = 500
_UPDATES_PER_MESSAGE = 500


class _Picture(NamedTuple):
    """The market when the next fact would have been number `next_fact`."""

    bids: list[Depth]
    offers: list[Depth]
    state: State
    next_fact: int


class MarketStream(ABC):
    """It watches the market from its making until it calls `on_end`."""

    _CONFLATED: bool
    _UPDATES_KEPT: int

    def __init__(self, gateway: Gateway, tape: Tape, market: Market, on_end: Callable[[], object]) -> None:
        self._gateway, self._tape, self._market, self._on_end = gateway, tape, market, on_end
        self._epoch = secrets.token_hex(6)
        # The numbers of the last update that was made, and of the last that is durable.
        self._made = self._seq = 0
        self._updates: deque[bytes] = deque(maxlen=self._UPDATES_KEPT)
        self._news = asyncio.Event()
        self._subscribers = 0
        self._ending: asyncio.TimerHandle | None = None
        market.feed.watch(self._note)
        self._begin()

    @abstractmethod
    def _begin(self) -> None: ...

    @abstractmethod
    def _note(self, changes: Changes) -> None: ...

    @abstractmethod
    def _picture(self) -> _Picture:
        """As of the last update that was made."""

    @abstractmethod
    def _message(self, sent: int) -> tuple[int, bytes]:
        """What follows update number `sent`, and the number that it goes up to."""

    async def latest(self) -> int:
        """The number of the update that shows all that has happened so far."""
        self._market.feed.flush()
        return self._made

    async def frames(self, epoch: str | None, after: int | None) -> AsyncGenerator[tuple[int, bytes]]:
        """Whoever asks for, or falls behind to, an update that is no longer kept gets a fresh snapshot."""
        self._subscribers += 1
        if self._ending is not None:
            self._ending.cancel()
        sent = after if epoch == self._epoch else None
        try:
            if sent == self._seq:
                yield self._seq, b""
            while True:
                if sent is None or not 0 <= self._seq - sent <= len(self._updates):
                    picture, sent = self._picture(), self._made
                    yield sent, await self._snapshot(sent, picture)
                elif sent == self._seq:
                    await self._news.wait()
                else:
                    sent, frame = self._message(sent)
                    yield sent, frame
                    if not self._CONFLATED:
                        await self._gateway.pacer.rest_after_sending()
        finally:
            self._subscribers -= 1
            if self._subscribers == 0:
                self._ending = asyncio.get_running_loop().call_later(_LINGER_SECONDS, self._end)

    async def _snapshot(self, seq: int, picture: _Picture) -> bytes:
        market = self._market
        prints = await self._tape.prints(market, picture.next_fact)
        depth = await self._levels(picture.bids), await self._levels(picture.offers)
        async with self._gateway.pacer.turn():
            now, trades = time_of(self._gateway.clock()), prints_view(market, prints)
            frame = encode(Snapshot(market.name, now, *depth, picture.state, self._epoch, seq, trades, self._CONFLATED))
        await self._gateway.durable()
        return frame

    async def _levels(self, depth: list[Depth]) -> list[Level]:
        levels: list[Level] = []
        for start in range(0, len(depth), _LEVELS_PER_TURN):
            async with self._gateway.pacer.turn():
                levels += levels_view(self._market, depth[start : start + _LEVELS_PER_TURN])
        return levels

    def _look(self, depth: int) -> _Picture:
        feed = self._market.feed
        next_fact = self._gateway.venue.channels.open(FACTS).next
        return _Picture(feed.depth(BUY, depth), feed.depth(SELL, depth), state_view(self._market), next_fact)

    def _publish(
        self,
        bids: list[Depth],
        offers: list[Depth],
        state: State,
        prints: Collection[Print],
        busts: list[Print],
        omitted: int = 0,
    ) -> None:
        market = self._market
        self._made += 1
        update = Update(
            market.name,
            time_of(self._gateway.clock()),
            levels_view(market, bids),
            levels_view(market, offers),
            state,
            seq=self._made,
            trades=prints_view(market, prints),
            trades_omitted=omitted,
            busted=prints_view(market, busts),
        )
        frame = encode(update)
        self._gateway.venue.channels.when_durable(lambda: self._release(frame))

    def _release(self, frame: bytes) -> None:
        self._updates.append(frame)
        self._seq += 1
        self._news.set()
        self._news.clear()

    def _end(self) -> None:
        self._market.feed.unwatch(self._note)
        self._on_end()


class ConflatedStream(MarketStream):
    """What has changed among the best prices, a few times a second."""

    _CONFLATED = True
    _UPDATES_KEPT = 200

    def _begin(self) -> None:
        self._prints: deque[Print] = deque(maxlen=MAX_PRINTS_PER_UPDATE)
        self._printed = 0
        self._busts: list[Print] = []
        self._due: asyncio.TimerHandle | None = None
        self._updated = asyncio.Event()
        self._shown = self._look(STREAM_DEPTH)

    async def latest(self) -> int:
        self._market.feed.flush()
        if self._due is not None:
            await self._updated.wait()
        return self._made

    def _picture(self) -> _Picture:
        return self._shown

    def _message(self, sent: int) -> tuple[int, bytes]:
        return sent + 1, self._updates[sent - self._seq]

    def _note(self, changes: Changes) -> None:
        self._prints.extend(changes.prints)
        self._printed += len(changes.prints)
        self._busts += changes.busts
        if self._due is None:
            self._due = asyncio.get_running_loop().call_later(_CONFLATE_SECONDS, self._update)

    def _update(self) -> None:
        self._market.feed.flush()
        self._due = None
        self._updated.set()
        self._updated.clear()
        before, now = self._shown, self._look(STREAM_DEPTH)
        bids, offers = _differences(before.bids, now.bids), _differences(before.offers, now.offers)
        # A hidden order marks the feed too, and an empty update would give it away.
        if bids or offers or self._prints or self._busts or now.state != before.state:
            self._shown = now
            self._publish(bids, offers, now.state, self._prints, self._busts, self._printed - len(self._prints))
            self._prints.clear()
            self._printed, self._busts = 0, []

    def _end(self) -> None:
        super()._end()
        if self._due is not None:
            self._due.cancel()
        self._updated.set()


def _differences(before: list[Depth], now: list[Depth]) -> list[Depth]:
    unchanged, prices = set(before), {depth.price for depth in now}
    gone = [Depth(depth.price, 0) for depth in before if depth.price not in prices]
    return gone + [depth for depth in now if depth not in unchanged]


class FullStream(MarketStream):
    """Every price and every trade, in one update for each commit that changed anything."""

    _CONFLATED = False
    _UPDATES_KEPT = 10_000

    def _begin(self) -> None:
        picture = self._look(0)
        self._shown = [{depth.price: depth for depth in side} for side in (picture.bids, picture.offers)]
        self._state = picture.state

    def _picture(self) -> _Picture:
        self._market.feed.flush()
        return self._look(0)

    def _message(self, sent: int) -> tuple[int, bytes]:
        last = min(self._seq, sent + _UPDATES_PER_MESSAGE)
        updates = b",".join(self._updates[number - self._seq] for number in range(sent, last))
        return last, b'{"type":"updates","updates":[%s]}' % updates

    def _note(self, changes: Changes) -> None:
        bids, offers = (self._changed(side, changes.prices[side]) for side in (BUY, SELL))
        state = state_view(self._market)
        if bids or offers or changes.prints or changes.busts or state != self._state:
            self._state = state
            self._publish(bids, offers, state, changes.prints, changes.busts)

    def _changed(self, side: int, prices: set[int]) -> list[Depth]:
        shown, changed = self._shown[side], []
        for price in sorted(prices, reverse=side == BUY):
            depth = self._market.feed.at(side, price)
            if depth.quantity and depth != shown.get(price):
                changed.append(depth)
                shown[price] = depth
            elif not depth.quantity and price in shown:
                del shown[price]
                changed.append(Depth(price, 0))
        return changed


class MarketStreams:
    def __init__(self, gateway: Gateway, tape: Tape) -> None:
        self._parts = gateway, tape
        self._streams: dict[tuple[str, bool], MarketStream] = {}

    def of(self, market: Market, conflated: bool) -> MarketStream:
        """Start on its frames in the same turn of the loop."""
        key = market.name, conflated
        if key not in self._streams:
            kind = ConflatedStream if conflated else FullStream
            self._streams[key] = kind(*self._parts, market, lambda: self._streams.pop(key))
        return self._streams[key]
