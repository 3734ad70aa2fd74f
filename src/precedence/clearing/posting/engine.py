"""Turns one segment's facts, in order, into the ledger's rows."""

from bisect import bisect
from collections.abc import Sequence
from operator import itemgetter
from typing import Final, TypeVar, final

from precedence.clearing.money.amounts import exactly, text
from precedence.clearing.money.balances import Balances, apply
from precedence.clearing.money.day import close_day
from precedence.clearing.money.fees import FeeSchedule
from precedence.clearing.money.postings import HOUSE_ACCOUNTS, Posting, reversal
from precedence.clearing.posting.rows import (
    FACT_KINDS,
    FACTS_PER_PAGE,
    RUNNING,
    BalanceRow,
    Books,
    Entries,
    id_of,
    page_of,
)
from precedence.exchange.messages.clearing_events import (
    Bust,
    DayClosed,
    Fact,
    Listed,
    Swap,
    Trade,
    WorkupEnded,
    decode_fact,
)

F = TypeVar("F", Trade, WorkupEnded)

_PAYER: Final = itemgetter(4)
_PAYEE: Final = itemgetter(5)


@final
class PostingEngine:
    """Its memory runs ahead of the ledger: if what it entered is not stored, a new clerk must take over."""

    def __init__(self, segment: str, books: Books, cleared: int) -> None:
        """Takes up after fact `cleared`, which is either 0 or the ledger's last."""
        self.cleared = cleared
        self._segment = segment
        self._balances: Balances = {}
        self._opening: Balances = {}
        self._fee_schedules: dict[str, FeeSchedule] = {}
        self._listings: dict[str, list[tuple[int, FeeSchedule]]] = {}
        self._busted: set[int] = set()
        self._entries = Entries(segment, cleared + 1)
        self._unapplied: list[Posting] = []
        self._touched: set[tuple[str, str, str]] = set()
        if cleared:
            self._recall(books)

    def enter(self, records: Sequence[bytes], books: Books) -> Entries:
        """Takes the facts that follow the last one entered. Only a bust needs to look anything up."""
        entries = self._entries = Entries(self._segment, self.cleared + 1)
        with exactly():
            for start in range(-(self.cleared % FACTS_PER_PAGE), len(records), FACTS_PER_PAGE):
                self._enter_page(records[max(start, 0) : start + FACTS_PER_PAGE], books)
            self._apply()
        for name, kind, symbol in self._touched:
            entries.balances.append(
                (self._segment, RUNNING, name, kind, symbol, text(self._balances[name][kind, symbol]))
            )
        self._touched.clear()
        return entries

    def running_balances(self) -> list[BalanceRow]:
        return self._rows(RUNNING)

    def _recall(self, books: Books) -> None:
        segment = self._segment
        self._balances = books.balances(segment, RUNNING)
        if days := books.find(segment, DayClosed):
            self._opening = books.balances(segment, days[-1][0])
        self._busted = {id_of(bust) for _, bust in books.find(segment, Bust)}
        for number, listed in books.find(segment, Listed):
            self._enter_other(number, listed, books)

    def _enter_page(self, records: Sequence[bytes], books: Books) -> None:
        segment, number, unapplied = self._segment, self.cleared, self._unapplied
        facts, rows = self._entries.facts, self._entries.postings
        first_row = len(rows)
        for record in records:
            number += 1
            fact = decode_fact(record)
            if type(fact) is Trade:
                postings = self._fee_schedules[fact.symbol].trade(fact)
                facts.append((segment, number, "trade", fact.id, fact.time_ns, record))
            else:
                postings = self._enter_other(number, fact, books)
                facts.append((segment, number, FACT_KINDS[type(fact)], id_of(fact), fact.time_ns, record))
            unapplied += postings
            for line, (kind, payer, payee, amount, symbol, quantity, rate) in enumerate(postings):
                rows.append((segment, number, line, kind, payer, payee, amount, symbol, quantity, rate))
            if type(fact) is DayClosed:
                self._open_next_day(number)
        self.cleared = number
        names = {*map(_PAYER, rows[first_row:]), *map(_PAYEE, rows[first_row:])} - HOUSE_ACCOUNTS
        self._entries.pages += [(segment, name, page_of(number)) for name in names]

    def _enter_other(self, number: int, fact: Fact, books: Books) -> list[Posting]:
        match fact:
            case Listed(instrument=instrument):
                fee_schedule = self._fee_schedules[instrument.symbol] = FeeSchedule(instrument)
                self._listings.setdefault(instrument.symbol, []).append((number, fee_schedule))
            case WorkupEnded():
                return self._fee_schedules[fact.symbol].workup(fact, self._busted)
            case Swap():
                return self._fee_schedules[fact.symbol].swap(fact)
            case Bust():
                return self._bust(number, fact.trade.id, books)
            case DayClosed():
                self._apply()
                return close_day(self._opening, self._balances, fact.settlement_prices, self._fee_schedules)
        return []

    def _bust(self, number: int, trade_id: int, books: Books) -> list[Posting]:
        """Reverses at the rates that were charged, and restates whatever that changes in an ended workup."""
        if trade_id in self._busted or (found := self._look_back(books, number, Trade, trade_id)) is None:
            return []
        trade, fee_schedule = found
        postings = [reversal(posting) for posting in fee_schedule.trade(trade)]
        if trade.workup and (ended := self._look_back(books, number, WorkupEnded, trade.workup)):
            workup, fee_schedule = ended
            restated = fee_schedule.workup(workup, self._busted | {trade_id})
            for posting in fee_schedule.workup(workup, self._busted):
                if posting in restated:
                    restated.remove(posting)
                else:
                    postings.append(reversal(posting))
            postings += restated
        self._busted.add(trade_id)
        return postings

    def _look_back(self, books: Books, before: int, kind: type[F], fact_id: int) -> tuple[F, FeeSchedule] | None:
        """An earlier fact, stored or not yet, and the tariff that was in force at it."""
        key = (FACT_KINDS[kind], fact_id)
        unstored = [(row[1], decode_fact(row[5])) for row in self._entries.facts if row[2:4] == key]
        for number, fact in unstored or books.find(self._segment, kind, fact_id):
            if number < before and isinstance(fact, kind):
                listings = self._listings[fact.symbol]
                return fact, listings[bisect(listings, number, key=lambda listing: listing[0]) - 1][1]
        return None

    def _open_next_day(self, number: int) -> None:
        self._apply()
        self._opening = {name: dict(account) for name, account in self._balances.items()}
        self._entries.balances += self._rows(number)

    def _apply(self) -> None:
        self._touched |= apply(self._balances, self._unapplied)
        self._unapplied.clear()

    def _rows(self, day: int) -> list[BalanceRow]:
        return [
            (self._segment, day, name, kind, symbol, text(amount))
            for name, account in self._balances.items()
            for (kind, symbol), amount in account.items()
        ]
