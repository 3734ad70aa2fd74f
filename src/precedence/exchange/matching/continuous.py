"""An incoming order against a book: the best price first, and within a price by the book's rules."""

from precedence.exchange.base.codes import OPEN
from precedence.exchange.book.allocation_round import Allocation, AllocationRound
from precedence.exchange.book.book import Book, Improver
from precedence.exchange.book.order import Order
from precedence.exchange.book.price_levels import PriceLevel
from precedence.exchange.matching import self_trade
from precedence.exchange.matching.fills import Fill, trade
from precedence.exchange.matching.lifecycle import replenish
from precedence.exchange.pretrade.bands import Band


def match(book: Book, order: Order, band: Band | None) -> None:
    level = _tradable(book.opposite(order.side).best, order, band)
    while level is not None and can_match(order):
        worse = level.worse
        _match_at(book, level, order)
        if book.routing is not None and can_match(order):
            book.routing.route(order, level.price)
        level = _tradable(worse, order, band)


def can_match(order: Order) -> bool:
    return order.status == OPEN and order.free > 0


def fillable(book: Book, order: Order, band: Band | None) -> int:
    """How much `match` would fill here and now."""
    total = 0
    wanted = order.free
    level = _tradable(book.opposite(order.side).best, order, band)
    while level is not None and wanted > 0:
        allotted = AllocationRound(order, wanted)
        allot(book, level, allotted)
        total += allotted.count_with_reserves()
        wanted = 0 if allotted.stopped else allotted.wanted
        level = _tradable(level.worse, order, band)
    return total


def _tradable(level: PriceLevel | None, order: Order, band: Band | None) -> PriceLevel | None:
    """The next level at which the order may trade. Outside the band it passes hidden orders, and no others."""
    while level is not None and order.reaches(level.price):
        if band is None or band.holds(level.price):
            return level
        level = None if level.shown else level.worse
    return None


def _match_at(book: Book, first: PriceLevel, order: Order) -> None:
    level: PriceLevel | None = first
    while level is not None:
        allotted = AllocationRound(order, order.free)
        allot(book, level, allotted)
        if book.allocation is not None:
            book.allocation.commit(allotted)
        if book.vending is not None:
            book.vending.hand_over(allotted, level)
        replenished = False
        # As they stood before the first fill.
        levels = None if book.improvement is None else _levels_paid(book.improvement, allotted)
        for allocation in allotted.allocations:
            fill = Fill(allocation.place.order, order, allocation.quantity, first.price, book.kind)
            if levels is not None:
                fill.charge_maker(levels[fill.maker.id])
                fill.charge(fill.maker, allocation.premium)
            replenished |= execute(book, allocation, fill)
        level = first.book_side.levels.get(first.price) if replenished and can_match(order) else None


def _levels_paid(improver: Improver, allotted: AllocationRound) -> dict[int, int]:
    makers = [allocation.place.order for allocation in allotted.allocations]
    return {maker.id: improver.level_against(maker, allotted.incoming) for maker in makers}


def allot(book: Book, level: PriceLevel, allotted: AllocationRound) -> None:
    if book.allocation is not None:
        book.allocation.allot(allotted, level)
    elif book.improvement is not None:
        allotted.offer_each(book.ranked(level))
    else:
        place = level.first
        while place is not None and allotted.offer(place):
            place = place.behind


def execute(book: Book, allocation: Allocation, fill: Fill) -> bool:
    """Returns whether that brought out an iceberg's next part."""
    if allocation.own:
        self_trade.prevent(fill.taker, fill.maker, allocation.quantity)
        return False
    book_side, vendor = allocation.place.level.book_side, allocation.vendor
    if vendor is not None and book.vending is not None and book.allocation is None:
        book.vending.change_places(vendor, allocation)
    else:
        book_side.draw(allocation.place, allocation.quantity)
    if vendor is not None:
        fill.vendor = vendor.order.account.name
    trade(fill)
    return replenish(book_side, fill.maker)
