"""An exchange process in a replicated venue. It starts as a standby, may become the primary, and starts again."""

import asyncio
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

import structlog

from precedence.clearing.queue.jetstream import Route
from precedence.exchange.base.errors import UserError
from precedence.exchange.base.guarded_clock import GuardedClock
from precedence.exchange.config.load import REPLICATED_FILE, Config, Replication
from precedence.exchange.journal.disk import Syncer, sync_path
from precedence.replication import Deposed, Unavailable
from precedence.replication.appender import Appender
from precedence.replication.bus import Bus
from precedence.replication.committer import ReplicatedCommitter
from precedence.replication.follower import Follower
from precedence.replication.lease import Lease
from precedence.replication.replica import Replica
from precedence.replication.stream import JournalStream
from precedence.server.core.store import Store, archive
from precedence.server.failover.rehearsal import Rehearsal

_POLL_SECONDS = 0.05
_HOUSEKEEPING_SECONDS = 0.5
# A shorter trouble is not worth a word.
_STALL_SECONDS = 1
_FAREWELL_SECONDS = 2
# The cause of a stall may change with every try.
_REMINDER_SECONDS = 5
# A new primary cannot renew while it builds its books, so its first term is longer by this much.
_OPENING_SECONDS = 10
_OPENING_ORDERS_PER_SECOND = 20_000
# A process that was itself paused needs this long to connect again.
_RECONNECT_SECONDS = 0.3
# NATS elects a leader within this long, so a longer stall will not end by itself.
_ELECTION_SECONDS = 13

log = structlog.get_logger()


