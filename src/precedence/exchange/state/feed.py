"""A market as the public sees it. Until someone watches, the order path does nothing for it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, final

from precedence.exchange.book.price_levels import PriceLevel
from precedence.exchange.messages.market_data import Changes, Depth, Print, Statistics

if TYPE_CHECKING:
    from precedence.exchange.state.market import Market


@final
class Feed:
    def __init__(self, market: Market) -> None:
        self.watched = False
        self.prints: list[Print] = []
        self.busts: list[Print] = []
        self._market = market
        self._watchers: list[Callable[[Changes], None]] = []
        self._bids: set[int] = set()
        self._offers: set[int] = set()
        self._dirty = False

    def watch(self, watcher: Callable[[Changes], None]) -> None:
        """The watcher hears of changes before each commit, when they are not yet durable.

        It must compare with what it last showed: a hidden order changes a price but not its depth.
        """
        self.flush()
        if not self.watched:
            self._market.book.bids.observers += (self._bids,)
            self._market.book.offers.observers += (self._offers,)
            self._market.registry.feeds.append(self)
            self.watched = True
        self._watchers.append(watcher)

    def unwatch(self, watcher: Callable[[Changes], None]) -> None:
        self._watchers.remove(watcher)
        if not self._watchers:
            for book_side, mine in ((self._market.book.bids, self._bids), (self._market.book.offers, self._offers)):
                book_side.observers = tuple([prices for prices in book_side.observers if prices is not mine])
            self._market.registry.feeds.remove(self)
            self.watched = False
            self.flush()

    def unwatch_all(self) -> None:
        for watcher in list(self._watchers):
            self.unwatch(watcher)

    def mark_dirty(self) -> None:
        """Something other than depth may have changed."""
        self._dirty = True

    def flush(self) -> None:
        if not (self._dirty or self._bids or self._offers):
            return
        changes = Changes(self._market.name, (set(self._bids), set(self._offers)), self.prints, self.busts)
        self._bids.clear()
        self._offers.clear()
        self.prints, self.busts = [], []
        self._dirty = False
        for watcher in list(self._watchers):
            watcher(changes)

    def depth(self, side: int, at_most: int) -> list[Depth]:
        """The best `most` prices that show anything; all of them if it is 0."""
        found: list[Depth] = []
        level = self._market.book.side(side).best
        while level is not None and (at_most == 0 or len(found) < at_most):
            if level.shown:
                found.append(self._depth_of(level))
            level = level.worse
        return found

    def at(self, side: int, price: int) -> Depth:
        level = self._market.book.side(side).levels.get(price)
        return Depth(price, 0) if level is None else self._depth_of(level)

    def stack(self, side: int, price: int, at_most: int) -> list[int]:
        """The first displayed sizes at a price. They are in time order, because rank would betray levels."""
        level = self._market.book.side(side).levels.get(price)
        sizes: list[int] = []
        place = None if level is None else level.first
        while place is not None and len(sizes) < at_most:
            if not place.order.all_or_none:
                sizes.append(place.quantity)
            place = place.behind
        return sizes

    def statistics(self) -> Statistics:
        return self._market.statistics.statistics()

    def _depth_of(self, level: PriceLevel) -> Depth:
        return Depth(level.price, level.shown, self._market.book.improvement is not None and _shows_improvement(level))


def _shows_improvement(level: PriceLevel) -> bool:
    return any(place.order.level > 0 and not place.order.all_or_none for place in level.queue())
