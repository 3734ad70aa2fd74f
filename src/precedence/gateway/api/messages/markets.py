"""What every participant may know of a market."""

from datetime import datetime
from decimal import Decimal
from typing import Any

from precedence.exchange.messages.clearing_events import TradeKind
from precedence.exchange.messages.settings import Phase
from precedence.gateway.api.messages.orders import Message, Side


class Instrument(Message, frozen=True):
    """`settings` has every key of its table in the settings file."""

    symbol: str
    phase: Phase
    settings: dict[str, Any]


class Level(Message, frozen=True):
    price: Decimal
    quantity: Decimal
    improved: bool


class Print(Message, frozen=True):
    """`side` is the taker's."""

    trade_id: str
    time: datetime
    price: Decimal
    quantity: Decimal
    side: Side
    kind: TradeKind


class Statistics(Message, frozen=True):
    open: Decimal | None
    high: Decimal | None
    low: Decimal | None
    last: Decimal | None
    volume: Decimal
    trades: int
    settlement: Decimal | None


class Indication(Message, frozen=True):
    price: Decimal
    volume: Decimal
    surplus: Decimal


class Workup(Message, frozen=True):
    """The aggressor of a hit sells, and that of a lift buys."""

    workup_id: str
    price: Decimal
    aggressor: Side
    volume: Decimal
    deadline: datetime
    held: dict[Side, bool]


class State(Message, frozen=True):
    """`stacks` has each side's first sizes at its best price, in time order."""

    phase: Phase
    statistics: Statistics
    indication: Indication | None
    workup: Workup | None
    acquirable: dict[Side, bool]
    stacks: dict[Side, list[Decimal]]


class Market(Message, frozen=True):
    """Prices are listed best first."""

    symbol: str
    time: datetime
    bids: list[Level]
    offers: list[Level]
    state: State


class Snapshot(Market, frozen=True, tag="market"):
    """A market after update number `seq`. Numbers mean something only within their epoch."""

    epoch: str
    seq: int
    trades: list[Print]


class Update(Market, frozen=True, tag="update"):
    """Only the prices that changed, with a quantity of 0 for one that is gone, and only the new trades."""

    seq: int
    trades: list[Print]
    trades_omitted: int
