"""The answers to an order, cancel, replace or status request that was refused, and the news of a bust."""

from typing import Final

from precedence.exchange.base.errors import Reason, Refusal
from precedence.exchange.face import Account
from precedence.exchange.messages.commands import Cancel, NewOrder, Replace
from precedence.exchange.messages.notices import Busted, Rejected
from precedence.gateway.fix.app.vocabulary import ORDER_TYPES, SIDES, TIMES_IN_FORCE, letter, order_status
from precedence.gateway.fix.codec.message import Message, fields
from precedence.gateway.fix.codec.timestamps import format_timestamp

_NO_ORDER: Final = b"NONE"
_REJECTED: Final = b"8"
_OTHER: Final = 99
# OrdRejReason(103)
_ORDER_REASONS: Final[dict[Reason, int]] = {
    "forbidden": 0,
    "unknown_symbol": 1,
    "closed": 2,
    "limit": 3,
    "too_late": 4,
    "unknown_order": 5,
    "duplicate": 6,
    "unsupported": 11,
}
# CxlRejReason(102)
_CANCEL_REASONS: Final[dict[Reason, int]] = {
    "too_late": 0,
    "unknown_order": 1,
    "forbidden": 2,
    "closed": 2,
    "limit": 2,
    "pending": 3,
    "duplicate": 6,
}


def echo_message(request: Message) -> bytes:
    """What a reject repeats of a NewOrderSingle or an OrderStatusRequest."""
    given = [(tag, request.get(tag)) for tag in (54, 38, 40, 44, 59, 1, 790)]
    return fields((11, request[11]), (55, request.get(55) or b"[N/A]"), *given)


def echo_order(order: NewOrder) -> bytes:
    return fields(
        (11, order.client_id),
        (55, order.symbol),
        (54, letter(SIDES, order.side)),
        (38, order.quantity),
        (40, letter(ORDER_TYPES, order.type)),
        (44, order.price),
        (59, letter(TIMES_IN_FORCE, order.time_in_force)),
        (1, order.terms.label if order.terms else None),
    )


def encode_order_reject(echo: bytes, exec_type: str, exec_id: int | str, refusal: Refusal, time_ns: int) -> bytes:
    return echo + fields(
        (37, _NO_ORDER),
        (17, exec_id),
        (150, exec_type),
        (39, _REJECTED),
        (103, _ORDER_REASONS.get(refusal.reason, _OTHER)),
        (151, 0),
        (14, 0),
        (6, 0),
        (60, format_timestamp(time_ns)),
        (58, refusal.text),
    )


def encode_cancel_reject(notice: Rejected) -> bytes:
    request = notice.request
    assert isinstance(request, Cancel | Replace)
    return fields(
        (37, notice.order_id or _NO_ORDER),
        (11, request.client_id),
        (41, request.original_id),
        (39, bytes([order_status(notice.order_status, notice.order_has_fills)]) if notice.order_id else _REJECTED),
        (434, 1 if isinstance(request, Cancel) else 2),
        (102, _CANCEL_REASONS.get(notice.reason, _OTHER)),
        (60, format_timestamp(notice.time_ns)),
        (58, notice.text),
    )


def encode_bust(account: Account, notice: Busted) -> bytes:
    """An ExecutionReport. A bust leaves the order as it was; one that is long forgotten is shown as done for day."""
    order = account.find(notice.client_id)
    if order is None:
        state = fields((39, 3), (151, 0), (14, notice.quantity), (6, notice.price))
    else:
        market = order.market
        state = fields(
            (39, bytes([order_status(order.status, order.filled > 0)])),
            (38, market.lots.text(order.quantity)),
            (151, market.lots.text(order.leaves)),
            (14, market.lots.text(order.filled)),
            (6, market.prices.average(order.value, order.filled)),
        )
    return state + fields(
        (37, notice.order_id),
        (11, notice.client_id),
        (17, notice.exec_id),
        (19, notice.fill_exec_id or None),
        (150, "H"),
        (55, notice.symbol),
        (54, letter(SIDES, notice.side)),
        (32, notice.quantity),
        (31, notice.price),
        (527, notice.trade_id),
        (60, format_timestamp(notice.time_ns)),
        (58, notice.reason),
    )
