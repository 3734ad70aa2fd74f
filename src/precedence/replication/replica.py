"""This machine's copy of the journal. It is given only frames that the stream holds."""

from contextlib import closing

from precedence.exchange.journal.channels import NOWHERE, Block
from precedence.exchange.journal.committer import LAZY_SYNC_BYTES
from precedence.exchange.journal.disk import Syncer
from precedence.exchange.journal.frames import fingerprint, restamp
from precedence.exchange.journal.history import History
from precedence.exchange.journal.writer import Writer


class Replica:
    """Nothing waits for its syncs, because the stream has whatever a power cut takes."""

    def __init__(self, writer: Writer, history: History, syncer: Syncer) -> None:
        # Of the last frame, or 0.
        self.fingerprint = _last_fingerprint(history)
        self._writer = writer
        self._history = history
        self._syncer = syncer
        self._syncing_to: int | None = None

    @property
    def end(self) -> int:
        return self._writer.end

    def append(self, frame: bytes, blocks: list[Block]) -> None:
        writer, position = self._writer, self._writer.end
        if not writer.fits(frame):
            self.collect(wait=True)
            writer.roll()
        writer.append(restamp(frame, writer.synced))
        self._history.note(position, writer.end, blocks)
        self.fingerprint = fingerprint(frame)
        if writer.end - writer.synced > LAZY_SYNC_BYTES:
            self.start_sync()

    def start_sync(self) -> None:
        self.collect()
        if self._syncing_to is None and self._writer.synced < self._writer.end:
            self._syncing_to = self._writer.end
            self._syncer.start(self._writer.file)

    def collect(self, wait: bool = False) -> None:
        if self._syncing_to is not None and self._syncer.finished(wait):
            self._writer.synced, self._syncing_to = self._syncing_to, None

    def sync(self) -> None:
        self.collect(wait=True)
        self._writer.sync()


def _last_fingerprint(history: History) -> int:
    """Empty frames may follow it, in a journal that was begun on one machine."""
    position = max((head for _, _, head in history.tips.values()), default=NOWHERE)
    segment = history.files.holding(position)
    if segment is None:
        return 0
    with closing(segment):
        frame = segment.frame(position)
        if frame is None:
            raise segment.damage(position)
        return fingerprint(segment.file.read(segment.offset(position), frame.end - position))
