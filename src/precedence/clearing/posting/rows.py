"""What the posting engine writes, and what it needs of a ledger. Rows are tuples in column order."""

import datetime
from dataclasses import dataclass, field
from typing import Final, Protocol, TypeVar

from precedence.clearing.money.balances import Balances
from precedence.exchange.messages.clearing_events import (
    Break,
    BreakResolved,
    Bust,
    DayClosed,
    Fact,
    Listed,
    Swap,
    SwapBust,
    Trade,
    TradeCorrected,
    WorkupEnded,
)
from precedence.exchange.messages.funds_facts import Expired, MarginCalled, Marked, SettlementCorrected, Transfer

F = TypeVar("F", bound=Fact)

FACT_KINDS: Final[dict[type, str]] = {
    Listed: "listing",
    Trade: "trade",
    WorkupEnded: "workup",
    Swap: "swap",
    Bust: "bust",
    SwapBust: "swap_bust",
    DayClosed: "end_of_day",
    Break: "break",
    BreakResolved: "resolution",
    TradeCorrected: "correction",
    Transfer: "transfer",
    Marked: "mark",
    Expired: "expiry",
    SettlementCorrected: "settlement_correction",
    MarginCalled: "margin_call",
}
# The `day` of running balances. A closed day's is the number of the fact that closed it.
RUNNING: Final = 0
FACTS_PER_PAGE: Final = 256

FactRow = tuple[str, int, str, int, int, bytes]
PostingRow = tuple[str, int, int, str, str, str, str, str, str, str]
BalanceRow = tuple[str, int, str, str, str, str]
PageRow = tuple[str, str, int]


def id_of(fact: Fact) -> int:
    """What a fact is looked up by, together with its kind."""
    if isinstance(fact, Bust | TradeCorrected):
        return fact.trade.id
    if isinstance(fact, SwapBust):
        return fact.swap.id
    if isinstance(fact, DayClosed):
        return date_id(fact.date)
    return 0 if isinstance(fact, Listed) else fact.id


def date_id(date: datetime.date) -> int:
    return date.year * 10_000 + date.month * 100 + date.day


def page_of(number: int) -> int:
    return (number - 1) // FACTS_PER_PAGE


@dataclass
class Entries:
    """All that a run of facts adds to the ledger, in one transaction."""

    segment: str
    first: int
    facts: list[FactRow] = field(default_factory=list)
    postings: list[PostingRow] = field(default_factory=list)
    balances: list[BalanceRow] = field(default_factory=list)
    pages: list[PageRow] = field(default_factory=list)
    # The facts again, with their numbers, so that nobody need decode them.
    trades: list[tuple[int, Trade]] = field(default_factory=list)
    others: list[tuple[int, Fact]] = field(default_factory=list)


class Books(Protocol):
    """The ledger, as clearing's logic sees it."""

    def cleared(self, segment: str) -> int:
        """The number of the last fact posted; 0 if none."""

    def record(self, segment: str, number: int) -> bytes: ...

    def find(self, segment: str, kind: type[F], fact_id: int | None = None) -> list[tuple[int, F]]:
        """The facts of one kind, with their numbers, oldest first."""

    def balances(self, segment: str, day: int) -> Balances: ...

    def post(self, entries: Entries) -> bool:
        """Stores all or nothing. False if the ledger no longer ends just before them."""
