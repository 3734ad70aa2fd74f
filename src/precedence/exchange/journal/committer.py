"""Group commit: seals a batch, stores it as a frame, and releases it once it is durable."""

from collections import deque
from typing import Final, final

from precedence.exchange.journal.channels import Batch, Block, Channels
from precedence.exchange.journal.disk import Syncer
from precedence.exchange.journal.frames import encode_frame
from precedence.exchange.journal.history import History
from precedence.exchange.journal.writer import Writer

# With more than this unsynced, the venue stops and waits for the disk.
MAX_UNSYNCED_BYTES: Final = 32 << 20
# When batches do not wait for the sync, one is started after this much.
LAZY_SYNC_BYTES: Final = 4 << 20
# While a sync is in flight, this many commits share a frame, which could not be synced any sooner.
_COMMITS_PER_FRAME: Final = 64
# FIX messages shrink to a quarter. The other channels are compact already, and a disk takes them quicker as they are.
_WORTH_COMPRESSING: Final = ("fix",)
_NOT_SYNCING: Final = -1


@final
class Committer:
    """The next batch is matched while the last is synced. Any OSError leaves it unfit for further use."""

    def __init__(self, channels: Channels, writer: Writer, history: History, syncer: Syncer, fsync: bool) -> None:
        self._channels = channels
        self._writer = writer
        self._history = history
        self._syncer = syncer
        self._fsync = fsync
        # Each batch that is stored but not released, with the end of its frame.
        self._held: deque[tuple[int, Batch]] = deque()
        self._syncing_to = _NOT_SYNCING
        self._skipped = 0
        self._vouched = True

    def commit(self) -> None:
        """Does all that can be done without waiting. Call it after input, and when the syncer has finished."""
        self._collect(False)
        if self._fsync and self._syncing_to != _NOT_SYNCING and self._skipped < _COMMITS_PER_FRAME:
            self._skipped += 1
            return
        self._skipped = 0
        # Clients can answer what is durable while the next frame is stored.
        self._release()
        if self._channels.pending:
            self._store()
        writer = self._writer
        if writer.end - writer.synced > MAX_UNSYNCED_BYTES:
            self._collect(True)
        if writer.end - writer.synced > (0 if self._fsync else LAZY_SYNC_BYTES):
            self._start_sync()
        self._release()

    def flush(self) -> None:
        """Returns when everything written to the channels is on the disk and released."""
        while self._channels.pending or self._held or self._writer.synced < self._writer.end:
            self._collect(True)
            if self._channels.pending:
                self._store()
            self._writer.sync()
            self._release()

    def checkpoint(self) -> None:
        """Call it now and then. Syncs what is unsynced, then leaves an empty frame to say so.

        Without that frame, damage to the last batch would be taken for a torn write.
        """
        self.commit()
        writer = self._writer
        if writer.synced < writer.end:
            self._start_sync()
        elif not self._vouched:
            self._append([])
            self._vouched = True

    def _store(self) -> None:
        batch = self._channels.seal(self._writer.end)
        if batch.blocks:
            self._append(batch.blocks)
            self._vouched = False
        self._held.append((self._writer.end, batch))

    def _append(self, blocks: list[Block]) -> None:
        writer = self._writer
        frame = encode_frame(writer.end, writer.synced, blocks, _WORTH_COMPRESSING)
        if not writer.fits(frame):
            self._collect(True)
            writer.roll()
        writer.append(frame)

    def _start_sync(self) -> None:
        if self._syncing_to == _NOT_SYNCING:
            self._syncing_to = self._writer.end
            self._syncer.start(self._writer.file)
            self._collect(False)

    def _collect(self, wait: bool) -> None:
        if self._syncing_to != _NOT_SYNCING and self._syncer.finished(wait):
            self._writer.synced = self._syncing_to
            self._syncing_to = _NOT_SYNCING

    def _release(self) -> None:
        durable = self._writer.synced if self._fsync else self._writer.end
        held, history = self._held, self._history
        while held:
            end, batch = held[0]
            if end > durable:
                return
            held.popleft()
            history.note(batch.position, end, batch.blocks)
            batch.release()
