"""What only an operator may see."""

import datetime
from decimal import Decimal

from precedence.exchange.messages.clearing_events import TradeKind
from precedence.exchange.messages.clearing_queries import TradeStatus
from precedence.exchange.messages.settings import Phase
from precedence.gateway.api.messages.clearing import Profit
from precedence.gateway.api.messages.orders import Message, Order


class OpenOrder(Order, frozen=True, kw_only=True):
    participant: str


class Position(Message, frozen=True):
    participant: str
    symbol: str
    position: Decimal


class ParticipantProfit(Profit, frozen=True):
    participant: str


class VenueTrade(Message, frozen=True):
    trade_id: str
    time: datetime.datetime
    symbol: str
    price: Decimal
    quantity: Decimal
    buyer: str
    seller: str
    kind: TradeKind
    status: TradeStatus


class VenueSwap(Message, frozen=True):
    swap_id: str
    time: datetime.datetime
    symbol: str
    buyer: str
    seller: str
    quantity: Decimal
    price: Decimal
    """The fee for each unit."""


class ClosedDay(Message, frozen=True):
    date: datetime.date | None


class Break(Message, frozen=True):
    """A market centre's fill that the venue could not take."""

    break_id: str
    time: datetime.datetime
    participant: str
    symbol: str
    text: str


class ParticipantStatus(Message, frozen=True):
    id: str
    role: str
    killed: bool
    open_orders: int
    fix_online: bool
    fix_peer: str
    fix_next_in: int
    fix_next_out: int
    fix_owed: int
    streams: int


class MarketStatus(Message, frozen=True):
    symbol: str
    phase: Phase
    bid: Decimal | None
    offer: Decimal | None
    last: Decimal | None
    volume: Decimal
    reference: Decimal | None
    settlement: Decimal | None
    staged_settlement: Decimal | None
    open_orders: int


class ClearingStatus(Message, frozen=True):
    """Counted in facts. `cleared` is null until clearing has been heard from."""

    journalled: int
    cleared: int | None
    lag: int
    problem: str


class VenueStatus(Message, frozen=True):
    participants: list[ParticipantStatus]
    markets: list[MarketStatus]
    clearing: ClearingStatus


class ClockStatus(Message, frozen=True):
    time: datetime.datetime
    held_step_seconds: int
    """How far the wall clock is ahead of `time`, or if negative behind it, while that is held back. Else 0."""
    journal_ahead_seconds: int
    """How far the journal's time is ahead of `time`. Timers stand still until this is 0."""
