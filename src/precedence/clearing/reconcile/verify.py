"""Reconciles the ledger with the journal: every row is worked out again from the facts, and compared."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from itertools import chain, islice
from operator import itemgetter
from typing import Any, Final, NamedTuple

from sqlalchemy import Select, Table, func, select

from precedence.clearing.ledger.amendments import Amendments, NumberedTrade
from precedence.clearing.ledger.books import SqlBooks
from precedence.clearing.ledger.candles import Chart, stored_among
from precedence.clearing.ledger.database import ROW_ERRORS
from precedence.clearing.ledger.rows import StoredBalance, StoredFact, StoredPosting
from precedence.clearing.ledger.schema import balances, candles, facts, pages, postings
from precedence.clearing.posting import mismatch
from precedence.clearing.posting.engine import PostingEngine
from precedence.clearing.posting.journals import RUN_FACTS
from precedence.clearing.posting.rows import RUNNING, Entries, page_of
from precedence.clearing.reconcile import differences
from precedence.clearing.reconcile.checkpoint import BooksAtCheckpoint, Checkpoint
from precedence.clearing.reconcile.engine_state import EngineState, engine_breaks
from precedence.clearing.reconcile.read_ahead import ReadAhead
from precedence.exchange.messages.clearing_events import Break, BreakResolved, DayClosed

MAX_LISTED: Final = 1000
# Candles are compared after so many trades. They are drawn as soon as there are a few for each, while those are cached.
_TRADES_AT_ONCE: Final = 50_000
_TRADES_PER_CANDLE: Final = 16


@dataclass
class Findings:
    facts: int = 0
    trades: int = 0
    postings: int = 0
    # Facts whose journal files are gone. Their postings were checked against the ledger's own copies.
    unjournalled: int = 0
    # Facts that an earlier check found sound, and that were not looked at again.
    skipped: int = 0
    breaks: list[str] = field(default_factory=list)
    unlisted: int = 0
    # Of each segment in which nothing was wrong.
    checkpoints: dict[str, Checkpoint] = field(default_factory=dict)

    @property
    def count(self) -> int:
        return len(self.breaks) + self.unlisted

    def add(self, segment: str, text: str) -> None:
        if len(self.breaks) < MAX_LISTED:
            self.breaks.append(f"Segment {segment}: {text}" if segment else text)
        else:
            self.unlisted += 1


def reconcile(
    books: SqlBooks,
    journals: Mapping[str, Iterable[tuple[int, bytes]]],
    whole: bool = True,
    engines: Mapping[str, EngineState] | None = None,
    starts: Mapping[str, Checkpoint] | None = None,
) -> Findings:
    """Takes each segment's numbered facts, from the first or from just after its checkpoint in `starts`.

    A journal whose facts have all been archived and taken away gives its next number, with an empty record.
    """
    findings = Findings()
    for segment in sorted(books.segments().keys() - journals.keys()) if whole else ():
        findings.add(segment, "The ledger has facts of this segment, but the settings name no journal for it")
    for segment, records in journals.items():
        try:
            check = _SegmentCheck(books, segment, findings, (starts or {}).get(segment, Checkpoint()))
            check.run(iter(records), (engines or {}).get(segment))
        except ROW_ERRORS as error:
            findings.add(segment, f"Damaged: a row of the ledger is needed, and cannot be used: {error!r}")
    return findings


class _Pages(NamedTuple):
    """What is compared of a participant's pages, which are too many to keep."""

    number: int
    total: int
    last: int


