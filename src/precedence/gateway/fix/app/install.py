"""Joins the flows to a gateway. Trade capture needs clearing and an event loop, so the server adds that itself."""

from precedence.gateway.fix.app.allowance import Allowance
from precedence.gateway.fix.app.drop_copy import DropCopies
from precedence.gateway.fix.app.market_data import MarketData
from precedence.gateway.fix.app.mass_orders import MassOrders
from precedence.gateway.fix.app.priority_keys import PriorityKeys
from precedence.gateway.fix.app.quotes import Quotes
from precedence.gateway.fix.app.rfq import RequestsForQuote
from precedence.gateway.fix.app.routes import Routes
from precedence.gateway.fix.app.securities import Securities
from precedence.gateway.fix.app.subscriptions import Subscriptions
from precedence.gateway.fix.gateway import Gateway


def install_flows(gateway: Gateway) -> None:
    for flow in (Quotes, PriorityKeys, Routes, RequestsForQuote, DropCopies):
        flow(gateway)
    subscriptions, allowance = Subscriptions(gateway), Allowance(gateway.clock)
    MassOrders(gateway, allowance)
    MarketData(gateway, subscriptions, allowance)
    Securities(gateway, subscriptions, allowance)
