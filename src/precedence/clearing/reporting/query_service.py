"""Answers the gateways' questions, from the ledger and from the end of the journal that is not in it yet."""

import datetime
import time
from collections import deque
from collections.abc import AsyncIterator, Callable
from typing import Final, Protocol, TypeVar

from precedence.clearing.ledger.books import SqlBooks
from precedence.clearing.reporting import charts, queries
from precedence.clearing.reporting.days import Days, Span, today_for
from precedence.clearing.reporting.ledger_reader import LedgerReader, journalled_facts
from precedence.clearing.reporting.profits import ProfitReader
from precedence.clearing.reporting.queries import Question, Stretch
from precedence.clearing.reporting.statements import read_statements
from precedence.exchange.base.errors import Refusal
from precedence.exchange.journal.channels import FACTS
from precedence.exchange.journal.history import History
from precedence.exchange.messages.clearing_events import Break, Fact, Swap, Trade, decode_fact
from precedence.exchange.messages.clearing_queries import (
    MAX_PAGE,
    ExplainedPosting,
    Lag,
    Page,
    Profit,
    Statement,
    TradeRecord,
)
from precedence.exchange.messages.market_history import Candle
from precedence.exchange.messages.settings import Policy

T = TypeVar("T")
F = TypeVar("F", Trade, Swap)

# The most facts that one question may look through in the journal.
MAX_UNCLEARED: Final = 250_000


class ClearingProgress(Protocol):
    def lag(self) -> Lag: ...

    async def wait_cleared(self, seconds: float) -> bool: ...


