"""The margin that a participant's futures need, with offsets for spreads. Amounts and quantities are scaled."""

from fractions import Fraction
from itertools import product
from typing import Final, final

from precedence.exchange.messages.funds_settings import Spread
from precedence.exchange.messages.settings import Instrument
from precedence.exchange.money.amounts import ONE, scale

# Each doubles the cases to try. Further legs that have working orders get no offset.
MAX_WORKING_LEGS: Final = 6


@final
class Offset:
    def __init__(self, spread: Spread) -> None:
        self.against: str = spread.against
        self.units: int = spread.ratio[0]
        self.other_units: int = spread.ratio[1]
        self._charge = None if spread.charge is None else scale(spread.charge)
        self._credit = scale((spread.credit_percent or Fraction(0)) / 100)

    def credit(self, rate: int, other_rate: int) -> int:
        """How much less one spread needs than its two legs would alone."""
        leg, other_leg = rate * self.units, other_rate * self.other_units
        if self._charge is None:
            return (leg + other_leg) * self._credit // ONE
        return max(0, leg + other_leg - abs(leg - other_leg) - self._charge)


@final
class MarginRate:
    """A future's initial or its maintenance margin."""

    def __init__(self, instrument: Instrument, maintenance: bool) -> None:
        rate = instrument.initial_margin
        if maintenance and instrument.maintenance_margin is not None:
            rate = instrument.maintenance_margin
        self.symbol: str = instrument.symbol
        self.lot = scale(instrument.lot)
        self.per_unit = scale(rate)
        self.per_lot = scale(rate * instrument.lot)
        self.offsets = [Offset(spread) for spread in instrument.spreads]


@final
class Leg:
    """The positions, in lots, that a participant would have if all its sells filled, or all its buys."""

    def __init__(self, rate: MarginRate, lowest: int, highest: int) -> None:
        self.rate = rate
        self.lowest = lowest
        self.highest = highest

    def outright(self) -> int:
        return self.rate.per_lot * max(-self.lowest, self.highest)


def margin(legs: list[Leg]) -> int:
    """That of the worst case, in which each future's buys all fill, or all its sells."""
    linked = _linked(legs) if len(legs) > 1 else []
    total = 0
    for leg in legs:
        if leg not in linked:
            total += leg.outright()
    if linked:
        rates = {leg.rate.symbol: leg.rate for leg in linked}
        cases = product(*[{leg.lowest, leg.highest} for leg in linked])
        total += max([_with_offsets(rates, list(case)) for case in cases])
    return total


def _linked(legs: list[Leg]) -> list[Leg]:
    """The legs that may be part of a spread, in the order of their symbols."""
    symbols = {leg.rate.symbol for leg in legs}
    paired: set[str] = set()
    for leg in legs:
        for offset in leg.rate.offsets:
            if offset.against in symbols:
                paired.update((leg.rate.symbol, offset.against))
    linked = sorted([leg for leg in legs if leg.rate.symbol in paired], key=lambda leg: leg.rate.symbol)
    excess = [leg for leg in linked if leg.lowest != leg.highest][MAX_WORKING_LEGS:]
    return [leg for leg in linked if leg not in excess]


def _with_offsets(rates: dict[str, MarginRate], lots: list[int]) -> int:
    """Whole spreads are formed in the order of `rates` and of their offsets. No unit is in two."""
    total = 0
    unpaired: dict[str, int] = {}
    for rate, held in zip(rates.values(), lots, strict=True):
        total += rate.per_lot * abs(held)
        unpaired[rate.symbol] = rate.lot * held
    for rate in rates.values():
        for offset in rate.offsets:
            own, other = unpaired[rate.symbol], unpaired.get(offset.against, 0)
            if own * other < 0:
                spreads = min(abs(own) // (offset.units * ONE), abs(other) // (offset.other_units * ONE))
                total -= spreads * offset.credit(rate.per_unit, rates[offset.against].per_unit)
                signed = spreads * ONE if own > 0 else -spreads * ONE
                unpaired[rate.symbol] -= signed * offset.units
                unpaired[offset.against] += signed * offset.other_units
    return total
