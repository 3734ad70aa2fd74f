"""Appends frames to the newest file, and has the next one ready before it is needed."""

from contextlib import closing
from typing import Final, final

from precedence.exchange.base.worker import Worker
from precedence.exchange.journal.disk import Disk, File
from precedence.exchange.journal.files import CONTINUED, JOURNAL, JournalFile, JournalFiles, file_header, file_path

# Files start at this size and grow fourfold, so that a quiet venue takes little room.
_FIRST_FILE_BYTES: Final = 4 << 20
_GROWTH: Final = 4
# Linux caches a file in pieces as large as the writes that made it, and a small write into a large piece is slow.
_FILL_BYTES: Final = 256 << 10
# The zeros are synced as they go, so that a commit never queues behind the whole file.
_FILL_SYNC_BYTES: Final = 4 << 20
_SPARE: Final = f"{JOURNAL}/spare"
_UNFILLED: Final = f"{JOURNAL}/new"


def _fill(disk: Disk, path: str, size: int) -> None:
    """Writes a file of zeros. Syncing what later overwrites them needs no change to the file's metadata."""
    zeros = bytes(_FILL_BYTES)
    with closing(disk.create(path)) as file:
        for offset in range(0, size, _FILL_BYTES):
            file.write(offset, zeros[: size - offset])
            if (offset + _FILL_BYTES) % _FILL_SYNC_BYTES == 0:
                file.sync()
        file.sync()


def _install(disk: Disk, path: str, base: int) -> None:
    with closing(disk.open(path, writable=True)) as file:
        file.write(0, file_header(base))
        file.sync()
    disk.rename(path, file_path(base))


def create_journal(disk: Disk, file_bytes: int) -> None:
    _fill(disk, _UNFILLED, min(_FIRST_FILE_BYTES, file_bytes))
    _install(disk, _UNFILLED, 0)


@final
class Writer:
    """Frames before `end` have been written, and those before `synced` would survive a power cut."""

    def __init__(self, files: JournalFiles, end: int, file_bytes: int, worker: Worker) -> None:
        self.end = end
        self.synced = end
        self._files = files
        self._file_bytes = file_bytes
        self._worker = worker
        self._spare_ready = False
        self._spare_ordered = False
        self._open_newest()

    def _open_newest(self) -> None:
        journal_file = JournalFile.open(self._files.disk, self._files.bases[-1], writable=True)
        self.file: File = journal_file.file
        self._base = journal_file.base
        self._shift = journal_file.offset(0)
        self._size = journal_file.file.size()

    def fits(self, frame: bytes) -> bool:
        """An empty file takes a frame of any size."""
        return self.end + self._shift + len(frame) <= self._size or self.end == self._base

    def append(self, frame: bytes) -> None:
        """The caller first rolls if the frame does not fit."""
        self.file.write(self.end + self._shift, frame)
        self.end += len(frame)
        if not self._spare_ordered and self.end - self._base > self._size // 8:
            self._order_spare()

    def sync(self) -> None:
        self.file.sync()
        self.synced = self.end

    def roll(self) -> None:
        """Starts a new file. No sync may be in flight."""
        self.sync()
        disk = self._files.disk
        if self._spare_ready:
            _install(disk, _SPARE, self.end)
            self._spare_ready = self._spare_ordered = False
            size = 0
        else:
            # Growing a file makes its syncs slower, which is better than waiting for the zeros.
            disk.create(_UNFILLED).close()
            _install(disk, _UNFILLED, self.end)
            size = self._next_size()
        self.file.write(self.end + self._shift, CONTINUED)
        self.file.close()
        self._files.bases.append(self.end)
        self._open_newest()
        self._size = max(self._size, size)

    def _next_size(self) -> int:
        return min(max(self._size * _GROWTH, _FIRST_FILE_BYTES), self._file_bytes)

    def _order_spare(self) -> None:
        self._spare_ordered = True
        disk, size = self._files.disk, self._next_size()
        self._worker.submit(lambda: _fill(disk, _SPARE, size), self._note_spare)

    def _note_spare(self, _: object) -> None:
        self._spare_ready = True
