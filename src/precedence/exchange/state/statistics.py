"""A market's running figures for the day."""

from typing import final

from librt.strings import BytesWriter

from precedence.exchange.base.varint import Reader, put, put_signed
from precedence.exchange.messages.market_data import Statistics


@final
class DayStatistics:
    """Its prices mean nothing until there has been a trade."""

    def __init__(self, market: int) -> None:
        self.market = market
        self.open = self.high = self.low = self.last = self.volume = self.trades = 0
        # That of the day before.
        self.settlement: int | None = None
        # The latest trade or settlement before today.
        self._earlier: int | None = None
        self.unsaved = False

    def note(self, price: int, quantity: int) -> None:
        if self.trades == 0:
            self.open = self.high = self.low = price
        self.high = max(self.high, price)
        self.low = min(self.low, price)
        self.last = price
        self.volume += quantity
        self.trades += 1

    def start_day(self) -> None:
        self._earlier = self.latest_price()
        self.volume = self.trades = 0

    def end_day(self, settlement: int | None) -> None:
        self.start_day()
        self.settlement = self._earlier = settlement

    def latest_price(self) -> int | None:
        return self.last if self.trades else self._earlier

    def statistics(self) -> Statistics:
        if self.trades == 0:
            return Statistics(settlement=self.settlement)
        return Statistics(self.open, self.high, self.low, self.last, self.volume, self.trades, self.settlement)

    def write(self, out: BytesWriter) -> None:
        for figure in (self.open, self.high, self.low, self.last, self.volume, self.trades):
            put_signed(out, figure)
        for price in (self.settlement, self._earlier):
            put(out, int(price is not None))
            put_signed(out, price or 0)

    def read(self, reader: Reader) -> None:
        self.open, self.high, self.low, self.last, self.volume, self.trades = [reader.signed() for _ in range(6)]
        self.settlement, self._earlier = _read_price(reader), _read_price(reader)


def _read_price(reader: Reader) -> int | None:
    is_set, price = reader.number(), reader.signed()
    return price if is_set else None
