"""All that the public may know of a market. Prices are whole ticks, in the market's grid; quantities are lots.

No participant, reserve, improvement level or swap price has a field here.
"""

from msgspec import Struct

from precedence.exchange.messages.clearing_events import TradeKind
from precedence.exchange.messages.settings import Phase


class Depth(Struct, frozen=True, gc=False):
    """One price. A quantity of 0 means that nothing shows there."""

    price: int
    quantity: int
    improved: bool = False


class Print(Struct, frozen=True, gc=False):
    trade_id: int
    time_ns: int
    price: int
    quantity: int
    # The side of the taker.
    side: int
    kind: TradeKind


class Statistics(Struct, frozen=True, gc=False):
    """Of the trading day so far; `settlement` is that of the day before."""

    open: int | None = None
    high: int | None = None
    low: int | None = None
    last: int | None = None
    volume: int = 0
    trades: int = 0
    settlement: int | None = None
    # Decimal text, or "". Neither need be on the tick, to which `settlement` is rounded.
    settlement_price: str = ""
    vwap: str = ""
    last_quantity: int = 0
    # The last price of the last day that traded.
    close: int | None = None


class Indication(Struct, frozen=True, gc=False):
    """Where the displayed orders would uncross. `surplus` is bids less offers at that price."""

    price: int
    volume: int
    surplus: int


class WorkupView(Struct, frozen=True, gc=False):
    """`aggressor` is SELL for a hit and BUY for a lift. `held` is by side."""

    id: int
    price: int
    aggressor: int
    volume: int
    deadline_ns: int
    held: tuple[bool, bool]


class Condition(Struct, frozen=True, gc=False):
    """`acquirable` says for each side whether priority is on offer there."""

    phase: Phase
    indication: Indication | None
    workup: WorkupView | None
    acquirable: tuple[bool, bool]
    reference: int | None = None
    # When a volatility auction ends, else 0.
    auction_ends_ns: int = 0


class Changes(Struct, frozen=True, gc=False):
    """What happened to a market since its watchers last heard. `prices` is by side: where depth may differ."""

    symbol: str
    prices: tuple[set[int], set[int]]
    prints: list[Print]
    # Earlier prints that an operator has cancelled.
    busts: list[Print] = []
