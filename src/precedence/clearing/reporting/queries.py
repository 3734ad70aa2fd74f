"""A participant's trades and postings, a page at a time. No call reads more than a fixed number of rows."""

import datetime
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from typing import Final, NamedTuple, TypeVar

from sqlalchemy import select

from precedence.clearing.ledger.amendments import Amendments
from precedence.clearing.ledger.books import SqlBooks
from precedence.clearing.ledger.rows import StoredFact, StoredPosting
from precedence.clearing.ledger.schema import facts, pages, postings
from precedence.clearing.posting.rows import FACT_KINDS, FACTS_PER_PAGE, page_of
from precedence.clearing.reporting.days import Days, Span
from precedence.clearing.reporting.explain import explain
from precedence.exchange.base.codes import BUY, SELL
from precedence.exchange.base.errors import Refusal
from precedence.exchange.messages.clearing_events import Break, BreakResolved, Bust, Listed, Swap, Trade, decode_fact
from precedence.exchange.messages.clearing_queries import MAX_PAGE, ExplainedPosting, Page, TradeRecord
from precedence.exchange.money.postings import VENUE

T = TypeVar("T")

# In place of a participant, for trades.
EVERYONE: Final = ""
_PAGES_PER_CALL: Final = 32
_LAST: Final = 2**62


class Question(NamedTuple):
    participant: str
    date: datetime.date | None
    today: datetime.date
    newest_first: bool = False
    after: str = ""
    limit: int = MAX_PAGE
    # The symbols whose prices an explanation gives in 32nds.
    in_32nds: frozenset[str] = frozenset()
    # For trades: only this instrument's.
    symbol: str = ""

    def wants(self, trade: Trade) -> bool:
        return self.participant in (EVERYONE, trade.buyer, trade.seller) and self.symbol in ("", trade.symbol)


class Damaged(Exception):
    """Rows of the ledger contradict each other."""


class Stretch(NamedTuple):
    """Facts `first` to `last` of a segment."""

    segment: str
    first: int
    last: int

    def cursor(self, number: int) -> str:
        return f"{number}:{self.segment}"


def stretches(spans: dict[str, Span], question: Question) -> list[Stretch]:
    """What is left to look through, in the order asked for."""
    if not 1 <= question.limit <= MAX_PAGE:
        raise Refusal("invalid", f"`limit` is from 1 to {MAX_PAGE}")
    found = [
        Stretch(name, span.after + 1, _LAST if span.through is None else span.through) for name, span in spans.items()
    ]
    if question.newest_first:
        found.reverse()
    if not question.after:
        return found
    digits, colon, segment = question.after.partition(":")
    if not (colon and digits.isascii() and digits.isdigit() and len(digits) < 19 and segment in spans):
        raise Refusal("invalid", "`after` is the `next` of the page before")
    at = [stretch.segment for stretch in found].index(segment)
    _, first, last = found[at]
    first, last = (first, min(last, int(digits) - 1)) if question.newest_first else (max(first, int(digits) + 1), last)
    return [Stretch(segment, first, last), *found[at + 1 :]]


def explained_postings(books: SqlBooks, question: Question) -> Page[ExplainedPosting]:
    def explained(stored: StoredFact, its_postings: list[StoredPosting]) -> Iterator[ExplainedPosting]:
        fact = decode_fact(stored.record)
        if fact.time_ns != stored.time_ns:
            raise Damaged(stored)
        for _, _, _, kind, payer, payee, amount, symbol, quantity, rate in its_postings:
            posting = (kind, payer, payee, amount, symbol, quantity, rate)
            yield from explain(question.participant, fact, posting, question.in_32nds)

    spans = Days(books).spans(books.segments(), question.date, question.today)
    return _page(books, stretches(spans, question), question, False, explained)


def all_explained_postings(books: SqlBooks, question: Question) -> Iterator[list[ExplainedPosting]]:
    after: str | None = ""
    while after is not None:
        page = explained_postings(books, question._replace(after=after))
        yield page.items
        after = page.next


def symbols_in_32nds(books: SqlBooks) -> frozenset[str]:
    """By each one's latest settings."""
    listings = sorted((fact for _, _, fact in books.find_anywhere(Listed)), key=lambda fact: fact.time_ns)
    formats = {fact.instrument.symbol: fact.instrument.price_format for fact in listings}
    return frozenset(symbol for symbol, name in formats.items() if name == "32nds")


def cleared_trades(books: SqlBooks, wanted: list[Stretch], question: Question) -> Page[TradeRecord]:
    days, amendments = Days(books), Amendments(books.connection)

    def recorded(stored: StoredFact, its_postings: list[StoredPosting]) -> Iterator[TradeRecord]:
        trade = amendments.corrected(_checked_trade(stored, its_postings[0]))
        settled_on = days.settled_on(stored.segment, stored.fact)
        yield _record(trade, stored.segment, settled_on, trade.id in amendments.busted)

    return _page(books, wanted, question, True, recorded)


def find_trade(books: SqlBooks, trade_id: int) -> TradeRecord | None:
    """At the price at which it was made, whatever has corrected that, as a bust or a correction needs it."""
    for row in books.rows(select(facts).where(facts.c.kind == FACT_KINDS[Trade], facts.c.id == trade_id)):
        stored = StoredFact(*row)
        of_fact = (postings.c.segment == stored.segment, postings.c.fact == stored.fact, postings.c.line == 0)
        [value] = books.rows(select(postings).where(*of_fact))
        settled_on, busts = Days(books).settled_on(stored.segment, stored.fact), books.find_anywhere(Bust, trade_id)
        return _record(_checked_trade(stored, StoredPosting(*value)), stored.segment, settled_on, bool(busts))
    return None


