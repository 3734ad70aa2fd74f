"""Candles of any interval, put together from the ledger's minutes or hours."""

from typing import Final

from sqlalchemy import select

from precedence.clearing.ledger.books import SqlBooks
from precedence.clearing.ledger.candles import HOUR, MINUTE, CandleRow, Chart
from precedence.clearing.ledger.schema import candles
from precedence.exchange.base.errors import Refusal
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.messages.market_history import MAX_CANDLES, Candle

_DAY: Final = 24 * HOUR
_END_OF_TIME_NS: Final = 2**63


def check_interval(seconds: int, limit: int) -> None:
    if seconds <= 0 or seconds % MINUTE or _DAY % seconds:
        raise Refusal("invalid", "A candle's interval is a whole number of minutes that divides a day")
    if not 1 <= limit <= MAX_CANDLES:
        raise Refusal("invalid", f"`limit` is from 1 to {MAX_CANDLES}")


def newest_candles(
    books: SqlBooks, segment: str, symbol: str, seconds: int, before_ns: int | None, limit: int
) -> list[Candle]:
    part = MINUTE if seconds % HOUR else HOUR
    before_ns = _END_OF_TIME_NS if before_ns is None else min(max(before_ns, 0), _END_OF_TIME_NS)
    end = -(-before_ns // (seconds * SECOND_NS)) * seconds
    query = (
        select(candles)
        .where(candles.c.segment == segment, candles.c.symbol == symbol, candles.c.seconds == part)
        .where(candles.c.start < end)
        .order_by(candles.c.start.desc())
        # Enough for every part of each candle, however busy it was.
        .limit(limit * (seconds // part))
    )
    chart = Chart()
    for row in reversed(books.rows(query)):
        chart.add(CandleRow(*row).widened(seconds))
    return [
        Candle(row.start * SECOND_NS, row.open, row.high, row.low, row.close, row.volume, row.trades)
        for row in list(chart.values())[-limit:]
    ]
