"""ExecutionReports on the orders that the venue has accepted."""

from collections.abc import Callable
from typing import Final, final

from librt.strings import BytesWriter

from precedence.exchange.base.codes import (
    FIX,
    NEITHER,
    NO_PRICE,
    ON_DECREMENT,
    ON_FILL,
    ON_LEVEL,
    ON_STATUS,
    ON_SWAP,
    ON_TRIGGER,
)
from precedence.exchange.base.fixed_point import MONEY, Grid, write_digits
from precedence.exchange.face import NOT_QUEUED, Account, Listener, Order, Report, fee_text
from precedence.exchange.messages.notices import AnyNotice
from precedence.gateway.fix.app.echo import read_echo
from precedence.gateway.fix.app.vocabulary import INTENTS, ORDER_TYPES, SIDES, TIMES_IN_FORCE, letter, order_status
from precedence.gateway.fix.codec.message import Field, fields, prefix
from precedence.gateway.fix.codec.scan import SOH
from precedence.gateway.fix.codec.timestamps import Stamp, format_timestamp
from precedence.gateway.fix.dictionary import msg_types, tags
from precedence.gateway.fix.gateway import Gateway
from precedence.gateway.fix.session.session import Session

# ExecType(150), by the kind of report. FIX 4.4 has none for a stop that fires, so that too is a restatement.
_EXEC_TYPES: Final = b"0F45CID6DDD"
# ExecRestatementReason(378): market option, repricing, other, partial decline.
_RESTATEMENTS: Final = {ON_TRIGGER: 8, ON_LEVEL: 3, ON_SWAP: 99, ON_DECREMENT: 5}
_RESTATED: Final = 68
# LastLiquidityInd(851)
_ADDED: Final = 49
_REMOVED: Final = 50

_ORDER_ID: Final = prefix(tags.ORDER_ID)[1:]
_TRANSACT_TIME: Final = prefix(tags.TRANSACT_TIME)
_CL_ORD_ID: Final = prefix(tags.CL_ORD_ID)
_ORIG_CL_ORD_ID: Final = prefix(tags.ORIG_CL_ORD_ID)
_EXEC_ID: Final = prefix(tags.EXEC_ID)
_EXEC_TYPE: Final = prefix(tags.EXEC_TYPE)
_ORD_STATUS: Final = prefix(tags.ORD_STATUS)
_SYMBOL: Final = prefix(tags.SYMBOL)
_SIDE: Final = prefix(tags.SIDE)
_ORDER_QTY: Final = prefix(tags.ORDER_QTY)
_ORD_TYPE: Final = prefix(tags.ORD_TYPE)
_PRICE: Final = prefix(tags.PRICE)
_TIME_IN_FORCE: Final = prefix(tags.TIME_IN_FORCE)
_LEAVES_QTY: Final = prefix(tags.LEAVES_QTY)
_CUM_QTY: Final = prefix(tags.CUM_QTY)
_AVG_PX: Final = prefix(tags.AVG_PX)
_LAST_QTY: Final = prefix(tags.LAST_QTY)
_LAST_PX: Final = prefix(tags.LAST_PX)
_SECONDARY_EXEC_ID: Final = prefix(tags.SECONDARY_EXEC_ID)
_LAST_LIQUIDITY_IND: Final = prefix(tags.LAST_LIQUIDITY_IND)


@final
class Reports(Listener):
    """Sends the venue's reports to their sessions, and hands its notices on."""

    def __init__(self, gateway: Gateway, deliver: Callable[[Session, AnyNotice], None]) -> None:
        self._gateway = gateway
        self._clock = gateway.clock
        self._deliver = deliver
        self._encoder = ReportEncoder()

    def on_report(self, account: Account, report: Report, gateways: int) -> None:
        if report.time_ns != self._clock.now_ns:
            # Another gateway, or a timer, has caused it.
            self._clock.read()
        if gateways & FIX:
            session = self._gateway.session_of(account)
            body = self._encoder.encode(report, session.dialect.standard)
            if session.annotate is not None:
                body += session.annotate(report)
            if report.order.has_conditions and report.order.conditions.echo:
                _send_with_echo(session, report, body)
            else:
                session.send(msg_types.EXECUTION_REPORT, body)

    def on_notice(self, account: Account, notice: AnyNotice, gateways: int) -> None:
        self._clock.read()
        if gateways & FIX:
            self._deliver(self._gateway.session_of(account), notice)


def _send_with_echo(session: Session, report: Report, body: bytes) -> None:
    """The answer to a later request goes back the way that that came."""
    echo = read_echo(report.order.conditions.echo)
    is_answer = report.kind == ON_STATUS or len(report.original_id) > 0
    route = (session.route if is_answer else b"") or echo.route or session.home_route
    session.send_via(
        route, msg_types.EXECUTION_REPORT, body + session.dialect.fit(msg_types.EXECUTION_REPORT, echo.identifiers)
    )


def describe(session: Session, order: Order) -> bytes:
    """The order as it stands, for a report that the engine has not drafted."""
    return state_of(order) + session.dialect.fit(
        msg_types.EXECUTION_REPORT, read_echo(order.conditions.echo).identifiers
    )


def state_of(order: Order) -> bytes:
    out = BytesWriter()
    out.write(_ORDER_ID)
    write_digits(out, order.id)
    _write_order(out, order)
    out.append(SOH)
    return out.getvalue() + fields(*_standard_conditions(order))


