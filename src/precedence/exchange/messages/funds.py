"""The commands and notices of funds, margin and corrections. The unions in `commands` and `notices` include them.

Amounts, prices and quantities are exact decimal text.
"""

import datetime
from typing import Literal

from msgspec import Struct

from precedence.exchange.messages.clearing_events import Trade


class Operation(Struct, frozen=True, array_like=True, gc=False, tag_field="command"):
    operator: str


class MoveFunds(Operation, frozen=True, tag=60):
    """Cash, or with a symbol a holding. Only an adjustment's amount may be negative, and it needs a reason.

    Sent again with the same `reference`, it changes nothing.
    """

    kind: Literal["deposit", "withdrawal", "adjustment"]
    participant: str
    amount: str
    symbol: str = ""
    reference: str = ""
    reason: str = ""


class Mark(Operation, frozen=True, tag=61):
    """Pays variation margin now, on these futures. With no prices, on every future at its reference price."""

    prices: dict[str, str] = {}


class Liquidate(Operation, frozen=True, tag=62):
    participant: str


class Expire(Operation, frozen=True, tag=63):
    symbol: str
    price: str


class CorrectTrade(Operation, frozen=True, tag=64):
    """`trade` is the fact as the journal has it."""

    trade: Trade
    price: str
    reason: str


class CorrectSettlement(Operation, frozen=True, tag=65):
    symbol: str
    date: datetime.date
    price: str
    reason: str


FundsOperation = MoveFunds | Mark | Liquidate | Expire | CorrectTrade | CorrectSettlement


class Holding(Struct, frozen=True, array_like=True):
    quantity: str
    # What its offers would sell.
    held: str
    available: str


class Balances(Struct, frozen=True, array_like=True):
    """A participant's funds in one segment: available = cash - held - margin - unpaid_loss."""

    prefunded: bool = False
    cash: str = "0"
    # For the value of its bids, and for fees.
    held: str = "0"
    # Initial margin, on positions and working orders.
    margin: str = "0"
    maintenance_margin: str = "0"
    # What its own trades in futures have lost since their last mark.
    unpaid_loss: str = "0"
    available: str = "0"
    # What it must pay in to end a margin call, or "0".
    margin_call: str = "0"
    liquidating: bool = False
    holdings: dict[str, Holding] = {}


FundsEvent = Literal[
    "deposit",
    "withdrawal",
    "adjustment",
    "write_off",
    "variation_margin",
    "margin_call",
    "call_met",
    "liquidation",
    "expiry",
]


class Notice(Struct, frozen=True, array_like=True, gc=False):
    time_ns: int


class FundsChanged(Notice, frozen=True, tag=30):
    """Something other than its own trading has changed a participant's funds. `text` says what, in a sentence."""

    exec_id: int
    event: FundsEvent
    text: str
    balances: Balances


class Repriced(Notice, frozen=True, tag=31):
    """An operator has corrected the price of a fill. Its fields are those of Busted, with the new price."""

    exec_id: int
    trade_id: int
    order_id: int
    symbol: str
    side: int
    price: str
    quantity: str
    reason: str
    fill_exec_id: int
    client_id: bytes


class PositionExpired(Notice, frozen=True, tag=32):
    """For every holder, prefunded or not. `quantity` is the position that was closed, negative if it was short."""

    exec_id: int
    symbol: str
    quantity: str
    price: str


FundsNotice = FundsChanged | Repriced | PositionExpired
