"""Copies a data folder, in use or not, so that the copy is itself a data folder."""

import shutil
import sqlite3
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path

from precedence.exchange.base.errors import UserError
from precedence.exchange.journal.disk import Disk, LocalDisk, make_folder, sync_path
from precedence.exchange.journal.files import JournalFile, file_path
from precedence.exchange.journal.reader import JournalReader
from precedence.exchange.journal.snapshot import SNAPSHOTS, snapshot_path, snapshot_positions

_PIECE_BYTES = 4 << 20


def back_up(data_dir: Path, journals: Sequence[Path], ledger: Path | None, target: Path) -> int:
    """Returns the size of the journals, whose folders are relative. The copy gets its name only when it is complete."""
    if target.exists():
        raise UserError(f"{target} exists; name a folder that does not")
    if not target.parent.is_dir():
        raise UserError(f"there is no folder {target.parent} to put the backup in; check the path, or make it first")
    readers = {folder: JournalReader(data_dir / folder) for folder in journals}
    unfinished = target.with_name(f"{target.name}.unfinished")
    if unfinished.exists():
        raise UserError(f"{unfinished} is left from a backup that did not finish; delete it")
    try:
        make_folder(unfinished)
        # The journal goes last, so that it holds everything that the ledger and the snapshots have seen.
        if ledger is not None:
            _copy_database(ledger, unfinished / ledger.name)
        size = 0
        for folder, reader in readers.items():
            _copy_snapshots(data_dir / folder, unfinished / folder)
            end = _copy_journal(reader, LocalDisk(unfinished / folder))
            _check(JournalReader(unfinished / folder), end)
            size += end
        for path in (*unfinished.rglob("*"), unfinished):
            sync_path(path)
        unfinished.rename(target)
        sync_path(target.parent)
    except (OSError, UserError) as error:
        shutil.rmtree(unfinished, ignore_errors=True)
        raise UserError(f"no backup was made: {error}") from None
    return size


def _check(copy: JournalReader, end: int) -> None:
    if copy.catch_up().position != end:
        raise UserError("the copy of the journal is cut short")
    for _ in copy.batches(end):
        pass


def _copy_database(source: Path, target: Path) -> None:
    target.touch(0o600)
    try:
        with closing(sqlite3.connect(source)) as original, closing(sqlite3.connect(target)) as copy:
            original.backup(copy)
    except sqlite3.Error as error:
        raise UserError(f"{source} cannot be copied: {error}; `--segment main` leaves the ledger out") from None


def _copy_snapshots(source: Path, target: Path) -> None:
    make_folder(target / SNAPSHOTS)
    for position in snapshot_positions(LocalDisk(source)):
        # The exchange may have replaced it since it was listed.
        with suppress(FileNotFoundError):
            shutil.copy(source / snapshot_path(position), target / snapshot_path(position))


def _copy_journal(reader: JournalReader, target: Disk) -> int:
    """Stops at a frame's end. A plain copy of the newest file could miss one frame and catch the next."""
    history = reader.catch_up()
    bases = history.files.bases
    for base, end in zip(bases, [*bases[1:], history.position], strict=True):
        with closing(JournalFile.open(history.files.disk, base)) as original:
            size = original.offset(end)
            with closing(target.create(file_path(base))) as copy:
                for offset in range(0, size, _PIECE_BYTES):
                    copy.write(offset, original.file.read(offset, min(_PIECE_BYTES, size - offset)))
    return history.position
