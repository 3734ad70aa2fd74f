"""A market's public figures for the day."""

from typing import final

from librt.strings import BytesWriter

from precedence.exchange.base.fixed_point import Grid
from precedence.exchange.base.varint import Reader, put, put_bytes, put_optional, put_signed
from precedence.exchange.messages.market_data import Statistics
from precedence.exchange.state.day_trades import PRINTED, DayTrades, KeptTrade


@final
class DayStatistics:
    """Its prices mean nothing until there has been a trade."""

    def __init__(self, prices: Grid) -> None:
        self.open = self.high = self.low = self.last = self.volume = self.trades = 0
        # The sum of price x quantity.
        self.value = self.last_quantity = 0
        # The last price of the last day that traded.
        self.close: int | None = None
        self.kept = DayTrades()
        # When the market last traded, on any day.
        self.traded_ns = 0
        # That of the day before: exactly, and to the nearest tick.
        self.settlement_price = ""
        self.settlement: int | None = None
        self._prices = prices

    def note(self, trade: KeptTrade, now_ns: int) -> None:
        price, quantity = trade.price, trade.quantity
        if self.trades == 0:
            self.open = self.high = self.low = price
        self.high = max(self.high, price)
        self.low = min(self.low, price)
        self.last, self.last_quantity = price, quantity
        self.volume += quantity
        self.value += price * quantity
        self.trades += 1
        self.traded_ns = now_ns
        self.kept.add(trade)

    def restate(self, trade_id: int, old: int, new: int | None, quantity: int) -> None:
        """Gives a trade a new price, or with None takes it out."""
        if not self.kept.has(trade_id) or self.trades == 0:
            return
        self.kept.restate(trade_id, old, new)
        self.value += ((new or 0) - old) * quantity
        if new is None:
            self.volume -= quantity
            self.trades -= 1
        if prices := self.kept.prices():
            self.high, self.low = max(prices), min(prices)
        if standing := self.kept.standing(PRINTED):
            self.open, self.last = standing[0].price, standing[-1].price
            self.last_quantity = standing[-1].quantity

    def start_day(self) -> None:
        if self.trades:
            self.close = self.last
        self.volume = self.value = self.trades = 0
        self.kept.start_day(self.kept.day + 1)

    def statistics(self) -> Statistics:
        if self.trades == 0:
            return Statistics(settlement=self.settlement, settlement_price=self.settlement_price, close=self.close)
        figures = self.open, self.high, self.low, self.last, self.volume, self.trades
        vwap = self._prices.average(self.value, self.volume)
        return Statistics(*figures, self.settlement, self.settlement_price, vwap, self.last_quantity, self.close)

    def write(self, out: BytesWriter) -> None:
        for figure in (self.open, self.high, self.low, self.last, self.volume, self.trades, self.value):
            put_signed(out, figure)
        put(out, self.last_quantity)
        put(out, self.traded_ns)
        put_optional(out, self.close)
        put_optional(out, self.settlement)
        put_bytes(out, self.settlement_price.encode())

    def read(self, reader: Reader) -> None:
        figures = [reader.signed() for _ in range(7)]
        self.open, self.high, self.low, self.last, self.volume, self.trades, self.value = figures
        self.last_quantity, self.traded_ns, self.close = reader.number(), reader.number(), reader.optional()
        self.settlement = reader.optional()
        self.settlement_price = reader.blob().decode()
