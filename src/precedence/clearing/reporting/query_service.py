"""Answers the gateways' questions, from the ledger and from the end of the journal that is not in it yet."""

import asyncio
import datetime
from collections import deque
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Final, TypeVar

from precedence.clearing.ledger.books import SqlBooks
from precedence.clearing.ledger.database import Database, NoLedger
from precedence.clearing.posting.journals import numbered_records
from precedence.clearing.reporting import queries
from precedence.clearing.reporting.days import Days, Span, today_in
from precedence.clearing.reporting.queries import Question, Stretch
from precedence.clearing.reporting.statements import read_statements
from precedence.exchange.base.errors import Refusal, UserError
from precedence.exchange.journal.channels import FACTS
from precedence.exchange.journal.history import History
from precedence.exchange.messages.clearing_events import Break, Trade, decode_fact
from precedence.exchange.messages.clearing_queries import MAX_PAGE, ExplainedPosting, Lag, Page, Statement, TradeRecord

T = TypeVar("T")

MAX_WAITING: Final = 256
# The most facts that one question may look through in the journal.
MAX_UNCLEARED: Final = 250_000


class QueryService:
    """A BackOffice. The ledger is read on one thread, so that questions wait for each other and orders do not."""

    def __init__(self, ledger_url: str, time_zone: str, segment: str, history: History, lag: Callable[[], Lag]) -> None:
        self.lag = lag
        self._database = Database(ledger_url, writable=False)
        self._time_zone = time_zone
        self._segment = segment
        self._history = history
        self._thread = ThreadPoolExecutor(1, "back-office")
        self._waiting = 0

    async def trades(
        self,
        participant: str,
        *,
        date: datetime.date | None = None,
        newest_first: bool = False,
        after: str = "",
        limit: int = MAX_PAGE,
    ) -> Page[TradeRecord]:
        question = Question(participant, date, today_in(self._time_zone), newest_first, after, limit)
        cleared, uncleared = await self._ask(
            lambda books: self._cleared_trades(books, question),
            without_ledger=lambda: self._no_cleared_trades(question),
        )
        if uncleared is None or (cleared.next is not None and not newest_first):
            return cleared
        matched = await self._matched_trades(uncleared, question)
        first, second = (matched, cleared) if newest_first else (cleared, matched)
        if first.next is not None or not second.items:
            return Page(first.items, first.next or second.next)
        if len(first.items) + len(second.items) <= limit:
            return Page(first.items + second.items, second.next)
        return Page(first.items, uncleared.cursor(uncleared.first if newest_first else uncleared.first - 1))

    async def find_trade(self, trade_id: int) -> TradeRecord | None:
        if not 0 < trade_id < 2**63:
            return None
        found, cleared = await self._ask(
            lambda books: (queries.find_trade(books, trade_id), books.cleared(self._segment)),
            without_ledger=lambda: (None, 0),
        )
        if found is None:
            async for _, trade in self._journalled_trades(cleared + 1, b""):
                if trade.id == trade_id:
                    return TradeRecord(trade, "matched", self._segment)
        return found

    async def statement(self, participant: str, date: datetime.date | None = None) -> Statement:
        today = today_in(self._time_zone)
        return await self._ask(
            lambda books: read_statements(books, date, today, participant).get(participant, Statement()),
            without_ledger=Statement,
        )

    async def postings(
        self,
        participant: str,
        *,
        date: datetime.date | None = None,
        newest_first: bool = False,
        after: str = "",
        limit: int = MAX_PAGE,
    ) -> Page[ExplainedPosting]:
        question = Question(participant, date, today_in(self._time_zone), newest_first, after, limit)
        return await self._ask(
            lambda books: queries.explained_postings(books, question), without_ledger=lambda: Page([], None)
        )

    async def open_breaks(self) -> list[Break]:
        return await self._ask(queries.open_breaks, without_ledger=list)

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)
        self._database.close()

    async def _ask(self, read: Callable[[SqlBooks], T], without_ledger: Callable[[], T]) -> T:
        """A new venue opens before clearing has made its ledger. Until then it answers as an empty one would."""

        def answer() -> T:
            with self._database.transaction() as connection:
                return read(SqlBooks(connection))

        if self._waiting >= MAX_WAITING:
            raise Refusal("limit", f"{MAX_WAITING} questions are already waiting for the ledger")
        self._waiting += 1
        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, answer)
        except NoLedger:
            return without_ledger()
        except UserError:
            # The error says where the ledger is, which is no business of a participant's.
            raise Refusal("closed", "The ledger cannot be read at the moment") from None
        finally:
            self._waiting -= 1

    def _cleared_trades(self, books: SqlBooks, question: Question) -> tuple[Page[TradeRecord], Stretch | None]:
        """Our own segment comes last, so that its uncleared trades are at one end of the list."""
        segments = [*(name for name in books.segments() if name != self._segment), self._segment]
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
        name, limit = question.participant, question.limit
        found: deque[tuple[int, Trade]] = deque(maxlen=limit)
        async for number, trade in self._journalled_trades(stretch.first, name.encode()):
            if number > stretch.last or (len(found) == limit and not question.newest_first):
                break
            if name in (trade.buyer, trade.seller):
                found.append((number, trade))
        if question.newest_first:
            found.reverse()
        records = [TradeRecord(trade, "matched", stretch.segment) for _, trade in found]
        return Page(records, stretch.cursor(found[-1][0]) if len(found) == limit else None)

    async def _journalled_trades(self, first: int, mentioning: bytes) -> AsyncIterator[tuple[int, Trade]]:
        end = self._history.durable_next(FACTS)
        if end - first > MAX_UNCLEARED:
            raise Refusal("closed", f"Clearing is more than {MAX_UNCLEARED:,} facts behind")
        try:
            for block in self._history.read(FACTS, first):
                if block is not None:
                    if block.first >= end:
                        return
                    for number, record in numbered_records([block], first):
                        if mentioning in record and isinstance(trade := decode_fact(record), Trade):
                            yield number, trade
                await asyncio.sleep(0)
        except (UserError, OSError):
            raise Refusal("closed", "The journal cannot be read back at the moment") from None
