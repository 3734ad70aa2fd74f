"""Facts: what the engine tells clearing. They carry no fee: clearing turns them into money.

Each is one record of the FACTS channel, whose numbers are gapless. Prices, quantities and amounts are
exact decimal text. A fact is stored as an array, so a new field goes last and has a default.
"""

import datetime
from collections.abc import Callable
from typing import Literal

from msgspec import Struct

from precedence.exchange.base.numbers import unpacker
from precedence.exchange.messages.funds_facts import FundsFact
from precedence.exchange.messages.settings import Instrument

TradeKind = Literal["book", "auction", "workup", "route", "rfq"]


class Record(Struct, frozen=True, array_like=True, gc=False):
    time_ns: int


class Listed(Record, frozen=True, tag=1):
    """An instrument's settings, fees included, from this place in the journal on."""

    instrument: Instrument


class Trade(Record, frozen=True, tag=2):
    id: int
    symbol: str
    price: str
    quantity: str
    buyer: str
    seller: str
    buy_order: int
    sell_order: int
    maker_side: int
    kind: TradeKind = "book"
    # The maker's improvement level, for which the taker earns a rebate. 0 is a dynamic order at level 0.
    level: int | None = None
    # Who handed this fill to the maker, outside a workup.
    vendor: str = ""
    # The workup that it is part of, or that it opens if one follows. A workup has the id of its first trade.
    workup: int = 0
    # That of the maker's report. The taker's is the next.
    exec_id: int = 0
    # Both sides are one participant or firm, so nobody earns a rebate on it.
    self_trade: bool = False
    # The whole-tick price that the public saw, if an improvement made `price` differ from it.
    tick_price: str = ""


class Tally(Struct, frozen=True, array_like=True):
    participant: str
    quantity: str
    trades: tuple[tuple[int, str], ...] = ()


class WorkupEnded(Record, frozen=True, tag=3):
    """Each side's successive holders: every one but the last vended to the next."""

    id: int
    symbol: str
    price: str
    buyers: tuple[Tally, ...]
    sellers: tuple[Tally, ...]


class Swap(Record, frozen=True, tag=4):
    id: int
    symbol: str
    buyer: str
    seller: str
    buyer_order: int
    seller_order: int
    quantity: str
    ask: str


class Bust(Record, frozen=True, tag=5):
    trade: Trade
    operator: str
    reason: str


class DayClosed(Record, frozen=True, tag=6):
    """Everything since the last one belongs to `date`. A symbol that never had a price has none here."""

    date: datetime.date
    settlement_prices: dict[str, str]


class Break(Record, frozen=True, tag=7):
    """A market centre reported a fill that the venue could not take. It stands until an operator resolves it."""

    id: int
    participant: str
    symbol: str
    text: str


class BreakResolved(Record, frozen=True, tag=8):
    id: int
    operator: str
    reason: str


class SwapBust(Record, frozen=True, tag=9):
    swap: Swap
    operator: str
    reason: str


class TradeCorrected(Record, frozen=True, tag=10):
    """`trade` is the fact as it was first journalled, and `price` what it should have been."""

    trade: Trade
    price: str
    operator: str
    reason: str


Fact = (
    Listed
    | Trade
    | WorkupEnded
    | Swap
    | Bust
    | SwapBust
    | TradeCorrected
    | DayClosed
    | Break
    | BreakResolved
    | FundsFact
)

decode_fact: Callable[[bytes], Fact] = unpacker(Fact).decode
