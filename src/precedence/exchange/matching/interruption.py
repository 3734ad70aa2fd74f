"""Leaving continuous trading, and the timed auction that a large move starts."""

from precedence.exchange.base import timers
from precedence.exchange.base.codes import CANCELLED
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.matching.auction import end_batch, uncross
from precedence.exchange.matching.lifecycle import withdraw
from precedence.exchange.state.account import Account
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


def may_start(market: Market, account: Account) -> bool:
    """Its order can be cancelled in the auction, so a firm could otherwise stop the market all day at no risk."""
    return account.is_replay or account.firm not in market.record.auction_starters


def start(market: Market, account: Account) -> None:
    record = market.record
    record.auction_starters = [*[firm for firm in record.auction_starters if firm != account.firm], account.firm]
    record.auction_anchor = market.reference.anchor(market.now_ns) or 0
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
    """Under an operator's halt the book stays as it is, and uncrosses when that ends."""
    market.record.phase, market.record.auction_ends_ns = "continuous", 0
    market.refresh_phase()
    market.save()
    if market.continuous:
        uncross(market, [])
        if market.record.auction_starters and _has_moved(market):
            market.record.auction_starters.pop()


def _has_moved(market: Market) -> bool:
    distance = abs((market.reference.price() or 0) - market.record.auction_anchor)
    return distance > (market.instrument.volatility_ticks or 0) * market.prices.step
