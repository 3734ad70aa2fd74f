"""Follows the book of an order-by-order feed, and says what a continuous market must be told to follow it too."""

from bisect import bisect_left, insort
from collections.abc import Iterator
from dataclasses import dataclass

from precedence.exchange.base.codes import BUY, SELL
from precedence.replay.feeds.events import Event, Fill, Kind


@dataclass(slots=True)
class Resting:
    side: int
    price: int
    left: int
    # What trades have taken from it, and the feed has yet to take off with a cancel or a modify.
    unconfirmed: int = 0


class RecordedBook:
    """Before an auction a recorded book crosses without trading. An order that would cross is held back until it no
    longer would, so the auction itself is played as the cancels of the orders that it filled.
    """

    def __init__(self, holds_crossing: bool) -> None:
        self.holds_crossing = holds_crossing
        self.time_ns = 0
        self.orders: dict[int, Resting] = {}
        # Oldest first.
        self._held: dict[int, Resting] = {}
        # By side, in rising order: the price of each order that has been played and has something left.
        self._prices: tuple[list[int], list[int]] = ([], [])
        # The best prices at which the held orders were last tried.
        self._tried: tuple[list[int], list[int]] = ([], [])

    def put(self, order_id: int, side: int, price: int, size: int) -> Iterator[Event]:
        """Adds the order, or gives it a new price and size."""
        old, new = self.orders.get(order_id), Resting(side, price, size)
        if old is not None and order_id in self._held and (old.side, old.price) == (side, price) and size <= old.left:
            old.left = size
        elif old is not None and old.left and old.side == side and order_id not in self._held and self._fits(new):
            self._leave(old)
            self._join(order_id, new)
            if (old.price, old.left) != (price, size):
                yield Event(self.time_ns, Kind.MODIFY, order_id, side, size, price)
        else:
            if old is not None:
                yield from self._remove(order_id)
            yield from self._enter(order_id, new)
        yield from self._release()

    def cancel(self, order_id: int, size: int | None = None) -> Iterator[Event]:
        """Takes the size off the order, or all of it. What a trade has taken already is not taken twice."""
        order = self.orders.get(order_id)
        if order is None:
            yield Event(self.time_ns, Kind.DELETE, order_id)
            return
        cut = order.left if size is None else max(0, size - order.unconfirmed)
        order.unconfirmed = max(0, order.unconfirmed - (size or 0))
        if cut >= order.left:
            yield from self._remove(order_id)
            yield from self._release()
        elif cut:
            order.left -= cut
            if order_id not in self._held:
                yield Event(self.time_ns, Kind.REDUCE, order_id, size=cut)

    def clear(self) -> Iterator[Event]:
        for order_id in list(self.orders):
            yield from self._remove(order_id)

    def trade(self, side: int, price: int, fills: list[Fill]) -> Iterator[Event]:
        """`side` is that of the orders that were filled."""
        limits = []
        for order_id, size in fills:
            order = self.orders.get(order_id)
            if order is None or order_id in self._held:
                continue
            if size > order.left:
                # An iceberg. Its reserve shows only as it trades, and stands behind all that is displayed.
                kind = Kind.MODIFY if order.left else Kind.ADD
                yield Event(self.time_ns, kind, order_id, order.side, size, order.price)
            if 0 < order.left <= size:
                self._leave(order)
            order.left = max(0, order.left - size)
            order.unconfirmed += size
            limits.append(order.price)
        limit = (min if side == BUY else max)(limits, default=price)
        yield Event(self.time_ns, Kind.TRADE, 0, side, sum(fill.size for fill in fills), limit, tuple(fills))

    def _fits(self, order: Resting) -> bool:
        bids, offers = self._prices
        if order.side == BUY:
            return not (self.holds_crossing and offers and order.price >= offers[0])
        return not (self.holds_crossing and bids and order.price <= bids[-1])

    def _enter(self, order_id: int, order: Resting) -> Iterator[Event]:
        if self._fits(order):
            self._held.pop(order_id, None)
            self._join(order_id, order)
            yield Event(self.time_ns, Kind.ADD, order_id, order.side, order.left, order.price)
        else:
            self.orders[order_id] = self._held[order_id] = order

    def _remove(self, order_id: int) -> Iterator[Event]:
        order = self.orders.pop(order_id)
        if self._held.pop(order_id, None) is None and order.left:
            self._leave(order)
            yield Event(self.time_ns, Kind.DELETE, order_id)

    def _release(self) -> Iterator[Event]:
        if self._held and self._best() != self._tried:
            for order_id, order in list(self._held.items()):
                yield from self._enter(order_id, order)
            self._tried = self._best()

    def _best(self) -> tuple[list[int], list[int]]:
        return self._prices[BUY][-1:], self._prices[SELL][:1]

    def _join(self, order_id: int, order: Resting) -> None:
        self.orders[order_id] = order
        insort(self._prices[order.side], order.price)

    def _leave(self, order: Resting) -> None:
        prices = self._prices[order.side]
        del prices[bisect_left(prices, order.price)]
