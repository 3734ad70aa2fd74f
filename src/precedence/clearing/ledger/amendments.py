"""What has befallen the ledger's trades since they were made."""

from collections.abc import Iterable

from msgspec.structs import replace
from sqlalchemy import Connection, select

from precedence.clearing.ledger.bulk import fetch
from precedence.clearing.ledger.schema import facts
from precedence.clearing.posting.rows import FACT_KINDS
from precedence.exchange.messages.clearing_events import Bust, Trade, TradeCorrected, decode_fact

# A trade, and the number of its fact.
NumberedTrade = tuple[int, Trade]


class Amendments:
    def __init__(self, connection: Connection) -> None:
        busts = fetch(connection, select(facts.c.id).where(facts.c.kind == FACT_KINDS[Bust]))
        self.busted: set[int] = {trade_id for (trade_id,) in busts}
        query = select(facts.c.fact, facts.c.record).where(facts.c.kind == FACT_KINDS[TradeCorrected])
        corrections = (decode_fact(record) for _, record in sorted(fetch(connection, query)))
        self._prices = {fact.trade.id: fact.price for fact in corrections if isinstance(fact, TradeCorrected)}

    def corrected(self, trade: Trade) -> Trade:
        return replace(trade, price=self._prices[trade.id], tick_price="") if trade.id in self._prices else trade

    def standing(self, trades: Iterable[NumberedTrade]) -> Iterable[NumberedTrade]:
        """Without those that are busted, and at their corrected prices."""
        if not self.busted and not self._prices:
            return trades
        return [(fact, self.corrected(trade)) for fact, trade in trades if trade.id not in self.busted]
