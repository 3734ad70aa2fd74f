"""What every participant may know of a market."""

from datetime import datetime
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from typing import Any, Literal

from precedence.exchange.base import thirty_seconds
from precedence.exchange.messages.clearing_events import TradeKind
from precedence.exchange.messages.settings import Phase
from precedence.gateway.api.messages.numbers import Number, to_decimal
from precedence.gateway.api.messages.orders import Message, Side

Interval = Literal["1s", "5s", "15s", "1m", "5m", "15m", "30m", "1h", "4h", "1d"]

_ROUNDINGS = {None: ROUND_HALF_EVEN, "buy": ROUND_FLOOR, "sell": ROUND_CEILING}


class Instrument(Message, frozen=True):
    """`settings` has every key of its table in the settings file."""

    symbol: str
    phase: Phase
    settings: dict[str, Any]

    @property
    def tick(self) -> Decimal:
        return Decimal(self.settings["tick"])

    @property
    def lot(self) -> Decimal:
        return Decimal(self.settings["lot"])

    def round_price(self, price: Number, side: Side | None = None) -> Decimal:
        """To the nearest tick. With a side, to the nearest that is no worse: down to buy, and up to sell."""
        if side not in _ROUNDINGS:
            raise ValueError(f'`side` should be "buy" or "sell", not {side!r}')
        if isinstance(price, str) and self.settings["price_format"] == "32nds":
            price = thirty_seconds.to_decimal(price)
        return (to_decimal(price, "price") / self.tick).quantize(Decimal(1), _ROUNDINGS[side]) * self.tick

    def round_quantity(self, quantity: Number) -> Decimal:
        """To whole lots, towards zero."""
        return to_decimal(quantity, "quantity") // self.lot * self.lot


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
    vwap: Decimal | None = None


class Candle(Message, frozen=True):
    time: datetime
    """The start of the interval."""
    open: Decimal
    high: Decimal
    low: Decimal
    close: Decimal
    volume: Decimal
    trades: int
    """How many trades there were."""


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
    reference: Decimal | None = None
    auction_ends: datetime | None = None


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
    conflated: bool = True


class Update(Market, frozen=True, tag="update"):
    """Only the prices that changed, with a quantity of 0 for one that is gone, and only the new trades."""

    seq: int
    trades: list[Print]
    trades_omitted: int
    busted: list[Print] = []


class Updates(Message, frozen=True, tag="updates"):
    """The next part of a stream that is not conflated: one update for each commit that changed the market."""

    updates: list[Update]
