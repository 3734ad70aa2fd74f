"""Vending outside a workup: vendors hand what they were allotted to acquirers, and nobody else is touched."""

from typing import final

from precedence.exchange.base.codes import ACQUIRE, VEND
from precedence.exchange.book.allocation_round import Allocation, AllocationRound
from precedence.exchange.book.book import Vendor
from precedence.exchange.book.order import Order, Place
from precedence.exchange.book.price_levels import PriceLevel


@final
class Vending(Vendor):
    def hand_over(self, allotted: AllocationRound, level: PriceLevel) -> None:
        """Rewrites the round's claims. The handed ones follow the trades, when each place has lost its own share."""
        vendors = [each for each in allotted.allocations if _takes_part(each.place.order, VEND, allotted)]
        if not vendors:
            return
        taken = {allocation.place: allocation.quantity for allocation in allotted.allocations}
        room = [
            Allocation(place, place.quantity - taken.get(place, 0))
            for place in level.queue()
            if _takes_part(place.order, ACQUIRE, allotted)
        ]
        handed = [piece for vendor in vendors for piece in _hand_to(vendor, room)]
        stop = [allotted.allocations.pop()] if allotted.stopped else []
        allotted.allocations = (
            [allocation for allocation in allotted.allocations if allocation.own or allocation.quantity] + handed + stop
        )

    def change_places(self, vendor: Place, filled: Allocation) -> None:
        """Under price-time, what the vendor gave up moves to where the acquirer's filled quantity stood."""
        book_side = vendor.level.book_side
        book_side.give(filled.place, filled.quantity, vendor.order)
        book_side.draw(vendor, filled.quantity)
        vendor.order.save()


def _takes_part(order: Order, intent: int, allotted: AllocationRound) -> bool:
    """The incoming order's own firm neither earns a rebate by it, nor takes a fill from anyone."""
    is_stranger = not allotted.is_own(order) and not allotted.is_incoming_firm(order)
    return order.intent == intent and not order.all_or_none and is_stranger


def _hand_to(vendor: Allocation, room: list[Allocation]) -> list[Allocation]:
    seller = vendor.place.order
    premium = int(seller.market.instrument.acquirer_pays == "improvement")
    pieces = []
    for spare in room:
        if vendor.quantity == 0:
            break
        if spare.quantity and _can_acquire(spare.place.order, seller, premium):
            piece = Allocation(spare.place, min(vendor.quantity, spare.quantity))
            piece.vendor = vendor.place
            piece.premium = premium
            vendor.quantity -= piece.quantity
            spare.quantity -= piece.quantity
            pieces.append(piece)
    return pieces


def _can_acquire(buyer: Order, seller: Order, premium: int) -> bool:
    # Equal levels only, so that the incoming order's price is no worse.
    if buyer.account.is_one_with(seller.account) or buyer.level != seller.level:
        return False
    improver = buyer.market.book_of(buyer).improvement
    return premium == 0 or (improver is not None and improver.can_pay(buyer, premium))
