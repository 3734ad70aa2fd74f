"""The way of an accepted order through its market: tested, matched, and then rested or cancelled."""

from precedence.exchange.base.codes import CANCELLED, FOK, LIMIT, NO_PRICE, STOP
from precedence.exchange.book.book import Book
from precedence.exchange.book.order import Order
from precedence.exchange.matching.continuous import can_match, fillable, match
from precedence.exchange.matching.lifecycle import show, withdraw
from precedence.exchange.pretrade import bands
from precedence.exchange.state.market import Market


def work(order: Order) -> None:
    """Enters an order that stands nowhere: a new one, a replaced one or a fired stop."""
    market = order.market
    order.stamp = market.counters.next_stamp()
    if order.waiting:
        market.stop_book().hold(order)
    elif must_not_take(order) and would_take(order):
        withdraw(order, CANCELLED, "it would have taken liquidity")
    elif not market.continuous:
        rest(market.book, order)
    elif market.workups is not None:
        market.workups.enter(order)
    else:
        enter(market.book, order)


def enter(book: Book, order: Order) -> None:
    if is_tested(order) and not passes_test(order, fillable(book, order)):
        fail_test(book, order)
    else:
        match(book, order)
        dispose(book, order)


def is_tested(order: Order) -> bool:
    return order.time_in_force == FOK or order.all_or_none or order.minimum > 0


def passes_test(order: Order, available: int) -> bool:
    return available >= (order.free if order.time_in_force == FOK or order.all_or_none else order.minimum)


def fail_test(book: Book, order: Order) -> None:
    if order.all_or_none and order.may_rest:
        rest(book, order)
    else:
        whole = order.time_in_force == FOK or order.all_or_none
        withdraw(order, CANCELLED, "it could not fill whole" if whole else "its minimum quantity was not there")


def dispose(book: Book, order: Order) -> None:
    """Rests or cancels what matching has left."""
    if not can_match(order):
        return
    if order.may_rest:
        rest(book, order)
    elif order.reserved:
        # The rest is forfeit, but is cancelled only once the routes are back.
        order.reserved = order.leaves
    else:
        withdraw(order, CANCELLED, "")


def rest(book: Book, order: Order) -> None:
    if book.allocation is not None:
        book.allocation.before_rest(order)
    if book.improvement is not None:
        book.improvement.before_rest(order)
    show(book.side(order.side), order)
    if book.swaps is not None:
        book.swaps.seek(order)


def must_not_take(order: Order) -> bool:
    return order.account.is_centre or (order.has_conditions and order.conditions.post_only)


def would_take(order: Order) -> bool:
    market = order.market
    level = market.book.opposite(order.side).best_shown()
    if level is not None and order.reaches(level.price):
        return True
    if market.workups is not None and market.workups.is_reached_by(order):
        return True
    return market.continuous and fillable(market.book, order) > 0


def protect(order: Order) -> None:
    """Gives an order with no price the limit that protection or the price bands set, if any does."""
    market = order.market
    ticks = market.instrument.protection_ticks
    anchor = order.conditions.trigger if order.type == STOP else _touch(market, order.side)
    if ticks is not None and anchor is not None:
        order.price = market.beyond(order.side, anchor, ticks)
        order.type = LIMIT
    edge = bands.edge(market, order.side)
    if edge is not None and order.reaches(edge):
        order.price = edge
    if order.price != NO_PRICE:
        order.price = market.prices.clamp(order.price)


def _touch(market: Market, side: int) -> int | None:
    workup = None if market.workups is None else market.workups.record
    if workup is not None:
        return workup.price
    level = market.book.opposite(side).best_shown()
    return None if level is None else level.price