@final
class ReportEncoder:
    def __init__(self) -> None:
        self._stamp = Stamp()
        self._out = BytesWriter()

    def encode(self, report: Report, standard: bool) -> bytes:
        """The body of the message. In the `standard` dialect, a participant's defaults put no priority tag in it."""
        out, order = self._out, report.order
        self._stamp.set(report.time_ns)
        out.truncate(0)
        _write_identity(out, report)
        _write_order(out, order)
        if report.kind == ON_FILL:
            _write_fill(out, report)
        out.write(_TRANSACT_TIME)
        out.write(self._stamp.text)
        out.append(SOH)
        if order.has_conditions or order.all_or_none:
            out.write(_conditions(order))
        if (order.intent != NEITHER or order.dynamic or order.level) and (not standard or _uses_priority(order)):
            out.write(_priority(order))
        if _EXEC_TYPES[report.kind] == _RESTATED or report.ahead != NOT_QUEUED or report.text:
            out.write(_explanation(report))
        return out.getvalue()


def _write_identity(out: BytesWriter, report: Report) -> None:
    order = report.order
    out.write(_ORDER_ID)
    write_digits(out, order.id)
    out.write(_CL_ORD_ID)
    out.write(report.client_id)
    if len(report.original_id):
        out.write(_ORIG_CL_ORD_ID)
        out.write(report.original_id)
    out.write(_EXEC_ID)
    write_digits(out, 0 if report.kind == ON_STATUS else report.exec_id)
    out.write(_EXEC_TYPE)
    out.append(_EXEC_TYPES[report.kind])


def _write_order(out: BytesWriter, order: Order) -> None:
    market = order.market
    out.write(_ORD_STATUS)
    out.append(order_status(order.status, order.filled > 0))
    out.write(_SYMBOL)
    out.write(market.symbol)
    out.write(_SIDE)
    if order.has_conditions and (short_sale := read_echo(order.conditions.echo).side):
        out.write(short_sale)
    else:
        out.append(SIDES[order.side])
    out.write(_ORDER_QTY)
    market.lots.write(out, order.quantity)
    out.write(_ORD_TYPE)
    out.append(ORDER_TYPES[order.type])
    if order.price != NO_PRICE:
        out.write(_PRICE)
        market.prices.write(out, order.price)
    out.write(_TIME_IN_FORCE)
    out.append(TIMES_IN_FORCE[order.time_in_force])
    out.write(_LEAVES_QTY)
    market.lots.write(out, order.leaves)
    out.write(_CUM_QTY)
    market.lots.write(out, order.filled)
    out.write(_AVG_PX)
    market.prices.write_average(out, order.value, order.filled)


def _write_fill(out: BytesWriter, report: Report) -> None:
    market = report.order.market
    out.write(_LAST_QTY)
    market.lots.write(out, report.last_quantity)
    out.write(_LAST_PX)
    market.prices.write(out, report.last_price)
    # SecondaryExecID holds the trade's id, because FIX 4.4 has no TrdMatchID in this message.
    out.write(_SECONDARY_EXEC_ID)
    write_digits(out, report.trade_id)
    out.write(_LAST_LIQUIDITY_IND)
    out.append(_ADDED if report.passive else _REMOVED)


def _conditions(order: Order) -> bytes:
    terms = order.conditions
    return fields(
        *_standard_conditions(order),
        (tags.SWAP_BID, _text(MONEY, terms.swap_bid)),
        (tags.SWAP_ASK, _text(MONEY, terms.swap_ask)),
        (tags.MAX_IMPROVEMENT_LEVEL, terms.max_level or None),
    )


def _standard_conditions(order: Order) -> list[Field]:
    market, terms = order.market, order.conditions
    instructions = [code for code, given in (("6", terms.post_only), ("G", order.all_or_none)) if given]
    return [
        (tags.ACCOUNT, terms.label),
        (tags.EXEC_INST, " ".join(instructions)),
        (tags.STOP_PX, _text(market.prices, terms.trigger)),
        (tags.MIN_QTY, _text(market.lots, terms.minimum or None)),
        (tags.MAX_FLOOR, _text(market.lots, terms.display or None)),
        (tags.EXPIRE_TIME, format_timestamp(terms.expire_ns) if terms.expire_ns else None),
        (tags.WORKING_INDICATOR, None if terms.trigger is None else "N" if order.waiting or order.finished else "Y"),
    ]


def _uses_priority(order: Order) -> bool:
    return read_echo(order.conditions.echo).uses_priority


def _priority(order: Order) -> bytes:
    return fields(
        (tags.PRIORITY_INTENT, None if order.intent == NEITHER else letter(INTENTS, order.intent)),
        (tags.IMPROVEMENT_LEVEL, b"D" if order.dynamic else None),
        (tags.CURRENT_IMPROVEMENT_LEVEL, order.level if order.dynamic or order.level else None),
    )


def _explanation(report: Report) -> bytes:
    lots = report.order.market.lots
    ahead = None if report.ahead == NOT_QUEUED else lots.text(report.ahead)
    body = fields(
        (tags.EXEC_RESTATEMENT_REASON, _RESTATEMENTS.get(report.kind)),
        (tags.QUANTITY_AHEAD, ahead),
        (tags.TEXT, report.text),
    )
    if report.kind != ON_SWAP:
        return body
    return body + fields(
        (tags.SECONDARY_EXEC_ID, report.trade_id),
        (tags.SWAP_QUANTITY, lots.text(report.last_quantity)),
        (tags.SWAP_FEE, fee_text(report)),
        (tags.SWAP_DIRECTION, b"D" if report.passive else b"U"),
    )


def _text(grid: Grid, count: int | None) -> str | None:
    return None if count is None else grid.text(count)