class _SegmentCheck:
    def __init__(self, books: SqlBooks, segment: str, findings: Findings, start: Checkpoint) -> None:
        self._books = books
        self._segment = segment
        self._findings = findings
        self._start = start.fact
        self._cleared = books.cleared(segment)
        self._posting_engine = PostingEngine(segment, BooksAtCheckpoint(books, start), start.fact)
        self._days: set[int] = set()
        self._open_breaks: dict[int, Break] = {}
        # The checkpoint's own page has entries from before it.
        self._first_page = page_of(start.fact) + 1
        self._pages: dict[str, _Pages] = {}
        self._candles = _CandleCheck(books, segment, start.fact) if books.keeps_candles() else None

    def run(self, numbered: Iterator[tuple[int, bytes]], engine: EngineState | None) -> None:
        breaks_before = self._findings.count
        self._findings.skipped += self._start
        records = self._from_the_start(numbered)
        if not self._check_cleared(islice(records, self._cleared - self._start)):
            return
        running = [StoredBalance(*row) for row in self._posting_engine.running_balances()]
        self._check_balances(RUNNING, running)
        self._check_pages({row.account for row in running})
        self._check_strays()
        self._report(*(self._candles.finish() if self._candles else ()))
        for fact in self._open_breaks.values():
            self._report(f"Open break {fact.id}: {fact.participant} in {fact.symbol}: {fact.text}")
        if engine is not None:
            # A running engine is ahead of the ledger, so the rest of its facts are posted here, in memory.
            self._posting_engine.enter(list(islice(records, engine.fact - self._cleared)), self._books)
            self._report(*engine_breaks(engine.registry, self._posting_engine))
        if self._findings.count == breaks_before:
            last = self._books.record(self._segment, self._cleared)
            self._findings.checkpoints[self._segment] = Checkpoint(self._cleared, last, running)

    def _report(self, *texts: str) -> None:
        for text in texts:
            self._findings.add(self._segment, text)

    def _from_the_start(self, numbered: Iterator[tuple[int, bytes]]) -> Iterator[bytes]:
        oldest, first = next(numbered, (1, b""))
        return chain(self._stored_before(oldest), [first] if first else [], map(itemgetter(1), numbered))

    def _stored_before(self, oldest: int) -> Iterator[bytes]:
        for first in range(self._start + 1, oldest, RUN_FACTS):
            rows = self._books.rows(self._stored(facts, first, min(first + RUN_FACTS, oldest) - 1))
            self._findings.unjournalled += len(rows)
            yield from (StoredFact(*row).record for row in rows)

    def _stored(self, table: Table, first: int, last: int) -> Select[*tuple[Any, ...]]:
        query = select(table).where(table.c.segment == self._segment, table.c.fact.between(first, last))
        return query.order_by(*table.primary_key)

    def _check_cleared(self, records: Iterator[bytes]) -> bool:
        """False if the ledger is not this journal's, so that the rest is not worth comparing."""
        with closing(ReadAhead(self._books.connection, self._segment, self._start + 1, self._cleared)) as ahead:
            while run := list(islice(records, RUN_FACTS)):
                entries = self._posting_engine.enter(run, self._books)
                if not ahead.vouches_for(entries):
                    if not self._check_facts(entries):
                        return False
                    self._check_postings(entries)
                self._note(entries)
        if self._posting_engine.cleared < self._cleared:
            self._report(mismatch.ahead(self._cleared, self._posting_engine.cleared))
        return self._posting_engine.cleared == self._cleared

    def _check_facts(self, entries: Entries) -> bool:
        rows = self._books.rows(self._stored(facts, entries.first, self._posting_engine.cleared))
        if rows == entries.facts:
            return True
        expected = [StoredFact(*row) for row in entries.facts]
        stored = {row.fact: row for row in map(StoredFact._make, rows)}
        parted_at = differences.parting(expected, stored)
        self._report(*([mismatch.foreign(parted_at)] if parted_at else differences.of_facts(expected, stored)))
        return parted_at is None

    def _check_postings(self, entries: Entries) -> None:
        rows = self._books.rows(self._stored(postings, entries.first, self._posting_engine.cleared))
        if rows != entries.postings:
            expected, stored = ([StoredPosting(*row) for row in each] for each in (entries.postings, rows))
            causes = {row.fact: row for row in map(StoredFact._make, entries.facts)}
            self._report(*differences.of_postings(expected, stored, causes))

    def _note(self, entries: Entries) -> None:
        for number, fact in entries.others:
            if isinstance(fact, DayClosed):
                self._days.add(number)
                self._check_balances(number, [r for r in map(StoredBalance._make, entries.balances) if r.day == number])
            elif isinstance(fact, Break):
                self._open_breaks[fact.id] = fact
            elif isinstance(fact, BreakResolved):
                self._open_breaks.pop(fact.id, None)
        for _, name, page in entries.pages:
            seen = self._pages.get(name) or _Pages(0, 0, self._first_page - 1)
            if page > seen.last:
                self._pages[name] = _Pages(seen.number + 1, seen.total + page, page)
        if self._candles:
            self._candles.note(entries)
        self._findings.facts += len(entries.facts)
        self._findings.trades += len(entries.trades)
        self._findings.postings += len(entries.postings)

    def _check_balances(self, day: int, expected: Iterable[StoredBalance]) -> None:
        rows = self._books.rows(select(balances).where(balances.c.segment == self._segment, balances.c.day == day))
        self._report(*differences.of_balances(day, expected, map(StoredBalance._make, rows)))

    def _check_pages(self, accounts: set[str]) -> None:
        summary = (func.count(), func.sum(pages.c.page), func.max(pages.c.page))
        query = select(pages.c.account, *summary).where(pages.c.segment == self._segment)
        if self._start:
            query = query.where(pages.c.account.in_(accounts), pages.c.page >= self._first_page)
        found = {name: _Pages(*figures) for name, *figures in self._books.rows(query.group_by(pages.c.account))}
        for name in sorted(found.keys() | self._pages.keys()):
            if found.get(name) != self._pages.get(name):
                self._report(f"Wrong index: `pages` does not lead to exactly the postings of {name}")

    def _check_strays(self) -> None:
        for table in (facts, postings):
            for outside in (table.c.fact < 1, table.c.fact > self._cleared):
                query = select(table.c.fact).where(table.c.segment == self._segment, outside).distinct()
                for (number,) in self._books.rows(query.limit(MAX_LISTED)):
                    self._report(f"Unexpected {table.name} at fact {number}: the ledger is cleared to {self._cleared}")
        unchecked = balances.c.day > self._start if self._start else balances.c.day != RUNNING
        days = self._books.rows(select(balances.c.day).where(balances.c.segment == self._segment, unchecked).distinct())
        for day in sorted({day for (day,) in days} - self._days):
            self._report(f"Unexpected balances at fact {day}, which is not an end of day")


