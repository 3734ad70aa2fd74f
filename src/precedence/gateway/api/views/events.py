"""The records of a participant's events channel."""

import re
from datetime import datetime
from typing import assert_never, get_args

from precedence.exchange.base.codes import ON_FILL, ON_SWAP
from precedence.exchange.base.fixed_point import MONEY
from precedence.exchange.face import Report
from precedence.exchange.messages import funds, notices
from precedence.gateway.api.messages import events as shown
from precedence.gateway.api.views.funds import balances_view
from precedence.gateway.api.views.orders import order_view, quote_view, rfq_view
from precedence.gateway.api.wire import SIDES, amount, amount_or_none, exact, id_text, time_of

_KINDS = get_args(shown.ReportKind)
_WORD_START = re.compile(r"(?<=.)(?=[A-Z])")


def event_view(seq: int, event: Report | notices.AnyNotice, participant: str = "") -> shown.Event:
    time = time_of(event.time_ns)
    if isinstance(event, Report):
        return _report(seq, time, event)
    return _notice(participant, seq, time, event)


def _report(seq: int, time: datetime, report: Report) -> shown.Report:
    market = report.order.market
    priced_in = market.prices if report.kind == ON_FILL else MONEY if report.kind == ON_SWAP else None
    return shown.Report(
        seq,
        time,
        kind=_KINDS[report.kind],
        exec_id=str(report.exec_id),
        client_id=id_text(report.client_id),
        original_id=id_text(report.original_id) or None,
        order=order_view(report.order, report.ahead),
        trade_id=str(report.trade_id) if report.trade_id else None,
        last_quantity=amount_or_none(market.lots, report.last_quantity or None),
        last_price=None if priced_in is None else amount(priced_in, report.last_price),
        passive=report.passive,
        text=report.text,
    )


def _notice(participant: str, seq: int, time: datetime, notice: notices.AnyNotice) -> shown.Event:
    match notice:
        case notices.Rejected(request=request):
            name = _WORD_START.sub("_", type(request).__name__).lower()
            return shown.Rejected(seq, time, name, id_text(request.client_id), notice.reason, notice.text)
        case notices.MassCancelled():
            return shown.MassCancelled(seq, time, id_text(notice.client_id), notice.orders)
        case notices.StatusFollows():
            return shown.StatusFollows(seq, time, id_text(notice.client_id), notice.orders)
        case notices.Quoted():
            refused = [shown.RefusedEntry(*entry) for entry in notice.refused]
            return shown.Quoted(seq, time, id_text(notice.client_id), refused)
        case notices.QuotesCancelled():
            return shown.QuotesCancelled(seq, time, id_text(notice.client_id), notice.orders)
        case notices.KeyPressed(side=side):
            return shown.KeyPressed(seq, time, id_text(notice.client_id), notice.symbol, SIDES[side], notice.action)
        case notices.Busted() | funds.Repriced():
            ids = str(notice.trade_id), str(notice.order_id), id_text(notice.client_id) or None
            price, quantity = exact(notice.price), exact(notice.quantity)
            kind = shown.Busted if isinstance(notice, notices.Busted) else shown.Repriced
            return kind(seq, time, *ids, notice.symbol, SIDES[notice.side], price, quantity, notice.reason)
        case notices.Routed():
            order = notice.symbol, SIDES[notice.side], exact(notice.price), exact(notice.quantity)
            return shown.Routed(seq, time, id_text(notice.route_id), id_text(notice.centre_id), *order)
        case notices.RfqOpened():
            return shown.RfqOpened(seq, time, rfq_view(notice))
        case notices.RfqQuote():
            return shown.RfqQuoted(seq, time, str(notice.rfq_id), notice.symbol, quote_view(notice))
        case notices.RfqClosed():
            client_id = id_text(notice.client_id) or None
            return shown.RfqClosed(seq, time, str(notice.rfq_id), client_id, notice.symbol, notice.outcome, notice.text)
        case notices.SessionReset():
            return shown.SessionReset(seq, time, notice.reason)
        case notices.SwapBusted():
            ids = str(notice.swap_id), str(notice.order_id), id_text(notice.client_id) or None
            terms = notice.symbol, exact(notice.quantity), exact(notice.ask)
            return shown.SwapBusted(seq, time, *ids, *terms, notice.reason)
        case notices.DefaultsSet():
            return shown.DefaultsSet(seq, time, id_text(notice.client_id), notice.priority, notice.improvement)
        case funds.FundsChanged():
            return shown.FundsChanged(seq, time, notice.event, notice.text, balances_view(participant, notice.balances))
        case funds.PositionExpired():
            return shown.PositionExpired(seq, time, notice.symbol, exact(notice.quantity), exact(notice.price))
        case _:
            assert_never(notice)
