"""Writes what changed to the STATE channel, once a batch. A snapshot is made of the same records."""

from __future__ import annotations

from typing import final

from precedence.exchange.base.numbers import pack
from precedence.exchange.base.varint import put, put_bytes, put_signed
from precedence.exchange.book.order import Order
from precedence.exchange.journal.channels import Channel
from precedence.exchange.state.account import Account, Position
from precedence.exchange.state.codec import write_order
from precedence.exchange.state.counters import Counters
from precedence.exchange.state.kinds import COUNTERS, DAY_TRADES, KEYED, OPEN_ORDER, POSITION, PRICES, STATE_VERSION
from precedence.exchange.state.market import Market
from precedence.exchange.state.records import Record
from precedence.exchange.state.used_client_ids import LONGEST_RUN, UsedClientIds


@final
class Saver:
    def __init__(self, channel: Channel, counters: Counters) -> None:
        # Every keyed record that stands.
        self.records: dict[str, Record] = {}
        self._channel = channel
        self._counters = counters
        self._orders: list[Order] = []
        self._positions: list[Position] = []
        self._markets: list[Market] = []
        self._windows: list[UsedClientIds] = []
        self._keys: dict[str, None] = {}

    def order(self, order: Order) -> None:
        if not order.unsaved:
            order.unsaved = True
            self._orders.append(order)

    def position(self, position: Position) -> None:
        if not position.unsaved:
            position.unsaved = True
            self._positions.append(position)

    def prices(self, market: Market) -> None:
        if not market.prices_unsaved:
            market.prices_unsaved = True
            self._markets.append(market)

    def keep(self, record: Record) -> None:
        """Saves the record as it will stand at the end of the batch."""
        self.keep_as(record.key(), record)

    def keep_as(self, key: str, record: Record) -> None:
        """For those who keep a record so often that they remember its key."""
        self.records[key] = record
        self._keys[key] = None

    def forget(self, record: Record) -> None:
        key = record.key()
        del self.records[key]
        self._keys[key] = None

    def retire(self, account: Account, client_id: bytes, successor: bytes = b"") -> None:
        """Moves a client id into the window of used ones. If it had an order, that goes by `successor`."""
        self._window_of(account).add_id(client_id, successor)

    def retire_order(self, order: Order) -> None:
        self._window_of(order.account).add_order(order)

    def flush(self) -> None:
        channel = self._channel
        write_counters(channel, self._counters)
        for window in self._windows:
            self._save_run(window)
        self._windows.clear()
        for order in self._orders:
            order.unsaved = False
            if not order.finished:
                write_open(channel, order)
        self._orders.clear()
        for position in self._positions:
            position.unsaved = False
            write_position(channel, position)
        self._positions.clear()
        for market in self._markets:
            market.prices_unsaved = False
            write_prices(channel, market, False)
        self._markets.clear()
        if self._keys:
            for key in self._keys:
                write_keyed(channel, key, self.records.get(key))
            self._keys.clear()

    def _window_of(self, account: Account) -> UsedClientIds:
        """For adding one id to."""
        window = account.used_ids
        if window.unsaved == 0:
            self._windows.append(window)
        elif window.unsaved == LONGEST_RUN:
            self._save_run(window)
        return window

    def _save_run(self, window: UsedClientIds) -> None:
        count = window.unsaved
        self._channel.extend(window.close_run(), count)


def write_counters(channel: Channel, counters: Counters) -> None:
    start = channel.begin()
    out = channel.out
    out.append(COUNTERS)
    put(out, STATE_VERSION)
    put(out, counters.now_ns)
    put(out, counters.order_id)
    put(out, counters.exec_id)
    put(out, counters.serial)
    put(out, counters.stamp)
    channel.end(start)


def write_open(channel: Channel, order: Order) -> None:
    start = channel.begin()
    out = channel.out
    out.append(OPEN_ORDER)
    write_order(out, order)
    put(out, order.reserved)
    put(out, order.stamp)
    place = order.place
    while place is not None:
        put(out, place.stamp)
        put(out, place.offset)
        put(out, place.quantity)
        place = place.sibling
    channel.end(start)


def write_position(channel: Channel, position: Position) -> None:
    start = channel.begin()
    out = channel.out
    out.append(POSITION)
    put(out, position.account.number)
    put(out, position.market.number)
    put_signed(out, position.net)
    channel.end(start)


def write_prices(channel: Channel, market: Market, whole: bool) -> None:
    start = channel.begin()
    out = channel.out
    out.append(PRICES)
    put(out, market.number)
    market.statistics.write(out)
    market.reference.write(out)
    channel.end(start)
    start = channel.begin()
    out.append(DAY_TRADES)
    put(out, market.number)
    market.statistics.kept.write(out, whole)
    channel.end(start)


def write_keyed(channel: Channel, key: str, record: Record | None) -> None:
    start = channel.begin()
    out = channel.out
    out.append(KEYED)
    put_bytes(out, key.encode())
    put_bytes(out, b"" if record is None else pack(record))
    channel.end(start)
