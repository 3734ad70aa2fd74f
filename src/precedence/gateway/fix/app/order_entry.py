"""Order entry: turns D, F, G and H into commands. It refuses only what the venue has no word for."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final, final

from mypy_extensions import i64

from precedence.exchange.base.codes import DAY, DEFAULT, FIX, ON_STATUS
from precedence.exchange.base.errors import Refusal
from precedence.exchange.face import rejection
from precedence.exchange.messages.commands import Cancel, NewOrder, Replace, Status
from precedence.exchange.messages.notices import Busted, Rejected
from precedence.exchange.messages.order_request import CANCEL, ENTER, REPLACE, OrderRequest
from precedence.gateway.fix.app.refusals import (
    echo_message,
    echo_order,
    encode_bust,
    encode_cancel_reject,
    encode_order_reject,
)
from precedence.gateway.fix.app.vocabulary import ORDER_TYPES, SIDES, TIMES_IN_FORCE, read_terms, unsupported
from precedence.gateway.fix.codec.message import fields
from precedence.gateway.fix.codec.parser import Parser
from precedence.gateway.fix.codec.rejects import missing
from precedence.gateway.fix.session.session import Session

if TYPE_CHECKING:
    from precedence.gateway.fix.gateway import Gateway

_REJECTED: Final = "8"
_ORDER_STATUS: Final = "I"


@final
class OrderEntry:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        # A Status command has no symbol or side, but the answer for an unknown order needs them.
        self._status_echo = b""
        gateway.rejections[NewOrder] = self._on_order_rejected
        gateway.rejections[Status] = self._on_status_rejected
        gateway.rejections[Cancel] = gateway.rejections[Replace] = _on_cancel_rejected
        gateway.notices[Busted] = _on_busted

    def handle(self, session: Session, message: Parser) -> bool:
        """Says whether the message is one of ours."""
        if message.type == b"D":
            if not _was_seen(session, message):
                self._enter(session, message)
        elif message.type == b"F" or message.type == b"G":
            if not _was_seen(session, message):
                self._change(session, message)
        elif message.type == b"H":
            self._ask_status(session, message)
        else:
            return False
        return True

    def _enter(self, session: Session, message: Parser) -> None:
        if not message.has(55):
            raise missing(55)
        try:
            order = _request(ENTER, session, message, b"")
            self._fill_in(order, message, DAY)
        except Refusal as refusal:
            now_ns = self._gateway.clock.now_ns
            # The venue never sees this order, so the ExecID is of a kind that it does not give.
            exec_id = f"R{now_ns}-{message.number(34)}"
            session.send(
                b"8", encode_order_reject(echo_message(message.message()), _REJECTED, exec_id, refusal, now_ns)
            )
        else:
            self._gateway.execute(order)

    def _change(self, session: Session, message: Parser) -> None:
        try:
            request = _request(CANCEL if message.type == b"F" else REPLACE, session, message, message.get(41))
            if request.action == REPLACE:
                self._fill_in(request, message, DEFAULT)
        except Refusal as refusal:
            kind = Cancel if message.type == b"F" else Replace
            refused = kind(session.id, FIX, message.get(11), message.get(41))
            _on_cancel_rejected(session, rejection(session.account, refused, refusal, self._gateway.clock.now_ns, 0))
        else:
            self._gateway.execute(request)

    def _fill_in(self, request: OrderRequest, message: Parser, usual_time_in_force: i64) -> None:
        """What an order and a replace have, and a cancel does not."""
        request.quantity = message.get(38)
        request.price = message.get(44)
        request.type = _code(message, 40, ORDER_TYPES)
        request.time_in_force = _code(message, 59, TIMES_IN_FORCE) if message.has(59) else usual_time_in_force
        if not message.plain:
            request.terms = read_terms(message.message(), self._gateway.venue.policy.time_zone)

    def _ask_status(self, session: Session, message: Parser) -> None:
        self._status_echo = echo_message(message.message())
        request_id = fields((790, message.get(790)))
        session.annotate = lambda report: request_id if report.kind == ON_STATUS else b""
        self._gateway.execute(Status(session.id, FIX, message.get(11)))
        session.annotate = None

    def _on_order_rejected(self, session: Session, notice: Rejected) -> None:
        assert isinstance(notice.request, NewOrder)
        _send_reject(session, echo_order(notice.request), _REJECTED, notice)

    def _on_status_rejected(self, session: Session, notice: Rejected) -> None:
        _send_reject(session, self._status_echo, _ORDER_STATUS, notice)


def _was_seen(session: Session, message: Parser) -> bool:
    """Under PossResend(97), a request that has had its answer gets no second one."""
    return message.flag(97) and session.account.is_used(message.get(11))


def _request(action: i64, session: Session, message: Parser, original_id: bytes) -> OrderRequest:
    return OrderRequest(
        action, session.id, FIX, message.get(11), original_id, message.get(55), _code(message, 54, SIDES)
    )


def _code(message: Parser, tag: i64, letters: bytes) -> i64:
    letter = message.letter(tag)
    for code in range(i64(len(letters))):
        if letters[code] == letter:
            return code
    raise unsupported(tag, message.get(tag))


def _send_reject(session: Session, echo: bytes, exec_type: str, notice: Rejected) -> None:
    refusal = Refusal(notice.reason, notice.text)
    session.send(b"8", encode_order_reject(echo, exec_type, notice.exec_id, refusal, notice.time_ns))


def _on_cancel_rejected(session: Session, notice: Rejected) -> None:
    session.send(b"9", encode_cancel_reject(notice))


def _on_busted(session: Session, notice: Busted) -> None:
    session.send(b"8", encode_bust(session.account, notice))
