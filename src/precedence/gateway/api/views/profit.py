"""A position's profit: what clearing has realised, and the rest at the market's price."""

from fractions import Fraction

from precedence.exchange.base.numbers import to_text
from precedence.exchange.face import Market
from precedence.exchange.messages.clearing_queries import Profit
from precedence.gateway.api.messages import clearing as shown
from precedence.gateway.api.wire import amount_or_none, exact, exact_or_none


def profit_view(profit: Profit, market: Market | None) -> shown.Profit:
    """An instrument of another segment has no market here, and so no mark."""
    mark = None if market is None else amount_or_none(market.prices, market.reference.price())
    unrealised = Fraction(0)
    if market is not None and mark is not None:
        unrealised = Fraction(mark) * Fraction(profit.position) * market.instrument.multiplier - Fraction(profit.cost)
    return shown.Profit(
        symbol=profit.symbol,
        position=exact(profit.position),
        average_price=exact_or_none(profit.average_price),
        mark=mark,
        realised=exact(profit.realised),
        unrealised=exact(to_text(unrealised)),
        fees=exact(profit.fees),
    )
