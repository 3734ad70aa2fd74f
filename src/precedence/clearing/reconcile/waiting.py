"""Verifies a venue that may be running: it waits for clearing to reach the end of the journals first."""

import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Final

from precedence.clearing.ledger.books import SqlBooks
from precedence.clearing.ledger.database import Database, LedgerUnavailable
from precedence.clearing.posting.journals import numbered_records
from precedence.clearing.reconcile.verify import Findings, reconcile
from precedence.exchange.journal.channels import FACTS
from precedence.exchange.journal.reader import JournalReader

_POLL_SECONDS: Final = 0.02


def verify_when_cleared(
    database: Database, folders: Sequence[tuple[str, Path]], patience_seconds: float, whole: bool = True
) -> Findings:
    readers = {segment: JournalReader(folder) for segment, folder in folders}
    ends = {segment: reader.last_number(FACTS) for segment, reader in readers.items()}
    _wait(database, ends, patience_seconds)
    with database.transaction() as connection:
        books = SqlBooks(connection)
        # The first read fixes the ledger's moment, and the journals must be read after it to be as new.
        cleared = books.segments()
        findings = reconcile(books, {name: _records(reader) for name, reader in readers.items()}, whole)
    for segment, end in ends.items():
        if (reached := cleared.get(segment, 0)) < end:
            stuck = f"Not cleared: clearing has stood at fact {reached} of {end} for {patience_seconds:g} s"
            findings.add(segment, f"{stuck}. See its log, or post the rest with `precedence ledger rebuild`")
    return findings


def _records(reader: JournalReader) -> Iterator[tuple[int, bytes]]:
    end = reader.last_number(FACTS)
    records = numbered_records(reader.blocks(FACTS))
    yield next(records, (end + 1, b""))
    yield from records


def _wait(database: Database, ends: Mapping[str, int], patience_seconds: float) -> None:
    """Until every segment is cleared to its end, or nothing has moved for so long."""
    cleared: dict[str, int] = {}
    moved_at = time.monotonic()
    while True:
        impatient = time.monotonic() - moved_at >= patience_seconds
        try:
            with database.transaction() as connection:
                latest = dict.fromkeys(ends, 0) | SqlBooks(connection).segments()
        except LedgerUnavailable:
            if impatient:
                raise
        else:
            if impatient or all(latest[segment] >= end for segment, end in ends.items()):
                return
            if latest != cleared:
                cleared, moved_at = latest, time.monotonic()
        time.sleep(_POLL_SECONDS)
