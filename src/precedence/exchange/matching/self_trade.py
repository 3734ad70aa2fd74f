"""Self-trade prevention: what happens in place of a trade between two orders of one participant."""

from typing import Final

from precedence.exchange.base.codes import CANCEL_INCOMING, CANCEL_RESTING, CANCELLED, DECREMENT, ON_DECREMENT
from precedence.exchange.book.order import Order
from precedence.exchange.matching.lifecycle import resize, withdraw

_WHY: Final = "self-trade prevention"


def prevent(incoming: Order, resting: Order, overlap: int) -> None:
    mode = incoming.self_trade
    if mode == DECREMENT:
        _decrement(resting, overlap)
        _decrement(incoming, overlap)
        return
    if mode != CANCEL_INCOMING:
        withdraw(resting, CANCELLED, _WHY)
    if mode != CANCEL_RESTING:
        withdraw(incoming, CANCELLED, _WHY)


def _decrement(order: Order, quantity: int) -> None:
    if quantity == order.leaves:
        withdraw(order, CANCELLED, _WHY)
        return
    resize(order, order.quantity - quantity)
    market = order.market
    report = market.reporter.draft(ON_DECREMENT, order)
    report.last_quantity = quantity
    report.text = _WHY
    market.reporter.send(report, order.gateway)
