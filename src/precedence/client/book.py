"""A market's book, kept up to date from its stream."""

from bisect import bisect_left
from collections import deque
from collections.abc import Iterator
from decimal import Decimal
from itertools import zip_longest

from precedence.gateway.api.limits import MAX_TAPE
from precedence.gateway.api.messages.markets import Level, Print, Snapshot, State, Update

_ROWS_PRINTED = 10


class _Tape(deque[Print]):
    def __iter__(self) -> Iterator[Print]:
        """Over a copy, because a trade may arrive during the loop."""
        return iter(tuple(super().__iter__()))


class Book:
    """`bids` and `offers` are best first, and `trades` oldest first. `state` has the phase, workup and statistics."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.symbol = snapshot.symbol
        self.bids: list[Level] = []
        self.offers: list[Level] = []
        self.trades: deque[Print] = _Tape(maxlen=MAX_TAPE)
        self.state: State = snapshot.state
        apply(self, snapshot)

    @property
    def best_bid(self) -> Decimal | None:
        return bids[0].price if (bids := self.bids) else None

    @property
    def best_offer(self) -> Decimal | None:
        return offers[0].price if (offers := self.offers) else None

    def __repr__(self) -> str:
        lines = [f"{self.symbol}, {self.state.phase}", f"{'bids':>24} | offers"]
        for bid, offer in zip_longest(self.bids[:_ROWS_PRINTED], self.offers[:_ROWS_PRINTED]):
            lines.append(f"{_text(bid):>24} | {_text(offer)}".rstrip())
        return "\n".join(lines)


def _text(level: Level | None) -> str:
    return "" if level is None else f"{level.quantity:f} at {level.price:f}"


def apply(book: Book, message: Snapshot | Update) -> None:
    """A side is replaced and never changed in place, so a list that the program holds stays whole."""
    if isinstance(message, Snapshot):
        book.bids, book.offers = message.bids, message.offers
        book.trades.clear()
    else:
        book.bids, book.offers = _changed(book.bids, message.bids, -1), _changed(book.offers, message.offers, 1)
    book.trades.extend(message.trades)
    if isinstance(message, Update) and message.busted:
        busted = {trade.trade_id for trade in message.busted}
        for trade in book.trades:
            if trade.trade_id in busted:
                book.trades.remove(trade)
    book.state = message.state


def _changed(levels: list[Level], changes: list[Level], direction: int) -> list[Level]:
    levels = list(levels) if changes else levels
    for change in changes:
        at = bisect_left(levels, direction * change.price, key=lambda level: direction * level.price)
        is_known = at < len(levels) and levels[at].price == change.price
        levels[at : at + is_known] = [change] if change.quantity else []
    return levels
