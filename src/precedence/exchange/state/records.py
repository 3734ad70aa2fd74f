"""The state that changes seldom enough to be kept, and stored, as plain structs.

Prices are in the market's grid and quantities in lots. A record is stored as an array, so a new field goes
last and has a default.
"""

import datetime

from msgspec import Struct, field

from precedence.exchange.base.numbers import Wide, to_wide, unpacker
from precedence.exchange.messages.commands import Started
from precedence.exchange.messages.settings import Instrument, Participant, Phase, Policy


class Record(Struct, array_like=True):
    def key(self) -> str:
        """A later record with the same key takes its place."""
        raise NotImplementedError


class VenueRecord(Record, tag=1):
    policy: Policy = field(default_factory=Policy)
    closed_date: datetime.date | None = None
    next_close_ns: int = 0

    def key(self) -> str:
        return "venue"


class FileRecord(Record, tag=2):
    """The settings file as it was at the last start."""

    started: Started

    def key(self) -> str:
        return "file"


class AccountRecord(Record, tag=3):
    number: int
    settings: Participant
    password_hash: str = ""
    killed: bool = False
    online: bool = False
    # Its used client ids below this number are free again.
    first_used_id: int = 0

    def key(self) -> str:
        return f"account/{self.number}"


class RateRecord(Record, tag=4):
    account: int
    since_ns: int = 0
    messages: int = 0

    def key(self) -> str:
        return f"rate/{self.account}"


class ListingRecord(Record, tag=5):
    market: int
    instrument: Instrument

    def key(self) -> str:
        return f"listing/{self.market}"


class Top(Struct, array_like=True):
    """The top order is the one whose place has this stamp, so the status goes when the place does."""

    stamp: int = 0
    given: int = 0
    # What it displayed when it became the top order. Version 1 did not keep this.
    size: int | None = None


class MarketRecord(Record, tag=6):
    market: int
    # The phase that the schedule or an operator set. An operator's halt lies over it.
    phase: Phase = "continuous"
    halted: bool = False
    next_change_ns: int = 0
    tops: tuple[Top, Top] = field(default_factory=lambda: (Top(), Top()))
    delisted: bool = False
    # When a volatility auction ends, else 0.
    auction_ends_ns: int = 0
    staged_settlement: str = ""
    # When it closed, while it is closed.
    closed_ns: int = 0
    # The firms that have started a volatility auction today which has not confirmed their move, oldest first.
    auction_starters: list[str] = []
    # The price from which the latest such move was measured.
    auction_anchor: int = 0

    def key(self) -> str:
        return f"market/{self.market}"


class Hold(Struct, array_like=True):
    """One side of a workup."""

    # Everyone who has held it, in turn. The last holds it now, unless it is open.
    holders: list[str]
    for_sale: bool
    open: bool = False
    # The vendors' orders that stayed ahead: order id to its owner's index in `holders`.
    ahead: dict[int, int] = {}


class WorkupRecord(Record, tag=7):
    market: int
    id: int
    price: int
    aggressor: int
    volume: int
    deadline_ns: int
    latest_ns: int
    holds: tuple[Hold, Hold]

    def key(self) -> str:
        return f"workup/{self.market}"


class TallyRecord(Record, tag=8):
    """A trade that counts towards the tally of one holder in a workup."""

    market: int
    trade_id: int
    side: int
    holder: int
    quantity: int

    def key(self) -> str:
        return f"tally/{self.trade_id}/{self.side}"


class RouteRecord(Record, tag=9):
    id: int
    incoming: int
    centre: int
    quantity: int
    deadline_ns: int
    # The best price that the bands allowed the centre when the route was sent.
    best_price: int | None = None

    def key(self) -> str:
        return f"route/{self.id}"


class RfqRecord(Record, tag=10):
    market: int
    id: int
    requester: str
    gateway: int
    client_id: bytes
    side: int
    # The side on which the venue trades for the requester, or EITHER_SIDE if it never will.
    firm_side: int
    quantity: int
    expire_ns: int
    min_size: int
    min_quotes: int
    max_spread: int | None
    limit: int | None
    auto_execute: bool
    guaranteed: bool
    # By responder: the name under which the requester sees its quote.
    quote_ids: dict[str, int] = {}
    all_or_none: bool = False

    def key(self) -> str:
        return f"rfq/{self.id}"


class BustRecord(Record, tag=11):
    """Of a trade or a swap, which are numbered in one series."""

    trade_id: int

    def key(self) -> str:
        return f"bust/{self.trade_id}"


class BreakRecord(Record, tag=12):
    id: int

    def key(self) -> str:
        return f"break/{self.id}"


class ClosingSecond(Record, tag=13):
    """A market's sound trades in one second, for its volume-weighted settlement price."""

    market: int
    second: int
    value: Wide = 0
    volume: int = 0

    def add(self, price: int, quantity: int) -> None:
        self.value = to_wide(self.total() + price * quantity)
        self.volume += quantity

    def total(self) -> int:
        return int(self.value)

    def key(self) -> str:
        return f"closing/{self.market}/{self.second}"


class FundsRecord(Record, tag=20):
    """A part of the state of funds, margin and expiry. `funds.storage` packs and reads it."""

    name: str
    data: bytes = b""

    def key(self) -> str:
        return f"funds/{self.name}"


record_decoder = unpacker(
    VenueRecord
    | FileRecord
    | AccountRecord
    | RateRecord
    | ListingRecord
    | MarketRecord
    | WorkupRecord
    | TallyRecord
    | RouteRecord
    | RfqRecord
    | BustRecord
    | BreakRecord
    | ClosingSecond
    | FundsRecord
)
