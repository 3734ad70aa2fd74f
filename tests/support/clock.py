"""A real venue whose wall clock a test can step, or stop so that none of its timers or windows runs out meanwhile."""

import mmap
import os
import time
from contextlib import contextmanager

from tests.support.venue import RunningVenue

# Python runs this as each of the venue's processes starts. The file holds where the clock stands, or 0, and its step.
_SITECUSTOMIZE = """
import mmap, os, time

with open(os.path.join(os.path.dirname(__file__), "setting"), "r+b") as file:
    setting = memoryview(mmap.mmap(file.fileno(), 0)).cast("q")
running_ns = time.time_ns
time.time_ns = lambda: setting[0] or running_ns() + setting[1]
"""


class VenueWithClock(RunningVenue):
    def __init__(self, *arguments, **keys):
        super().__init__(*arguments, **keys)
        folder = self.folder / "clock"
        folder.mkdir()
        (folder / "sitecustomize.py").write_text(_SITECUSTOMIZE)
        (folder / "setting").write_bytes(bytes(16))
        with (folder / "setting").open("r+b") as file:
            self._setting = memoryview(mmap.mmap(file.fileno(), 0)).cast("q")
        self.variables["PYTHONPATH"] = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))

    def set_clock(self, seconds_ahead):
        self._setting[1] = seconds_ahead * 10**9

    @contextmanager
    def clock_stopped(self):
        """Gives the time at which it stands. Afterwards it is right again, and whatever has come due happens."""
        self._setting[0] = time.time_ns()
        try:
            yield self._setting[0]
        finally:
            self._setting[0] = 0
