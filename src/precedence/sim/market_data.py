"""A market as a simulated client sees it."""

from collections import deque
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import TypeVar

from precedence.client import Book
from precedence.client.decoding import decode
from precedence.exchange.base.codes import BUY, SELL
from precedence.exchange.face import Market
from precedence.exchange.messages.clearing_events import Trade
from precedence.exchange.messages.market_data import Changes, Depth
from precedence.exchange.money.amounts import number
from precedence.gateway.api.limits import MAX_TAPE, STREAM_DEPTH
from precedence.gateway.api.messages.markets import Level, Print, Snapshot, State, Update
from precedence.gateway.api.views.markets import prints_view, state_view
from precedence.gateway.api.wire import SIDES, encode, time_of
from precedence.sim.engine import Engine
from precedence.sim.ledger import Ledger

T = TypeVar("T")


class DirectBook(Book):
    """For clients with no latency. It reads the engine when it is asked, so a book that nobody reads costs nothing."""

    def __init__(self, engine: Engine, ledger: Ledger, market: Market) -> None:
        self.symbol = market.name
        self._engine, self._ledger, self._market = engine, ledger, market
        self._tape: deque[Print] | None = None
        self._seen = -1
        self._sides: dict[int, list[Level]] = {}
        self._state: State | None = None

    @property
    def bids(self) -> list[Level]:  # type: ignore[override]
        return self._side(BUY)

    @property
    def offers(self) -> list[Level]:  # type: ignore[override]
        return self._side(SELL)

    @property
    def best_bid(self) -> Decimal | None:
        return self._best(BUY)

    @property
    def best_offer(self) -> Decimal | None:
        return self._best(SELL)

    @property
    def state(self) -> State:  # type: ignore[override]
        self._forget_if_stale()
        if self._state is None:
            self._state = as_received(state_view(self._market), State)
        return self._state

    @property
    def trades(self) -> deque[Print]:  # type: ignore[override]
        self._engine.commit()
        if self._tape is None:
            self._tape = deque(_tape(self._ledger, self._market), maxlen=MAX_TAPE)
            self._market.feed.watch(self._note_trades)
        return self._tape.copy()

    def _side(self, side: int) -> list[Level]:
        self._forget_if_stale()
        if side not in self._sides:
            self._sides[side] = levels(self._market, self._market.feed.depth(side, STREAM_DEPTH))
        return self._sides[side]

    def _best(self, side: int) -> Decimal | None:
        best = self._market.feed.depth(side, 1)
        return self._market.prices.decimal(best[0].price) if best else None

    def _forget_if_stale(self) -> None:
        if self._seen != self._engine.commands:
            self._seen, self._sides, self._state = self._engine.commands, {}, None

    def _note_trades(self, changes: Changes) -> None:
        assert self._tape is not None
        if changes.prints:
            self._tape += as_received(prints_view(self._market, changes.prints), list[Print])
        if busted := {str(each.trade_id) for each in changes.busts}:
            self._tape = deque((each for each in self._tape if each.trade_id not in busted), maxlen=MAX_TAPE)


class MarketStream:
    """Sends an update for each commit that changed what the public sees. It has every price, and is never conflated."""

    def __init__(self, engine: Engine, market: Market, send: Callable[[Update], None]) -> None:
        self._engine, self._market, self._send = engine, market, send
        self._seq = 0
        market.feed.watch(self._note)
        self._shown = [{at.price: at for at in market.feed.depth(side, 0)} for side in (BUY, SELL)]
        self._state = as_received(state_view(market), State)

    def snapshot(self, ledger: Ledger, conflated: bool) -> Snapshot:
        market = self._market
        bids, offers = (levels(market, market.feed.depth(side, 0)) for side in (BUY, SELL))
        now, trades = time_of(self._engine.now_ns), _tape(ledger, market)
        return Snapshot(market.name, now, bids, offers, self._state, "", self._seq, trades, conflated)

    def _note(self, changes: Changes) -> None:
        market = self._market
        bids, offers = (levels(market, self._changed(side, changes.prices[side])) for side in (BUY, SELL))
        before, self._state = self._state, as_received(state_view(market), State)
        # A hidden order changes a price too, and an empty update would give it away.
        if bids or offers or changes.prints or changes.busts or self._state != before:
            self._seq += 1
            trades, busted = (
                as_received(prints_view(market, each), list[Print]) for each in (changes.prints, changes.busts)
            )
            now = time_of(self._engine.now_ns)
            self._send(Update(market.name, now, bids, offers, self._state, self._seq, trades, 0, busted))

    def _changed(self, side: int, prices: set[int]) -> list[Depth]:
        shown, changed = self._shown[side], []
        for price in sorted(prices):
            depth = self._market.feed.at(side, price)
            if depth != shown.pop(price, Depth(price, 0)):
                changed.append(depth)
            if depth.quantity:
                shown[price] = depth
        return changed


def as_received(view: T, kind: type[T]) -> T:
    """The API's views hold numbers as text, for sending."""
    received: T = decode(encode(view), kind)
    return received


def levels(market: Market, depth: Iterable[Depth]) -> list[Level]:
    price, quantity = market.prices.decimal, market.lots.decimal
    return [Level(price(at.price), quantity(at.quantity), at.improved) for at in depth]


def _tape(ledger: Ledger, market: Market) -> list[Print]:
    return [_print(trade) for trade in ledger.kept_trades(market.name)[-MAX_TAPE:]]


def _print(trade: Trade) -> Print:
    price, taker = number(trade.tick_price or trade.price), SIDES[SELL if trade.maker_side == BUY else BUY]
    return Print(str(trade.id), time_of(trade.time_ns), price, number(trade.quantity), taker, trade.kind)
