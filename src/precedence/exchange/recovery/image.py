"""The latest stored record of everything that still stands."""

from typing import final

from precedence.exchange.base.errors import UserError
from precedence.exchange.base.varint import Reader
from precedence.exchange.journal.channels import split_records
from precedence.exchange.state.counters import Counters
from precedence.exchange.state.day_trades import DayTrades
from precedence.exchange.state.kinds import (
    COUNTERS,
    DAY_TRADES,
    FINISHED_ORDER,
    KEYED,
    OPEN_ORDER,
    POSITION,
    PRICES,
    STATE_VERSION,
    STATISTICS_V1,
    USED_ID,
)
from precedence.exchange.state.used_client_ids import CLIENT_ID_WINDOW


@final
class Image:
    """Its size follows the open orders, not history. Applying a stretch of the journal twice does no harm."""

    def __init__(self, keeps_used_ids: bool = True) -> None:
        self._keeps_used_ids = keeps_used_ids
        self.counters = Counters()
        self.orders: dict[int, bytes] = {}
        # By account and ring slot: the retirement's number and its record.
        self.used_ids: dict[int, dict[int, tuple[int, bytes]]] = {}
        self.positions: dict[tuple[int, int], int] = {}
        # By market.
        self.prices: dict[int, bytes] = {}
        self.day_trades: dict[int, DayTrades] = {}
        self.keyed: dict[bytes, bytes] = {}

    def apply(self, payload: bytes) -> None:
        """Takes in a snapshot slice, or a block of the STATE channel."""
        for record in split_records(payload):
            reader = Reader(record)
            kind = reader.number()
            if kind == OPEN_ORDER:
                self.orders[reader.word()] = record
            elif kind == FINISHED_ORDER:
                self._retire(reader, record)
                self.orders.pop(reader.word(), None)
            elif kind == USED_ID:
                self._retire(reader, record)
            elif kind == POSITION:
                key = (reader.number(), reader.number())
                self.positions[key] = reader.signed()
            elif kind in (PRICES, STATISTICS_V1):
                self.prices[reader.number()] = record
            elif kind == DAY_TRADES:
                self._trades_of(reader.number()).read(reader)
            elif kind == KEYED:
                self._keep(reader.blob(), reader.blob())
            elif kind == COUNTERS:
                self._count(reader)
            else:
                raise UserError(f"the journal has a record of kind {kind}, which only a later release can read")

    def _retire(self, reader: Reader, record: bytes) -> None:
        account, number = reader.number(), reader.word()
        if not self._keeps_used_ids:
            return
        ring = self.used_ids.get(account)
        if ring is None:
            ring = self.used_ids[account] = {}
        ring[number % CLIENT_ID_WINDOW] = (number, record)

    def _trades_of(self, market: int) -> DayTrades:
        trades = self.day_trades.get(market)
        if trades is None:
            trades = self.day_trades[market] = DayTrades()
        return trades

    def _keep(self, key: bytes, packed: bytes) -> None:
        if packed:
            self.keyed[key] = packed
        else:
            self.keyed.pop(key, None)

    def _count(self, reader: Reader) -> None:
        version = reader.number()
        if version > STATE_VERSION:
            raise UserError(f"the journal has state of version {version}, and this release reads up to {STATE_VERSION}")
        counters = self.counters
        counters.now_ns = reader.number()
        counters.order_id = reader.number()
        counters.exec_id = reader.number()
        counters.serial = reader.number()
        counters.stamp = reader.number()
