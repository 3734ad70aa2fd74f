"""What clearing has on a participant."""

import datetime
from decimal import Decimal
from typing import Generic, TypeVar

from precedence.exchange.messages.clearing_events import TradeKind
from precedence.exchange.messages.clearing_queries import TradeStatus
from precedence.gateway.api.messages.orders import Message, Side

T = TypeVar("T")


class Page(Message, Generic[T], frozen=True):
    """`next` is the `after` that asks for more. A page before the last may be short."""

    items: list[T]
    next: str | None


class Trade(Message, frozen=True):
    trade_id: str
    time: datetime.datetime
    symbol: str
    side: Side
    price: Decimal
    quantity: Decimal
    order_id: str
    maker: bool
    kind: TradeKind
    status: TradeStatus
    settled_on: datetime.date | None


class Posting(Message, frozen=True):
    """One fee, rebate or payment, with what caused it. `amount` is positive when received."""

    time: datetime.datetime
    kind: str
    symbol: str
    amount: Decimal
    quantity: Decimal | None
    rate: Decimal | None
    cause: str
    cause_id: str
    explanation: str


class Statement(Message, frozen=True):
    """Fees are positive when paid; the other amounts when received."""

    positions: dict[str, Decimal]
    consideration: Decimal
    brokerage: Decimal
    acquirer_fees: Decimal
    swap_fees: Decimal
    swap_credits: Decimal
    vendor_rebates: Decimal
    improvement_rebates: Decimal
    rebates_carried: Decimal
    variation_margin: Decimal
    net: Decimal
    settled: Decimal
    deliveries: dict[str, Decimal]
    maker_rebates: Decimal = Decimal(0)
    adjustments: Decimal = Decimal(0)
    deposits: Decimal = Decimal(0)
    cash: Decimal = Decimal(0)
    holdings: dict[str, Decimal] = {}
    margin: Decimal = Decimal(0)
    maintenance_margin: Decimal = Decimal(0)
    margin_call: Decimal = Decimal(0)


class Profit(Message, frozen=True):
    """What one instrument has made so far."""

    symbol: str
    position: Decimal
    average_price: Decimal | None
    """What the position was opened at, on average. Null when it is flat."""
    mark: Decimal | None
    """The price at which the position is valued: the instrument's reference price."""
    realised: Decimal
    """What closed quantity has made, less all fees and plus all rebates."""
    unrealised: Decimal
    """What the position would make if it were closed at the mark."""
    fees: Decimal
    """Fees less rebates, positive when paid. They are already taken off `realised`."""

    @property
    def total(self) -> Decimal:
        return self.realised + self.unrealised