class Member:
    def __init__(
        self,
        config: Config,
        replication: Replication,
        store: Store,
        syncer: Syncer,
        clock: GuardedClock,
        stopping: asyncio.Event,
    ) -> None:
        # Why it can neither acknowledge nor follow, or "".
        self.problem = ""
        self.bus = Bus(config.queue_url or "")
        name = Route(config.comp_id, config.segment).name
        self._marker = config.data_dir / REPLICATED_FILE
        self._store = store
        self._sizes = config.sizes
        self._stopping = stopping
        self._stream = JournalStream(self.bus, name, replication.stream_bytes)
        self._lease = Lease(self.bus, name, replication.lease_seconds, clock)
        self._lease_seconds = replication.lease_seconds
        self._rehearsal = Rehearsal(config, clock)
        self._has_stood_by = False
        self._replica = Replica(store.writer, store.history, syncer)
        self._follower = Follower(self._stream, self._replica, store.apply_state)
        self._appender = Appender(self._stream)
        self._in_touch_at = self._logged_at = 0.0

    async def stand_by(self) -> bool:
        """True once this is the primary, with all that was ever committed. False if it is told to stop first."""
        self._in_touch_at = time.monotonic()
        while not self._stopping.is_set():
            try:
                if await self._follow_until_vacant():
                    await self._take_over()
                    return True
            except Unavailable as error:
                if time.monotonic() - self._in_touch_at > _STALL_SECONDS:
                    self._note(str(error), "the standby cannot follow or take over")
                await asyncio.sleep(_POLL_SECONDS)
        return False

    def standing(self) -> tuple[str, str]:
        """A standby's state, as a reason and a text."""
        if self._rehearsal.refusal:
            return "unfit", self._rehearsal.refusal
        if self.problem or not self._has_stood_by:
            return "stalled", self.problem or "this exchange is catching up with the stream"
        return "standby", "this exchange is a standby"

    def committer(self) -> ReplicatedCommitter:
        return ReplicatedCommitter(self._store.channels, self._replica, self._appender)

    async def keep_house(self) -> NoReturn:
        """A standby's syncs, snapshots and archiving."""
        store, tidied_at = self._store, 0.0
        while True:
            busy = store.snapshotter.step()
            # All that a standby has is committed, so a snapshot need not wait.
            store.channels.seal(self._replica.end).release()
            if time.monotonic() - tidied_at > _HOUSEKEEPING_SECONDS:
                tidied_at = time.monotonic()
                self._replica.start_sync()
                archive(store.snapshotter, store.history, self._sizes, self._lease.term.cleared)
            await asyncio.sleep(0 if busy else _POLL_SECONDS)

    async def lead(self, commit: Callable[[], None], facts_cleared: Callable[[], int]) -> None:
        self._appender.on_commit = commit
        try:
            await asyncio.gather(self._appender.run(), self._lease.keep(facts_cleared), self._watch())
        except Deposed as deposed:
            if self._stopping.is_set():
                return
            log.warning("deposed: starting again as a standby", cause=str(deposed))
            # The books in memory may reflect what was never committed, and a new program has none of it.
            os.execv(sys.executable, sys.orig_argv)

    async def finish(self) -> None:
        """Gives what is in flight a moment to be committed."""
        committed = asyncio.Event()
        self._store.channels.when_durable(committed.set)
        with suppress(TimeoutError):
            await asyncio.wait_for(committed.wait(), _FAREWELL_SECONDS)

    async def resign(self) -> None:
        await self._lease.give_up()

    async def _follow_until_vacant(self) -> bool:
        await self._stream.ensure()
        await self._lease.ensure()
        await self._follower.find_place(has_followed=self._marker.exists())
        primary = ""
        while not self._stopping.is_set():
            seen = self._follower.sequence
            if await self._follower.follow():
                continue
            if self._follower.sequence:
                self._mark_folder()
            self._rehearse()
            if self._follower.sequence != seen:
                self._lease.note_life()
            if await self._lease.is_free() and await self._follower.is_caught_up():
                return True
            if primary != self._lease.term.holder:
                primary = self._lease.term.holder
                log.info("standing by", primary=primary, journal_bytes=self._replica.end)
            self.problem, self._in_touch_at, self._has_stood_by = "", time.monotonic(), True
            await asyncio.sleep(_POLL_SECONDS)
        return False

    def _rehearse(self) -> None:
        """A refusal at the start ends the process, while whoever started it is looking. A later one may pass."""
        before = self._rehearsal.refusal
        self._rehearsal.run_if_due(self._store.image)
        refusal = self._rehearsal.refusal
        if refusal and not self._has_stood_by:
            raise UserError(refusal)
        if refusal and refusal != before:
            log.error("the standby could not take over", cause=refusal)
        elif before and not refusal:
            log.info("the standby could take over again")

    async def _take_over(self) -> None:
        # An exchange that cannot open must not shut out a primary that may yet wake, nor another standby.
        self._rehearsal.run(self._store.image)
        if self._rehearsal.refusal:
            raise UserError(self._rehearsal.refusal)
        await self._lease.take()
        self._appender.begin(await self._follower.claim(), self._replica.end)
        await self._lease.extend(_OPENING_SECONDS + len(self._store.image.orders) / _OPENING_ORDERS_PER_SECOND)
        self._mark_folder()
        self.problem = ""
        log.info("taking over", journal_bytes=self._replica.end)

    async def _watch(self) -> NoReturn:
        """Raises Deposed when it is cut off, because another may have opened, and its clients would never know."""
        self._in_touch_at = served_at = time.monotonic()
        looks_alone = 0
        while True:
            await asyncio.sleep(_POLL_SECONDS)
            now = time.monotonic()
            # An idle primary appends nothing, but learns of trouble from the lease.
            if not (problem := self._appender.problem or self._lease.problem):
                self._in_touch_at, served_at = now, max(served_at, self._lease.renewed_at)
            stalled_seconds = now - max(served_at, self._appender.stored_at)
            looks_alone = 0 if self.bus.reaches_majority() else looks_alone + 1
            is_cut_off = looks_alone * _POLL_SECONDS > _RECONNECT_SECONDS
            if problem and stalled_seconds > self._lease_seconds + (0 if is_cut_off else _ELECTION_SECONDS):
                raise Deposed(f"nothing could be acknowledged for {stalled_seconds:.0f} s: {problem}")
            if now - max(self._in_touch_at, self._appender.stored_at) > _STALL_SECONDS:
                self._note(problem, "nothing can be acknowledged")
            elif self.problem:
                self.problem = ""
                log.info("acknowledging again")

    def _note(self, problem: str, event: str) -> None:
        if not self.problem or (problem != self.problem and time.monotonic() - self._logged_at > _REMINDER_SECONDS):
            log.error(event, cause=problem)
            self._logged_at = time.monotonic()
        self.problem = problem

    def _mark_folder(self) -> None:
        if not self._marker.exists():
            self._marker.touch()
            sync_path(self._marker.parent)
