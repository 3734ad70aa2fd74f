"""What the last sound `verify` established, from which the next can go on."""

import os
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Final

import msgspec
from msgspec import Struct
from zlib_ng.zlib_ng import crc32

from precedence.clearing.ledger.books import SqlBooks
from precedence.clearing.ledger.rows import StoredBalance
from precedence.clearing.money.balances import Balances
from precedence.clearing.posting.rows import RUNNING, F
from precedence.exchange.journal.disk import private_opener

CHECKPOINT_FILE: Final = "verified"
# The last byte is the format's version. A checksum follows, and then MessagePack.
_LABEL: Final = b"PRECEDENCE VRFY\x01"


class Checkpoint(Struct, frozen=True):
    """The ledger equalled the journal up to this fact of a segment."""

    fact: int = 0
    record: bytes = b""
    balances: list[StoredBalance] = []


class BooksAtCheckpoint(SqlBooks):
    """The ledger as it then stood, for a posting engine to take up from. Its running balances are not the ledger's."""

    def __init__(self, books: SqlBooks, checkpoint: Checkpoint) -> None:
        super().__init__(books.connection)
        self._checkpoint = checkpoint

    def find(self, segment: str, kind: type[F], fact_id: int | None = None) -> list[tuple[int, F]]:
        found = super().find(segment, kind, fact_id)
        return [(number, fact) for number, fact in found if number <= self._checkpoint.fact]

    def balances(self, segment: str, day: int, account: str | None = None) -> Balances:
        if day != RUNNING:
            return super().balances(segment, day, account)
        found: Balances = {}
        for row in self._checkpoint.balances:
            found.setdefault(row.account, {})[row.kind, row.symbol] = Decimal(row.amount)
        return found


def load_checkpoint(folder: Path) -> Checkpoint:
    """One that is missing or damaged stands for the journal's start."""
    with suppress(OSError, msgspec.DecodeError):
        data = (folder / CHECKPOINT_FILE).read_bytes()
        body = data[len(_heading(b"")) :]
        if data.startswith(_heading(body)):
            return msgspec.msgpack.decode(body, type=Checkpoint)
    return Checkpoint()


def save_checkpoint(folder: Path, checkpoint: Checkpoint | None) -> None:
    """None forgets it. A folder that cannot be written costs only the next check's time."""
    with suppress(OSError):
        if checkpoint is None:
            os.unlink(folder / CHECKPOINT_FILE)
            return
        body = msgspec.msgpack.encode(checkpoint)
        with open(folder / CHECKPOINT_FILE, "wb", opener=private_opener) as file:
            file.write(_heading(body) + body)


def _heading(body: bytes) -> bytes:
    return _LABEL + crc32(body).to_bytes(4, "little")
