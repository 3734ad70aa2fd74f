"""An incoming order against a book: the best price first, and within a price by the book's rules."""

from precedence.exchange.base.codes import OPEN
from precedence.exchange.book.allocation_round import Allocation, AllocationRound
from precedence.exchange.book.book import Book
from precedence.exchange.book.order import Order
from precedence.exchange.book.price_levels import PriceLevel
from precedence.exchange.matching import self_trade
from precedence.exchange.matching.fills import trade
from precedence.exchange.matching.lifecycle import replenish
from precedence.exchange.messages.clearing_events import TradeKind


def match(book: Book, order: Order) -> None:
    level = book.opposite(order.side).best
    while level is not None and order.reaches(level.price) and can_match(order):
        worse = level.worse
        _match_at(book, level, order)
        if book.routing is not None and can_match(order):
            book.routing.route(order, level.price)
        level = worse


def can_match(order: Order) -> bool:
    return order.status == OPEN and order.free > 0


def fillable(book: Book, order: Order) -> int:
    """How much `match` would fill here and now."""
    total = 0
    wanted = order.free
    level = book.opposite(order.side).best
    while level is not None and wanted > 0 and order.reaches(level.price):
        allotted = _allot(book, level, order, wanted)
        total += allotted.count_with_reserves()
        wanted = 0 if allotted.stopped else allotted.wanted
        level = level.worse
    return total


def _match_at(book: Book, first: PriceLevel, order: Order) -> None:
    level: PriceLevel | None = first
    while level is not None:
        allotted = _allot(book, level, order, order.free)
        if book.allocation is not None:
            book.allocation.commit(allotted)
        if book.vending is not None:
            book.vending.hand_over(allotted, level)
        replenished = False
        for allocation in allotted.allocations:
            replenished |= execute(book, allocation, order, first.price, book.kind)
        level = first.book_side.levels.get(first.price) if replenished and can_match(order) else None


def _allot(book: Book, level: PriceLevel, order: Order, wanted: int) -> AllocationRound:
    allotted = AllocationRound(order, wanted)
    if book.allocation is not None:
        book.allocation.allot(allotted, level)
    elif book.improvement is not None:
        allotted.offer_each(book.ranked(level))
    else:
        place = level.first
        while place is not None and allotted.offer(place):
            place = place.behind
    return allotted


def execute(book: Book, allocation: Allocation, order: Order, price: int, kind: TradeKind) -> bool:
    """Returns whether that brought out an iceberg's next part."""
    resting = allocation.place.order
    if allocation.own:
        self_trade.prevent(order, resting, allocation.quantity)
        return False
    book_side = allocation.place.level.book_side
    vendor = allocation.vendor
    if vendor is not None and book.vending is not None and book.allocation is None:
        book.vending.change_places(vendor, allocation)
    else:
        book_side.draw(allocation.place, allocation.quantity)
    vendor_name = "" if vendor is None else vendor.order.account.name
    trade(resting, order, allocation.quantity, price, kind, kind != "workup", vendor_name)
    return replenish(book_side, resting)
