"""Clears each batch as it is committed, and answers the questions that the API puts to clearing."""

import datetime
from collections import deque
from collections.abc import Callable, Iterator
from itertools import groupby

from msgspec.structs import replace

from precedence.clearing.posting.engine import PostingEngine
from precedence.clearing.reporting.days import Days, today_for
from precedence.clearing.reporting.explain import explain
from precedence.clearing.reporting.statements import read_statements
from precedence.client.errors import Refused
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.journal.channels import FACTS, Block, split_records
from precedence.exchange.messages.clearing_events import Bust, Fact, Swap, Trade, TradeCorrected, decode_fact
from precedence.exchange.messages.clearing_queries import ExplainedPosting, Page, Profit, Statement, TradeRecord
from precedence.exchange.messages.market_history import Candle
from precedence.exchange.money.amounts import ZERO, exactly, number, text
from precedence.sim.books import FACTS_KEPT, SEGMENT, MemoryBooks, Posted
from precedence.sim.engine import Engine

_NOT_KEPT = f"a simulation keeps only its last {FACTS_KEPT:,} trades, unless it is made with `record=True`"


class Ledger:
    def __init__(self, engine: Engine, keeps_all: bool) -> None:
        self.books = MemoryBooks(keeps_all)
        self.on_fact: list[Callable[[Fact], object]] = []
        self._engine = engine
        self._posting_engine = PostingEngine(SEGMENT, self.books, 0)
        self._untold: deque[bytes] = deque()
        self._is_telling = False
        engine.venue.channels.open(FACTS).followers.append(self._clear)

    async def statement(self, participant: str, date: datetime.date | None = None) -> Statement:
        self._engine.commit()
        return read_statements(self.books, date, self._today(date), participant).get(participant, Statement())

    async def profit(self, participant: str) -> list[Profit]:
        self._engine.commit()
        if (profits := self.books.profits(participant)) is None:
            raise Refused("too_late", _NOT_KEPT)
        return profits

    async def trades(self, participant: str, *, date: datetime.date | None = None, **_: object) -> Page[TradeRecord]:
        """They all come on one page."""
        trades = [
            (at, fact)
            for at, fact, _ in self._posted(participant, date)
            if isinstance(fact, Trade) and participant in (fact.buyer, fact.seller)
        ]
        return Page(self._records(self._as_corrected(trades)), None)

    async def find_trade(self, trade_id: int) -> TradeRecord | None:
        self._engine.commit()
        return next(iter(self._records(self.books.find(SEGMENT, Trade, trade_id))), None)

    async def find_swap(self, swap_id: int) -> Swap | None:
        self._engine.commit()
        return next((swap for _, swap in self.books.find(SEGMENT, Swap, swap_id)), None)

    async def postings(
        self, participant: str, *, date: datetime.date | None = None, **_: object
    ) -> Page[ExplainedPosting]:
        markets = self._engine.venue.markets.values()
        in_32nds = {market.name for market in markets if market.instrument.price_format == "32nds"}
        lines = [
            line
            for _, fact, postings in self._posted(participant, date)
            for posting in postings
            for line in explain(participant, fact, posting, in_32nds)
        ]
        return Page(lines, None)

    async def wait_cleared(self, seconds: float) -> bool:
        return True

    async def candles(self, symbol: str, seconds: int, before_ns: int | None = None, limit: int = 500) -> list[Candle]:
        """Of the trades that are kept. If some are not, the first candle may lack them, and is left out."""
        self._engine.commit()
        step_ns = seconds * SECOND_NS
        intervals = groupby(self.kept_trades(symbol), lambda trade: trade.time_ns - trade.time_ns % step_ns)
        candles = [_candle(start_ns, list(trades)) for start_ns, trades in intervals][self.books.first_kept > 1 :]
        return [candle for candle in candles if before_ns is None or candle.start_ns < before_ns][-limit:]

    def all_trades(self, symbol: str | None) -> list[Trade]:
        self._engine.commit()
        if self.books.first_kept > 1:
            raise Refused("too_late", _NOT_KEPT)
        return self.kept_trades(symbol)

    def kept_trades(self, symbol: str | None) -> list[Trade]:
        """Less those that were busted."""
        busted = self._busted()
        trades = (trade for _, trade in self._as_corrected(self.books.find(SEGMENT, Trade)))
        return [trade for trade in trades if symbol in (None, trade.symbol) and trade.id not in busted]

    def _records(self, trades: list[tuple[int, Trade]]) -> list[TradeRecord]:
        days, busted = Days(self.books), self._busted()
        dated = ((trade, days.settled_on(SEGMENT, at)) for at, trade in trades)
        return [
            TradeRecord(trade, "busted" if trade.id in busted else "settled" if day else "cleared", SEGMENT, day)
            for trade, day in dated
        ]

    def _as_corrected(self, trades: list[tuple[int, Trade]]) -> list[tuple[int, Trade]]:
        prices = {fact.trade.id: fact.price for _, fact in self.books.find(SEGMENT, TradeCorrected)}
        return [
            (at, replace(trade, price=prices[trade.id], tick_price="") if trade.id in prices else trade)
            for at, trade in trades
        ]

    def _busted(self) -> set[int]:
        return {bust.trade.id for _, bust in self.books.find(SEGMENT, Bust)}

    def _posted(self, participant: str, date: datetime.date | None) -> Iterator[Posted]:
        self._engine.commit()
        after, through = Days(self.books).spans([SEGMENT], date, self._today(date))[SEGMENT]
        if self.books.first_kept > after + 1:
            raise Refused("too_late", _NOT_KEPT)
        for posted in self.books.involving(participant):
            if after < posted.number and (through is None or posted.number <= through):
                yield posted

    def _today(self, asked: datetime.date | None) -> datetime.date:
        return today_for(asked, self._engine.venue.policy, self._engine.now_ns)

    def _clear(self, block: Block) -> None:
        records = split_records(block.payload)
        self.books.post(self._posting_engine.enter(records, self.books))
        if self.on_fact:
            self._untold += records

    def tell(self) -> None:
        """Gives `on_fact` what has been cleared. A callback may trade, and its facts then wait their turn."""
        if self._is_telling:
            return
        self._is_telling = True
        try:
            while self._untold:
                fact = decode_fact(self._untold.popleft())
                for callback in self.on_fact:
                    callback(fact)
        finally:
            self._is_telling = False


def _candle(start_ns: int, trades: list[Trade]) -> Candle:
    prices = [trade.tick_price or trade.price for trade in trades]
    with exactly():
        volume = text(sum((number(trade.quantity) for trade in trades), ZERO))
    high, low = max(prices, key=number), min(prices, key=number)
    return Candle(start_ns, prices[0], high, low, prices[-1], volume, len(trades))
