"""ExecutionReports on the orders that the venue has accepted."""

from typing import Final, final

from librt.strings import BytesWriter

from precedence.exchange.base.codes import NEITHER, NO_PRICE, ON_DECREMENT, ON_FILL, ON_LEVEL, ON_SWAP, ON_TRIGGER
from precedence.exchange.base.fixed_point import MONEY, Grid, write_digits
from precedence.exchange.face import NOT_QUEUED, Order, Report, fee_text
from precedence.gateway.fix.app.vocabulary import INTENTS, ORDER_TYPES, SIDES, TIMES_IN_FORCE, letter, order_status
from precedence.gateway.fix.codec.message import fields
from precedence.gateway.fix.codec.scan import SOH
from precedence.gateway.fix.codec.timestamps import Stamp, format_timestamp

# ExecType(150), by the kind of report. FIX 4.4 has none for a stop that fires, so that too is a restatement.
_EXEC_TYPES: Final = b"0F45CID6DDD"
# ExecRestatementReason(378): market option, repricing, other, partial decline.
_RESTATEMENTS: Final = {ON_TRIGGER: 8, ON_LEVEL: 3, ON_SWAP: 99, ON_DECREMENT: 5}
_RESTATED: Final = 68


@final
class ReportEncoder:
    def __init__(self) -> None:
        self._stamp = Stamp()
        self._out = BytesWriter()

    def encode(self, report: Report) -> bytes:
        """The body of the message."""
        out, order = self._out, report.order
        self._stamp.set(report.time_ns)
        out.truncate(0)
        _write_identity(out, report)
        _write_order(out, order)
        if report.kind == ON_FILL:
            _write_fill(out, report)
        out.write(b"\x0160=")
        out.write(self._stamp.text)
        out.append(SOH)
        if order.has_conditions or order.all_or_none:
            out.write(_conditions(order))
        if order.intent != NEITHER or order.dynamic or order.level:
            out.write(_priority(order))
        if _EXEC_TYPES[report.kind] == _RESTATED or report.ahead != NOT_QUEUED or report.text:
            out.write(_explanation(report))
        return out.getvalue()


def _write_identity(out: BytesWriter, report: Report) -> None:
    order = report.order
    out.write(b"37=")
    write_digits(out, order.id)
    out.write(b"\x0111=")
    out.write(report.client_id)
    if len(report.original_id):
        out.write(b"\x0141=")
        out.write(report.original_id)
    out.write(b"\x0117=")
    write_digits(out, report.exec_id)
    out.write(b"\x01150=")
    out.append(_EXEC_TYPES[report.kind])
    out.write(b"\x0139=")
    out.append(order_status(order.status, order.filled > 0))


def _write_order(out: BytesWriter, order: Order) -> None:
    market = order.market
    out.write(b"\x0155=")
    out.write(market.symbol)
    out.write(b"\x0154=")
    out.append(SIDES[order.side])
    out.write(b"\x0138=")
    market.lots.write(out, order.quantity)
    out.write(b"\x0140=")
    out.append(ORDER_TYPES[order.type])
    if order.price != NO_PRICE:
        out.write(b"\x0144=")
        market.prices.write(out, order.price)
    out.write(b"\x0159=")
    out.append(TIMES_IN_FORCE[order.time_in_force])
    out.write(b"\x01151=")
    market.lots.write(out, order.leaves)
    out.write(b"\x0114=")
    market.lots.write(out, order.filled)
    out.write(b"\x016=")
    market.prices.write_average(out, order.value, order.filled)


def _write_fill(out: BytesWriter, report: Report) -> None:
    market = report.order.market
    out.write(b"\x0132=")
    market.lots.write(out, report.last_quantity)
    out.write(b"\x0131=")
    market.prices.write(out, report.last_price)
    # SecondaryExecID holds the trade's id, because FIX 4.4 has no TrdMatchID in this message.
    out.write(b"\x01527=")
    write_digits(out, report.trade_id)
    out.write(b"\x01851=1" if report.passive else b"\x01851=2")


def _conditions(order: Order) -> bytes:
    market, terms = order.market, order.conditions
    instructions = [code for code, given in (("6", terms.post_only), ("G", order.all_or_none)) if given]
    return fields(
        (1, terms.label),
        (18, " ".join(instructions)),
        (99, _text(market.prices, terms.trigger)),
        (110, _text(market.lots, terms.minimum or None)),
        (111, _text(market.lots, terms.display or None)),
        (126, format_timestamp(terms.expire_ns) if terms.expire_ns else None),
        (636, None if terms.trigger is None else "N" if order.waiting or order.finished else "Y"),
        (20003, _text(MONEY, terms.swap_bid)),
        (20004, _text(MONEY, terms.swap_ask)),
    )


def _priority(order: Order) -> bytes:
    return fields(
        (20001, None if order.intent == NEITHER else letter(INTENTS, order.intent)),
        (20002, b"D" if order.dynamic else None),
        (20010, order.level if order.dynamic or order.level else None),
    )


def _explanation(report: Report) -> bytes:
    lots = report.order.market.lots
    ahead = None if report.ahead == NOT_QUEUED else lots.text(report.ahead)
    body = fields((378, _RESTATEMENTS.get(report.kind)), (20011, ahead), (58, report.text))
    if report.kind != ON_SWAP:
        return body
    return body + fields(
        (527, report.trade_id),
        (20012, lots.text(report.last_quantity)),
        (20013, fee_text(report)),
        (20014, b"D" if report.passive else b"U"),
    )


def _text(grid: Grid, count: int | None) -> str | None:
    return None if count is None else grid.text(count)
