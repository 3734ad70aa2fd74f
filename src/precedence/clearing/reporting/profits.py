"""Participants' profit and loss, from their postings in the ledger."""

from collections.abc import Iterator
from typing import final

from sqlalchemy import select

from precedence.clearing.ledger.books import SqlBooks
from precedence.clearing.ledger.schema import pages, postings
from precedence.clearing.money.profit import RunningProfit, standing, undoes_trade
from precedence.clearing.posting.rows import FACTS_PER_PAGE, page_of
from precedence.exchange.messages.clearing_queries import Profit
from precedence.exchange.money.postings import Posting


@final
class ProfitReader:
    """An average depends on every trade, so it remembers how far it has read. A bust makes it start again."""

    def __init__(self) -> None:
        # By segment and participant.
        self._read: dict[tuple[str, str], tuple[int, RunningProfit]] = {}

    def profits(self, books: SqlBooks, participant: str) -> list[Profit]:
        found = [
            profit
            for segment, cleared in books.segments().items()
            for profit in self._catch_up(books, segment, participant, cleared).profits()
        ]
        return sorted(found, key=lambda profit: profit.symbol)

    def _catch_up(self, books: SqlBooks, segment: str, participant: str, cleared: int) -> RunningProfit:
        read, running = self._read.pop((segment, participant), (0, RunningProfit(participant)))
        fresh = list(_postings_of(books, segment, participant, read, cleared))
        if read > cleared or (read and any(map(undoes_trade, fresh))):
            return self._catch_up(books, segment, participant, cleared)
        running.add(standing(fresh))
        self._read[segment, participant] = cleared, running
        return running


def _postings_of(books: SqlBooks, segment: str, participant: str, after: int, through: int) -> Iterator[Posting]:
    active = select(pages.c.page).where(
        pages.c.segment == segment, pages.c.account == participant, pages.c.page >= page_of(after + 1)
    )
    for (page,) in books.rows(active.order_by(pages.c.page)):
        first, last = max(after, page * FACTS_PER_PAGE) + 1, min(through, (page + 1) * FACTS_PER_PAGE)
        query = (
            select(*(postings.c[name] for name in Posting._fields))
            .where(postings.c.segment == segment, postings.c.fact.between(first, last))
            .where((postings.c.payer == participant) | (postings.c.payee == participant))
            .order_by(postings.c.fact, postings.c.line)
        )
        yield from map(Posting._make, books.rows(query))
