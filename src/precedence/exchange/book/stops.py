"""Stop and market-if-touched orders, which wait outside the book for a trade at their trigger."""

from typing import final

from precedence.exchange.base.codes import BUY, MARKET_IF_TOUCHED
from precedence.exchange.book.book_side import BookSide
from precedence.exchange.book.order import Order


@final
class Stops:
    def __init__(self) -> None:
        # By trigger, with the first to fire at the front.
        self._on_rise = BookSide(highest_first=False)
        self._on_fall = BookSide(highest_first=True)
        # Fired by the order in hand.
        self.just_fired: list[Order] = []
        # By id: fired, but yet to enter. They do so in the order of their stamps.
        self.fired: dict[int, Order] = {}

    def hold(self, order: Order) -> None:
        trigger = order.conditions.trigger
        assert trigger is not None
        if order.id not in self.fired:
            rises = (order.side == BUY) != (order.type == MARKET_IF_TOUCHED)
            (self._on_rise if rises else self._on_fall).add(order, trigger, order.stamp, 0, order.displayable())

    def note_trade(self, price: int) -> None:
        for level in self._on_rise.reaching(price) + self._on_fall.reaching(price):
            for place in level.queue():
                place.order.dequeue()
                self.just_fired.append(place.order)

    def orders(self) -> list[Order]:
        return self._on_rise.orders() + self._on_fall.orders() + self.just_fired + list(self.fired.values())
