"""Self-trade prevention: what happens in place of a trade between two orders of one firm."""

from typing import Final

from precedence.exchange.base.codes import ALLOW, CANCEL_INCOMING, CANCEL_RESTING, CANCELLED, DECREMENT, ON_DECREMENT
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


def prevent_among(orders: list[Order]) -> bool:
    """Of orders that would all trade at one price, each meets its firm's older ones. Returns whether any did."""
    older: dict[tuple[str, int], list[Order]] = {}
    met = False
    for order in sorted(orders, key=lambda order: order.stamp):
        opposite = older.get((order.account.firm, 1 - order.side), [])
        while order.self_trade != ALLOW and opposite and not order.finished:
            if opposite[0].finished:
                del opposite[0]
            else:
                prevent(order, opposite[0], min(order.free, opposite[0].free))
                met = True
        older.setdefault((order.account.firm, order.side), []).append(order)
    return met
