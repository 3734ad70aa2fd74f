"""A real venue whose wall clock a test can step, or stop so that none of its timers or windows runs out meanwhile."""

import mmap
import os
import time
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

from precedence.exchange.base.guarded_clock import elapsed_ns
from tests.support.venue import RunningVenue

# Python runs this as each of the venue's processes starts. The file holds where the wall clock stands, or 0, its step,
# and where elapsed time stands, or 0.
_SITECUSTOMIZE = """
import mmap, os, time

with open(os.path.join(os.path.dirname(__file__), "setting"), "r+b") as file:
    setting = memoryview(mmap.mmap(file.fileno(), 0)).cast("q")
running_ns, elapsed_ns = time.time_ns, time.clock_gettime_ns
time.time_ns = lambda: setting[0] or running_ns() + setting[1]
time.clock_gettime_ns = lambda clock: setting[2] or elapsed_ns(clock)
"""


def far_from_now():
    """A time of day, in UTC, that no test lasts until."""
    return f"{datetime.now(UTC) + timedelta(hours=12):%H:%M}"


class VenueWithClock(RunningVenue):
    def __init__(self, *arguments, **keys):
        super().__init__(*arguments, **keys)
        folder = self.folder / "clock"
        folder.mkdir()
        (folder / "sitecustomize.py").write_text(_SITECUSTOMIZE)
        (folder / "setting").write_bytes(bytes(24))
        with (folder / "setting").open("r+b") as file:
            self._setting = memoryview(mmap.mmap(file.fileno(), 0)).cast("q")
        self.variables["PYTHONPATH"] = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))

    def set_clock(self, seconds_ahead):
        self._setting[1] = seconds_ahead * 10**9

    @contextmanager
    def clock_stopped(self):
        """Gives the time at which it stands. Afterwards it is right again, and whatever has come due happens."""
        self._setting[0], self._setting[2] = time.time_ns(), elapsed_ns()
        try:
            yield self._setting[0]
        finally:
            self._setting[0] = self._setting[2] = 0
