"""A prefunded participant's part in one market."""

from fractions import Fraction
from typing import final

from precedence.exchange.base.codes import ACQUIRE, BUY, NO_PRICE
from precedence.exchange.book.order import Order
from precedence.exchange.funds.counted import Counted
from precedence.exchange.funds.lot_rates import LotRates
from precedence.exchange.money.amounts import ONE, scale, scaled
from precedence.exchange.money.margin import MarginRate
from precedence.exchange.state.account import Position
from precedence.exchange.state.market import Market


@final
class Stake:
    def __init__(self, position: Position, unit: int) -> None:
        instrument = position.market.instrument
        self.position = position
        self.market: Market = position.market
        self.is_future: bool = position.market.is_future
        self.unsaved = False

        # Lots that an operator has paid in.
        self.deposited = 0
        # What it may owe, when the workup that is running ends, for having acquired.
        self.workup_fees = 0
        # For a future: what a lot is worth at the mark, and what its fills have brought in less the variation
        # margin that it has had.
        self.lot_value = Counted(unit)
        self.basis = Counted(unit)
        # The mark in the price grid, rounded down and up.
        self._has_mark = False
        self._mark_floor = self._mark_ceiling = 0
        # The lots that it had at the last close, and those that expiry closed.
        self.settled = 0
        self.expired = 0

        # Its purse sets these.
        self.rates = LotRates()
        self.initial = MarginRate(instrument, False)
        self.maintenance = MarginRate(instrument, True)
        self._size = scale(instrument.lot * instrument.multiplier)

    @property
    def owned(self) -> int:
        return self.deposited + self.position.net

    @property
    def unoffered(self) -> int:
        return self.owned - self.position.selling

    def take_up_mark(self, price: str) -> None:
        self.lot_value.value = self.value_at(price)
        self._has_mark = True
        self._mark_floor = self.market.in_grid(Fraction(price))
        self._mark_ceiling = -self.market.in_grid(-Fraction(price))

    def value_at(self, price: str) -> int:
        """Of one lot."""
        return scaled(price) * self._size // ONE

    def unpaid(self) -> int:
        """The variation margin that a mark at `lot_value` would bring."""
        return self.position.net * self.lot_value.value + self.basis.value

    def unpaid_at(self, price: str) -> int:
        return self.position.net * self.value_at(price) + self.basis.value

    def least_unpaid(self) -> int:
        """A count that `unpaid` is not below."""
        net = self.position.net
        return net * self.lot_value.count + min(net, 0) + self.basis.count

    def outright(self, more_buying: int, more_selling: int) -> int:
        """The count of its initial margin, with no offset."""
        position = self.position
        highest, lowest = position.net + position.buying + more_buying, position.net - position.selling - more_selling
        return self.rates.margin * max(highest, -lowest)

    def hold(self, order: Order, is_new: bool) -> int:
        """The count that an order keeps from other use. One with new terms may swap its whole size again."""
        leaves, rates = order.leaves, self.rates
        if leaves == 0:
            return 0
        price = self._worst_price(order)
        each = rates.dearest_fee(price)
        # In a workup it is the participant that acquires, and it pays for all its orders.
        if order.intent == ACQUIRE or self.market.workups is not None:
            each += rates.acquirer_fee
        if self.is_future:
            each += self._lot_loss(order, price)
        else:
            each += (price if order.side == BUY else -price) * rates.step
        held = max(each, 0) * leaves
        if order.has_conditions and (bid := order.conditions.swap_bid) is not None:
            paid: int = 0 if is_new else int(order.conditions.swap_fees)
            held += max(bid * leaves - paid, 0) * rates.swap_step
        return held

    def loss(self, order: Order) -> int:
        """The count that an order in a future could pass to other traders: its loss against the mark, and swap fees."""
        swap_fee: int = (order.conditions.swap_bid or 0) * self.rates.swap_step
        return (self._lot_loss(order, self._worst_price(order)) + swap_fee) * order.leaves

    def _lot_loss(self, order: Order, price: int) -> int:
        """A stop cannot trade until it fires, and is checked again then."""
        if not self._has_mark or order.waiting or order.price == NO_PRICE:
            return 0
        steps = price - self._mark_floor if order.side == BUY else self._mark_ceiling - price
        return max(steps, 0) * self.rates.step

    def _worst_price(self, order: Order) -> int:
        """A stop with no limit is valued at its trigger until it fires. Only a liquidation has no limit after that."""
        market, price = self.market, order.price
        if price == NO_PRICE:
            price = order.conditions.trigger or 0
        improver = market.book.improvement
        return price if improver is None else price + improver.amount(order.side, _highest_level(order))


def _highest_level(order: Order) -> int:
    instrument, terms = order.market.instrument, order.conditions
    top: int = instrument.improvement_levels
    level: int = (terms.max_level or top) if order.dynamic else max(order.level, terms.improvement)
    return min(top, level + int(instrument.acquirer_pays == "improvement"))
