"""Keeps each instrument's candles, by the minute and by the hour, in step with its trades, busts and corrections."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Final, NamedTuple

from sqlalchemy import ColumnElement, Connection, delete, select

from precedence.clearing.ledger.amendments import Amendments, NumberedTrade
from precedence.clearing.ledger.bulk import fetch, upsert
from precedence.clearing.ledger.schema import candles, facts, segments
from precedence.clearing.posting.journals import RUN_FACTS
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.messages.clearing_events import Trade, decode_fact
from precedence.exchange.money.amounts import ZERO, exactly, number, plus, text

MINUTE: Final = 60
HOUR: Final = 3600
STORED: Final = (MINUTE, HOUR)
# Older builds of SQLite allow a statement 999 parameters.
_SYMBOLS_AT_ONCE: Final = 900

# Symbol, seconds and start.
CandleKey = tuple[str, int, int]


class CandleRow(NamedTuple):
    segment: str
    symbol: str
    seconds: int
    # In seconds since the epoch.
    start: int
    open: str
    high: str
    low: str
    close: str
    volume: str
    trades: int
    first_fact: int
    last_fact: int

    @property
    def key(self) -> CandleKey:
        return self.symbol, self.seconds, self.start

    def widened(self, seconds: int) -> "CandleRow":
        return self._replace(seconds=seconds, start=self.start - self.start % seconds)

    def followed_by(self, later: "CandleRow") -> "CandleRow":
        volume = plus(self.volume, later.volume)
        high, low = max(self.high, later.high, key=number), min(self.low, later.low, key=number)
        # After the clock has been put back, an earlier minute can have the later trades.
        last = later if later.last_fact > self.last_fact else self
        figures = (self.open, high, low, last.close, volume, self.trades + later.trades)
        return CandleRow(self.segment, self.symbol, self.seconds, self.start, *figures, self.first_fact, last.last_fact)


class Chart(dict[CandleKey, CandleRow]):
    """Candles that are being drawn, from trades or shorter candles that come in the order of their facts."""

    def add(self, later: CandleRow) -> None:
        key = later.key
        self[key] = self[key].followed_by(later) if key in self else later

    def add_trades(self, segment: str, trades: Iterable[NumberedTrade], intervals: Sequence[int] = STORED) -> None:
        """The first of the `intervals` divides the others."""
        shortest_ns = intervals[0] * SECOND_NS
        groups: defaultdict[tuple[str, int], list[NumberedTrade]] = defaultdict(list)
        for numbered in trades:
            _, trade = numbered
            groups[trade.symbol, trade.time_ns // shortest_ns].append(numbered)
        for (symbol, _), group in groups.items():
            (first_fact, first), (last_fact, _) = group[0], group[-1]
            # Improvement is hidden, so a candle has the prices that were published.
            prices = [trade.tick_price or trade.price for _, trade in group]
            ranked = sorted(set(prices), key=number)
            with exactly():
                volume = text(sum([number(trade.quantity) for _, trade in group], ZERO))
            figures = (prices[0], ranked[-1], ranked[0], prices[-1], volume, len(group))
            for seconds in intervals:
                start = first.time_ns // SECOND_NS // seconds * seconds
                self.add(CandleRow(segment, symbol, seconds, start, *figures, first_fact, last_fact))


def read_candles(connection: Connection, segment: str, *conditions: ColumnElement[bool]) -> list[CandleRow]:
    query = select(candles).where(candles.c.segment == segment, *conditions)
    return [CandleRow(*row) for row in fetch(connection, query)]


def stored_among(connection: Connection, segment: str, chart: Chart) -> Iterator[CandleRow]:
    """The ledger's candles that the chart has too."""
    for seconds in STORED:
        drawn = [row for row in chart.values() if row.seconds == seconds]
        symbols, starts = sorted({row.symbol for row in drawn}), [row.start for row in drawn]
        for at in range(0, len(symbols), _SYMBOLS_AT_ONCE):
            named = candles.c.symbol.in_(symbols[at : at + _SYMBOLS_AT_ONCE])
            period = (candles.c.seconds == seconds, candles.c.start.between(min(starts), max(starts)))
            yield from (row for row in read_candles(connection, segment, named, *period) if row.key in chart)


def draw(connection: Connection, segment: str, trades: Iterable[NumberedTrade]) -> None:
    """Takes the trades that follow all that were drawn before."""
    chart = Chart()
    chart.add_trades(segment, trades)
    for stored in list(stored_among(connection, segment, chart)):
        chart[stored.key] = stored.followed_by(chart[stored.key])
    upsert(connection, candles, list(chart.values()))


def redraw(connection: Connection, segment: str, amended: Trade) -> None:
    """After a bust or correction is stored: draws its minute again from the facts, and its hour from the minutes."""
    minute = amended.time_ns // SECOND_NS // MINUTE * MINUTE
    hour = minute - minute % HOUR
    of_symbol, by_minute = candles.c.symbol == amended.symbol, candles.c.seconds == MINUTE
    in_hour = candles.c.start.between(hour, hour + HOUR - 1)
    minutes = Chart({row.key: row for row in read_candles(connection, segment, of_symbol, by_minute, in_hour)})
    stale = minutes.pop((amended.symbol, MINUTE, minute), None)
    if stale is None:
        return
    fresh = Chart()
    for trades in standing_trades(connection, segment, stale.first_fact, stale.last_fact):
        fresh.add_trades(segment, [(fact, trade) for fact, trade in trades if trade.symbol == amended.symbol])
    if stale.key in fresh:
        minutes[stale.key] = fresh[stale.key]
    hours = Chart()
    for row in sorted(minutes.values(), key=lambda row: row.first_fact):
        hours.add(row.widened(HOUR))
    connection.execute(delete(candles).where(candles.c.segment == segment, of_symbol, in_hour))
    upsert(connection, candles, [*minutes.values(), *hours.values()])


def draw_all(connection: Connection) -> None:
    for segment, cleared in fetch(connection, select(segments)):
        for trades in standing_trades(connection, segment, 1, cleared):
            draw(connection, segment, trades)


def standing_trades(connection: Connection, segment: str, first: int, last: int) -> Iterator[Iterable[NumberedTrade]]:
    """The ledger's trades among these facts, as they now stand, a run at a time."""
    amendments = Amendments(connection)
    for start in range(first, last + 1, RUN_FACTS):
        in_run = facts.c.fact.between(start, min(start + RUN_FACTS - 1, last))
        query = select(facts.c.fact, facts.c.record).where(facts.c.segment == segment, in_run).order_by(facts.c.fact)
        decoded = ((fact, decode_fact(record)) for fact, record in fetch(connection, query))
        yield amendments.standing((fact, trade) for fact, trade in decoded if isinstance(trade, Trade))
