"""Appends frames to the newest file, and has the next one ready before it is needed."""

from contextlib import closing
from typing import Final, final

from precedence.exchange.base.worker import Worker
from precedence.exchange.journal.disk import Disk, File
from precedence.exchange.journal.files import CONTINUED, JOURNAL, JournalFile, JournalFiles, file_header, file_path
from precedence.exchange.journal.spare import SPARE, Spare, fill

# Files start at this size and double, so that a quiet venue takes little room.
_FIRST_FILE_BYTES: Final = 4 << 20
_GROWTH: Final = 2
# A piece of the spare is as large as so many frames. Small frames mean a light load, where every delay shows.
_FRAMES_PER_PIECE: Final = 64
_PIECE_UNIT_BYTES: Final = 128 << 10
_MAX_PIECE_BYTES: Final = 4 << 20
_UNFILLED: Final = f"{JOURNAL}/new"


def _install(disk: Disk, path: str, base: int) -> None:
    with closing(disk.open(path, writable=True)) as file:
        file.write(0, file_header(base))
        file.sync()
    disk.rename(path, file_path(base))


def create_journal(disk: Disk, file_bytes: int) -> None:
    fill(disk, _UNFILLED, 0, min(_FIRST_FILE_BYTES, file_bytes))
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
        self._open_newest()
        self._spare = Spare(files.disk, worker, self._next_size())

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
        # The spare is filled while this file goes from an eighth to three quarters full.
        due = (8 * (self.end - self._base) - self._size) * self._spare.size // (5 * self._size)
        units = len(frame) * _FRAMES_PER_PIECE // _PIECE_UNIT_BYTES + 1
        self._spare.keep_up(due, min(units * _PIECE_UNIT_BYTES, _MAX_PIECE_BYTES))

    def sync(self) -> None:
        self.file.sync()
        self.synced = self.end

    def roll(self) -> None:
        """Starts a new file. No sync may be in flight."""
        self.sync()
        disk = self._files.disk
        ready = self._spare.filled == self._spare.size
        if ready:
            _install(disk, SPARE, self.end)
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
        if ready:
            self._spare = Spare(disk, self._worker, self._next_size())

    def _next_size(self) -> int:
        return min(max(self._size * _GROWTH, _FIRST_FILE_BYTES), self._file_bytes)
