"""Trades between orders that are both in the book, as in an auction or when a workup moves on."""

import heapq
from collections.abc import Callable

from precedence.exchange.base.codes import ALLOW, BUY, CANCELLED, SELL
from precedence.exchange.book.order import Place
from precedence.exchange.matching import self_trade
from precedence.exchange.matching.fills import Fill, trade
from precedence.exchange.matching.lifecycle import replenish, withdraw
from precedence.exchange.messages.clearing_events import TradeKind
from precedence.exchange.pretrade.bands import Band

OUTSIDE_BAND = "its price is outside the price band, which has moved"

# Of two places on a side, that of lower rank trades first, and of equal rank the older.
Rank = Callable[[Place], list[int]]
# Adds to a fill what the maker's place and the taker's pay for their priority.
Charge = Callable[[Fill, Place, Place], None]
_Queue = list[tuple[list[int], int, int, Place]]


def cross(places: list[Place], rank: Rank, price: int | None, kind: TradeKind, charge: Charge | None) -> None:
    """Pairs buyers with sellers from the front, at `price` or else at the older order's. The older is the maker."""
    queues: list[_Queue] = [[], []]

    def line_up(place: Place) -> None:
        heapq.heappush(queues[place.order.side], (rank(place), place.stamp, place.offset, place))

    for each in places:
        line_up(each)
    while (buy := _front(queues[BUY])) is not None and (sell := _front(queues[SELL])) is not None:
        if buy.level.price < sell.level.price:
            return
        larger = buy if buy.quantity > sell.quantity else sell
        if larger.order.all_or_none and buy.quantity != sell.quantity:
            heapq.heappop(queues[larger.order.side])
            continue
        older, younger = (buy, sell) if buy.order.stamp < sell.order.stamp else (sell, buy)
        quantity = min(older.quantity, younger.quantity)
        fill = Fill(older.order, younger.order, quantity, older.level.price if price is None else price, kind)
        if charge is not None:
            charge(fill, older, younger)
        _pair(older, younger, fill)
        for each in (older, younger):
            if replenish(each.level.book_side, each.order):
                line_up(each.order.places()[0])


def cancel_outside(places: list[Place], band: Band) -> None:
    """Of orders that are about to trade, cancels those whose limit the band would no longer let in."""
    for place in places:
        if not band.allows(place.order.side, place.level.price):
            withdraw(place.order, CANCELLED, OUTSIDE_BAND)


def _front(queue: _Queue) -> Place | None:
    while queue and queue[0][3].quantity == 0:
        heapq.heappop(queue)
    return queue[0][3] if queue else None


def _pair(older: Place, younger: Place, fill: Fill) -> None:
    maker, taker = fill.maker, fill.taker
    # An auction prevents self-trades before it sets its price.
    if fill.kind != "auction" and taker.self_trade != ALLOW and maker.account.firm == taker.account.firm:
        self_trade.prevent(taker, maker, min(maker.free, taker.free))
        return
    older.level.book_side.draw(older, fill.quantity)
    younger.level.book_side.draw(younger, fill.quantity)
    trade(fill)
