"""Clients for a Precedence venue: `SyncClient` for scripts and notebooks, and `Client` for asyncio.

with SyncClient("http://127.0.0.1:8080", "ALICE", password) as client:
    book = client.watch("XYZ")
    order = client.buy("XYZ", 10, "100.25")
    for event in client.events():
        ...
"""

from precedence.client.blocking import BlockingCalls
from precedence.client.book import Book
from precedence.client.client import Client
from precedence.client.errors import EventsLost, NotCleared, Refused, Unreachable
from precedence.client.frames import to_frame
from precedence.client.operators import Operator, SyncOperator
from precedence.client.sync_client import SyncClient
from precedence.client.terms import NewOrder, Quote
from precedence.gateway.api.messages.clearing import Posting, Profit, Statement, Trade
from precedence.gateway.api.messages.events import (
    Busted,
    Event,
    FundsChanged,
    PositionExpired,
    Rejected,
    Report,
    Repriced,
    RfqClosed,
    RfqOpened,
    RfqQuoted,
    Routed,
    SwapBusted,
)
from precedence.gateway.api.messages.funds import Balances
from precedence.gateway.api.messages.markets import Candle, Instrument, Level, Print, Snapshot, Update
from precedence.gateway.api.messages.orders import Account, FinishedOrder, Order, Rfq, Side

__all__ = [
    "Account",
    "Balances",
    "BlockingCalls",
    "Book",
    "Busted",
    "Candle",
    "Client",
    "Event",
    "EventsLost",
    "FinishedOrder",
    "FundsChanged",
    "Instrument",
    "Level",
    "NewOrder",
    "NotCleared",
    "Operator",
    "Order",
    "PositionExpired",
    "Posting",
    "Print",
    "Profit",
    "Quote",
    "Refused",
    "Rejected",
    "Report",
    "Repriced",
    "Rfq",
    "RfqClosed",
    "RfqOpened",
    "RfqQuoted",
    "Routed",
    "Side",
    "Snapshot",
    "Statement",
    "SwapBusted",
    "SyncClient",
    "SyncOperator",
    "Trade",
    "Unreachable",
    "Update",
    "to_frame",
]
