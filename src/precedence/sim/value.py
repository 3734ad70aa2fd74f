"""What an instrument is worth, as the stock traders know it."""

import math
from random import Random

from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.messages.stock_traders import StockTrader

_STEP_NS = SECOND_NS // 4
# The value is drawn back to the reference price over about this long, so that it stays in a believable range.
_REVERSION_SECONDS = 3600
_DECAY = math.exp(-_STEP_NS / SECOND_NS / _REVERSION_SECONDS)


class Value:
    """An Ornstein-Uhlenbeck process. Its path depends on the seed alone, not on who looks at it or when."""

    def __init__(self, trader: StockTrader, seed: int | str, start_ns: int) -> None:
        instrument = trader.instrument
        assert instrument.reference_price is not None
        self._reference = float(instrument.reference_price / instrument.tick)
        self._shock = trader.volatility * math.sqrt(_STEP_NS / SECOND_NS)
        self._random = Random(f"{seed} value {instrument.symbol}")
        self._next_ns = start_ns + _STEP_NS
        self._offset = 0.0

    def ticks(self, now_ns: int) -> float:
        while self._next_ns <= now_ns:
            self._next_ns += _STEP_NS
            self._offset = self._offset * _DECAY + self._random.gauss(0, self._shock)
        return self._reference + self._offset
