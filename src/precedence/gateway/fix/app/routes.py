"""Routes to a market centre, on its own session, and the ExecutionReports with which it answers them."""

from typing import Final

from precedence.exchange.base.codes import FIX
from precedence.exchange.base.errors import Reason, Refusal
from precedence.exchange.messages.commands import RouteAnswer
from precedence.exchange.messages.notices import Routed
from precedence.gateway.fix.app.flow import NO_SYMBOL, Flow, echo
from precedence.gateway.fix.app.vocabulary import SIDES, letter
from precedence.gateway.fix.codec.message import Message, fields
from precedence.gateway.fix.codec.rejects import FIELD_NEEDED, OTHER, UNSUPPORTED_TYPE, BusinessReject
from precedence.gateway.fix.codec.timestamps import format_timestamp
from precedence.gateway.fix.gateway import Gateway
from precedence.gateway.fix.session.session import Session

_FILL: Final = b"F"
# ExecType(150): trade correction and trade cancel.
_SECOND_THOUGHTS: Final = (b"G", b"H")
# OrdStatus(39): filled, done for day, cancelled, rejected and expired.
_FINISHED: Final = (b"2", b"3", b"4", b"8", b"C")
# DKReason(127): no matching order, and quantity exceeds order.
_DK_REASONS: Final[dict[Reason, str]] = {"too_late": "D", "limit": "C"}


class Routes(Flow):
    def __init__(self, gateway: Gateway) -> None:
        super().__init__(gateway)
        self.serve(b"8", _read_answer, _dont_know)
        gateway.notices[Routed] = _on_routed
        # By the time of a resend its quantity has gone elsewhere, and a fill would be a break.
        gateway.perishable.add(b"D")


def _on_routed(session: Session, route: Routed) -> None:
    order = fields(
        (11, route.route_id),
        (526, route.centre_id),
        (21, 1),
        (55, route.symbol),
        (54, letter(SIDES, route.side)),
        (60, format_timestamp(route.time_ns)),
        (38, route.quantity),
        (40, 2),
        (44, route.price),
        (59, 3),
    )
    session.offer(b"D", order)


def _read_answer(session: Session, report: Message) -> RouteAnswer | None:
    """None for a report, such as an acknowledgement, that neither fills nor ends the route."""
    if not session.account.is_centre:
        raise BusinessReject(UNSUPPORTED_TYPE, "only a market centre sends ExecutionReports")
    if report[150] in _SECOND_THOUGHTS:
        raise BusinessReject(OTHER, "a fill is final: ask the operator to bust the trade", report[17])
    fills, done = report[150] == _FILL, report[39] in _FINISHED
    if 11 not in report or (fills and not (32 in report and 31 in report)):
        raise BusinessReject(FIELD_NEEDED, "it needs ClOrdID(11), and a fill LastQty(32) and LastPx(31)", report[17])
    if not fills and not done:
        return None
    quantity, price = (report[32], report[31]) if fills else (b"", b"")
    return RouteAnswer(session.id, FIX, report[11], report[17], quantity, price, done, report.get(55))


def _dont_know(session: Session, report: Message, refusal: Refusal) -> None:
    verdict = fields(
        (127, _DK_REASONS.get(refusal.reason, "Z")),
        (55, report.get(55) or NO_SYMBOL),
        (38, report.get(38) or report[14]),
        (58, refusal.text),
    )
    session.send(b"Q", echo(report, 37, 17, 54, 32, 31) + verdict)
