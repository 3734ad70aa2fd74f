"""Keeps the event loop awake between requests that come close together."""

import asyncio
import os
from time import monotonic

# A sleeping core takes longer to wake than a request takes to serve, above all in a virtual machine.
BUSY_POLL_SECONDS = 0.0003


class BusyPoll:
    """It costs nothing while input is sparser than that, and gives way to any other process that wants the core."""

    def __init__(self) -> None:
        self._soon = asyncio.get_running_loop().call_soon
        self._until = 0.0
        self._awake = False

    def note_input(self) -> None:
        now = monotonic()
        if now < self._until and not self._awake:
            self._awake = True
            self._soon(self._watch)
        self._until = now + BUSY_POLL_SECONDS

    def _watch(self) -> None:
        """While a callback is ready, the loop polls its sockets without sleeping."""
        self._awake = monotonic() < self._until
        if self._awake:
            os.sched_yield()
            self._soon(self._watch)
