"""The ledger within one transaction."""

from decimal import Decimal
from typing import Any, Final

from sqlalchemy import Connection, Select, select, update

from precedence.clearing.ledger import candles
from precedence.clearing.ledger.bulk import append, fetch, upsert
from precedence.clearing.ledger.database import schema_version
from precedence.clearing.ledger.schema import balances, facts, pages, postings, segments
from precedence.clearing.money.balances import Balances
from precedence.clearing.posting.rows import FACT_KINDS, Entries, F
from precedence.exchange.messages.clearing_events import Bust, DayClosed, Trade, TradeCorrected, decode_fact

_TRADE: Final = FACT_KINDS[Trade]


class SqlBooks:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection

    def rows(self, query: Select[*tuple[Any, ...]]) -> list[Any]:
        return fetch(self.connection, query)

    def keeps_candles(self) -> bool:
        """A ledger that 0.1.0 left has none, until clearing next starts."""
        return schema_version(self.connection) != "1"

    def segments(self) -> dict[str, int]:
        """How far each segment that has any fact is cleared."""
        return dict(sorted(self.rows(select(segments))))

    def cleared(self, segment: str) -> int:
        return self.connection.scalar(select(segments.c.cleared).where(segments.c.segment == segment)) or 0

    def record(self, segment: str, number: int) -> bytes:
        query = select(facts.c.record).where(facts.c.segment == segment, facts.c.fact == number)
        return self.connection.scalar(query) or b""

    def find(self, segment: str, kind: type[F], fact_id: int | None = None) -> list[tuple[int, F]]:
        found = self.find_anywhere(kind, fact_id)
        return [(number, fact) for its_segment, number, fact in found if its_segment == segment]

    def find_anywhere(self, kind: type[F], fact_id: int | None = None) -> list[tuple[str, int, F]]:
        # Naming a segment or an order here would tempt SQLite away from the index.
        query = select(facts.c.segment, facts.c.fact, facts.c.record).where(facts.c.kind == FACT_KINDS[kind])
        if fact_id is not None:
            query = query.where(facts.c.id == fact_id)
        found = ((segment, number, decode_fact(record)) for segment, number, record in sorted(self.rows(query)))
        return [(segment, number, fact) for segment, number, fact in found if isinstance(fact, kind)]

    def day_ends(self) -> list[tuple[str, int, int]]:
        return self.rows(select(facts.c.segment, facts.c.fact, facts.c.id).where(facts.c.kind == FACT_KINDS[DayClosed]))

    def balances(self, segment: str, day: int, account: str | None = None) -> Balances:
        query = select(balances).where(balances.c.segment == segment, balances.c.day == day)
        if account is not None:
            query = query.where(balances.c.account == account)
        found: Balances = {}
        for _, _, name, kind, symbol, amount in self.rows(query):
            found.setdefault(name, {})[kind, symbol] = Decimal(amount)
        return found

    def post(self, entries: Entries) -> bool:
        if not self._advance(entries.segment, entries.first - 1, entries.first - 1 + len(entries.facts)):
            return False
        append(self.connection, facts, entries.facts)
        append(self.connection, postings, entries.postings)
        upsert(self.connection, balances, entries.balances)
        upsert(self.connection, pages, entries.pages)
        self._draw_candles(entries)
        return True

    def _draw_candles(self, entries: Entries) -> None:
        candles.draw(self.connection, entries.segment, entries.trades)
        for _, _, kind, _, _, record in entries.facts:
            if kind != _TRADE and isinstance(fact := decode_fact(record), Bust | TradeCorrected):
                candles.redraw(self.connection, entries.segment, fact.trade)

    def _advance(self, segment: str, old: int, new: int) -> bool:
        """Compare and set. It locks the row, so of two processes with the same facts one waits and then fails."""
        if old == 0:
            mark = "%s" if self.connection.dialect.name == "postgresql" else "?"
            first = f"INSERT INTO segments (segment, cleared) VALUES ({mark}, 0) ON CONFLICT DO NOTHING"
            self.connection.exec_driver_sql(first, (segment,))
        change = update(segments).where(segments.c.segment == segment, segments.c.cleared == old).values(cleared=new)
        return self.connection.execute(change).rowcount == 1
