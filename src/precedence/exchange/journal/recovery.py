"""Opens a journal for writing: loads a snapshot, applies what followed it, and trims a torn tail."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

from precedence.exchange.journal.channels import STATE, Channels
from precedence.exchange.journal.disk import Disk
from precedence.exchange.journal.files import (
    CONTINUED,
    JOURNAL,
    JournalDamaged,
    JournalFile,
    JournalFiles,
    file_header,
    file_path,
)
from precedence.exchange.journal.history import History
from precedence.exchange.journal.snapshot import Snapshot, newest_snapshot, snapshot_path, snapshot_positions
from precedence.exchange.journal.writer import create_journal


@dataclass(frozen=True)
class Recovered:
    channels: Channels
    history: History
    # The snapshot that was used, without its slices, and the size of those. An empty one stands for none.
    snapshot: Snapshot
    snapshot_bytes: int
    damaged_snapshots: list[int]
    trimmed_bytes: int


def recover(disk: Disk, apply_state: Callable[[bytes], None], file_bytes: int) -> Recovered:
    """Passes each snapshot slice and each later STATE payload to `apply_state`. Raises JournalDamaged."""
    snapshot = newest_snapshot(disk) or Snapshot(0, {}, [], 0)
    positions = snapshot_positions(disk)
    if not positions and not JournalFiles(disk).bases:
        create_journal(disk, file_bytes)
    for payload in snapshot.slices:
        apply_state(payload)
    snapshot_bytes = sum(map(len, snapshot.slices))
    snapshot.slices.clear()

    history = History(JournalFiles(disk), snapshot.position, dict(snapshot.tips))
    vouched = replay(history, apply_state)
    if history.position < max([snapshot.needs, *positions]):
        raise JournalDamaged(
            f"the journal in {disk.describe(JOURNAL)} ends at position {history.position}, before "
            f"{disk.describe(snapshot_path(positions[-1]))} was taken; restore it from a backup"
        )
    trimmed = _mend_tail(history.files, vouched, history.position)

    channels = Channels()
    for name, tip in history.tips.items():
        channels.open(name).resume(*tip)
    damaged = [position for position in positions if position > snapshot.position]
    return Recovered(channels, history, snapshot, snapshot_bytes, damaged, trimmed)


def replay(history: History, apply_state: Callable[[bytes], None]) -> int:
    """Brings `history` to the journal's end. Returns the position up to which that is known to have been synced."""
    vouched = history.position
    for _, frame, blocks in history.files.scan(history.position, (STATE,)):
        for block in blocks:
            if block.channel == STATE:
                apply_state(block.payload)
        history.note(frame.position, frame.end, blocks)
        vouched = max(vouched, frame.synced)
    return vouched


def _mend_tail(files: JournalFiles, vouched: int, end: int) -> int:
    """Makes what was read durable, erases what follows it, and returns the size of that.

    Syncing is not enough: after a failed sync, Linux serves the lost bytes from its cache but never writes them.
    """
    with closing(JournalFile.open(files.disk, files.bases[-1], writable=True)) as journal_file:
        start = max(vouched, journal_file.base)
        torn = journal_file.after(end)
        if torn == CONTINUED:
            raise JournalDamaged(f"{files.disk.describe(file_path(end))} is missing; restore it from a backup")
        unsure = journal_file.file.read(journal_file.offset(start), end - start)
        journal_file.file.write(journal_file.offset(start), unsure + bytes(len(torn)))
        # An earlier release must refuse the file by its version, or it would take newer frames for a torn tail.
        journal_file.file.write(0, file_header(journal_file.base))
        journal_file.file.sync()
    return len(torn)
