"""Leaving continuous trading, and the timed auction that a large move starts."""

from precedence.exchange.base import timers
from precedence.exchange.base.codes import CANCELLED
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.matching.auction import end_batch, uncross
from precedence.exchange.matching.lifecycle import withdraw
from precedence.exchange.state.market import Market


def stop_continuous(market: Market) -> None:
    """Ends all that belongs to continuous trading, which the market has just left."""
    why = f"{market.name} left continuous trading"
    if market.workups is not None:
        market.workups.end()
    if market.rfqs is not None:
        market.rfqs.cancel_all(why)
    if market.batch_ns:
        end_batch(market)
    if market.book.routing is not None:
        for order in market.orders():
            if order.account.is_centre:
                withdraw(order, CANCELLED, why)


def start(market: Market) -> None:
    record = market.record
    record.phase = "auction"
    record.auction_ends_ns = market.now_ns + int(market.instrument.volatility_auction_seconds * SECOND_NS)
    market.refresh_phase()
    market.save()
    arm(market)
    stop_continuous(market)


def arm(market: Market) -> None:
    if market.record.auction_ends_ns:
        market.timers.set(timers.INTERRUPTION, market.number, market.record.auction_ends_ns, lambda: _end(market))
    else:
        market.timers.clear(timers.INTERRUPTION, market.number)


def _end(market: Market) -> None:
    """Under an operator's halt the book stays as it is, and uncrosses when that is lifted."""
    market.record.phase, market.record.auction_ends_ns = "continuous", 0
    market.refresh_phase()
    market.save()
    if market.continuous:
        uncross(market, [])
