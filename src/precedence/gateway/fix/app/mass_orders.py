"""OrderMassCancelRequest(q) and OrderMassStatusRequest(AF)."""

from typing import Final

from precedence.exchange.base.codes import FIX
from precedence.exchange.base.errors import Reason, Refusal
from precedence.exchange.face import Report
from precedence.exchange.messages.commands import MassCancel, MassStatus
from precedence.exchange.messages.notices import MassCancelled, StatusFollows
from precedence.gateway.fix.app.allowance import Allowance
from precedence.gateway.fix.app.echo import identifiers_for
from precedence.gateway.fix.app.flow import Flow, business_reject, echo, needed_symbol, refuse_tags
from precedence.gateway.fix.app.vocabulary import (
    NO_ORDER,
    NO_SYMBOL,
    SIDES,
    UNDISCLOSED_SIDE,
    code_of,
    symbol_of,
    unsupported,
)
from precedence.gateway.fix.codec.message import Message, fields
from precedence.gateway.fix.codec.timestamps import format_timestamp
from precedence.gateway.fix.dictionary import msg_types, tags
from precedence.gateway.fix.gateway import Gateway
from precedence.gateway.fix.session.session import Session

_ONE_SECURITY: Final = b"1"
_ALL_ORDERS: Final = b"7"
# MassCancelRejectReason(532). Its "other" is 99, which engines refuse in a one-letter field, so that is left out.
_CANCEL_REASONS: Final[dict[Reason, int]] = {"unsupported": 0, "unknown_symbol": 1}
# An ExecutionReport about no order.
_NO_ORDERS: Final = fields(
    (tags.ORDER_ID, NO_ORDER),
    (tags.EXEC_ID, 0),
    (tags.EXEC_TYPE, "I"),
    (tags.ORD_STATUS, 8),
    (tags.SIDE, UNDISCLOSED_SIDE),
    (tags.LEAVES_QTY, 0),
    (tags.CUM_QTY, 0),
    (tags.AVG_PX, 0),
)


class MassOrders(Flow):
    def __init__(self, gateway: Gateway, allowance: Allowance) -> None:
        super().__init__(gateway)
        self._allowance = allowance
        self.serve(msg_types.ORDER_MASS_CANCEL_REQUEST, _read_cancel, _refuse_cancel)
        self.serve(msg_types.ORDER_MASS_STATUS_REQUEST, self._read_status, _refuse_status)

    def _read_status(self, session: Session, message: Message) -> MassStatus:
        refuse_tags(message, tags.ACCOUNT)
        self._allowance.admit(session, len(session.account.orders))
        return MassStatus(
            session.id, FIX, message[tags.MASS_STATUS_REQ_ID], *_scope(message, tags.MASS_STATUS_REQ_TYPE)
        )

    def on_cancelled(self, session: Session, notice: MassCancelled) -> None:
        outcome = fields(
            (tags.ORDER_ID, notice.id),
            (tags.MASS_CANCEL_RESPONSE, self.asked[tags.MASS_CANCEL_REQUEST_TYPE]),
            (tags.TOTAL_AFFECTED_ORDERS, notice.orders),
            (tags.TRANSACT_TIME, format_timestamp(notice.time_ns)),
        )
        session.send(msg_types.ORDER_MASS_CANCEL_REPORT, _as_asked(session, self.asked) + outcome)

    def on_status_follows(self, session: Session, notice: StatusFollows) -> None:
        about = fields((tags.MASS_STATUS_REQ_ID, notice.client_id), (tags.TOT_NUM_REPORTS, notice.orders))
        left = notice.orders

        def annotate(_: Report) -> bytes:
            nonlocal left
            left -= 1
            if left == 0:
                session.annotate = None
            return about + fields((tags.LAST_RPT_REQUESTED, "N" if left else "Y"))

        if left:
            session.annotate = annotate
        else:
            symbol = symbol_of(self.asked) or NO_SYMBOL
            session.send(
                msg_types.EXECUTION_REPORT,
                _NO_ORDERS
                + about
                + identifiers_for(session, msg_types.EXECUTION_REPORT, self.asked)
                + fields((tags.LAST_RPT_REQUESTED, "Y"), (tags.SYMBOL, symbol), (tags.TEXT, "no order is open")),
            )


def _read_cancel(session: Session, message: Message) -> MassCancel:
    return MassCancel(session.id, FIX, message[tags.CL_ORD_ID], *_scope(message, tags.MASS_CANCEL_REQUEST_TYPE))


def _scope(message: Message, tag: int) -> tuple[bytes, int]:
    """The symbol and side. Both requests number their scopes alike."""
    if message[tag] not in (_ONE_SECURITY, _ALL_ORDERS):
        raise unsupported(tag, message[tag], (_ONE_SECURITY, _ALL_ORDERS))
    symbol = needed_symbol(message) if message[tag] == _ONE_SECURITY else b""
    return symbol, code_of(SIDES, tags.SIDE, message.get(tags.SIDE))


def _as_asked(session: Session, request: Message) -> bytes:
    return echo(request, tags.CL_ORD_ID, tags.MASS_CANCEL_REQUEST_TYPE, tags.SYMBOL, tags.SIDE) + identifiers_for(
        session, msg_types.ORDER_MASS_CANCEL_REPORT, request
    )


def _refuse_cancel(session: Session, message: Message, refusal: Refusal) -> None:
    outcome = fields(
        (tags.ORDER_ID, NO_ORDER),
        (tags.MASS_CANCEL_RESPONSE, 0),
        (tags.MASS_CANCEL_REJECT_REASON, _CANCEL_REASONS.get(refusal.reason)),
        (tags.TEXT, refusal.text),
    )
    session.send(msg_types.ORDER_MASS_CANCEL_REPORT, _as_asked(session, message) + outcome)


def _refuse_status(_: Session, message: Message, refusal: Refusal) -> None:
    raise business_reject(refusal, message[tags.MASS_STATUS_REQ_ID])