def find_swap(books: SqlBooks, swap_id: int) -> Swap | None:
    for segment, number, swap in books.find_anywhere(Swap, swap_id):
        rows = books.rows(select(postings).where(postings.c.segment == segment, postings.c.fact == number))
        posted = {(row.payer, row.payee, row.symbol, row.quantity) for row in map(StoredPosting._make, rows)}
        possible = {(swap.buyer, VENUE, swap.symbol, swap.quantity), (VENUE, swap.seller, swap.symbol, swap.quantity)}
        if swap.id != swap_id or not posted <= possible:
            raise Damaged(swap)
        return swap
    return None


def _checked_trade(stored: StoredFact, value: StoredPosting) -> Trade:
    """A database has no checksums, but it has a trade twice: as a record, and as the posting of its value."""
    trade = decode_fact(stored.record)
    if not (
        isinstance(trade, Trade)
        and (trade.id, trade.time_ns) == (stored.id, stored.time_ns)
        and (trade.buyer, trade.seller, trade.symbol) == (value.payer, value.payee, value.symbol)
        and (trade.quantity, trade.price) == (value.quantity, value.rate)
        and trade.maker_side in (BUY, SELL)
        and all(0 <= number < 2**63 for number in (trade.buy_order, trade.sell_order, trade.exec_id))
    ):
        raise Damaged(stored)
    return trade


def open_breaks(books: SqlBooks) -> list[Break]:
    resolved = select(facts.c.id).where(facts.c.kind == FACT_KINDS[BreakResolved])
    query = select(facts.c.record).where(facts.c.kind == FACT_KINDS[Break], facts.c.id.not_in(resolved))
    found = (decode_fact(record) for (record,) in books.rows(query.order_by(facts.c.id).limit(MAX_PAGE)))
    return [fact for fact in found if isinstance(fact, Break)]


def _record(trade: Trade, segment: str, settled_on: datetime.date | None, busted: bool) -> TradeRecord:
    return TradeRecord(trade, "busted" if busted else "settled" if settled_on else "cleared", segment, settled_on)


def _page(
    books: SqlBooks,
    wanted: list[Stretch],
    question: Question,
    trades_only: bool,
    items_of: Callable[[StoredFact, list[StoredPosting]], Iterable[T]],
) -> Page[T]:
    items: list[T] = []
    facts_left, pages_left = question.limit, _PAGES_PER_CALL
    for stretch in wanted:
        for part in _active_parts(books, stretch, question):
            for stored, its_postings in _postings_in(books, part, question, trades_only):
                items += items_of(stored, its_postings)
                facts_left -= 1
                if not facts_left:
                    return Page(items, part.cursor(stored.fact))
            pages_left -= 1
            if not pages_left:
                return Page(items, part.cursor(part.first if question.newest_first else part.last))
    return Page(items, None)


def _active_parts(books: SqlBooks, stretch: Stretch, question: Question) -> Iterator[Stretch]:
    segment, first, last = stretch.segment, stretch.first, min(stretch.last, books.cleared(stretch.segment))
    for page in _active_pages(books, Stretch(segment, first, last), question):
        yield Stretch(segment, max(first, page * FACTS_PER_PAGE + 1), min(last, (page + 1) * FACTS_PER_PAGE))


def _active_pages(books: SqlBooks, stretch: Stretch, question: Question) -> Iterable[int]:
    first, last = page_of(stretch.first), page_of(stretch.last)
    if question.participant == EVERYONE:
        return range(last, first - 1, -1) if question.newest_first else range(first, last + 1)
    query = (
        select(pages.c.page)
        .where(pages.c.segment == stretch.segment, pages.c.account == question.participant)
        .where(pages.c.page.between(first, last))
        .order_by(pages.c.page.desc() if question.newest_first else pages.c.page)
    )
    return [page for (page,) in books.rows(query.limit(_PAGES_PER_CALL))]


def _postings_in(
    books: SqlBooks, part: Stretch, question: Question, trades_only: bool
) -> Iterator[tuple[StoredFact, list[StoredPosting]]]:
    """Each fact with the postings that are asked for. Of a trade alone, that is the first: its value."""
    query = (
        select(facts, postings)
        .join_from(postings, facts, (facts.c.segment == postings.c.segment) & (facts.c.fact == postings.c.fact))
        .where(postings.c.segment == part.segment, postings.c.fact.between(part.first, part.last))
        .where(facts.c.fact.between(part.first, part.last))
        .order_by(postings.c.fact.desc() if question.newest_first else postings.c.fact, postings.c.line)
    )
    if question.participant != EVERYONE:
        query = query.where((postings.c.payer == question.participant) | (postings.c.payee == question.participant))
    if question.symbol:
        query = query.where(postings.c.symbol == question.symbol)
    width = len(facts.columns)
    rows = books.rows(query.where(postings.c.line == 0) if trades_only else query)
    for stored, its_rows in groupby(rows, key=lambda row: StoredFact(*row[:width])):
        if not trades_only or stored.kind == FACT_KINDS[Trade]:
            yield stored, [StoredPosting(*row[width:]) for row in its_rows]
