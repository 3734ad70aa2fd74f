"""Paid swaps of queue position. Two runs of lots change owners, so nobody else moves."""

from typing import final

from msgspec.structs import replace

from precedence.exchange.base.codes import ON_SWAP
from precedence.exchange.base.fixed_point import MONEY, scaled_text
from precedence.exchange.base.numbers import to_wide
from precedence.exchange.book.book import Swapper
from precedence.exchange.book.order import Order, Place
from precedence.exchange.matching.ahead import quantities_ahead
from precedence.exchange.messages.clearing_events import Swap
from precedence.exchange.state.report import Report


def has_new_terms(order: Order, wanted: Order) -> bool:
    old, new = order.conditions, wanted.conditions
    return old is not new and (old.swap_bid, old.swap_ask) != (new.swap_bid, new.swap_ask)


@final
class Swaps(Swapper):
    def seek(self, buyer: Order) -> None:
        """Looks once through the queue as it stands, from the front. The rearmost of several places moves first."""
        bid = buyer.conditions.swap_bid if buyer.has_conditions else None
        if bid is None or buyer.place is None or buyer.waiting:
            return
        if (cap := buyer.market.instrument.max_swap_price) is not None:
            # The cap may have been lowered since the order came.
            bid = min(bid, cap // MONEY.unit())
        level = buyer.place.level
        unmoved = buyer.places()
        swapped: list[tuple[Order, int, int]] = []
        for place in level.queue():
            seller = place.order
            ask = seller.conditions.swap_ask if seller.has_conditions else None
            if ask is not None and ask <= bid and not seller.account.is_one_with(buyer.account):
                quantity = _swap(place, unmoved)
                if quantity:
                    swapped.append((seller, quantity, ask))
        if swapped:
            orders = [buyer, *[seller for seller, _, _ in swapped]]
            ahead = dict(zip([order.id for order in orders], quantities_ahead(orders), strict=True))
            for seller, quantity, ask in swapped:
                _announce(buyer, seller, quantity, ask, ahead)


def _swap(sold: Place, unmoved: list[Place]) -> int:
    book_side = sold.level.book_side
    moved = 0
    while sold.quantity and unmoved and sold.precedes(unmoved[-1]):
        left = unmoved[-1]
        quantity = min(sold.quantity, left.quantity)
        book_side.give(sold, quantity, left.order)
        book_side.give(left, quantity, sold.order)
        moved += quantity
        if left.quantity == 0:
            unmoved.pop()
    return moved


def _announce(buyer: Order, seller: Order, quantity: int, ask: int, ahead: dict[int, int]) -> None:
    market = buyer.market
    swap_id = market.counters.next_serial()
    buyer.conditions = replace(buyer.conditions, swap_fees=to_wide(int(buyer.conditions.swap_fees) + ask * quantity))
    names = buyer.account.name, seller.account.name
    size, price = market.lots.text(quantity), MONEY.text(ask)
    market.facts.append(Swap(market.now_ns, swap_id, market.name, names[0], names[1], buyer.id, seller.id, size, price))
    for order in (buyer, seller):
        report = market.reporter.draft(ON_SWAP, order)
        report.trade_id = swap_id
        report.last_quantity = quantity
        report.last_price = ask
        report.passive = order is seller
        report.ahead = ahead[order.id]
        market.reporter.send(report, order.gateway)


def fee_text(report: Report) -> str:
    """What the buyer pays for the swap that a report tells of."""
    lots = report.order.market.lots
    scaled = report.last_price * int(report.last_quantity * lots.unit() * 10 ** int(lots.decimals))
    return scaled_text(scaled, MONEY.decimals + lots.decimals)
