"""Drives an exchange from the event loop: commits, timers and the journal's upkeep."""

import asyncio
from collections.abc import Callable

from precedence.server.core.assembly import Assembly
from precedence.server.core.failure import fail
from precedence.server.host.busy_poll import BusyPoll

_CHECKPOINT_SECONDS = 0.5
_SNAPSHOT_SECONDS = 0.05
_ARCHIVE_SECONDS = 2
# A timer is looked at again at least this often, because the wall clock may be set.
_LONGEST_SLEEP_SECONDS = 1.0


class Driver:
    """After a failed commit it calls `on_failure`, and commits nothing more."""

    def __init__(
        self, exchange: Assembly, sync_descriptor: int, on_failure: Callable[[BaseException], object] = fail
    ) -> None:
        self._on_failure = on_failure
        self._exchange = exchange
        self._loop = asyncio.get_running_loop()
        self._committer = exchange.committer
        self._timers = exchange.venue.timers
        self._armed_ns = 0
        self._alarm: asyncio.TimerHandle | None = None
        self._commit_planned = False
        self._read_this_turn = False
        self._busy_poll = BusyPoll()
        self._closed = False
        self._sync_descriptor = sync_descriptor
        exchange.channels.on_pending = self._plan_commit
        self._loop.add_reader(sync_descriptor, self.commit)
        self.commit()

    def commit(self) -> None:
        if self._closed:
            return
        try:
            self._committer.commit()
        except Exception as error:
            self._stop()
            self._on_failure(error)
            return
        if self._timers.next_ns != self._armed_ns:
            self._arm()

    def commit_after_read(self) -> None:
        """The first read in a turn of the loop is answered at once. Any others share the commit at the turn's end."""
        if not self._read_this_turn:
            self._read_this_turn = True
            self._plan_commit()
            self.commit()
            self._busy_poll.note_input()

    def close(self) -> None:
        """Makes everything durable. Nothing written later is committed."""
        if not self._closed:
            self._stop()
            self._committer.flush()
            self._committer.checkpoint()
            self._committer.flush()

    async def keep_house(self, facts_cleared: Callable[[], int]) -> None:
        await asyncio.gather(self._checkpoint(), self._take_snapshots(), self._archive(facts_cleared))

    def _stop(self) -> None:
        self._closed = True
        self._loop.remove_reader(self._sync_descriptor)
        if self._alarm is not None:
            self._alarm.cancel()

    def _plan_commit(self) -> None:
        if not self._commit_planned:
            self._commit_planned = True
            self._loop.call_soon(self._commit_as_planned)

    def _commit_as_planned(self) -> None:
        self._commit_planned = self._read_this_turn = False
        # A gateway that commits at the end of its read leaves nothing to do.
        if self._exchange.channels.pending:
            self.commit()

    def _arm(self) -> None:
        if self._alarm is not None:
            self._alarm.cancel()
        self._armed_ns = self._timers.next_ns
        if self._armed_ns:
            seconds = (self._armed_ns - self._exchange.clock()) / 1e9
            self._alarm = self._loop.call_later(min(max(seconds, 0.001), _LONGEST_SLEEP_SECONDS), self._ring)

    def _ring(self) -> None:
        self._armed_ns = 0
        self._exchange.venue.advance(self._exchange.clock())
        self.commit()

    async def _checkpoint(self) -> None:
        while True:
            await asyncio.sleep(_CHECKPOINT_SECONDS)
            if not self._closed:
                self._committer.checkpoint()

    async def _take_snapshots(self) -> None:
        while True:
            await asyncio.sleep(0 if self._exchange.snapshotter.step() else _SNAPSHOT_SECONDS)

    async def _archive(self, facts_cleared: Callable[[], int]) -> None:
        while True:
            await asyncio.sleep(_ARCHIVE_SECONDS)
            self._exchange.archive(facts_cleared())
