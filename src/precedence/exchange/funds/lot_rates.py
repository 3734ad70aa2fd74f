"""A participant's rates in one market, as counts for one lot."""

from math import gcd
from typing import final

from precedence.exchange.base.fixed_point import MONEY
from precedence.exchange.money.amounts import ONE, scale, scaled
from precedence.exchange.money.fees import Brokerage
from precedence.exchange.state.market import Market


@final
class LotRates:
    def __init__(self) -> None:
        # What a step of the price grid is worth, and one of a swap's price.
        self.step = self.swap_step = 0
        self.margin = self.acquirer_fee = 0
        # Brokerage is a flat part, and a part for each step of the price.
        self._maker_flat = self._maker_step = self._taker_flat = self._taker_step = 0

    def take_up(self, market: Market, brokerage: Brokerage, unit: int) -> int:
        """Returns the unit that it counts in: `unit`, or the largest part of it in which every rate is whole."""
        instrument = market.instrument
        lot, step = scale(instrument.lot), scale(instrument.lot * instrument.multiplier * market.prices.unit())
        rates = [
            step,
            scale(instrument.lot * MONEY.unit()) if instrument.swaps else 0,
            scale(instrument.lot * instrument.initial_margin),
            scale(instrument.lot * instrument.acquirer_fee),
        ]
        for fee in (brokerage.maker, brokerage.taker):
            rates += [lot * scaled(fee.per_unit) // ONE, step * scaled(fee.share) // ONE]
        unit = gcd(unit, *rates)
        counts = [rate // unit for rate in rates]
        self.step, self.swap_step, self.margin, self.acquirer_fee = counts[:4]
        self._maker_flat, self._maker_step, self._taker_flat, self._taker_step = counts[4:]
        return unit

    def fee(self, price: int, is_maker: bool) -> int:
        if is_maker:
            return self._maker_flat + abs(price) * self._maker_step
        return self._taker_flat + abs(price) * self._taker_step

    def dearest_fee(self, price: int) -> int:
        """It bounds the fee at a better price too, or the excess is less than that price saves."""
        return max(self._maker_flat, self._taker_flat) + abs(price) * max(self._maker_step, self._taker_step)
