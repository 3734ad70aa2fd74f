"""Keeps streams and large reads from taking the event loop away from trading."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from precedence.exchange.face import Counters

_BUSY_REPORTS_PER_SECOND = 2000
_WINDOW_SECONDS = 0.05
# A lull must last this long, because our own work can make a busy venue look idle for a moment.
_LULL_SECONDS = 1
# While the venue is busy, all that is paced gets about one part of its time in this many.
_PARTS = 12
# Short of the time after which a caller gives up.
_LONGEST_REST_SECONDS = 3


class Pacer:
    def __init__(self, counters: Counters) -> None:
        self._counters = counters
        self._resting = 0
        self._busy_until = 0.0
        self._measured = time.monotonic(), counters.exec_id

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        """Surrounds a little work, with no await in it, and rests afterwards in proportion."""
        start = time.monotonic()
        yield
        now = time.monotonic()
        self._resting += 1
        try:
            rest = (now - start) * _PARTS * self._resting if self._is_busy(now) else 0
            await asyncio.sleep(min(rest, _LONGEST_REST_SECONDS))
        finally:
            self._resting -= 1

    def _is_busy(self, now: float) -> bool:
        then, reports = self._measured
        if now - then >= _WINDOW_SECONDS:
            if self._counters.exec_id - reports > _BUSY_REPORTS_PER_SECOND * (now - then):
                self._busy_until = now + _LULL_SECONDS
            self._measured = now, self._counters.exec_id
        return now < self._busy_until
