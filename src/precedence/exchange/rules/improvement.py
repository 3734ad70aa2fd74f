"""Price improvement below the tick. Queues stay in time order; levels only decide how they are read."""

from typing import final

from msgspec.structs import replace

from precedence.exchange.base.codes import BUY, ON_LEVEL, SELL
from precedence.exchange.book.book import Book, Improver, displayed
from precedence.exchange.book.order import Order
from precedence.exchange.book.price_levels import PriceLevel
from precedence.exchange.state.market import Market


@final
class Improvement(Improver):
    """A level once given is never lowered by the other side: the later improvement is held back until there is room."""

    def __init__(self, market: Market, book: Book) -> None:
        self._market = market
        self._book = book
        self._touched: list[set[int]] = [set(), set()]
        book.bids.observers += (self._touched[BUY],)
        book.offers.observers += (self._touched[SELL],)

    def amount(self, side: int, levels: int) -> int:
        return _amount(self._market, side, levels)

    def level_against(self, maker: Order, taker: Order) -> int:
        """A firm must not lift a dynamic order with orders of its own, and then trade with it."""
        if not maker.dynamic or maker.place is None or maker.level == 0:
            return maker.level
        shown = _displayed_orders(maker.place.level)
        others = [order for order in shown if order is maker or not order.account.is_one_with(taker.account)]
        if len(others) == len(shown):
            return maker.level
        return min(maker.level, _needed(self._market, others)) if any(order is not maker for order in others) else 0

    def can_pay(self, order: Order, premium: int) -> bool:
        return order.level + premium <= self._room_at(order.side, order.price, premium)

    def before_rest(self, order: Order) -> None:
        if order.level == 0 and order.conditions.improvement == 0:
            return
        if not order.dynamic and _suppresses(self._market):
            self._suppress(order)
        level = order.level if order.dynamic else order.fixed_level
        self._set_level(order, min(level, self._room_at(order.side, order.price, 0)))

    def _suppress(self, order: Order) -> None:
        """It gets no higher level than the dynamic orders that it joins would have with room, which may come back."""
        joined = self._book.side(order.side).levels.get(order.price)
        shown = [] if joined is None else _displayed_orders(joined)
        needed = _needed(self._market, shown)
        dynamic = [min(needed, _cap(other)) for other in shown if other.dynamic]
        level = min(order.fixed_level, max(dynamic)) if dynamic else order.fixed_level
        order.conditions = replace(order.conditions, allowed_level=level)

    def relevel(self) -> None:
        while self._touched[BUY] or self._touched[SELL]:
            prices = [self._touched[side] | self._facing(1 - side, self._touched[1 - side]) for side in (BUY, SELL)]
            for side in (BUY, SELL):
                self._touched[side].clear()
            self._relevel_side(BUY, prices[BUY])
            self._relevel_side(SELL, prices[SELL] | self._facing(BUY, self._touched[BUY]))

    def _relevel_side(self, side: int, prices: set[int]) -> None:
        for price in sorted(prices):
            if (level := self._book.side(side).levels.get(price)) is not None:
                self._relevel_at(side, level)

    def _relevel_at(self, side: int, level: PriceLevel) -> None:
        orders = [place.order for place in level.queue() if _may_change_level(place.order)]
        if not orders:
            return
        shown, room = _displayed_orders(level), self._room_at(side, level.price, 0)
        needed = _needed(self._market, shown)
        for order in orders:
            alone = len(shown) == (0 if order.all_or_none else 1)
            wanted = order.fixed_level if not order.dynamic else 0 if alone else min(needed, _cap(order))
            if self._set_level(order, min(wanted, room)):
                self._book.side(side).touch(level.price)

    def _facing(self, side: int, prices: set[int]) -> set[int]:
        """The other side's prices that are one tick away. Only there can two improvements meet."""
        tick = self._market.prices.step
        return {price + tick if side == BUY else price - tick for price in prices}

    def _room_at(self, side: int, price: int, spare: int) -> int:
        """The highest level at a price that leaves that many levels between it and the other side."""
        tick, top = self._market.prices.step, self._market.instrument.improvement_levels
        facing = self._book.opposite(side).levels.get(price + tick if side == BUY else price - tick)
        taken = 0 if facing is None else max([0, *[order.level + spare for order in _displayed_orders(facing)]])
        return min(top, tick // _amount(self._market, BUY, 1) - taken)

    def _set_level(self, order: Order, level: int) -> bool:
        if order.level == level:
            return False
        order.level = level
        self._market.reporter.report(ON_LEVEL, order)
        return True


@final
class SealedImprovement(Improver):
    """For answers to a request for quote. A level that followed the rivals would give them away, so none changes
    until the request trades."""

    def __init__(self, market: Market) -> None:
        self._market = market

    def amount(self, side: int, levels: int) -> int:
        return _amount(self._market, side, levels)

    def level_against(self, maker: Order, taker: Order) -> int:
        return maker.level

    def can_pay(self, order: Order, premium: int) -> bool:
        return order.level + premium <= self._market.instrument.improvement_levels

    def before_rest(self, order: Order) -> None:
        pass

    def relevel(self) -> None:
        pass

    def levels_at(self, level: PriceLevel) -> dict[int, int]:
        """By order id: what each would have in an open book."""
        market, orders = self._market, _displayed_orders(level)
        first = next((index for index, order in enumerate(orders) if order.dynamic), len(orders))
        needed = _needed(market, orders[:first] if _suppresses(market) else orders)
        levels = {order.id: order.level for order in orders}
        for order in orders[first:]:
            if order.dynamic:
                levels[order.id] = min(needed, _cap(order)) if len(orders) > 1 else 0
            elif _suppresses(market):
                levels[order.id] = min(order.level, needed)
        return levels


def _amount(market: Market, side: int, levels: int) -> int:
    step = market.instrument.improvement_step
    assert step is not None
    return levels * step.numerator if side == BUY else -levels * step.numerator


def _suppresses(market: Market) -> bool:
    return market.instrument.improvement_policy == "suppress"


def _may_change_level(order: Order) -> bool:
    return order.dynamic or order.all_or_none or order.level < order.fixed_level


def _cap(order: Order) -> int:
    return order.conditions.max_level or order.market.instrument.improvement_levels


def _displayed_orders(level: PriceLevel) -> list[Order]:
    """A hidden order lifts nobody, and holds nobody back."""
    return [place.order for place in displayed(level.queue()) if place is place.order.place]


def _needed(market: Market, orders: list[Order]) -> int:
    """The level at which the dynamic orders of a queue keep their place."""
    needed, is_behind_dynamic, suppresses = 1, False, _suppresses(market)
    for order in orders:
        if order.dynamic:
            is_behind_dynamic = True
        else:
            needed = max(needed, order.fixed_level + (0 if suppresses and is_behind_dynamic else 1))
    return needed
