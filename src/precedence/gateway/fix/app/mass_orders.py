"""OrderMassCancelRequest(q) and OrderMassStatusRequest(AF)."""

from typing import Final

from precedence.exchange.base.codes import FIX
from precedence.exchange.base.errors import Reason, Refusal
from precedence.exchange.face import Report
from precedence.exchange.messages.commands import MassCancel, MassStatus
from precedence.exchange.messages.notices import MassCancelled, StatusFollows
from precedence.gateway.fix.app.allowance import Allowance
from precedence.gateway.fix.app.flow import NO_SYMBOL, Flow, business_reject, echo, needed, refuse_tags
from precedence.gateway.fix.app.vocabulary import SIDES, code_of, unsupported
from precedence.gateway.fix.codec.message import Message, fields
from precedence.gateway.fix.codec.timestamps import format_timestamp
from precedence.gateway.fix.gateway import Gateway
from precedence.gateway.fix.session.session import Session

_ONE_SECURITY: Final = b"1"
_ALL_ORDERS: Final = b"7"
# MassCancelRejectReason(532). Its "other" is 99, which engines refuse in a one-letter field, so that is left out.
_CANCEL_REASONS: Final[dict[Reason, int]] = {"unsupported": 0, "unknown_symbol": 1}
# An ExecutionReport about no order. Its side is "undisclosed".
_NO_ORDERS: Final = fields((37, "NONE"), (17, 0), (150, "I"), (39, 8), (54, 7), (151, 0), (14, 0), (6, 0))


class MassOrders(Flow):
    def __init__(self, gateway: Gateway, allowance: Allowance) -> None:
        super().__init__(gateway)
        self._allowance = allowance
        self.serve(b"q", _read_cancel, _refuse_cancel)
        self.serve(b"AF", self._read_status, _refuse_status)
        gateway.notices[MassCancelled] = self._on_cancelled
        gateway.notices[StatusFollows] = self._on_status_follows

    def _read_status(self, session: Session, message: Message) -> MassStatus:
        refuse_tags(message, 1)
        self._allowance.admit(session, len(session.account.orders))
        return MassStatus(session.id, FIX, message[584], *_scope(message, 585))

    def _on_cancelled(self, session: Session, notice: MassCancelled) -> None:
        outcome = fields(
            (37, notice.id), (531, self.asked[530]), (533, notice.orders), (60, format_timestamp(notice.time_ns))
        )
        session.send(b"r", echo(self.asked, 11, 530, 55, 54) + outcome)

    def _on_status_follows(self, session: Session, notice: StatusFollows) -> None:
        about = fields((584, notice.client_id), (911, notice.orders))
        left = notice.orders

        def annotate(_: Report) -> bytes:
            nonlocal left
            left -= 1
            if left == 0:
                session.annotate = None
            return about + fields((912, "N" if left else "Y"))

        if left:
            session.annotate = annotate
        else:
            symbol = self.asked.get(55) or NO_SYMBOL
            session.send(b"8", _NO_ORDERS + about + fields((912, "Y"), (55, symbol), (58, "no order is open")))


def _read_cancel(session: Session, message: Message) -> MassCancel:
    return MassCancel(session.id, FIX, message[11], *_scope(message, 530))


def _scope(message: Message, tag: int) -> tuple[bytes, int]:
    """The symbol and side. Both requests number their scopes alike."""
    if message[tag] not in (_ONE_SECURITY, _ALL_ORDERS):
        raise unsupported(tag, message[tag])
    symbol = needed(message, 55) if message[tag] == _ONE_SECURITY else b""
    return symbol, code_of(SIDES, 54, message.get(54))


def _refuse_cancel(session: Session, message: Message, refusal: Refusal) -> None:
    outcome = fields((37, "NONE"), (531, 0), (532, _CANCEL_REASONS.get(refusal.reason)), (58, refusal.text))
    session.send(b"r", echo(message, 11, 530, 55, 54) + outcome)


def _refuse_status(_: Session, message: Message, refusal: Refusal) -> None:
    raise business_reject(refusal, message[584])
