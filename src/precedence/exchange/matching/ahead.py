"""How much displayed quantity would really trade at an order's price before the order got any."""

from typing import Final

from precedence.exchange.base.codes import NEITHER
from precedence.exchange.book.allocation_round import AllocationRound
from precedence.exchange.book.order import Order, Place
from precedence.exchange.book.price_levels import PriceLevel
from precedence.exchange.matching.continuous import allot
from precedence.exchange.state.market import Market
from precedence.exchange.state.report import NOT_QUEUED

# Where shares are worked out, the answer takes trial allocations. One request may have them visit this many places.
MAX_PLACES_TRIED: Final = 200_000


def quantities_ahead(orders: list[Order]) -> list[int]:
    """In lots, or NOT_QUEUED."""
    known: dict[int, int] = {}
    budget = MAX_PLACES_TRIED
    for order in orders:
        place, market = order.place, order.market
        # Responders to a request for quote never learn of each other's sizes.
        if place is None or order.waiting or order.conditions.rfq_id:
            continue
        if _needs_trials(order):
            budget -= len(place.level.queue()) * place.level.shown.bit_length() if budget > 0 else 0
            known[order.id] = _by_trial(order, place.level) if budget > 0 else NOT_QUEUED
        elif order.id not in known:
            known = _by_turn(_turns(market, order, place.level)) | known
    return [known.get(order.id, NOT_QUEUED) for order in orders]


def _needs_trials(order: Order) -> bool:
    book = order.market.book
    jumps = book.vending is not None and order.intent != NEITHER
    return order.market.continuous and not order.all_or_none and (book.allocation is not None or jumps)


def _turns(market: Market, order: Order, level: PriceLevel) -> list[Place]:
    if not market.continuous:
        return level.queue()
    workups = market.workups
    if workups is not None and workups.record is not None and order.reaches(workups.record.price):
        return workups.turns(order.side)
    places = market.book.ranked(level)
    return places if market.book.routing is None else market.book.routing.turns(places)


def _by_turn(places: list[Place]) -> dict[int, int]:
    ahead: dict[int, int] = {}
    total = 0
    for place in places:
        ahead.setdefault(place.order.id, total)
        if not place.order.all_or_none:
            total += place.quantity
    return ahead


def _by_trial(order: Order, level: PriceLevel) -> int:
    """Bisects for the largest incoming order of which it would get nothing."""
    none, some = 0, level.shown
    while some - none > 1:
        quantity = (none + some) // 2
        if _would_get_any(order, level, quantity):
            some = quantity
        else:
            none = quantity
    return none


def _would_get_any(order: Order, level: PriceLevel, quantity: int) -> bool:
    book = order.market.book
    incoming = Order(order.position, b"", 0, 1 - order.side)
    incoming.quantity = quantity
    allotted = AllocationRound(incoming, quantity)
    allotted.is_trial = True
    allot(book, level, allotted)
    if book.vending is not None:
        book.vending.hand_over(allotted, level)
    return any(each.place.order is order and each.quantity > 0 for each in allotted.allocations)
