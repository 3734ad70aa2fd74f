"""What a gateway may ask of clearing. The server supplies the answerer, so that gateways never import clearing.

Amounts, prices and quantities are exact decimal text. A question that cannot be answered raises Refusal:
"invalid" for a bad cursor, limit or date, and "closed" while the ledger cannot be read.
"""

import csv
import datetime
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Generic, Literal, Protocol, TypeVar

from msgspec import Struct
from msgspec.structs import asdict, astuple

from precedence.exchange.messages.clearing_events import Break, Trade

T = TypeVar("T")

MAX_PAGE = 1000
TradeStatus = Literal["matched", "cleared", "settled", "busted"]
Cause = Literal[
    "trade", "workup", "swap", "bust", "swap_bust", "correction", "transfer", "mark", "expiry", "end_of_day"
]


class Page(Struct, Generic[T], frozen=True):
    """`next` is the `after` that asks for more, or None at the end. A page before the end may be short, or empty."""

    items: list[T]
    next: str | None


class TradeRecord(Struct, frozen=True):
    """The trade names both sides: show a participant only its own."""

    trade: Trade
    status: TradeStatus
    segment: str
    settled_on: datetime.date | None = None


class Statement(Struct, frozen=True):
    """Fees are positive when paid; the other amounts when received. Positions and the carry are closing figures."""

    positions: dict[str, str] = {}
    consideration: str = "0"
    brokerage: str = "0"
    acquirer_fees: str = "0"
    swap_fees: str = "0"
    swap_credits: str = "0"
    vendor_rebates: str = "0"
    improvement_rebates: str = "0"
    rebates_carried: str = "0"
    variation_margin: str = "0"
    net: str = "0"
    # The part of `net`, and of each position, that an end of day has settled.
    settled: str = "0"
    deliveries: dict[str, str] = {}
    # A printed statement has the rest only where they apply.
    maker_rebates: str = "0"
    # An operator's adjustments, and losses written off.
    adjustments: str = "0"
    # Deposits less withdrawals. They are no part of `net`.
    deposits: str = "0"
    # A prefunded participant's closing figures. The margins are on its positions, without working orders.
    cash: str = "0"
    holdings: dict[str, str] = {}
    margin: str = "0"
    maintenance_margin: str = "0"
    margin_call: str = "0"


_OPTIONAL_ITEMS = Statement.__struct_fields__[Statement.__struct_fields__.index("maker_rebates") :]


def printed_items(statement: Statement) -> dict[str, str | dict[str, str]]:
    items = asdict(statement)
    return {item: figure for item, figure in items.items() if item not in _OPTIONAL_ITEMS or figure not in ("0", {})}


class Profit(Struct, frozen=True):
    """One instrument's, at average cost. Unrealised profit is price x position x multiplier - `cost`."""

    symbol: str
    position: str
    # "" if the position is flat.
    average_price: str
    # What the open position cost. It is negative if the position is short.
    cost: str
    # After `fees`, which are net of the rebates earned.
    realised: str
    fees: str


class ExplainedPosting(Struct, frozen=True):
    """One line of a participant's account, which names no counterparty. `amount` is positive for a credit."""

    participant: str
    time_ns: int
    kind: str
    symbol: str
    amount: str
    quantity: str
    rate: str
    cause: Cause
    # A bust or correction has the id of its trade or swap, and an end of day its date as YYYYMMDD.
    cause_id: int
    explanation: str


class Lag(Struct, frozen=True):
    """How far clearing is behind this exchange, in facts. `cleared` is None until clearing has been heard from."""

    journalled: int
    cleared: int | None
    # Why nothing is being cleared, or "".
    problem: str

    @property
    def facts(self) -> int:
        return self.journalled - (self.cleared or 0)


class ClearingQueries(Protocol):
    async def trades(
        self,
        participant: str,
        *,
        date: datetime.date | None = None,
        newest_first: bool = False,
        after: str = "",
        limit: int = MAX_PAGE,
    ) -> Page[TradeRecord]:
        """In journal order, one segment after another. Those that clearing has yet to post are "matched"."""

    async def find_trade(self, trade_id: int) -> TradeRecord | None: ...

    async def statement(self, participant: str, date: datetime.date | None = None) -> Statement:
        """With no date, everything so far. A date is a closed day's, or today's."""

    async def postings(
        self,
        participant: str,
        *,
        date: datetime.date | None = None,
        newest_first: bool = False,
        after: str = "",
        limit: int = MAX_PAGE,
    ) -> Page[ExplainedPosting]:
        """`limit` counts the facts that caused them: the postings of one fact stay on one page."""

    async def open_breaks(self) -> list[Break]:
        """The oldest MAX_PAGE."""

    def lag(self) -> Lag: ...


def statements_csv(statements: Mapping[str, Statement]) -> str:
    """One figure a row, so that the columns do not depend on what was traded."""
    rows: list[Sequence[object]] = [("participant", "item", "symbol", "amount")]
    for participant, statement in statements.items():
        for item, figure in printed_items(statement).items():
            by_symbol = figure if isinstance(figure, dict) else {"": figure}
            rows += [(participant, item, symbol, amount) for symbol, amount in by_symbol.items()]
    return _csv(rows)


def postings_csv(postings: Iterable[ExplainedPosting], header: bool = True) -> str:
    names = ("participant", "time", *ExplainedPosting.__struct_fields__[2:])
    rows = [(line.participant, utc_text(line.time_ns), *astuple(line)[2:]) for line in postings]
    return _csv([names, *rows] if header else rows)


def utc_text(time_ns: int) -> str:
    seconds, nanoseconds = divmod(time_ns, 10**9)
    return f"{datetime.datetime.fromtimestamp(seconds, datetime.UTC):%Y-%m-%dT%H:%M:%S}.{nanoseconds // 1000:06}Z"


_FORMULA = re.compile(r"[\t\r\n]|\s*[=+@-]")
_NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d+)?", re.ASCII)


def _cell(value: object) -> str:
    """Keeps a spreadsheet from running text as a formula."""
    text = str(value)
    return "'" + text if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text


def _csv(rows: Iterable[Sequence[object]]) -> str:
    out = io.StringIO()
    csv.writer(out).writerows(map(_cell, row) for row in rows)
    return out.getvalue()
