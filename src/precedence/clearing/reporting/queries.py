"""A participant's trades and postings, a page at a time. No call reads more than a fixed number of rows."""

import datetime
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from typing import Any, Final, NamedTuple, TypeVar

from sqlalchemy import select

from precedence.clearing.ledger.books import SqlBooks
from precedence.clearing.ledger.schema import facts, pages, postings
from precedence.clearing.posting.rows import FACT_KINDS, FACTS_PER_PAGE, page_of
from precedence.clearing.reporting.days import Days, Span
from precedence.clearing.reporting.explain import explain
from precedence.exchange.base.errors import Refusal
from precedence.exchange.messages.clearing_events import Break, BreakResolved, Bust, Listed, Trade, decode_fact
from precedence.exchange.messages.clearing_queries import MAX_PAGE, ExplainedPosting, Page, TradeRecord

T = TypeVar("T")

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
    def explained(_segment: str, _number: int, rows: list[Any]) -> Iterator[ExplainedPosting]:
        fact = decode_fact(rows[0][1])
        for row in rows:
            yield from explain(question.participant, fact, row[2:], question.in_32nds)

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
    days = Days(books)
    busted = {row[0] for row in books.rows(select(facts.c.id).where(facts.c.kind == FACT_KINDS[Bust]))}

    def recorded(segment: str, number: int, rows: list[Any]) -> Iterator[TradeRecord]:
        if isinstance(trade := decode_fact(rows[0][1]), Trade):
            yield _record(trade, segment, days.settled_on(segment, number), trade.id in busted)

    return _page(books, wanted, question, True, recorded)


def find_trade(books: SqlBooks, trade_id: int) -> TradeRecord | None:
    for segment, number, trade in books.find_anywhere(Trade, trade_id):
        return _record(
            trade, segment, Days(books).settled_on(segment, number), bool(books.find_anywhere(Bust, trade_id))
        )
    return None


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
    items_of: Callable[[str, int, list[Any]], Iterable[T]],
) -> Page[T]:
    items: list[T] = []
    facts_left, pages_left = question.limit, _PAGES_PER_CALL
    for stretch in wanted:
        for part in _active_parts(books, stretch, question):
            for number, rows in groupby(_postings_in(books, part, question, trades_only), key=lambda row: row[0]):
                items += items_of(part.segment, number, list(rows))
                facts_left -= 1
                if not facts_left:
                    return Page(items, part.cursor(number))
            pages_left -= 1
            if not pages_left:
                return Page(items, part.cursor(part.first if question.newest_first else part.last))
    return Page(items, None)


def _active_parts(books: SqlBooks, stretch: Stretch, question: Question) -> Iterator[Stretch]:
    segment, first, last = stretch
    query = (
        select(pages.c.page)
        .where(pages.c.segment == segment, pages.c.account == question.participant)
        .where(pages.c.page.between(page_of(first), page_of(last)))
        .order_by(pages.c.page.desc() if question.newest_first else pages.c.page)
    )
    cleared = books.cleared(segment)
    for (page,) in books.rows(query.limit(_PAGES_PER_CALL)):
        yield Stretch(segment, max(first, page * FACTS_PER_PAGE + 1), min(last, cleared, (page + 1) * FACTS_PER_PAGE))


def _postings_in(books: SqlBooks, part: Stretch, question: Question, trades_only: bool) -> list[Any]:
    """Rows of a fact's number, its record, and a posting."""
    name = question.participant
    query = (
        select(postings.c.fact, facts.c.record, *postings.c[3:])
        .join(facts, (facts.c.segment == postings.c.segment) & (facts.c.fact == postings.c.fact))
        .where(postings.c.segment == part.segment, postings.c.fact.between(part.first, part.last))
        .where(facts.c.fact.between(part.first, part.last), (postings.c.payer == name) | (postings.c.payee == name))
        .order_by(postings.c.fact.desc() if question.newest_first else postings.c.fact, postings.c.line)
    )
    return books.rows(query.where(postings.c.line == 0) if trades_only else query)
