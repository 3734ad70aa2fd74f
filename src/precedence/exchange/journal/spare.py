"""The next journal file. It is full of zeros, so syncing what later overwrites them changes none of its metadata."""

from contextlib import closing
from typing import Final, final

from precedence.exchange.base.worker import Worker
from precedence.exchange.journal.disk import Disk
from precedence.exchange.journal.files import JOURNAL

SPARE: Final = f"{JOURNAL}/spare"
# Linux caches a file in pieces as large as the writes that made it, and a small write into a large piece is slow.
_ZEROS: Final = bytes(256 << 10)


def fill(disk: Disk, path: str, start: int, end: int) -> None:
    """Writes and syncs zeros. From 0, it makes a new file."""
    with closing(disk.open(path, writable=True) if start else disk.create(path)) as file:
        for offset in range(start, end, len(_ZEROS)):
            file.write(offset, _ZEROS[: end - offset])
        file.sync()


@final
class Spare:
    """It is filled a piece at a time, in step with the journal, because a commit may queue behind a whole piece."""

    def __init__(self, disk: Disk, worker: Worker, size: int) -> None:
        self.size = size
        self.filled = 0
        self._disk = disk
        self._worker = worker
        self._busy = False

    def keep_up(self, due: int, piece: int) -> None:
        """Orders another piece, if one is due and none is in hand."""
        if self.filled < min(due, self.size) and not self._busy:
            self._busy = True
            self._order(self.filled, min(self.filled + piece, self.size))

    def _order(self, start: int, end: int) -> None:
        self._worker.submit(lambda: fill(self._disk, SPARE, start, end), lambda _: self._note_filled(end))

    def _note_filled(self, end: int) -> None:
        self.filled, self._busy = end, False
