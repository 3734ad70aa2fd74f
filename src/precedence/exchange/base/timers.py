"""Deadlines. They follow from the state, so a restart sets the same ones, and they fire in the same order."""

import heapq
from collections.abc import Callable
from typing import Final, final

# Timers that are due at the same instant fire in this order.
WORKUP: Final = 0
ROUTE: Final = 1
RFQ: Final = 2
ORDER: Final = 3
BATCH: Final = 4
INTERRUPTION: Final = 5
PHASE: Final = 6
END_OF_DAY: Final = 7
LIQUIDATION: Final = 8

SECOND_NS: Final = 1_000_000_000
MILLISECOND_NS: Final = 1_000_000


@final
class Timers:
    def __init__(self) -> None:
        # Nothing is due before this. It is 0 when no timer is set.
        self.next_ns = 0
        self._heap: list[tuple[int, int, int]] = []
        self._set: dict[tuple[int, int], tuple[int, Callable[[], None]]] = {}

    def set(self, kind: int, subject: int, deadline_ns: int, action: Callable[[], None]) -> None:
        """Takes the place of any timer of that kind for that subject."""
        self._set[kind, subject] = (deadline_ns, action)
        heapq.heappush(self._heap, (deadline_ns, kind, subject))
        self._tidy()

    def clear(self, kind: int, subject: int) -> None:
        self._set.pop((kind, subject), None)
        self._tidy()

    def fire_next(self, now_ns: int) -> bool:
        """Returns whether a timer was due."""
        if not 0 < self.next_ns <= now_ns:
            return False
        _, kind, subject = self._heap[0]
        action = self._set[kind, subject][1]
        self.clear(kind, subject)
        action()
        return True

    def _tidy(self) -> None:
        """Entries of timers that were cleared or moved stay in the heap until they surface or outnumber the rest."""
        if len(self._heap) > 2 * len(self._set) + 64:
            self._heap = sorted((timer[0], key[0], key[1]) for key, timer in self._set.items())
        while self._heap:
            deadline_ns, kind, subject = self._heap[0]
            timer = self._set.get((kind, subject))
            if timer is not None and timer[0] == deadline_ns:
                break
            heapq.heappop(self._heap)
        self.next_ns = self._heap[0][0] if self._heap else 0
