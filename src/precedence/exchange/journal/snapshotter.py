"""Takes snapshots while trading goes on, and archives the files that nothing needs any more."""

from collections.abc import Callable, Iterator
from itertools import pairwise

from precedence.exchange.base.worker import Worker
from precedence.exchange.journal.disk import File
from precedence.exchange.journal.files import ARCHIVE, file_bases, file_path
from precedence.exchange.journal.history import NO_TIP
from precedence.exchange.journal.recovery import Recovered
from precedence.exchange.journal.snapshot import (
    SNAPSHOTS,
    Snapshot,
    opening,
    slice_chunk,
    snapshot_path,
    snapshot_positions,
    trailer,
)
from precedence.exchange.journal.writer import Writer

# The journal grows by this many times a snapshot's size before the next, so a big book is not copied for ever.
_JOURNAL_PER_SNAPSHOT = 16
_UNFINISHED = f"{SNAPSHOTS}/unfinished"


class Snapshotter:
    """Two snapshots are kept, with the journal from the older on, so that either is enough to start from."""

    def __init__(
        self,
        recovered: Recovered,
        writer: Writer,
        slices: Callable[[], Iterator[bytes]],
        worker: Worker,
        every_bytes: int,
    ) -> None:
        self._channels = recovered.channels
        self._history = recovered.history
        self._disk = recovered.history.files.disk
        self._writer = writer
        self._slices = slices
        self._worker = worker
        self._every_bytes = every_bytes
        self._older = Snapshot(0, {}, [], 0)
        self._newer = recovered.snapshot
        self._task: Iterator[bool] | None = None
        self._plan(recovered.snapshot_bytes)

    def step(self) -> bool:
        """Does a few milliseconds of a snapshot, if one is due. True if the next step need not wait."""
        if self._task is None:
            if self._history.position < self._due:
                return False
            self._task = self._take_snapshot()
        return next(self._task, False)

    def archive(self, consumed: dict[str, int], keep_bytes: int) -> None:
        """Moves away old files, unless a channel that is named has more in them than has been consumed."""
        for channel, number in consumed.items():
            next_number, _, _ = self._older.tips.get(channel, NO_TIP)
            if number < next_number - 1:
                return
        limit = min(self._older.position, self._history.position - keep_bytes)
        self._worker.submit(lambda: self._archive_before(limit), lambda _: None)

    def _archive_before(self, limit: int) -> None:
        for base, end in pairwise(file_bases(self._disk)):
            if end <= limit:
                self._disk.rename(file_path(base), file_path(base, ARCHIVE))

    def _plan(self, snapshot_bytes: int) -> None:
        self._due = self._newer.position + max(self._every_bytes, snapshot_bytes * _JOURNAL_PER_SNAPSHOT)

    def _take_snapshot(self) -> Iterator[bool]:
        snapshot = Snapshot(self._history.position, dict(self._history.tips), [], 0)
        file = self._disk.create(_UNFINISHED)
        file.write(0, head := opening(snapshot.position, snapshot.tips))
        size = len(head)
        for payload in self._slices():
            file.write(size, chunk := slice_chunk(payload))
            size += len(chunk)
            yield True

        # The slices saw commands that may yet be lost, so the snapshot counts only once those are on the disk.
        needs: list[int] = []
        self._channels.when_durable(lambda: needs.append(self._history.position))
        while not needs or self._writer.synced < needs[0]:
            yield False
        file.write(size, trailer(needs[0]))

        installed: list[None] = []
        self._worker.submit(lambda: self._install(file, snapshot.position), installed.append)
        while not installed:
            yield False
        self._older, self._newer, self._task = self._newer, snapshot, None
        self._plan(size)

    def _install(self, file: File, position: int) -> None:
        file.sync()
        file.close()
        self._disk.rename(_UNFINISHED, snapshot_path(position))
        for other in snapshot_positions(self._disk):
            if other not in (position, self._newer.position):
                self._disk.remove(snapshot_path(other))
