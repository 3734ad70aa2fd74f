"""Price improvement below the tick. Queues stay in time order; levels only decide how they are read."""

from typing import final

from precedence.exchange.base.codes import BUY, ON_LEVEL, SELL
from precedence.exchange.book.book import Book, Improver
from precedence.exchange.book.order import Order
from precedence.exchange.book.price_levels import PriceLevel
from precedence.exchange.state.market import Market


@final
class Improvement(Improver):
    def __init__(self, market: Market, book: Book) -> None:
        step = market.instrument.improvement_step
        assert step is not None
        self._market = market
        self._book = book
        self._step: int = step.numerator
        self._touched: list[set[int]] = [set(), set()]
        book.bids.observers.append(self._touched[BUY])
        book.offers.observers.append(self._touched[SELL])

    def improved(self, price: int, order: Order) -> int:
        amount = order.level * self._step
        return price + amount if order.side == BUY else price - amount

    def before_rest(self, order: Order) -> None:
        """Under the suppress policy, a fixed order gets no higher level than the dynamic ones that it joins."""
        level = self._book.side(order.side).levels.get(order.price)
        if level is None or order.dynamic or order.level < 2 or not self._suppresses():
            return
        for place in level.queue():
            if place.order.dynamic:
                self._set_level(order, min(order.level, max(1, place.order.level)))
                return

    def relevel(self) -> None:
        for side in (BUY, SELL):
            touched = self._touched[side]
            if touched:
                levels = self._book.side(side).levels
                for price in sorted(touched):
                    if (level := levels.get(price)) is not None:
                        self._relevel_at(level)
                touched.clear()

    def _relevel_at(self, level: PriceLevel) -> None:
        suppresses = self._suppresses()
        dynamic: list[Order] = []
        needed = 1
        for place in level.queue():
            order = place.order
            if order.dynamic:
                dynamic.append(order)
            else:
                needed = max(needed, order.level if suppresses and dynamic else order.level + 1)
        if dynamic:
            alone = len(dynamic[0].places()) == len(level.queue())
            shared = 0 if alone else min(needed, self._market.instrument.improvement_levels)
            for order in dynamic:
                self._set_level(order, shared)

    def _suppresses(self) -> bool:
        return self._market.instrument.improvement_policy == "suppress"

    def _set_level(self, order: Order, level: int) -> None:
        if order.level != level:
            order.level = level
            self._market.reporter.report(ON_LEVEL, order)
            if order.conditions.rfq_id:
                self._market.rfq_rule().note_change(order)
