"""The latest trades. They are read from the journal when asked for, so they cost trading nothing and outlive it."""

import asyncio
import math
from collections import deque
from fractions import Fraction

from precedence.exchange.base.codes import BUY
from precedence.exchange.face import Market
from precedence.exchange.journal.channels import FACTS
from precedence.exchange.messages.clearing_events import Bust, Trade, decode_fact
from precedence.exchange.messages.market_data import Print
from precedence.gateway.api.gateway import Gateway
from precedence.gateway.api.limits import MAX_TAPE
from precedence.gateway.api.streams.records import slices

# How far back it looks, over all instruments.
_FACTS_KEPT = 20_000


class Tape:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._trades: deque[tuple[int, Trade]] = deque(maxlen=_FACTS_KEPT)
        # The number of each bust's fact, and its trade's id.
        self._busts: deque[tuple[int, int]] = deque(maxlen=_FACTS_KEPT)
        self._next = 1
        self._reading = asyncio.Lock()

    async def prints(self, market: Market, before: int) -> list[Print]:
        """The market's last trades before fact number `before`, oldest first, but for those busted by then."""
        await self._gateway.durable()
        async with self._reading:
            await self._read_up_to(before)
        symbol = market.name
        trades = [trade for number, trade in self._trades if trade.symbol == symbol and number < before]
        busted = {trade_id for number, trade_id in self._busts if number < before}
        return [_print_of(market, trade) for trade in trades[-MAX_TAPE:] if trade.id not in busted]

    async def _read_up_to(self, before: int) -> None:
        if self._next < before - _FACTS_KEPT:
            self._trades.clear()
            self._next = before - _FACTS_KEPT
        for records in slices(self._gateway.history, FACTS, self._next):
            if self._next >= before:
                return
            for number, record in records:
                self._next = number + 1
                if isinstance(fact := decode_fact(record), Trade):
                    self._trades.append((number, fact))
                elif isinstance(fact, Bust):
                    self._busts.append((number, fact.trade.id))
            await asyncio.sleep(0)


def _print_of(market: Market, trade: Trade) -> Print:
    if trade.level and not trade.tick_price:
        # The public sees the whole tick that the maker improved on, which a fact of release 0.1.0 does not give.
        ticks = Fraction(trade.price) / market.instrument.tick
        price = (math.floor(ticks) if trade.maker_side == BUY else math.ceil(ticks)) * market.prices.step
    else:
        price = market.prices.parse((trade.tick_price or trade.price).encode(), "price")
    quantity = market.lots.parse(trade.quantity.encode(), "quantity")
    return Print(trade.id, trade.time_ns, price, quantity, 1 - trade.maker_side, trade.kind)
