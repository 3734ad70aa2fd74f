"""Routes to a market centre, on its own session, and the ExecutionReports with which it answers them."""

from typing import Final

from precedence.exchange.base.codes import FIX
from precedence.exchange.base.errors import Reason, Refusal
from precedence.exchange.messages.commands import RouteAnswer
from precedence.exchange.messages.notices import Routed
from precedence.gateway.fix.app.flow import Flow, echo
from precedence.gateway.fix.app.vocabulary import NO_SYMBOL, SIDES, letter, symbol_of
from precedence.gateway.fix.codec.message import Message, fields
from precedence.gateway.fix.codec.rejects import FIELD_NEEDED, OTHER, UNSUPPORTED_TYPE, BusinessReject
from precedence.gateway.fix.codec.timestamps import format_timestamp
from precedence.gateway.fix.dictionary import msg_types, tags
from precedence.gateway.fix.gateway import Gateway
from precedence.gateway.fix.session.session import Session

# ExecType(150): a trade, and FIX 4.2's partial fill and fill.
_FILLS: Final = (b"F", b"1", b"2")
# ExecType(150): trade correction and trade cancel. FIX 4.2 has them, and a status, as ExecTransType(20).
_CORRECTIONS: Final = (b"G", b"H")
_CORRECTING_TRANSACTIONS: Final = (b"1", b"2")
_STATUS_TRANSACTION: Final = b"3"
# OrdStatus(39): filled, done for day, cancelled, rejected and expired.
_FINISHED: Final = (b"2", b"3", b"4", b"8", b"C")
# DKReason(127): no matching order, and quantity exceeds order.
_DK_REASONS: Final[dict[Reason, str]] = {"too_late": "D", "limit": "C"}


class Routes(Flow):
    def __init__(self, gateway: Gateway) -> None:
        super().__init__(gateway)
        self.serve(msg_types.EXECUTION_REPORT, _read_answer, _dont_know)
        # By the time of a resend its quantity has gone elsewhere, and a fill would be a break.
        gateway.perishable.add(msg_types.NEW_ORDER_SINGLE)


def on_routed(session: Session, route: Routed) -> None:
    order = fields(
        (tags.CL_ORD_ID, route.route_id),
        (tags.SECONDARY_CL_ORD_ID, route.centre_id),
        (tags.HANDL_INST, 1),
        (tags.SYMBOL, route.symbol),
        (tags.SIDE, letter(SIDES, route.side)),
        (tags.TRANSACT_TIME, format_timestamp(route.time_ns)),
        (tags.ORDER_QTY, route.quantity),
        (tags.ORD_TYPE, 2),
        (tags.PRICE, route.price),
        (tags.TIME_IN_FORCE, 3),
    )
    session.offer(msg_types.NEW_ORDER_SINGLE, order)


def _read_answer(session: Session, report: Message) -> RouteAnswer | None:
    """None for a report, such as an acknowledgement, that neither fills nor ends the route."""
    if not session.account.is_centre:
        raise BusinessReject(UNSUPPORTED_TYPE, "only a market centre sends ExecutionReports")
    if report[tags.EXEC_TYPE] in _CORRECTIONS or report.get(tags.EXEC_TRANS_TYPE) in _CORRECTING_TRANSACTIONS:
        raise BusinessReject(OTHER, "a fill is final: ask the operator to bust the trade", report[tags.EXEC_ID])
    fills = report[tags.EXEC_TYPE] in _FILLS and report.get(tags.EXEC_TRANS_TYPE) != _STATUS_TRANSACTION
    done = report[tags.ORD_STATUS] in _FINISHED
    if tags.CL_ORD_ID not in report or (fills and not (tags.LAST_QTY in report and tags.LAST_PX in report)):
        raise BusinessReject(
            FIELD_NEEDED, "it needs ClOrdID(11), and a fill LastQty(32) and LastPx(31)", report[tags.EXEC_ID]
        )
    if not fills and not done:
        return None
    quantity, price = (report[tags.LAST_QTY], report[tags.LAST_PX]) if fills else (b"", b"")
    return RouteAnswer(
        session.id, FIX, report[tags.CL_ORD_ID], report[tags.EXEC_ID], quantity, price, done, symbol_of(report)
    )


def _dont_know(session: Session, report: Message, refusal: Refusal) -> None:
    verdict = fields(
        (tags.DK_REASON, _DK_REASONS.get(refusal.reason, "Z")),
        (tags.SYMBOL, symbol_of(report) or NO_SYMBOL),
        (tags.ORDER_QTY, report.get(tags.ORDER_QTY) or report[tags.CUM_QTY]),
        (tags.TEXT, refusal.text),
    )
    session.send(
        msg_types.DONT_KNOW_TRADE,
        echo(report, tags.ORDER_ID, tags.EXEC_ID, tags.SIDE, tags.LAST_QTY, tags.LAST_PX) + verdict,
    )