class _CandleCheck:
    """Draws them again in one pass, knowing each amendment in advance, but for those begun before a checkpoint."""

    def __init__(self, books: SqlBooks, segment: str, start: int) -> None:
        self._books = books
        self._segment = segment
        self._start = start
        self._amendments = Amendments(books.connection)
        self._chart = Chart()
        self._agreed = self._uncompared = 0
        self._undrawn: list[NumberedTrade] = []

    def note(self, entries: Entries) -> None:
        self._undrawn += self._amendments.standing(entries.trades)
        self._uncompared += len(entries.trades)
        if self._uncompared >= _TRADES_AT_ONCE:
            self._compare()
        elif len(self._undrawn) >= _TRADES_PER_CANDLE * len(self._chart):
            self._draw()

    def finish(self) -> list[str]:
        self._compare()
        texts = [differences.of_candle(row) for row in self._chart.values()]
        if not texts and not self._start:
            [(count,)] = self._books.rows(select(func.count()).where(candles.c.segment == self._segment))
            if count != self._agreed:
                return [f"Unexpected candles: the ledger has {count}, not {self._agreed}"]
        return texts

    def _draw(self) -> None:
        self._chart.add_trades(self._segment, self._undrawn)
        self._undrawn.clear()

    def _compare(self) -> None:
        """A candle that agrees has had its last trade. The others stay, to be drawn further."""
        self._draw()
        self._uncompared = 0
        for stored in list(stored_among(self._books.connection, self._segment, self._chart)):
            if stored == self._chart[stored.key] or 0 < stored.first_fact <= self._start:
                del self._chart[stored.key]
                self._agreed += 1
