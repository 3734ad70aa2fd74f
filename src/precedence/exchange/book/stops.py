"""Stop and market-if-touched orders, which wait outside the book for a trade at their trigger."""

from __future__ import annotations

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
        self._just_fired: list[Order] = []
        # The next to enter is last.
        self._due: list[Order] = []

    def hold(self, order: Order) -> None:
        trigger = order.conditions.trigger
        assert trigger is not None
        rises = (order.side == BUY) != (order.type == MARKET_IF_TOUCHED)
        (self._on_rise if rises else self._on_fall).add(order, trigger, order.stamp, 0, order.displayable())

    def note_trade(self, price: int) -> None:
        for level in self._on_rise.reaching(price) + self._on_fall.reaching(price):
            for place in level.queue():
                place.order.dequeue()
                self._just_fired.append(place.order)

    def next_fired(self) -> Order | None:
        """Those that one order fired enter oldest first, and after any that were fired before them."""
        if self._just_fired:
            self._due = sorted(self._just_fired, key=lambda order: -order.stamp) + self._due
            self._just_fired = []
        return self._due.pop() if self._due else None

    def orders(self) -> list[Order]:
        return self._on_rise.orders() + self._on_fall.orders()
