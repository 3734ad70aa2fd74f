"""What each event asks of the venue.

It never looks at the venue's answers, so a replay sends the same requests in process as over FIX, where they are
pipelined. An order's total is what the file has filled of it and what it has left: if someone else has traded with
it here, so much less of it rests.
"""

from collections import deque
from dataclasses import dataclass
from functools import lru_cache
from typing import Final, assert_never

from precedence.exchange.base.codes import DAY, FIX, IOC, LIMIT
from precedence.exchange.base.errors import UserError
from precedence.exchange.base.fixed_point import scaled_text
from precedence.exchange.messages.order_request import CANCEL, ENTER, REPLACE, OrderRequest
from precedence.exchange.messages.settings import Participant
from precedence.replay.feeds.events import NO_SIDE, PRICE_DECIMALS, Event, Kind, opposite
from precedence.replay.score import Score

# An order that has finished in the file may still be open here, so this many are remembered.
MAX_FINISHED: Final = 100_000


@dataclass(slots=True)
class _Order:
    id: int
    client_id: bytes
    side: int
    price: int
    total: int
    filled: int = 0
    is_finished: bool = False


def check_can_replay(participant: Participant) -> None:
    if participant.role in ("market_center", "drop_copy"):
        raise UserError(f"{participant.id} is a {participant.role}, which cannot trade with the book")
    if participant.self_trade != "allow":
        raise UserError(f'{participant.id} takes both sides of a replay, so it needs `self_trade = "allow"`')


class Script:
    def __init__(self, participant: str, symbol: str, score: Score) -> None:
        self._participant = participant
        self._symbol = symbol.encode()
        self._score = score
        self._orders: dict[int, _Order] = {}
        self._finished: deque[_Order] = deque()

    def request(self, event: Event) -> OrderRequest | None:
        """None if the event is skipped."""
        kind = event.kind
        if kind is Kind.OTHER:
            self._score.other_types += 1
            return None
        if kind is Kind.ADD:
            return self._add(event)
        if kind is Kind.TRADE:
            return self._trade(event)
        order = self._orders.get(event.order_id)
        if order is None:
            self._score.unknown_orders += 1
            return None
        if kind is Kind.DELETE:
            return self._cancel(order)
        if kind is Kind.REDUCE:
            return self._replace(order, order.price, order.total - event.size)
        if kind is Kind.MODIFY:
            return self._replace(order, event.price, order.filled + event.size)
        assert_never(kind)

    def _add(self, event: Event) -> OrderRequest:
        client_id = self._score.next_id(event.order_id)
        self._orders[event.order_id] = _Order(event.order_id, client_id, event.side, event.price, event.size)
        return self._limit(ENTER, client_id, b"", event.side, event.size, event.price, DAY)

    def _trade(self, event: Event) -> OrderRequest | None:
        """It takes only what the file has shown to be there."""
        self._score.executions += 1
        side, size = event.side, 0
        for fill in event.fills:
            if (order := self._orders.get(fill.order_id)) is not None and side != NO_SIDE:
                size += fill.size
                order.filled += fill.size
                if order.filled >= order.total:
                    self._finish(order)
        if not size:
            self._score.unknown_orders += 1
            return None
        return self._limit(ENTER, self._score.expect(event.fills), b"", opposite(side), size, event.price, IOC)

    def _replace(self, order: _Order, price: int, total: int) -> OrderRequest:
        if total <= 0:
            return self._cancel(order)
        original_id = order.client_id
        order.client_id, order.price, order.total = self._score.next_id(order.id), price, total
        if total <= order.filled:
            self._finish(order)
        return self._limit(REPLACE, order.client_id, original_id, order.side, total, price, DAY)

    def _cancel(self, order: _Order) -> OrderRequest:
        self._finish(order)
        client_id = self._score.next_id(order.id)
        return OrderRequest(CANCEL, self._participant, FIX, client_id, order.client_id, self._symbol, order.side)

    def _limit(
        self, action: int, client_id: bytes, original_id: bytes, side: int, size: int, price: int, time_in_force: int
    ) -> OrderRequest:
        terms = side, b"%d" % size, _price_text(price), LIMIT, time_in_force
        return OrderRequest(action, self._participant, FIX, client_id, original_id, self._symbol, *terms)

    def _finish(self, order: _Order) -> None:
        if not order.is_finished:
            order.is_finished = True
            self._finished.append(order)
        if len(self._finished) > MAX_FINISHED:
            oldest = self._finished.popleft()
            if self._orders.get(oldest.id) is oldest:
                del self._orders[oldest.id]


@lru_cache(maxsize=4096)
def _price_text(price: int) -> bytes:
    return scaled_text(price, PRICE_DECIMALS).encode()
