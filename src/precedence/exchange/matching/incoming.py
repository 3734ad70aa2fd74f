"""The way of an accepted order through its market: tested, matched, and then rested or cancelled."""

from typing import Final

from precedence.exchange.base.codes import BUY, CANCELLED, FOK, LIMIT, NO_PRICE, STOP
from precedence.exchange.book.book import Book, displayed
from precedence.exchange.book.order import Order
from precedence.exchange.matching import auction, interruption
from precedence.exchange.matching.continuous import can_match, fillable, match
from precedence.exchange.matching.lifecycle import show, withdraw
from precedence.exchange.matching.uncross import cancel_outside
from precedence.exchange.pretrade import bands, risk
from precedence.exchange.pretrade.bands import Band
from precedence.exchange.state.market import Market

NOTHING_MORE: Final = "no more could trade at once"


def work(order: Order) -> None:
    """Enters an order that stands nowhere: a new one, a replaced one or a fired stop."""
    market = order.market
    order.stamp = market.counters.next_stamp()
    if order.waiting:
        market.stop_book().hold(order)
    elif order.is_for_auction or (market.batch_ns and market.continuous):
        auction.hold(order)
        order.save()
    elif must_not_take(order) and would_take(order):
        withdraw(order, CANCELLED, "it would have taken liquidity")
    elif not market.continuous:
        rest(market.book, order)
    elif market.workups is not None:
        market.workups.enter(order)
    else:
        enter(market.book, order)


def enter(book: Book, order: Order) -> None:
    band = _open_band(book, order) if order.market.is_banded else None
    if is_tested(order) and not passes_test(order, fillable(book, order, band)):
        fail_test(book, order)
    else:
        _match_and_dispose(book, order, band)


def reenter(book: Book, order: Order) -> None:
    """For an order that has passed its test before."""
    _match_and_dispose(book, order, _open_band(book, order) if order.market.is_banded else None)


def _match_and_dispose(book: Book, order: Order, band: Band | None) -> None:
    if band is None:
        match(book, order, None)
    else:
        _match_within(book, order, band)
    dispose(book, order)


def _match_within(book: Book, order: Order, band: Band) -> None:
    # The band that the order met on arrival holds for all its trades, or a sweep would carry it along.
    market = order.market
    limits, source = bands.band_of(market), market.reference.source()
    match(book, order, band)
    if can_match(order):
        _stop_at_band(book, order, limits, market.reference.source() != source)


def band_for(book: Book, market: Market) -> Band:
    return bands.calm_band_of(market) if book is market.book else bands.band_of(market)


def _open_band(book: Book, order: Order) -> Band:
    """First clears from the order's way what the band has left behind."""
    band = bands.band_of(order.market)
    level = book.opposite(order.side).best_shown()
    while level is not None and order.reaches(level.price) and not band.allows(1 - order.side, level.price):
        cancel_outside(displayed(level.queue()), band)
        level = book.opposite(order.side).best_shown()
    return band_for(book, order.market)


def _stop_at_band(book: Book, order: Order, limits: Band, has_sound_trade: bool) -> None:
    """What is left of an order may not rest across a price at which it may not trade."""
    level = book.opposite(order.side).best_shown()
    if level is None or not order.reaches(level.price):
        return
    # Neither a trade with oneself nor an order that leaves nothing behind may stop the market.
    is_real = any(not place.order.account.is_one_with(order.account) for place in displayed(level.queue()))
    if not (limits.holds(level.price) and is_real and (order.may_rest or has_sound_trade)):
        withdraw(order, CANCELLED, "the next price is outside the price band")
    elif interruption.may_start(order.market, order.account):
        interruption.start(order.market, order.account)
    else:
        withdraw(order, CANCELLED, "the next price needs a volatility auction, and your firm may start no more today")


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
        withdraw(order, CANCELLED, NOTHING_MORE)


def rest(book: Book, order: Order) -> None:
    if book.allocation is not None:
        book.allocation.before_rest(order)
    if book.improvement is not None:
        book.improvement.before_rest(order)
    book.has_hidden |= order.all_or_none
    show(book.side(order.side), order)
    if book.swaps is not None:
        book.swaps.seek(order)


def must_not_take(order: Order) -> bool:
    return order.account.is_centre or (order.has_conditions and order.conditions.post_only)


def would_take(order: Order) -> bool:
    """By the displayed book alone: a refusal must not show what is hidden."""
    market = order.market
    level = market.book.opposite(order.side).best_shown()
    if level is not None and order.reaches(level.price):
        return True
    return market.workups is not None and market.workups.is_reached_by(order)


def protect(order: Order) -> None:
    """Gives an order with no price the limit that protection, the price bands or its value set, if any does."""
    market = order.market
    if order.is_for_auction or market.batch_ns:
        return
    ticks = market.instrument.protection_ticks
    anchor = order.conditions.trigger if order.type == STOP else _touch(market, order.side)
    if ticks is not None and anchor is not None:
        order.price = market.beyond(order.side, anchor, ticks)
        order.type = LIMIT
    edge = bands.edge(market, order.side)
    if edge is not None and order.reaches(edge):
        order.price = edge
    affordable = risk.dearest_affordable(order) if order.side == BUY else None
    if affordable is not None and order.reaches(affordable):
        order.price = affordable
    if order.price != NO_PRICE:
        order.price = market.prices.clamp(order.price)


def _touch(market: Market, side: int) -> int | None:
    workup = None if market.workups is None else market.workups.record
    if workup is not None:
        return workup.price
    level = market.book.opposite(side).best_shown()
    return None if level is None else level.price
