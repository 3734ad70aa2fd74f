"""The wall clock, guarded against large steps, which would close days and expire orders for good."""

import sys
import time
from collections.abc import Callable
from typing import Final, final

from precedence.exchange.base.timers import SECOND_NS

# A smaller step is followed. FIX clients whose clocks are right can still log on after one.
MAX_STEP_NS: Final = 60 * SECOND_NS
# Within this much wall time of the last comparison, the wall clock is taken at its word.
_TRUSTED_NS: Final = SECOND_NS
# Both count the time for which the machine was suspended, so waking up is no step.
_ELAPSED_CLOCK: Final[int] = getattr(time, "CLOCK_BOOTTIME" if sys.platform == "linux" else "CLOCK_MONOTONIC")


def elapsed_ns() -> int:
    """Since the machine started. Nobody can set it."""
    return time.clock_gettime_ns(_ELAPSED_CLOCK)


@final
class GuardedClock:
    """While a step is held, time runs on from where it was, until the wall clock returns or the step is confirmed."""

    def __init__(self, wall: Callable[[], int], elapsed: Callable[[], int] = elapsed_ns) -> None:
        self._wall = wall
        self.elapsed = elapsed
        # The time at which `elapsed` was zero.
        self.origin_ns = wall() - elapsed()
        self._step_ns = 0
        self._trusted_from = self._trusted_until = 0

    def __call__(self) -> int:
        wall_ns = self._wall()
        return wall_ns if self._trusted_from <= wall_ns < self._trusted_until else self._compare()

    def held_step_ns(self) -> int:
        """How far the wall clock is ahead (or, if negative, behind) while that is held back, or else 0."""
        self._compare()
        return self._step_ns

    def confirm(self) -> None:
        """Follows the wall clock from now on."""
        self.resume(self._wall() - self.elapsed())

    def resume(self, origin_ns: int) -> None:
        """Judges the wall clock against the `origin_ns` of an earlier process on this machine."""
        self.origin_ns = origin_ns
        self._compare()

    def follow(self, time_ns: int) -> None:
        """Judges the wall clock against what another machine says the time is now."""
        self.resume(time_ns - self.elapsed())

    def _compare(self) -> int:
        wall_ns, elapsed = self._wall(), self.elapsed()
        step_ns = wall_ns - elapsed - self.origin_ns
        if abs(step_ns) > MAX_STEP_NS:
            self._step_ns, self._trusted_until = step_ns, 0
            return self.origin_ns + elapsed
        self._step_ns, self.origin_ns = 0, wall_ns - elapsed
        self._trusted_from, self._trusted_until = wall_ns, wall_ns + _TRUSTED_NS
        return wall_ns


def held_step_seconds(clock: Callable[[], int]) -> int:
    """Of any clock. A simulated one has no steps."""
    return round(clock.held_step_ns() / SECOND_NS) if isinstance(clock, GuardedClock) else 0
