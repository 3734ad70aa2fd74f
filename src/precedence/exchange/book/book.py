"""Two sides, and the rules by which they match. An instrument has one book, and so has each request for quote."""

from __future__ import annotations

from abc import abstractmethod
from typing import final

from mypy_extensions import i64

from precedence.exchange.base.codes import BUY, SELL
from precedence.exchange.book.allocation_round import Allocation, AllocationRound
from precedence.exchange.book.book_side import BookSide
from precedence.exchange.book.order import Order, Place
from precedence.exchange.book.price_levels import PriceLevel
from precedence.exchange.messages.clearing_events import TradeKind


class Allocator:
    """Shares an incoming order among the orders at one price, in place of time priority."""

    @abstractmethod
    def allot(self, allotted: AllocationRound, level: PriceLevel) -> None: ...

    @abstractmethod
    def commit(self, allotted: AllocationRound) -> None:
        """The round is about to be executed."""

    @abstractmethod
    def before_rest(self, order: Order) -> None: ...

    @abstractmethod
    def after_requeue(self, order: Order) -> None:
        """A replace has sent the order to the back of its own price."""


class Improver:
    """Keeps the improvement levels by which orders at one price are ranked."""

    @abstractmethod
    def amount(self, side: int, levels: int) -> int:
        """What that many levels add to the price of an order on that side."""

    @abstractmethod
    def level_against(self, maker: Order, taker: Order) -> int:
        """The level that the maker pays this taker."""

    @abstractmethod
    def can_pay(self, order: Order, premium: int) -> bool:
        """Whether it could pay that many more levels without crossing the other side, were that to do the same."""

    @abstractmethod
    def before_rest(self, order: Order) -> None: ...

    @abstractmethod
    def relevel(self) -> None:
        """Brings levels up to date with the queues that have changed."""


class Vendor:
    """Passes allocations from those who sell their priority to those who buy it."""

    @abstractmethod
    def hand_over(self, allotted: AllocationRound, level: PriceLevel) -> None: ...

    @abstractmethod
    def change_places(self, vendor: Place, filled: Allocation) -> None: ...


class Swapper:
    """Moves an order up its queue, for a fee."""

    @abstractmethod
    def seek(self, buyer: Order) -> None: ...


class Router:
    """Sends on to market centres what the local orders at a price have left."""

    @abstractmethod
    def route(self, order: Order, price: int) -> None: ...

    @abstractmethod
    def turns(self, places: list[Place]) -> list[Place]:
        """The places at one price, in the order in which they are taken."""

    @abstractmethod
    def orders(self) -> list[Order]:
        """Those with a route in flight."""


@final
class Book:
    def __init__(self, kind: TradeKind) -> None:
        self.kind: TradeKind = kind
        self.bids = BookSide(highest_first=True)
        self.offers = BookSide(highest_first=False)
        self.allocation: Allocator | None = None
        self.improvement: Improver | None = None
        self.routing: Router | None = None
        self.vending: Vendor | None = None
        self.swaps: Swapper | None = None
        # Whether an all-or-none order has ever rested here.
        self.has_hidden = False

    def side(self, side: i64) -> BookSide:
        return self.bids if side == BUY else self.offers

    def opposite(self, side: i64) -> BookSide:
        return self.offers if side == BUY else self.bids

    def ranked(self, level: PriceLevel) -> list[Place]:
        """Higher improvement levels first, then time."""
        queue = level.queue()
        if self.improvement is not None:
            queue.sort(key=lambda place: -place.order.level)
        return queue

    def queue_to(self, side: int, price: int) -> list[Place]:
        """Every place on a side whose limit reaches `price`, in book order."""
        return [place for level in self.side(side).reaching(price) for place in self.ranked(level)]

    def crossing(self) -> list[Place]:
        """The displayed places that reach the best displayed price of the other side."""
        bid, offer = self.bids.best_shown(), self.offers.best_shown()
        if bid is None or offer is None:
            return []
        return displayed(self.queue_to(BUY, offer.price) + self.queue_to(SELL, bid.price))

    def worst_price(self, side: int, quantity: int) -> int | None:
        """How far an incoming order on `side` would go to find its quantity among what is displayed."""
        price: int | None = None
        level = self.opposite(side).best
        while level is not None and quantity > 0:
            if level.shown:
                price = level.price
            quantity -= level.shown
            level = level.worse
        return price

    def orders(self) -> list[Order]:
        return self.bids.orders() + self.offers.orders()


def displayed(places: list[Place]) -> list[Place]:
    return [place for place in places if not place.order.all_or_none]
