"""The answers to an order, cancel, replace or status request that was refused."""

from typing import Final

from precedence.exchange.base.errors import Reason, Refusal
from precedence.exchange.messages.commands import Cancel, NewOrder, Replace
from precedence.exchange.messages.notices import Rejected
from precedence.gateway.fix.app.echo import identifiers, identifiers_for, read_echo
from precedence.gateway.fix.app.reports import describe
from precedence.gateway.fix.app.vocabulary import (
    NO_ORDER,
    NO_SYMBOL,
    ORDER_TYPES,
    SIDES,
    TIMES_IN_FORCE,
    UNDISCLOSED_SIDE,
    letter,
    order_status,
    symbol_of,
)
from precedence.gateway.fix.codec.message import Message, fields
from precedence.gateway.fix.codec.timestamps import format_timestamp
from precedence.gateway.fix.dictionary import msg_types, tags
from precedence.gateway.fix.session.session import Session

# As ExecType(150) and as OrdStatus(39).
_REJECTED: Final = b"8"
_ORDER_STATUS: Final = b"I"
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
_DEAD: Final = fields(
    (tags.ORDER_ID, NO_ORDER), (tags.ORD_STATUS, _REJECTED), (tags.LEAVES_QTY, 0), (tags.CUM_QTY, 0), (tags.AVG_PX, 0)
)


def reject_order(session: Session, request: Message, refusal: Refusal, now_ns: int) -> None:
    """For one that the engine has not numbered, so the ExecID is of a kind that it does not give."""
    exec_id = f"R{now_ns}-{int(request[tags.MSG_SEQ_NUM])}"
    _send_order_reject(session, request[tags.CL_ORD_ID], _as_asked(session, request), exec_id, refusal, now_ns)


def on_order_rejected(session: Session, order: NewOrder, notice: Rejected) -> None:
    terms = order.terms
    echo = read_echo(terms.echo if terms else b"")
    asked = fields(
        (tags.SYMBOL, order.symbol or NO_SYMBOL),
        (tags.SIDE, echo.side or letter(SIDES, order.side)),
        (tags.ORDER_QTY, order.quantity),
        (tags.ORD_TYPE, letter(ORDER_TYPES, order.type)),
        (tags.PRICE, order.price),
        (tags.TIME_IN_FORCE, letter(TIMES_IN_FORCE, order.time_in_force)),
    )
    if terms is not None:
        expiry = format_timestamp(terms.expire_ns) if terms.expire_ns else None
        asked += fields((tags.ACCOUNT, terms.label), (tags.STOP_PX, terms.trigger), (tags.EXPIRE_TIME, expiry))
    asked += session.dialect.fit(msg_types.EXECUTION_REPORT, echo.identifiers)
    refusal = Refusal(notice.reason, notice.text)
    _send_order_reject(session, order.client_id, asked, notice.exec_id, refusal, notice.time_ns)


def reject_status(session: Session, request: Message, refusal: Refusal, now_ns: int) -> None:
    head = fields(
        (tags.CL_ORD_ID, request.get(tags.CL_ORD_ID)),
        (tags.ORD_STATUS_REQ_ID, request.get(tags.ORD_STATUS_REQ_ID)),
        (tags.EXEC_ID, 0),
        (tags.EXEC_TYPE, _ORDER_STATUS),
    )
    session.send(msg_types.EXECUTION_REPORT, head + _as_asked(session, request) + _DEAD + _cause(refusal, now_ns))


def reject_change(session: Session, request: Message, original_id: bytes, refusal: Refusal, now_ns: int) -> None:
    is_cancel = request.type == msg_types.ORDER_CANCEL_REQUEST
    _send_cancel_reject(session, is_cancel, request[tags.CL_ORD_ID], original_id, identifiers(request), refusal, now_ns)


def on_change_rejected(session: Session, request: Cancel | Replace, notice: Rejected, asked: bytes) -> None:
    refusal, is_cancel = Refusal(notice.reason, notice.text), isinstance(request, Cancel)
    _send_cancel_reject(session, is_cancel, request.client_id, request.original_id, asked, refusal, notice.time_ns)


def _send_order_reject(
    session: Session, client_id: bytes, asked: bytes, exec_id: int | str, refusal: Refusal, now_ns: int
) -> None:
    """If the id is that of an earlier order, the report gives its state: "rejected" would say that it is dead."""
    earlier = session.account.find(client_id)
    state = asked + _DEAD if earlier is None else describe(session, earlier)
    session.send(
        msg_types.EXECUTION_REPORT,
        fields((tags.CL_ORD_ID, client_id), (tags.EXEC_ID, exec_id), (tags.EXEC_TYPE, _REJECTED))
        + state
        + _cause(refusal, now_ns),
    )


def _send_cancel_reject(
    session: Session, is_cancel: bool, client_id: bytes, original_id: bytes, asked: bytes, refusal: Refusal, now_ns: int
) -> None:
    """OrigClOrdID(41) is the last id that was accepted for the order, whichever the request gave.

    `asked` is the request's own identifiers, which stand in for those of an unknown order.
    """
    order = session.account.find(original_id)
    body = fields(
        (tags.ORDER_ID, NO_ORDER if order is None else order.id),
        (tags.CL_ORD_ID, client_id),
        (tags.ORIG_CL_ORD_ID, (original_id or NO_ORDER) if order is None else order.client_id),
        (tags.ORD_STATUS, _REJECTED if order is None else bytes([order_status(order.status, order.filled > 0)])),
        (tags.CXL_REJ_RESPONSE_TO, 1 if is_cancel else 2),
        (tags.CXL_REJ_REASON, _CANCEL_REASONS.get(refusal.reason, _OTHER)),
        (tags.TRANSACT_TIME, format_timestamp(now_ns)),
        (tags.TEXT, refusal.text),
    )
    echo = read_echo(b"" if order is None else order.conditions.echo)
    body += session.dialect.fit(msg_types.ORDER_CANCEL_REJECT, asked if order is None else echo.identifiers)
    session.send_via(session.route or echo.route, msg_types.ORDER_CANCEL_REJECT, body)


def _as_asked(session: Session, request: Message) -> bytes:
    terms = [
        (tag, request.get(tag))
        for tag in (
            tags.ORDER_QTY,
            tags.ORD_TYPE,
            tags.PRICE,
            tags.TIME_IN_FORCE,
            tags.ACCOUNT,
            tags.STOP_PX,
            tags.EXPIRE_TIME,
            tags.EXPIRE_DATE,
        )
    ]
    named = fields(
        (tags.SYMBOL, symbol_of(request) or NO_SYMBOL), (tags.SIDE, request.get(tags.SIDE) or UNDISCLOSED_SIDE), *terms
    )
    return named + identifiers_for(session, msg_types.EXECUTION_REPORT, request)


def _cause(refusal: Refusal, now_ns: int) -> bytes:
    return fields(
        (tags.ORD_REJ_REASON, _ORDER_REASONS.get(refusal.reason, _OTHER)),
        (tags.TRANSACT_TIME, format_timestamp(now_ns)),
        (tags.TEXT, refusal.text),
    )
