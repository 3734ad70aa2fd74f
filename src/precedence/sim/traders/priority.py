"""Traders who need to trade, and pay to be first when that costs less than it gains.

Where their rule is off they join the queue like anyone else, so the same population can be run under any rules.
"""

import math

from precedence.client import Side
from precedence.client.terms import Terms
from precedence.gateway.api.messages.markets import Workup
from precedence.sim.traders.base import OPPOSITE, SIDES, SIGN, Draw
from precedence.sim.traders.makers import ADVERSE_SELECTION, Dealer


class Joiner(Dealer):
    """Has one order at a time, at the best price. Each comes from a need that is worth some ticks to it."""

    NEED_TICKS = 1.0
    _need = 0.0

    def valuation(self) -> float:
        return super().valuation() + self._need

    def move(self, draw: Draw) -> None:
        side = draw.side
        for order in self.orders():
            side = order.side
            if self.ticks(order.price) == self._target(side):
                return
            self.client.cancel(order)
            break
        else:
            self._need = SIGN[side] * 2 * self.NEED_TICKS * draw.uniform
        price = self._target(side)
        self.enter(side, draw.lots, price, **self.terms(side, price))

    def worth(self, side: Side, price: int) -> float:
        """The most that it would pay to be first. Nothing, if there is no one to pass."""
        return self.gain(side, price) - ADVERSE_SELECTION if self.shown(side, price) else 0

    def _target(self, side: Side) -> int:
        sign, best, facing = SIGN[side], self.best(side), self.best(OPPOSITE[side])
        bounds = (self.limit(side), best, None if facing is None else facing - sign)
        return sign * min(sign * bound for bound in bounds if bound is not None)


class Acquirer(Joiner):
    # What it gives for the chance to trade ahead of everyone at a workup's price.
    HOLD_TICKS = 3

    def terms(self, side: Side, price: int) -> Terms:
        if not self.instrument.vending:
            return {}
        return {"intent": "acquire" if self.worth(side, price) > self._fee() else "none"}

    def rfq_terms(self) -> Terms:
        return {"intent": "acquire"} if self.instrument.vending and self._fee() < self.RFQ_TICKS_BACK else {}

    def work_up(self, workup: Workup, draw: Draw) -> None:
        """It takes one side at most, or it would trade with itself. Once that order has filled it is done."""
        price = self.ticks(workup.price)
        held = [hold.side for hold in self.client.account().holds if hold.symbol == self.symbol]
        for side in held:
            if not any(order.side == side and order.price == workup.price for order in self.orders()):
                self.client.done(self.symbol, side)
        for side in () if held else SIDES:
            if self.book.state.acquirable[side] and self.gain(side, price) + self.HOLD_TICKS > self._fee():
                for order in self.orders():
                    self.cancel(order)
                self.enter(side, draw.lots, price, intent="acquire")
                return

    def _fee(self) -> float:
        """One that pays by improving its price may pay the top level."""
        instrument = self.instrument
        if instrument.acquirer_pays == "improvement":
            return float((instrument.improvement_step or 0) * instrument.improvement_levels)
        return self.in_ticks(instrument.acquirer_fee)


class Improver(Joiner):
    """A dynamic order pays only what it must, but may have to pay the top level. Short of that it fixes a level."""

    def terms(self, side: Side, price: int) -> Terms:
        instrument = self.instrument
        if instrument.improvement_step is None:
            return {}
        affordable = math.floor(self.worth(side, price) / instrument.improvement_step)
        if affordable >= instrument.improvement_levels:
            return {"improvement": "dynamic"}
        return {"improvement": 1} if affordable > 0 and not instrument.dynamic_only else {}

    def rfq_terms(self) -> Terms:
        return {"improvement": "dynamic"} if self.instrument.improvement_levels else {}


class Swapper(Joiner):
    """The fee is due even if no fill follows, so it bids only half of what being first is worth."""

    def terms(self, side: Side, price: int) -> Terms:
        bid = self.swap_price(max(self.worth(side, price), 0) / 2) if self.instrument.swaps else 0
        return {"swap_bid": bid} if bid else {}
