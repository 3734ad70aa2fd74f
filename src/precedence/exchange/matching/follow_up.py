"""After each command: update dynamic levels, fire stops, test all-or-none orders again, and auto-execute RFQs."""

from precedence.exchange.base.codes import BUY, CANCELLED, NO_PRICE, ON_TRIGGER, SELL
from precedence.exchange.base.errors import Refusal
from precedence.exchange.book.order import Order
from precedence.exchange.book.stops import Stops
from precedence.exchange.matching.continuous import fillable
from precedence.exchange.matching.incoming import band_for, must_not_take, protect, work
from precedence.exchange.matching.lifecycle import withdraw
from precedence.exchange.pretrade import risk
from precedence.exchange.state.market import Market
from precedence.exchange.state.registry import Registry


def follow_up_all(registry: Registry) -> None:
    """Saving an order makes its market due, so no handler has to remember this."""
    while registry.due:
        market = registry.due.pop(0)
        follow_up(market)
        market.is_due = False


def follow_up(market: Market) -> None:
    """For a command of several stages, which must each find the market at rest."""
    _relevel(market)
    while _fire_stops(market) or _retest_hidden(market):
        pass
    if market.rfqs is not None:
        market.rfqs.review()


def _relevel(market: Market) -> None:
    if market.book.improvement is not None:
        market.book.improvement.relevel()


def _is_free(market: Market) -> bool:
    """Whether an order that entered now could trade with the whole book."""
    return market.continuous and (market.workups is None or market.workups.record is None)


def _fire_stops(market: Market) -> bool:
    """Returns whether any entered. Each is an incoming order of its own, and those that it fires come behind."""
    stops = market.stops
    if stops is None:
        return False
    _line_up(market, stops)
    if not stops.fired or not _is_free(market):
        return False
    for order in sorted(stops.fired.values(), key=lambda order: order.stamp):
        if _is_free(market):
            del stops.fired[order.id]
            _enter_stop(order)
            _line_up(market, stops)
            _relevel(market)
    return True


def _line_up(market: Market, stops: Stops) -> None:
    for order in sorted(stops.just_fired, key=lambda order: order.stamp):
        if not order.finished:
            order.stamp = market.counters.next_stamp()
            stops.fired[order.id] = order
            order.save()
    stops.just_fired.clear()


def _enter_stop(order: Order) -> None:
    order.waiting = False
    try:
        risk.check(order, order.leaves, 0)
        if order.price == NO_PRICE:
            protect(order)
        risk.check_funds(order, order)
    except Refusal as refusal:
        withdraw(order, CANCELLED, f"it fired, but {refusal.text}")
        return
    order.market.reporter.report(ON_TRIGGER, order)
    work(order)


def _retest_hidden(market: Market) -> bool:
    """Enters again the oldest all-or-none order that could now fill. Returns whether there was one."""
    book = market.book
    bid, offer = book.bids.best, book.offers.best
    if not book.has_hidden or bid is None or offer is None or bid.price < offer.price or not _is_free(market):
        return False
    band = band_for(book, market) if market.is_banded else None
    crossing = book.queue_to(BUY, offer.price) + book.queue_to(SELL, bid.price)
    for order in sorted([place.order for place in crossing if place.order.all_or_none], key=lambda order: order.stamp):
        if not must_not_take(order) and fillable(book, order, band) >= order.free:
            order.dequeue()
            work(order)
            _relevel(market)
            return True
    return False
