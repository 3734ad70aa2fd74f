"""One side of a book: price levels from best to worst, each a queue of places."""

from typing import final

from mypy_extensions import i64

from precedence.exchange.book.order import Order, Place
from precedence.exchange.book.price_levels import PriceLevel, PriceLevels


@final
class BookSide:
    def __init__(self, highest_first: bool) -> None:
        self.levels = PriceLevels(highest_first)
        # Each is told every price whose queue changes.
        self.observers: tuple[set[int], ...] = ()

    @property
    def best(self) -> PriceLevel | None:
        return self.levels.best

    def best_shown(self) -> PriceLevel | None:
        level = self.best
        while level is not None and level.shown == 0:
            level = level.worse
        return level

    def reaching(self, price: int) -> list[PriceLevel]:
        """The levels at `price` or better, best first."""
        limit = self.levels.rank(price)
        found = []
        level = self.best
        while level is not None and level.rank <= limit:
            found.append(level)
            level = level.worse
        return found

    def orders(self) -> list[Order]:
        found: list[Order] = []
        level = self.best
        while level is not None:
            found += [place.order for place in level.queue() if place.order.place is place]
            level = level.worse
        return found

    def add(self, order: Order, price: int, stamp: i64, offset: int, quantity: int) -> None:
        """Puts lots where their stamp belongs, which is nearly always at the back."""
        level = self.levels.open(self, price)
        place = Place(order, level, stamp, offset, quantity)
        ahead = level.last
        while ahead is not None and place.precedes(ahead):
            ahead = ahead.ahead
        self._link(place, ahead)

    def draw(self, place: Place, quantity: int) -> None:
        """Takes lots off the front of a place."""
        place.offset += quantity
        self.trim(place, quantity)

    def trim(self, place: Place, quantity: int) -> None:
        """Takes lots off the back of a place."""
        place.quantity -= quantity
        self._count(place, -quantity)
        if place.quantity == 0:
            self._unlink(place)

    def give(self, place: Place, quantity: int, order: Order) -> None:
        """Gives the front of a place to another order. Nobody else moves."""
        self._link(Place(order, place.level, place.stamp, place.offset, quantity), place.ahead)
        self.draw(place, quantity)

    def touch(self, price: int) -> None:
        for prices in self.observers:
            prices.add(price)

    def _count(self, place: Place, change: int) -> None:
        if not place.order.all_or_none:
            place.level.shown += change
        self.touch(place.level.price)

    def _link(self, place: Place, ahead: Place | None) -> None:
        level = place.level
        behind = level.first if ahead is None else ahead.behind
        place.ahead = ahead
        place.behind = behind
        if ahead is None:
            level.first = place
        else:
            ahead.behind = place
        if behind is None:
            level.last = place
        else:
            behind.ahead = place
        place.order.add_place(place)
        self._count(place, place.quantity)

    def _unlink(self, place: Place) -> None:
        level = place.level
        ahead = place.ahead
        behind = place.behind
        if ahead is None:
            level.first = behind
        else:
            ahead.behind = behind
        if behind is None:
            level.last = ahead
        else:
            behind.ahead = ahead
        place.ahead = place.behind = None
        place.order.drop_place(place)
        if level.first is None:
            self.levels.close(level)