class QueryService:
    """The gateways' LedgerQueries. Whatever the ledger holds, a question gets an answer or a Refusal."""

    def __init__(
        self,
        ledger_url: str,
        policy: Policy,
        history: History,
        progress: ClearingProgress,
        clock: Callable[[], int] = time.time_ns,
    ) -> None:
        self.ledger = LedgerReader(ledger_url, policy.segment, history)
        self._policy = policy
        self._segment = policy.segment
        self._history = history
        self._progress = progress
        self._clock = clock
        self._profits = ProfitReader()

    def lag(self) -> Lag:
        return self._progress.lag()

    async def wait_cleared(self, seconds: float) -> bool:
        return await self._progress.wait_cleared(seconds)

    async def trades(
        self,
        participant: str,
        *,
        date: datetime.date | None = None,
        newest_first: bool = False,
        after: str = "",
        limit: int = MAX_PAGE,
    ) -> Page[TradeRecord]:
        return await self._trades(Question(participant, date, self._today(date), newest_first, after, limit))

    async def tape(self, symbol: str = "", after: str = "", limit: int = 100) -> Page[TradeRecord]:
        return await self._trades(
            Question(queries.EVERYONE, None, self._today(None), True, after, limit, symbol=symbol)
        )

    async def find_trade(self, trade_id: int) -> TradeRecord | None:
        found = await self._find(Trade, trade_id, queries.find_trade)
        return TradeRecord(found, "matched", self._segment) if isinstance(found, Trade) else found

    async def find_swap(self, swap_id: int) -> Swap | None:
        return await self._find(Swap, swap_id, queries.find_swap)

    async def statement(self, participant: str, date: datetime.date | None = None) -> Statement:
        today = self._today(date)
        return await self.ledger.ask(
            lambda books: read_statements(books, date, today, participant).get(participant, Statement()),
            without_ledger=Statement,
        )

    async def profit(self, participant: str) -> list[Profit]:
        return await self.ledger.ask(lambda books: self._profits.profits(books, participant), without_ledger=list)

    async def postings(
        self,
        participant: str,
        *,
        date: datetime.date | None = None,
        newest_first: bool = False,
        after: str = "",
        limit: int = MAX_PAGE,
    ) -> Page[ExplainedPosting]:
        question = Question(participant, date, self._today(date), newest_first, after, limit)
        return await self.ledger.ask(
            lambda books: queries.explained_postings(books, question), without_ledger=lambda: Page([], None)
        )

    async def candles(self, symbol: str, seconds: int, before_ns: int | None = None, limit: int = 500) -> list[Candle]:
        charts.check_interval(seconds, limit)
        return await self.ledger.ask(
            lambda books: charts.newest_candles(books, self._segment, symbol, seconds, before_ns, limit),
            without_ledger=list,
        )

    async def open_breaks(self) -> list[Break]:
        return await self.ledger.ask(queries.open_breaks, without_ledger=list)

    def close(self) -> None:
        self.ledger.close()

    def _today(self, asked: datetime.date | None) -> datetime.date:
        return today_for(asked, self._policy, self._clock())

    async def _find(self, kind: type[F], fact_id: int, read: Callable[[SqlBooks, int], T | None]) -> T | F | None:
        """What the ledger has of it, or else the fact itself, if that has yet to clear."""
        if not 0 < fact_id < 2**63:
            return None
        found, cleared = await self.ledger.ask(
            lambda books: (read(books, fact_id), books.cleared(self._segment)), without_ledger=lambda: (None, 0)
        )
        if found is None:
            async for _, fact in self._uncleared_facts(cleared + 1, b""):
                if isinstance(fact, kind) and fact.id == fact_id:
                    return fact
        return found

    async def _trades(self, question: Question) -> Page[TradeRecord]:
        newest_first = question.newest_first
        cleared, uncleared = await self.ledger.ask(
            lambda books: self._cleared_trades(books, question),
            without_ledger=lambda: self._no_cleared_trades(question),
        )
        if uncleared is None or (cleared.next is not None and not newest_first):
            return cleared
        matched = await self._matched_trades(uncleared, question)
        first, second = (matched, cleared) if newest_first else (cleared, matched)
        if first.next is not None:
            return first
        if len(first.items) + len(second.items) <= question.limit:
            return Page(first.items + second.items, second.next)
        return Page(first.items, uncleared.cursor(uncleared.first if newest_first else uncleared.first - 1))

    def _cleared_trades(self, books: SqlBooks, question: Question) -> tuple[Page[TradeRecord], Stretch | None]:
        """Our own segment comes last, so that its uncleared trades are at one end of the list."""
        others = [name for name in books.segments() if name != self._segment]
        segments = [self._segment] if question.participant == queries.EVERYONE else [*others, self._segment]
        wanted = queries.stretches(Days(books).spans(segments, question.date, question.today), question)
        return queries.cleared_trades(books, wanted, question), self._uncleared(wanted, books.cleared(self._segment))

    def _no_cleared_trades(self, question: Question) -> tuple[Page[TradeRecord], Stretch | None]:
        span = Span(0, None if question.date in (None, question.today) else 0)
        return Page([], None), self._uncleared(queries.stretches({self._segment: span}, question), 0)

    def _uncleared(self, wanted: list[Stretch], cleared: int) -> Stretch | None:
        for segment, first, last in wanted:
            if segment == self._segment and last > cleared:
                return Stretch(segment, max(first, cleared + 1), last)
        return None

    async def _matched_trades(self, stretch: Stretch, question: Question) -> Page[TradeRecord]:
        limit = question.limit
        found: deque[tuple[int, Trade]] = deque(maxlen=limit)
        async for number, fact in self._uncleared_facts(stretch.first, question.participant.encode()):
            if number > stretch.last or (len(found) == limit and not question.newest_first):
                break
            if isinstance(fact, Trade) and question.wants(fact):
                found.append((number, fact))
        if question.newest_first:
            found.reverse()
        records = [TradeRecord(trade, "matched", stretch.segment) for _, trade in found]
        if len(found) < limit:
            return Page(records, None)
        last_number, _ = found[-1]
        return Page(records, stretch.cursor(last_number))

    async def _uncleared_facts(self, first: int, mentioning: bytes) -> AsyncIterator[tuple[int, Fact]]:
        if self._history.durable_next(FACTS) - first > MAX_UNCLEARED:
            raise Refusal("closed", f"Clearing is more than {MAX_UNCLEARED:,} facts behind")
        async for number, record in journalled_facts(self._history, first):
            if mentioning in record:
                yield number, decode_fact(record)
