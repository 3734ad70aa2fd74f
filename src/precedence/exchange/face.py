"""All that a gateway may use of the engine, beside the plain data in `base`, `messages`, `config` and `journal`.

A gateway reads these objects. It changes the venue only by giving `Venue` a command.
"""

from precedence.exchange.admin.listings import IDS_PER_SEGMENT
from precedence.exchange.admin.schedule import local_date
from precedence.exchange.book.order import Order
from precedence.exchange.book.order_terms import PLAIN
from precedence.exchange.funds.view import balances_of
from precedence.exchange.matching.ahead import quantities_ahead
from precedence.exchange.matching.condition import condition_of
from precedence.exchange.requests.rejections import rejection
from precedence.exchange.rules.rfq import Rfq, invitations_of, requests_of
from precedence.exchange.rules.routing import RoutedOrder, routes_of
from precedence.exchange.rules.swaps import fee_text
from precedence.exchange.state.account import Account
from precedence.exchange.state.counters import Counters
from precedence.exchange.state.listener import Listener
from precedence.exchange.state.market import Market
from precedence.exchange.state.report import NOT_QUEUED, Report
from precedence.exchange.venue import Venue

__all__ = [
    "IDS_PER_SEGMENT",
    "NOT_QUEUED",
    "PLAIN",
    "Account",
    "Counters",
    "Listener",
    "Market",
    "Order",
    "Report",
    "Rfq",
    "RoutedOrder",
    "Venue",
    "balances_of",
    "condition_of",
    "fee_text",
    "invitations_of",
    "local_date",
    "quantities_ahead",
    "rejection",
    "requests_of",
    "routes_of",
]
