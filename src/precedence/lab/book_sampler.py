"""Looks at the displayed book at even intervals, and marks fills against the mid-prices that follow them."""

import math
from collections import deque
from collections.abc import Callable
from typing import Final, NamedTuple

from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.book.price_levels import PriceLevel
from precedence.exchange.face import Market
from precedence.lab.measures import MARKET, Mean, Measure, Readings

# About a tenth of a second, but prime, so that samples fall at every point of a batch auction's cycle.
SAMPLE_NS: Final = 97_000_000
_RETURN_SAMPLES: Final = 103
_DEPTH_TICKS: Final = 5


class _Mark(NamedTuple):
    due_ns: int
    note: Callable[[float], None]


class BookSampler:
    """Prices are in the study's ticks, whatever tick the rules in force have."""

    def __init__(self, market: Market, tick: float, value: Callable[[], float] | None) -> None:
        self._market = market
        self._tick = tick
        self._value = value
        self.ticks_per_unit = float(market.prices.unit()) / tick
        self._last_mid: float | None = None
        self._mids: deque[float] = deque(maxlen=_RETURN_SAMPLES + 1)
        self._marks: dict[int, deque[_Mark]] = {}
        self._spread, self._depth, self._wide_depth = Mean(), Mean(), Mean()
        self._two_sided, self._variance, self._error = Mean(), Mean(), Mean()

    def mid(self) -> float | None:
        """While a side is empty, the last that there was."""
        bid, offer = self._market.book.bids.best_shown(), self._market.book.offers.best_shown()
        if bid is not None and offer is not None:
            self._last_mid = (bid.price + offer.price) / 2 * self.ticks_per_unit
        return self._last_mid

    def after(self, seconds: int, note: Callable[[float], None]) -> None:
        """Gives `note` the mid-price at the first sample that is so much later."""
        self._marks.setdefault(seconds, deque()).append(_Mark(self._market.now_ns + seconds * SECOND_NS, note))

    def sample(self, now_ns: int) -> None:
        bid, offer = self._market.book.bids.best_shown(), self._market.book.offers.best_shown()
        self._two_sided.add(100 * (bid is not None and offer is not None))
        if bid is not None and offer is not None:
            self._spread.add((offer.price - bid.price) * self.ticks_per_unit)
        for best in (bid, offer):
            self._depth.add(0 if best is None else best.shown)
            self._wide_depth.add(0 if best is None else self._depth_near(best))
        if (mid := self.mid()) is not None:
            self._sample_mid(mid, now_ns)

    def readings(self) -> Readings:
        variance = self._variance.value
        readings: Readings = {
            Measure(MARKET, "Spread", "ticks"): self._spread.value,
            Measure(MARKET, "Depth at the best", "lots"): self._depth.value,
            Measure(MARKET, f"Depth in {_DEPTH_TICKS} ticks", "lots"): self._wide_depth.value,
            Measure(MARKET, "Volatility", "ticks per √s"): None if variance is None else math.sqrt(variance),
            Measure(MARKET, "Time two-sided", "%"): self._two_sided.value,
        }
        if self._value is not None:
            readings[Measure(MARKET, "Mid-price off value", "ticks")] = self._error.value
        return readings

    def _sample_mid(self, mid: float, now_ns: int) -> None:
        self._mids.append(mid)
        if len(self._mids) > _RETURN_SAMPLES:
            self._variance.add((mid - self._mids[0]) ** 2 / (_RETURN_SAMPLES * SAMPLE_NS / SECOND_NS))
        if self._value is not None:
            self._error.add(abs(mid - self._value() / self._tick))
        for marks in self._marks.values():
            while marks and marks[0].due_ns <= now_ns:
                marks.popleft().note(mid)

    def _depth_near(self, best: PriceLevel) -> int:
        lots = 0
        level: PriceLevel | None = best
        while level is not None and round(abs(level.price - best.price) * self.ticks_per_unit, 6) < _DEPTH_TICKS:
            lots += level.shown
            level = level.worse
        return lots
