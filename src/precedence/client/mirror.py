"""The client's copy of its account and its books. It does no I/O."""

from collections import deque
from collections.abc import Sequence
from decimal import Decimal
from typing import TypeVar

from precedence.client.book import Book, apply
from precedence.gateway.api.messages.events import (
    Busted,
    DefaultsSet,
    Event,
    KeyPressed,
    MassCancelled,
    PositionExpired,
    Quoted,
    Rejected,
    Report,
    RfqOpened,
)
from precedence.gateway.api.messages.markets import Print, Snapshot, Update
from precedence.gateway.api.messages.orders import Account, Order
from precedence.gateway.api.messages.session import Subscribe

T = TypeVar("T")

MAX_UNREAD_EVENTS = 100_000
MAX_UNREAD_CHANGES = 10_000


class Unread(deque[T]):
    """What the program has yet to iterate over. When it is full, the oldest makes way."""

    has_gap = False

    def take(self, items: Sequence[T]) -> None:
        if self.maxlen is not None and len(self) + len(items) > self.maxlen:
            self.has_gap = True
        self.extend(items)


class Mirror:
    def __init__(self) -> None:
        # The last event that it reflects. None until there is a snapshot.
        self.seq: int | None = None
        self.orders: dict[str, Order] = {}
        self.positions: dict[str, Decimal] = {}
        self.books: dict[str, Book] = {}
        self.unread: Unread[Event] = Unread(maxlen=MAX_UNREAD_EVENTS)
        # For each book that is not conflated.
        self.changes: dict[str, Unread[Snapshot | Update]] = {}
        self.prints: dict[str, Unread[Print]] = {}
        # It rises whenever anything may have changed.
        self.version = 0
        # For each client id that is being waited for: the first answer to a request that had it.
        self.answers: dict[str, Event | None] = {}
        self._places: dict[str, tuple[str, int]] = {}

    def subscription(self, symbol: str | None, conflated: bool = True) -> Subscribe:
        """The one that goes on from here: to a market, or with no symbol to the account."""
        if symbol is None:
            return Subscribe("account", after=self.seq)
        epoch, seq = self._places.get(symbol, (None, None))
        return Subscribe("market", symbol, epoch=epoch, after=seq, conflated=conflated)

    def client_id_of(self, order: Order) -> str:
        """The one that it has now, if it is open: a replace changes it."""
        known = self.orders.get(order.client_id)
        if known is not None and known.order_id == order.order_id:
            return order.client_id
        return next((each for each in self.orders.values() if each.order_id == order.order_id), order).client_id

    def take_market(self, message: Snapshot | Update) -> None:
        symbol = message.symbol
        self._places[symbol] = message.epoch if isinstance(message, Snapshot) else self._places[symbol][0], message.seq
        if symbol in self.changes:
            self._keep_unread(message)
        elif isinstance(message, Snapshot) and not message.conflated:
            self.prints[symbol] = Unread(maxlen=MAX_UNREAD_EVENTS)
            self.changes[symbol] = Unread([message], maxlen=MAX_UNREAD_CHANGES)
        if symbol in self.books:
            apply(self.books[symbol], message)
        elif isinstance(message, Snapshot):
            self.books[symbol] = Book(message)

    def _keep_unread(self, message: Snapshot | Update) -> None:
        self.changes[message.symbol].take([message])
        trades, prints, seen = message.trades, self.prints[message.symbol], self.books[message.symbol].trades
        if isinstance(message, Snapshot) and seen:
            # Updates were missed. Their trades are those that follow the last one seen, if the tape goes back so far.
            last = int(seen[-1].trade_id)
            prints.has_gap |= bool(trades) and int(trades[0].trade_id) > last
            trades = [trade for trade in trades if int(trade.trade_id) > last]
        prints.take(trades)

    def take_account(self, account: Account, orders: list[Order]) -> None:
        self.seq = account.seq
        self.orders.clear()
        self.orders.update((order.client_id, order) for order in orders)
        self.positions.clear()
        self.positions.update(account.positions)

    def take_events(self, events: list[Event], seq: int) -> None:
        for event in events:
            self._apply(event)
            client_id = _request_answered_by(event)
            if client_id is not None and client_id in self.answers and self.answers[client_id] is None:
                self.answers[client_id] = event
        self.unread.take(events)
        self.seq = seq

    def _apply(self, event: Event) -> None:
        if isinstance(event, Busted):
            self._move(event.symbol, -event.quantity if event.side == "buy" else event.quantity)
        elif isinstance(event, PositionExpired):
            self._move(event.symbol, -event.quantity)
        elif isinstance(event, Report):
            order = event.order
            if event.kind == "replaced" and event.original_id is not None:
                self.orders.pop(event.original_id, None)
            if order.is_open:
                self.orders[order.client_id] = order
            else:
                self.orders.pop(order.client_id, None)
            if event.kind == "fill" and event.last_quantity is not None:
                self._move(order.symbol, event.last_quantity if order.side == "buy" else -event.last_quantity)

    def _move(self, symbol: str, quantity: Decimal) -> None:
        if position := self.positions.get(symbol, 0) + quantity:
            self.positions[symbol] = position
        else:
            self.positions.pop(symbol, None)


def _request_answered_by(event: Event) -> str | None:
    """Reports are left out: the venue itself answers the retry of a request that made or changed an order."""
    if isinstance(event, Report):
        return None
    if isinstance(event, RfqOpened):
        return event.rfq.client_id
    return event.client_id if isinstance(event, Rejected | MassCancelled | Quoted | KeyPressed | DefaultsSet) else None
