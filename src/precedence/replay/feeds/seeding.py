"""Fills in, from LOBSTER's orderbook file, the orders that its messages do not show.

The messages begin with the book already full, and leave out whatever happens beyond the levels that were asked for.
What stands at a price unexplained becomes one order, with an id below 0. What has gone unseen is taken off the back.
"""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterator
from itertools import count

from precedence.exchange.base.codes import BUY, SELL
from precedence.exchange.base.errors import UserError
from precedence.replay.feeds.events import Event, Fill, Kind
from precedence.replay.feeds.lobster import Depth, read_depths
from precedence.replay.feeds.sources import Source


def seeded(messages: Iterator[Event], orderbook: Source) -> Iterator[Event]:
    """The orderbook file has a row for each message, or only its first row."""
    book, depths, rows = _Book(), read_depths(orderbook), 0
    for number, event in enumerate(messages):
        depth = next(depths, None)
        if depth is None and rows > 1:
            raise UserError(f"{orderbook} ends after {rows:,} rows, before the messages do: they are not a pair")
        if depth is not None and number == 0:
            yield from book.match(_before(event, depth), event.time_ns)
        yield from book.apply(event)
        if depth is not None:
            rows += 1
            yield from book.match(depth, event.time_ns)
    if next(depths, None) is not None:
        raise UserError(f"{orderbook} has more than the messages' {rows:,} rows: they are not a pair")


def _before(event: Event, after: Depth) -> Depth:
    before = dict(after[BUY]), dict(after[SELL])
    if event.kind is not Kind.OTHER:
        change = -event.size if event.kind is Kind.ADD else event.size
        before[event.side][event.price] = max(0, after[event.side].get(event.price, 0) + change)
    return before


class _Side:
    def __init__(self, side: int) -> None:
        self.side = side
        # By price: what is left of each order, oldest first, and their total.
        self.queues: dict[int, dict[int, int]] = {}
        self.totals: dict[int, int] = {}
        self._prices: list[int] = []

    def add(self, order_id: int, price: int, size: int) -> None:
        if price not in self.queues:
            self.queues[price], self.totals[price] = {}, 0
            insort(self._prices, price)
        self.totals[price] += size - self.queues[price].get(order_id, 0)
        self.queues[price][order_id] = size

    def take(self, price: int, size: int, order_ids: list[int]) -> Iterator[tuple[Fill, bool]]:
        """Takes the size from these orders in turn. With each part comes whether it was the order's last."""
        for order_id in order_ids:
            queue = self.queues.get(price, {})
            if (part := min(size, queue.get(order_id, 0))) > 0:
                size -= part
                self.totals[price] -= part
                queue[order_id] -= part
                if not queue[order_id]:
                    del queue[order_id]
                if not queue:
                    del self.queues[price], self.totals[price], self._prices[bisect_left(self._prices, price)]
                yield Fill(order_id, part), order_id not in queue

    def in_view(self, levels: dict[int, int]) -> list[int]:
        """The prices that a row speaks for: as far as its last level, or all of them if it is padded."""
        if 0 in levels.values():
            return self._prices[:]
        if self.side == BUY:
            return self._prices[bisect_left(self._prices, min(levels)) :]
        return self._prices[: bisect_right(self._prices, max(levels))]


class _Book:
    def __init__(self) -> None:
        self._sides = _Side(BUY), _Side(SELL)
        self._ids = count(-1, -1)

    def apply(self, event: Event) -> Iterator[Event]:
        if event.kind is Kind.ADD:
            self._sides[event.side].add(event.order_id, event.price, event.size)
        if event.kind in (Kind.ADD, Kind.OTHER) or event.price not in self._sides[event.side].queues:
            yield event
        elif event.kind is Kind.TRADE:
            yield self._trade(self._sides[event.side], event)
        else:
            yield from self._reduce(self._sides[event.side], event)

    def _trade(self, side: _Side, event: Event) -> Event:
        """It takes from the front, as a price-time book will, so that the sizes stay right even if the maker is not."""
        queue = side.queues[event.price]
        is_known = event.order_id in queue
        fills = tuple(fill for fill, _ in side.take(event.price, event.size, list(queue)))
        return event if is_known else event._replace(fills=fills)

    def _reduce(self, side: _Side, event: Event) -> Iterator[Event]:
        """What the order that it names cannot cover falls on the unexplained orders, then on the oldest."""
        queue, order_ids = side.queues[event.price], [event.order_id]
        if queue.get(event.order_id, 0) < event.size:
            order_ids += sorted(queue, key=lambda order_id: order_id > 0)
        for part in side.take(event.price, event.size, order_ids):
            yield _cancel(event.time_ns, *part)

    def match(self, depth: Depth, time_ns: int) -> Iterator[Event]:
        """Orders are removed before any is added, so the book never crosses."""
        for side, levels in zip(self._sides, depth, strict=True):
            for price in side.in_view(levels):
                if (surplus := side.totals[price] - levels.get(price, 0)) > 0:
                    for part in side.take(price, surplus, list(reversed(side.queues[price]))):
                        yield _cancel(time_ns, *part)
        for side, levels in zip(self._sides, depth, strict=True):
            for price, size in levels.items():
                if (missing := size - side.totals.get(price, 0)) > 0:
                    order_id = next(self._ids)
                    side.add(order_id, price, missing)
                    yield Event(time_ns, Kind.ADD, order_id, side.side, missing, price)


def _cancel(time_ns: int, part: Fill, is_last: bool) -> Event:
    return Event(time_ns, Kind.DELETE if is_last else Kind.REDUCE, part.order_id, size=part.size)
