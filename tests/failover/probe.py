"""Measures when the venue takes orders, with none of the delay that a FIX engine adds before it reconnects."""

import threading
import time
from contextlib import suppress

from tests.support.fix import FixClient
from tests.support.venue import wait_until

NAME = "PROBE"
_PAUSE_SECONDS = 0.05


class Probe:
    """Keeps trying every exchange at once, with orders that cannot trade."""

    def __init__(self, ports):
        # By the wall clock, as NATS's logs are.
        self.acknowledged_at = []
        self._stopping = threading.Event()
        self._threads = [threading.Thread(target=self._try, args=[port], daemon=True) for port in ports]

    def _try(self, port):
        while not self._stopping.wait(_PAUSE_SECONDS):
            with suppress(OSError, AssertionError), FixClient(port, NAME) as client:
                client.log_on("141=Y")
                while not self._stopping.wait(_PAUSE_SECONDS):
                    if "35=8|150=0" in client.buy(1, "1", "59=3", id=time.time_ns()):
                        self.acknowledged_at.append(time.time())

    def await_order(self):
        """Until one that was sent after now is acknowledged."""
        goal = len(self.acknowledged_at) + len(self._threads) + 1
        wait_until(lambda: len(self.acknowledged_at) >= goal)

    def gaps(self, since):
        """The start and end of each wait for an acknowledgement."""
        times = sorted(each for each in self.acknowledged_at if each > since)
        return list(zip([since, *times], times, strict=False))

    def __enter__(self):
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
