"""What a gateway may ask of clearing about a whole market. Refusals are as in `clearing_queries`."""

from typing import NamedTuple, Protocol

from precedence.exchange.messages.clearing_events import Swap
from precedence.exchange.messages.clearing_queries import ClearingQueries, Page, Profit, TradeRecord

MAX_CANDLES = 1000


class Candle(NamedTuple):
    """The trades of one interval, but for those that were busted. Prices and the volume are exact decimal text."""

    start_ns: int
    open: str
    high: str
    low: str
    close: str
    volume: str
    trades: int


class MarketHistory(Protocol):
    async def wait_cleared(self, seconds: float) -> bool:
        """True once the ledger has every fact that was durable at the call. False if that takes too long."""

    async def candles(self, symbol: str, seconds: int, before_ns: int | None = None, limit: int = 500) -> list[Candle]:
        """The newest that start before `before_ns`, oldest first, as far as trades have cleared.

        `seconds` divides a minute, or is whole minutes that divide a day from midnight UTC. An interval with no trade
        has no candle. Those of less than a minute reach back 20,000 facts at most.
        """

    async def tape(self, symbol: str = "", after: str = "", limit: int = 100) -> Page[TradeRecord]:
        """Everyone's trades in this segment, newest first. They name both sides, so they are for operators only."""

    async def find_swap(self, swap_id: int) -> Swap | None:
        """Of any segment, cleared or not."""


class LedgerQueries(ClearingQueries, MarketHistory, Protocol):
    async def profit(self, participant: str) -> list[Profit]:
        """By symbol, as far as trades have cleared."""
