"""Candles of any interval, put together from the ledger's minutes or hours, or from its trades."""

from typing import Final

from sqlalchemy import select

from precedence.clearing.ledger.books import SqlBooks
from precedence.clearing.ledger.candles import HOUR, MINUTE, CandleRow, Chart, standing_trades
from precedence.clearing.ledger.schema import candles
from precedence.exchange.base.errors import Refusal
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.messages.market_history import MAX_CANDLES, Candle

_DAY: Final = 24 * HOUR
# Candles of less than a minute are drawn from at most so many facts.
MAX_FACTS: Final = 20_000
_END_OF_TIME_NS: Final = 2**63


def check_interval(seconds: int, limit: int) -> None:
    if seconds <= 0 or _DAY % seconds or (seconds % MINUTE and MINUTE % seconds):
        raise Refusal("invalid", "A candle's interval is seconds that divide a minute, or minutes that divide a day")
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
        .limit(limit * (seconds // part) if seconds >= MINUTE else limit + 1)
    )
    parts = [CandleRow(*row) for row in reversed(books.rows(query))]
    drawn = _widened(parts, seconds) if seconds >= MINUTE else _redrawn(books, parts, seconds, end)
    return [
        Candle(row.start * SECOND_NS, row.open, row.high, row.low, row.close, row.volume, row.trades)
        for row in drawn[-limit:]
    ]


def _widened(parts: list[CandleRow], seconds: int) -> list[CandleRow]:
    chart = Chart()
    for row in parts:
        chart.add(row.widened(seconds))
    return list(chart.values())


def _redrawn(books: SqlBooks, minutes: list[CandleRow], seconds: int, end: int) -> list[CandleRow]:
    if not minutes:
        return []
    segment, symbol = minutes[0].segment, minutes[0].symbol
    oldest, last = min(row.first_fact for row in minutes), max(row.last_fact for row in minutes)
    first = max(oldest, last - MAX_FACTS + 1)
    chart = Chart()
    for trades in standing_trades(books.connection, segment, first, last):
        chart.add_trades(segment, [(fact, trade) for fact, trade in trades if trade.symbol == symbol], [seconds])
    drawn = sorted((row for row in chart.values() if row.start < end), key=lambda row: row.start)
    # If the facts were cut short, the oldest candle may lack some of its trades.
    return drawn if first == oldest else drawn[1:]
