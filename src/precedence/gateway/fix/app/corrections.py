"""ExecutionReports on what an operator has undone or corrected: a fill's bust or new price, and a swap's bust."""

from typing import Final

from precedence.exchange.face import Account, Order
from precedence.exchange.messages.funds import Repriced
from precedence.exchange.messages.notices import Busted, SwapBusted
from precedence.gateway.fix.app.echo import read_echo
from precedence.gateway.fix.app.reports import describe
from precedence.gateway.fix.app.vocabulary import SIDES, UNDISCLOSED_SIDE, letter
from precedence.gateway.fix.codec.message import fields
from precedence.gateway.fix.codec.timestamps import format_timestamp
from precedence.gateway.fix.dictionary import msg_types, tags
from precedence.gateway.fix.session.session import Session

Correction = Busted | Repriced | SwapBusted

_DONE_FOR_DAY: Final = 3
_OTHER_RESTATEMENT: Final = 99


def send_correction(session: Session, notice: Correction) -> None:
    order = order_of(session.account, notice)
    state = forgotten_state(notice) if order is None else describe(session, order)
    route = b"" if order is None else read_echo(order.conditions.echo).route
    session.send_via(route or session.home_route, msg_types.EXECUTION_REPORT, state + encode_correction(notice))


def order_of(account: Account, notice: Correction) -> Order | None:
    order = account.find(notice.client_id)
    return order if order is not None and order.id == notice.order_id else None


def forgotten_state(notice: Correction) -> bytes:
    """An order that is long gone is shown as done for day."""
    head = fields(
        (tags.ORDER_ID, notice.order_id),
        (tags.ORD_STATUS, _DONE_FOR_DAY),
        (tags.SYMBOL, notice.symbol),
        (tags.ORDER_QTY, notice.quantity),
        (tags.LEAVES_QTY, 0),
    )
    if isinstance(notice, SwapBusted):
        return head + fields((tags.SIDE, UNDISCLOSED_SIDE), (tags.CUM_QTY, 0), (tags.AVG_PX, 0))
    return head + fields(
        (tags.SIDE, letter(SIDES, notice.side)), (tags.CUM_QTY, notice.quantity), (tags.AVG_PX, notice.price)
    )


def encode_correction(notice: Correction) -> bytes:
    head = fields(
        (tags.CL_ORD_ID, notice.client_id),
        (tags.EXEC_ID, notice.exec_id),
        (tags.TRANSACT_TIME, format_timestamp(notice.time_ns)),
    )
    if isinstance(notice, SwapBusted):
        swap = fields(
            (tags.SECONDARY_EXEC_ID, notice.swap_id), (tags.SWAP_QUANTITY, notice.quantity), (tags.SWAP_DIRECTION, "B")
        )
        return (
            head
            + fields(
                (tags.EXEC_TYPE, "D"), (tags.EXEC_RESTATEMENT_REASON, _OTHER_RESTATEMENT), (tags.TEXT, notice.reason)
            )
            + swap
        )
    return head + fields(
        (tags.EXEC_TYPE, "H" if isinstance(notice, Busted) else "G"),
        (tags.EXEC_REF_ID, notice.fill_exec_id or None),
        (tags.LAST_QTY, notice.quantity),
        (tags.LAST_PX, notice.price),
        (tags.SECONDARY_EXEC_ID, notice.trade_id),
        (tags.TEXT, notice.reason),
    )
