"""Keeps streams and large reads from taking the event loop away from trading, and the API's trading from FIX."""

import asyncio
import time
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager, closing
from typing import Any, TypeVar

from precedence.exchange.face import Counters

T = TypeVar("T")

_BUSY_REPORTS_PER_SECOND = 2000
_WINDOW_SECONDS = 0.05
# A lull must last this long, because our own work can make a busy venue look idle for a moment.
_LULL_SECONDS = 1
# While the venue is busy, all that is paced gets about one part of its time in this many.
_PARTS = 12
# Short of the time after which a caller gives up.
_LONGEST_REST_SECONDS = 3
# While other gateways make this many reports a second, the API's trading gets one part of the time in this many.
_CONTENDED_REPORTS_PER_SECOND = 100
_TRADING_PARTS = 6
# One large mass cancel must not keep every other caller from its orders for long.
_LONGEST_TRADING_REST_SECONDS = 0.25
# The loop cannot sleep for less.
_SHORTEST_REST_SECONDS = 0.001
# About what it costs to send one message on a WebSocket.
_SEND_SECONDS = 0.00005


class Pacer:
    def __init__(self, counters: Counters) -> None:
        self._counters = counters
        self._resting = 0
        self._sending = 0
        self._busy_until = self._contended_until = self._trading_resumes = 0.0
        self._trading = asyncio.Lock()
        # Since the last measurement: when that was, the count of reports then, and those that the API has caused.
        self._measured_at, self._reports, self._own_reports = time.monotonic(), counters.exec_id, 0

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        """Surrounds a little work, with no await in it, and rests afterwards in proportion."""
        start = time.monotonic()
        yield
        now = time.monotonic()
        self._measure(now)
        self._resting += 1
        try:
            rest = (now - start) * _PARTS * self._resting if now < self._busy_until else 0
            await asyncio.sleep(min(rest, _LONGEST_REST_SECONDS))
        finally:
            self._resting -= 1

    async def pace(self, work: Coroutine[Any, Any, T]) -> T:
        """Runs work that pauses only by `sleep(0)`, with a turn for each stretch between."""
        with closing(work):
            while True:
                async with self.turn():
                    try:
                        work.send(None)
                    except StopIteration as end:
                        result: T = end.value
                        return result

    @asynccontextmanager
    async def trading(self) -> AsyncIterator[None]:
        """Surrounds a few trading requests. Callers take turns, and while FIX is at work each rests for the last."""
        async with self._trading:
            if (rest := self._trading_resumes - time.monotonic()) >= _SHORTEST_REST_SECONDS:
                await asyncio.sleep(rest)
            start, reports = time.monotonic(), self._counters.exec_id
            try:
                yield
            finally:
                now = time.monotonic()
                self._own_reports += self._counters.exec_id - reports
                self._measure(now)
                if now < self._contended_until:
                    resumes = max(self._trading_resumes, start) + (now - start) * _TRADING_PARTS
                    self._trading_resumes = min(resumes, now + _LONGEST_TRADING_REST_SECONDS)

    async def rest_after_sending(self) -> None:
        """For a stream that could send at every commit. The more of them there are, the more each message carries."""
        self._sending += 1
        try:
            await asyncio.sleep(_SEND_SECONDS * _PARTS * self._sending)
        finally:
            self._sending -= 1

    def _measure(self, now: float) -> None:
        seconds = now - self._measured_at
        if seconds >= _WINDOW_SECONDS:
            reports = self._counters.exec_id - self._reports
            if reports > _BUSY_REPORTS_PER_SECOND * seconds:
                self._busy_until = now + _LULL_SECONDS
            if reports - self._own_reports > _CONTENDED_REPORTS_PER_SECOND * seconds:
                self._contended_until = now + _LULL_SECONDS
            self._measured_at, self._reports, self._own_reports = now, self._counters.exec_id, 0
