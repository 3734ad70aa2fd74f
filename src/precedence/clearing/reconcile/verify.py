"""Reconciles the ledger with the journal: every row is worked out again from the facts, and compared."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Final

import msgspec
from sqlalchemy import Table, func, select

from precedence.clearing.ledger.books import SqlBooks
from precedence.clearing.ledger.schema import balances, facts, pages, postings
from precedence.clearing.posting import mismatch
from precedence.clearing.posting.engine import PostingEngine
from precedence.clearing.posting.journals import RUN_FACTS
from precedence.clearing.posting.rows import RUNNING, BalanceRow, Entries, FactRow
from precedence.exchange.messages.clearing_events import Break, BreakResolved, decode_fact

MAX_LISTED: Final = 1000


@dataclass
class Findings:
    facts: int = 0
    trades: int = 0
    postings: int = 0
    # Facts whose journal files are gone. Their postings were checked against the ledger's own copies.
    unjournalled: int = 0
    breaks: list[str] = field(default_factory=list)
    unlisted: int = 0

    def add(self, segment: str, text: str) -> None:
        if len(self.breaks) < MAX_LISTED:
            self.breaks.append(f"Segment {segment}: {text}" if segment else text)
        else:
            self.unlisted += 1


def reconcile(books: SqlBooks, journals: dict[str, Iterable[tuple[int, bytes]]], whole: bool = True) -> Findings:
    """Takes each segment's numbered facts, and leaves alone those beyond the ledger's position.

    A journal whose facts have all been archived and taken away gives its next number, with an empty record.
    """
    findings = Findings()
    for segment in sorted(books.segments().keys() - journals.keys()) if whole else ():
        findings.add(segment, "The ledger has facts of this segment, but the settings name no journal for it")
    for segment, records in journals.items():
        try:
            _Audit(books, segment, findings).run(iter(records))
        except (msgspec.DecodeError, LookupError) as error:
            findings.add(segment, f"Damaged: the ledger's copy of a fact is needed, and cannot be used: {error!r}")
    return findings


class _Audit:
    def __init__(self, books: SqlBooks, segment: str, findings: Findings) -> None:
        self._books = books
        self._segment = segment
        self._findings = findings
        self._cleared = books.cleared(segment)
        self._posting_engine = PostingEngine(segment, books, 0)
        self._days = {RUNNING}
        self._open_breaks: dict[int, Break] = {}
        # For each participant, the count and the sum of its pages.
        self._pages: defaultdict[str, tuple[int, int]] = defaultdict(lambda: (0, 0))

    def run(self, numbered: Iterator[tuple[int, bytes]]) -> None:
        records = islice(self._from_the_first(numbered), self._cleared)
        while run := list(islice(records, RUN_FACTS)):
            if not self._check(self._posting_engine.enter(run, self._books)):
                return
        if self._posting_engine.cleared < self._cleared:
            self._report(mismatch.ahead(self._cleared, self._posting_engine.cleared))
            return
        self._check_balances(RUNNING, self._posting_engine.running_balances())
        self._check_pages()
        self._check_strays()
        for fact in self._open_breaks.values():
            self._report(f"Open break {fact.id}: {fact.participant} in {fact.symbol}: {fact.text}")

    def _report(self, text: str) -> None:
        self._findings.add(self._segment, text)

    def _from_the_first(self, numbered: Iterator[tuple[int, bytes]]) -> Iterator[bytes]:
        oldest, record = next(numbered, (1, b""))
        for first in range(1, oldest, RUN_FACTS):
            rows = self._stored(facts, first, min(first + RUN_FACTS, oldest) - 1)
            self._findings.unjournalled += len(rows)
            yield from (row[-1] for row in rows)
        if record:
            yield record
            yield from (record for _, record in numbered)

    def _stored(self, table: Table, first: int, last: int) -> list[Any]:
        query = select(table).where(table.c.segment == self._segment, table.c.fact.between(first, last))
        return self._books.rows(query.order_by(*table.primary_key))

    def _check(self, entries: Entries) -> bool:
        """False if the rest is not worth comparing."""
        first, last = entries.first, self._posting_engine.cleared
        if (stored := self._stored(facts, first, last)) != entries.facts and not self._compare_facts(
            entries.facts, stored
        ):
            return False
        if (stored := self._stored(postings, first, last)) != entries.postings:
            self._compare_postings(entries, stored)
        others = [row for row in entries.facts if row[2] != "trade"]
        for _, number, kind, _, _, record in others:
            self._note_other(entries, number, kind, record)
        for _, name, page in entries.pages:
            count, total = self._pages[name]
            self._pages[name] = count + 1, total + page
        self._findings.facts += len(entries.facts)
        self._findings.trades += len(entries.facts) - len(others)
        self._findings.postings += len(entries.postings)
        return True

    def _note_other(self, entries: Entries, number: int, kind: str, record: bytes) -> None:
        if kind == "end_of_day":
            self._days.add(number)
            self._check_balances(number, [row for row in entries.balances if row[1] == number])
        elif isinstance(fact := decode_fact(record), Break):
            self._open_breaks[fact.id] = fact
        elif isinstance(fact, BreakResolved):
            self._open_breaks.pop(fact.id, None)

    def _compare_facts(self, expected: list[FactRow], stored: list[FactRow]) -> bool:
        by_number = {row[1]: row for row in stored}
        wrong = [row for row in expected if by_number.get(row[1]) != row]
        # Two journals that have parted never agree again, and their facts differ in time too.
        parted = [row for row in wrong if row[1] in by_number and by_number[row[1]][4:] != row[4:]]
        if parted and parted[-1] is expected[-1] and by_number[expected[-1][1]][4] != expected[-1][4]:
            self._report(mismatch.foreign(parted[0][1]))
            return False
        for row in wrong:
            self._report(f"{'Altered' if row[1] in by_number else 'Missing'} fact: {_cause(row)}")
        return True

    def _compare_postings(self, entries: Entries, stored: list[Any]) -> None:
        # A posting's line gives only its order, and a copy has to differ in it.
        expected, found = (Counter((row[1], *row[3:]) for row in rows) for rows in (entries.postings, stored))
        extra: defaultdict[int, list[Any]] = defaultdict(list)
        for row in (found - expected).elements():
            extra[row[0]].append(row)
        reported = len(self._findings.breaks) + self._findings.unlisted
        for row in (expected - found).elements():
            cause = _cause(entries.facts[row[0] - entries.first])
            if strangers := [other for other in extra[row[0]] if other not in expected]:
                likest = max(strangers, key=lambda other: sum(map(lambda a, b: a == b, other, row)))
                extra[row[0]].remove(likest)
                self._report(f"Altered posting of {cause}: the ledger has {_posting(likest)}, not {_posting(row)}")
            else:
                self._report(f"Missing posting of {cause}: {_posting(row)}")
        for number, rows in extra.items():
            for row in rows:
                what = "Doubled" if row in expected else "Unexpected"
                self._report(f"{what} posting of {_cause(entries.facts[number - entries.first])}: {_posting(row)}")
        if reported == len(self._findings.breaks) + self._findings.unlisted:
            number = min(row[1] for row in set(stored) ^ set(entries.postings))
            self._report(f"Altered order of the postings of {_cause(entries.facts[number - entries.first])}")

    def _check_balances(self, day: int, expected: Sequence[BalanceRow]) -> None:
        stored = self._books.rows(select(balances).where(balances.c.segment == self._segment, balances.c.day == day))
        due, found = ({row[2:5]: row[5] for row in rows} for rows in (expected, stored))
        when = "now" if day == RUNNING else f"at the end of day in fact {day}"
        for key in sorted(due.keys() | found.keys()):
            if due.get(key) != found.get(key):
                what, has = " ".join(key).rstrip(), found.get(key, "nothing")
                self._report(f"Wrong balance of {what} {when}: the ledger has {has}, not {due.get(key, 'nothing')}")

    def _check_pages(self) -> None:
        query = select(pages.c.account, func.count(), func.sum(pages.c.page)).where(pages.c.segment == self._segment)
        found = {name: (count, total) for name, count, total in self._books.rows(query.group_by(pages.c.account))}
        for name in sorted(found.keys() | self._pages.keys()):
            if found.get(name) != self._pages.get(name):
                self._report(f"Wrong index: `pages` does not lead to exactly the postings of {name}")

    def _check_strays(self) -> None:
        for table in (facts, postings):
            for outside in (table.c.fact < 1, table.c.fact > self._cleared):
                query = select(table.c.fact).where(table.c.segment == self._segment, outside).distinct()
                for (number,) in self._books.rows(query.limit(MAX_LISTED)):
                    self._report(f"Unexpected {table.name} at fact {number}: the ledger is cleared to {self._cleared}")
        days = self._books.rows(select(balances.c.day).where(balances.c.segment == self._segment).distinct())
        for day in sorted({day for (day,) in days} - self._days):
            self._report(f"Unexpected balances at fact {day}, which is not an end of day")


def _cause(row: FactRow) -> str:
    _, number, kind, fact_id, _, _ = row
    return f"{kind.replace('_', ' ')}{f' {fact_id}' if fact_id else ''} (fact {number})"


def _posting(row: tuple[Any, ...]) -> str:
    _, kind, payer, payee, amount, symbol, quantity, rate = row
    basis = f"{quantity} {symbol} at {rate}" if quantity else symbol
    return f"{kind} {amount} from {payer} to {payee}" + (f" for {basis}" if basis else "")
