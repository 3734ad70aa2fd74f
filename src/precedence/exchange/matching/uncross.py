"""Trades between orders that are both in the book, as in an auction or when a workup moves on."""

import heapq
from collections.abc import Callable

from precedence.exchange.base.codes import ALLOW, BUY, SELL
from precedence.exchange.book.order import Place
from precedence.exchange.matching import self_trade
from precedence.exchange.matching.fills import trade
from precedence.exchange.matching.lifecycle import replenish
from precedence.exchange.messages.clearing_events import TradeKind

# Of two places on a side, that of lower rank trades first, and of equal rank the older.
Rank = Callable[[Place], list[int]]
_Queue = list[tuple[list[int], int, int, Place]]


def by_price(place: Place) -> list[int]:
    return [place.level.rank]


def by_improved_price(place: Place) -> list[int]:
    return [place.level.rank, -place.order.level]


def cross(places: list[Place], rank: Rank, price: int | None, kind: TradeKind) -> None:
    """Pairs buyers with sellers from the front, at `price` or else at the older order's. The older is the maker."""
    queues: list[_Queue] = [[], []]

    def line_up(place: Place) -> None:
        heapq.heappush(queues[place.order.side], (rank(place), place.stamp, place.offset, place))

    for each in places:
        line_up(each)
    while (buy := _front(queues[BUY])) is not None and (sell := _front(queues[SELL])) is not None:
        if buy.order.price < sell.order.price:
            return
        larger = buy if buy.quantity > sell.quantity else sell
        if larger.order.all_or_none and buy.quantity != sell.quantity:
            heapq.heappop(queues[larger.order.side])
            continue
        older, younger = (buy, sell) if buy.order.stamp < sell.order.stamp else (sell, buy)
        _pair(older, younger, price, kind)
        for each in (older, younger):
            if replenish(each.level.book_side, each.order):
                line_up(each.order.places()[0])


def _front(queue: _Queue) -> Place | None:
    while queue and queue[0][3].quantity == 0:
        heapq.heappop(queue)
    return queue[0][3] if queue else None


def _pair(older: Place, younger: Place, price: int | None, kind: TradeKind) -> None:
    maker, taker = older.order, younger.order
    # An auction's volume is settled before the orders are paired, so nothing may be taken out of it.
    if kind != "auction" and taker.self_trade != ALLOW and maker.position is taker.position:
        self_trade.prevent(taker, maker, min(maker.free, taker.free))
        return
    quantity = min(older.quantity, younger.quantity)
    older.level.book_side.draw(older, quantity)
    younger.level.book_side.draw(younger, quantity)
    trade(maker, taker, quantity, maker.price if price is None else price, kind, price is None, "")
