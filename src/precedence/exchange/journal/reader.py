"""Reads a data folder from another process. It changes nothing, and the exchange may be running."""

from collections.abc import Callable, Iterator
from pathlib import Path

from precedence.exchange.base.errors import UserError
from precedence.exchange.journal.channels import Block
from precedence.exchange.journal.disk import LocalDisk
from precedence.exchange.journal.files import JournalFiles
from precedence.exchange.journal.history import History
from precedence.exchange.journal.recovery import replay
from precedence.exchange.journal.snapshot import Snapshot, newest_snapshot


class JournalReader:
    """`apply_state` is given what recovery would give it, as far as the reader has caught up."""

    def __init__(self, data_dir: Path, apply_state: Callable[[bytes], None] = lambda _: None) -> None:
        self._disk = LocalDisk(data_dir)
        self._apply_state = apply_state
        snapshot = newest_snapshot(self._disk) or Snapshot(0, {}, [], 0)
        files = JournalFiles(self._disk)
        if not files.bases:
            raise UserError(f"there is no journal in {data_dir}; the exchange writes one when it first starts")
        for payload in snapshot.slices:
            apply_state(payload)
        self._history = History(files, snapshot.position, snapshot.tips)

    def catch_up(self) -> History:
        """The journal as far as it has been written."""
        self._history.files = JournalFiles(self._disk)
        replay(self._history, self._apply_state)
        return self._history

    def last_number(self, channel: str) -> int:
        return self.catch_up().durable_next(channel) - 1

    def blocks(self, channel: str, first: int = 1) -> Iterator[Block]:
        """One channel, from the block that holds item `first`, or from the oldest that has not been deleted."""
        return filter(None, self.catch_up().read(channel, first))

    def batches(self, end: int) -> Iterator[list[Block]]:
        """From the oldest that has not been deleted up to the position `end`, with every byte checked."""
        files = JournalFiles(self._disk)
        return files.batches(files.bases[0], end)
