"""Turns one segment's facts, in order, into the ledger's rows."""

from collections.abc import Sequence
from typing import final

from precedence.clearing.money import day
from precedence.clearing.money.balances import Balances, apply
from precedence.clearing.posting.rows import (
    FACT_KINDS,
    FACTS_PER_PAGE,
    RUNNING,
    BalanceRow,
    Books,
    Entries,
    F,
    id_of,
    page_of,
)
from precedence.exchange.messages.clearing_events import DayClosed, Fact, Swap, Trade, decode_fact
from precedence.exchange.messages.funds_facts import Expired, Marked, SettlementCorrected
from precedence.exchange.money.amounts import exactly, text
from precedence.exchange.money.charges import Charges
from precedence.exchange.money.postings import HOUSE_ACCOUNTS, PlainPosting, Posting


@final
class _Past:
    """The facts that the ledger has before a run, and those of the run so far."""

    def __init__(self, books: Books, entries: Entries) -> None:
        self._books = books
        self._entries = entries

    def find(self, kind: type[F], fact_id: int | None = None) -> list[tuple[int, F]]:
        entries = self._entries
        stored = [(at, fact) for at, fact in self._books.find(entries.segment, kind, fact_id) if at < entries.first]
        unstored = [
            (number, decode_fact(record))
            for _, number, its_kind, its_id, _, record in entries.facts
            if its_kind == FACT_KINDS[kind] and fact_id in (None, its_id)
        ]
        return stored + [(number, fact) for number, fact in unstored if isinstance(fact, kind)]

    def number_of(self, fact: Trade | Swap) -> int | None:
        return next((number for number, _ in self.find(type(fact), fact.id)), None)


@final
class PostingEngine:
    """Its memory runs ahead of the ledger: if what it entered is not stored, a new one must take over."""

    def __init__(self, segment: str, books: Books, cleared: int) -> None:
        """Takes up after fact `cleared`, which is either 0 or the ledger's last."""
        self.cleared = cleared
        # Now, and at the last close. They are for others to read, not to change.
        self.balances: Balances = {}
        self.opening: Balances = {}
        self._segment = segment
        self._charges = Charges()
        self._unapplied: list[PlainPosting] = []
        self._touched: set[tuple[str, str, str]] = set()
        if cleared:
            self._recall(books)

    def enter(self, records: Sequence[bytes], books: Books) -> Entries:
        """Takes the facts that follow the last one entered. Only a bust or correction needs to look anything up."""
        entries = Entries(self._segment, self.cleared + 1)
        past = _Past(books, entries)
        with exactly():
            for start in range(-(self.cleared % FACTS_PER_PAGE), len(records), FACTS_PER_PAGE):
                self._enter_page(records[max(start, 0) : start + FACTS_PER_PAGE], entries, past)
            self._apply()
        for name, kind, symbol in self._touched:
            amount = text(self.balances[name][kind, symbol])
            entries.balances.append((self._segment, RUNNING, name, kind, symbol, amount))
        self._touched.clear()
        return entries

    def running_balances(self) -> list[BalanceRow]:
        return self._rows(RUNNING)

    def _recall(self, books: Books) -> None:
        past = _Past(books, Entries(self._segment, self.cleared + 1))
        self.balances = books.balances(self._segment, RUNNING)
        if closes := [number for number, _ in past.find(DayClosed)]:
            self.opening = books.balances(self._segment, closes[-1])
        self._charges.recall(past)

    def _enter_page(self, records: Sequence[bytes], entries: Entries, past: _Past) -> None:
        segment, number, unapplied = self._segment, self.cleared, self._unapplied
        facts, trades, rows = entries.facts, entries.trades, entries.postings
        names: set[str] = set()
        for record in records:
            number += 1
            fact = decode_fact(record)
            if type(fact) is Trade:
                postings = self._charges.trade(fact)
                facts.append((segment, number, "trade", fact.id, fact.time_ns, record))
                trades.append((number, fact))
            else:
                postings = [*self._charges.post(number, fact, past), *self._settle(fact)]
                facts.append((segment, number, FACT_KINDS[type(fact)], id_of(fact), fact.time_ns, record))
                entries.others.append((number, fact))
            unapplied += postings
            for line, (kind, payer, payee, amount, symbol, quantity, rate) in enumerate(postings):
                rows.append((segment, number, line, kind, payer, payee, amount, symbol, quantity, rate))
                names.add(payer)
                names.add(payee)
            if type(fact) is DayClosed:
                self._open_next_day(number, entries)
        self.cleared = number
        entries.pages += [(segment, name, page_of(number)) for name in names - HOUSE_ACCOUNTS]

    def _settle(self, fact: Fact) -> list[Posting]:
        """The postings that depend on balances."""
        if not isinstance(fact, DayClosed | Marked | Expired | SettlementCorrected):
            return []
        self._apply()
        schedules = self._charges.schedules
        match fact:
            case DayClosed():
                return day.close_day(self.opening, self.balances, fact.settlement_prices, schedules)
            case Marked():
                return day.mark(self.balances, fact, schedules)
            case Expired():
                return day.expire(self.balances, fact, schedules)
            case SettlementCorrected():
                return day.correct_settlement(self.opening, self.balances, fact, schedules)

    def _open_next_day(self, number: int, entries: Entries) -> None:
        self._apply()
        self.opening = {name: dict(account) for name, account in self.balances.items()}
        entries.balances += self._rows(number)

    def _apply(self) -> None:
        self._touched.update(apply(self.balances, self._unapplied))
        self._unapplied.clear()

    def _rows(self, closed_by: int) -> list[BalanceRow]:
        return [
            (self._segment, closed_by, name, kind, symbol, text(amount))
            for name, account in self.balances.items()
            for (kind, symbol), amount in account.items()
        ]
