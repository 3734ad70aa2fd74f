"""A prefunded participant's part in one market."""

from fractions import Fraction
from typing import final

from precedence.exchange.base.codes import ACQUIRE, BUY, NO_PRICE
from precedence.exchange.base.fixed_point import MONEY
from precedence.exchange.book.order import Order
from precedence.exchange.money.amounts import ONE, scale, scaled
from precedence.exchange.money.fees import FeeSchedule
from precedence.exchange.money.margin import MarginRate
from precedence.exchange.state.account import Position
from precedence.exchange.state.market import Market


@final
class Stake:
    def __init__(self, position: Position, schedule: FeeSchedule) -> None:
        instrument = position.market.instrument
        self.position = position
        self.market: Market = position.market
        self.is_future: bool = instrument.settlement == "future"
        self.unsaved = False

        # Lots that an operator has paid in.
        self.deposited = 0
        # What it may owe, when the workup that is running ends, for having acquired.
        self.workup_fees = 0
        # For a future: what a lot was worth at the last mark or at its own latest fill, and what its fills have
        # brought in less the variation margin that it has had.
        self.lot_value = 0
        self.basis = 0
        # The lots that it had at the last close, and those that expiry closed.
        self.settled = 0
        self.expired = 0

        self._size = scale(instrument.lot * instrument.multiplier)
        self._step_value = scale(instrument.lot * instrument.multiplier * self.market.prices.unit())
        self._swap_value = scale(instrument.lot * MONEY.unit())
        self.acquirer_fee = self._brokerage = self._step_brokerage = 0
        self.initial = MarginRate(instrument, False)
        self.maintenance = MarginRate(instrument, True)
        self.configure(schedule)

    def configure(self, schedule: FeeSchedule) -> None:
        """Works out the most that a lot could cost, whether it makes or takes."""
        instrument, fees = self.market.instrument, schedule.brokerage_of(self.position.account.name)
        self._brokerage = scale(instrument.lot * max(Fraction(fees.maker.per_unit), Fraction(fees.taker.per_unit)))
        self._step_brokerage = self._step_value * max(scaled(fees.maker.share), scaled(fees.taker.share)) // ONE
        self.acquirer_fee = scale(instrument.lot * instrument.acquirer_fee)
        self.initial = MarginRate(instrument, False)
        self.maintenance = MarginRate(instrument, True)

    @property
    def owned(self) -> int:
        return self.deposited + self.position.net

    @property
    def unoffered(self) -> int:
        return self.owned - self.position.selling

    def value_at(self, price: str) -> int:
        """Of one lot."""
        return scaled(price) * self._size // ONE

    def unpaid(self) -> int:
        """The variation margin that a mark at `lot_value` would bring."""
        return self.position.net * self.lot_value + self.basis

    def cost(self, side: int, price: int, lots: int, may_acquire: bool) -> int:
        """The most cash that trading at that price, or a better one, could take."""
        each = self._brokerage
        if self._step_brokerage:
            each += abs(price) * self._step_brokerage
        if may_acquire:
            each += self.acquirer_fee
        if not self.is_future:
            each += (price if side == BUY else -price) * self._step_value
        return each * lots if each > 0 else 0

    def hold(self, order: Order, is_new: bool) -> int:
        """What an order keeps from other use. One with new terms may swap its whole size again."""
        leaves = order.leaves
        if leaves == 0:
            return 0
        # In a workup it is the participant that acquires, and it pays for all its orders.
        may_acquire = order.intent == ACQUIRE or self.market.workups is not None
        held = self.cost(order.side, self._worst_price(order, is_new), leaves, may_acquire)
        if order.has_conditions and (bid := order.conditions.swap_bid) is not None:
            paid: int = 0 if is_new else order.conditions.swap_fees
            held += max(bid * leaves - paid, 0) * self._swap_value
        return held

    def _worst_price(self, order: Order, is_new: bool) -> int:
        """A stop with no limit is valued at its trigger until it fires.

        Only a future's order stays without a limit. Its fee by value is checked but not held, since a hold must
        follow from the order alone.
        """
        market, price = self.market, order.price
        if price == NO_PRICE:
            reference = market.reference.price() if is_new else None
            price = (order.conditions.trigger if order.waiting else reference) or 0
        improver = market.book.improvement
        return price if improver is None else price + improver.amount(order.side, _highest_level(order))


def _highest_level(order: Order) -> int:
    instrument, terms = order.market.instrument, order.conditions
    top: int = instrument.improvement_levels
    level: int = (terms.max_level or top) if order.dynamic else max(order.level, terms.improvement)
    return min(top, level + int(instrument.acquirer_pays == "improvement"))
