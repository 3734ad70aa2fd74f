"""Joins the flows to a gateway. Trade capture needs clearing and an event loop, so the server adds that itself."""

from typing import assert_never

from precedence.exchange.messages import commands, funds, notices
from precedence.gateway.fix.app.allowance import Allowance
from precedence.gateway.fix.app.corrections import send_correction
from precedence.gateway.fix.app.drop_copy import DropCopies
from precedence.gateway.fix.app.market_data import MarketData
from precedence.gateway.fix.app.mass_orders import MassOrders
from precedence.gateway.fix.app.order_entry import OrderEntry
from precedence.gateway.fix.app.positions import Positions, on_funds_changed
from precedence.gateway.fix.app.priority_keys import PriorityKeys
from precedence.gateway.fix.app.quotes import Quotes
from precedence.gateway.fix.app.refusals import on_order_rejected
from precedence.gateway.fix.app.reports import Reports
from precedence.gateway.fix.app.rfq import RequestsForQuote, on_opened, on_quote
from precedence.gateway.fix.app.routes import Routes, on_routed
from precedence.gateway.fix.app.securities import Securities
from precedence.gateway.fix.app.subscriptions import Subscriptions
from precedence.gateway.fix.app.trading_session import TradingSession
from precedence.gateway.fix.gateway import Gateway
from precedence.gateway.fix.session.session import Session


def install_flows(gateway: Gateway) -> None:
    subscriptions, allowance = Subscriptions(gateway), Allowance(gateway.clock)
    gateway.venue.listeners.append(Reports(gateway, _Notices(gateway, allowance).deliver))
    DropCopies(gateway)
    MarketData(gateway, subscriptions, allowance)
    Securities(gateway, subscriptions, allowance)
    TradingSession(gateway, allowance)


class _Notices:
    """Gives each notice, in the middle of its command, to the flow that it belongs to."""

    def __init__(self, gateway: Gateway, allowance: Allowance) -> None:
        gateway.orders = self._orders = OrderEntry(gateway)
        self._positions = Positions(gateway, allowance)
        self._mass_orders = MassOrders(gateway, allowance)
        self._quotes = Quotes(gateway)
        self._keys = PriorityKeys(gateway)
        self._routes = Routes(gateway)
        self._rfqs = RequestsForQuote(gateway)

    def deliver(self, session: Session, notice: notices.AnyNotice) -> None:
        match notice:
            case notices.Rejected():
                self._reject(session, notice)
            case notices.MassCancelled():
                self._mass_orders.on_cancelled(session, notice)
            case notices.StatusFollows():
                self._mass_orders.on_status_follows(session, notice)
            case notices.Quoted():
                self._quotes.on_quoted(session, notice)
            case notices.QuotesCancelled():
                self._quotes.on_cancelled(session, notice)
            case notices.KeyPressed():
                self._keys.on_pressed(session)
            case notices.DefaultsSet():
                self._keys.on_defaults_set(session, notice)
            case notices.Busted() | notices.SwapBusted() | funds.Repriced():
                send_correction(session, notice)
            case notices.Routed():
                on_routed(session, notice)
            case notices.RfqOpened():
                on_opened(session, notice, self._rfqs.asked)
            case notices.RfqQuote():
                on_quote(session, notice)
            case notices.RfqClosed():
                self._rfqs.on_closed(session, notice)
            case notices.SessionReset():
                _reset(session, notice.reason)
            case funds.FundsChanged():
                on_funds_changed(session, notice)
            case funds.PositionExpired():
                self._positions.on_expired(session, notice)
            case _:
                assert_never(notice)

    def _reject(self, session: Session, notice: notices.Rejected) -> None:
        match request := notice.request:
            case commands.NewOrder():
                on_order_rejected(session, request, notice)
            case commands.Cancel() | commands.Replace():
                self._orders.on_change_rejected(session, request, notice)
            case commands.Status():
                self._orders.on_status_rejected(session, notice)
            case commands.MassCancel() | commands.MassStatus():
                self._mass_orders.on_rejected(notice)
            case commands.Quote() | commands.CancelQuotes():
                self._quotes.on_rejected(notice)
            case commands.PriorityKey() | commands.SetDefaults():
                self._keys.on_rejected(notice)
            case commands.RouteAnswer():
                self._routes.on_rejected(notice)
            case commands.RequestQuotes() | commands.AcceptQuotes() | commands.PassQuotes():
                self._rfqs.on_rejected(notice)
            case _:
                assert_never(request)


def _reset(session: Session, reason: str) -> None:
    connection = session.connection
    if connection is not None and connection.state_machine is not None:
        connection.state_machine.say_goodbye(f"sequence numbers start again at 1: {reason}")
        connection.close_within_command(reason)
    session.reset()
