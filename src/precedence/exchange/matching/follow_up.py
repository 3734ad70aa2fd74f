"""After each command and timer: update dynamic levels, fire stops, and auto-execute RFQs."""

from precedence.exchange.base.codes import NO_PRICE, ON_TRIGGER
from precedence.exchange.matching.incoming import protect, work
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
    if market.book.improvement is not None:
        market.book.improvement.relevel()
    if market.stops is not None:
        _fire_stops(market)
    if market.rfqs is not None:
        market.rfqs.review()


def _fire_stops(market: Market) -> None:
    """Each fired stop is an incoming order of its own, and may fire more."""
    stops = market.stop_book()
    while (order := stops.next_fired()) is not None:
        order.waiting = False
        if order.price == NO_PRICE:
            protect(order)
        market.reporter.report(ON_TRIGGER, order)
        work(order)
        if market.book.improvement is not None:
            market.book.improvement.relevel()
