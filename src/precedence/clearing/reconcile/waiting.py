"""Verifies a venue that may be running: it waits for clearing to reach the end of the journals first."""

import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from operator import index
from pathlib import Path
from typing import Final

from precedence.clearing.ledger.books import SqlBooks
from precedence.clearing.ledger.database import Database, LedgerUnavailable
from precedence.clearing.posting.journals import numbered_records
from precedence.clearing.reconcile.checkpoint import Checkpoint, load_checkpoint, save_checkpoint
from precedence.clearing.reconcile.engine_state import EngineState
from precedence.clearing.reconcile.verify import Findings, reconcile
from precedence.exchange.base.errors import UserError
from precedence.exchange.journal.channels import FACTS
from precedence.exchange.journal.history import History
from precedence.exchange.recovery.offline import OfflineVenue

_POLL_SECONDS: Final = 0.02
# With more than this left to clear, which is a break in itself, the engine is not compared with the ledger.
_MAX_UNCLEARED: Final = 1_000_000


def verify_when_cleared(
    database: Database,
    folders: Sequence[tuple[str, Path]],
    patience_seconds: float,
    whole: bool = True,
    incremental: bool = False,
) -> Findings:
    try:
        return _verify(database, folders, patience_seconds, whole, incremental)
    except UserError:
        # What could not be read may lie before the checkpoint, where an incremental check would not look.
        for _, folder in folders:
            save_checkpoint(folder, None)
        raise


def _verify(
    database: Database, folders: Sequence[tuple[str, Path]], patience_seconds: float, whole: bool, incremental: bool
) -> Findings:
    venues = {segment: OfflineVenue(folder) for segment, folder in folders}
    ends = {segment: venue.journal.last_number(FACTS) for segment, venue in venues.items()}
    _wait(database, ends, patience_seconds)
    with database.transaction() as connection:
        books = SqlBooks(connection)
        # The first read fixes the ledger's moment, and the journals must be read after it to be as new.
        cleared = _cleared(database, books, ends)
        journals, engines, starts = {}, {}, {}
        for segment, folder in folders:
            history = venues[segment].journal.catch_up()
            start = load_checkpoint(folder) if incremental else Checkpoint()
            starts[segment] = start if _still_holds(start, books, segment, history) else Checkpoint()
            journals[segment] = _records(history, starts[segment].fact + 1)
            engine = EngineState(history.durable_next(FACTS) - 1, venues[segment].venue().registry)
            if engine.registry.markets and engine.fact - cleared[segment] <= _MAX_UNCLEARED:
                engines[segment] = engine
        findings = reconcile(books, journals, whole, engines, starts)
    for segment, folder in folders:
        # After a break, nothing is taken on trust until a full check has passed.
        save_checkpoint(folder, findings.checkpoints.get(segment))
        if (reached := cleared[segment]) < (end := ends[segment]):
            stuck = f"Not cleared: clearing has stood at fact {reached} of {end} for {patience_seconds:g} s"
            findings.add(segment, f"{stuck}. See its log, or post the rest with `precedence ledger rebuild`")
    return findings


def _cleared(database: Database, books: SqlBooks, segments: Iterable[str]) -> dict[str, int]:
    with database.naming_damage():
        return dict.fromkeys(segments, 0) | {segment: index(fact) for segment, fact in books.segments().items()}


def _still_holds(checkpoint: Checkpoint, books: SqlBooks, segment: str, history: History) -> bool:
    """Either may have been restored from a backup since."""
    number, record = checkpoint.fact, checkpoint.record
    in_ledger = 0 < number <= books.cleared(segment) and books.record(segment, number) == record
    return in_ledger and next(_records(history, number)) == (number, record)


def _records(history: History, first: int) -> Iterator[tuple[int, bytes]]:
    records = numbered_records(filter(None, history.read(FACTS, first)), first)
    return chain([next(records, (history.durable_next(FACTS), b""))], records)


def _wait(database: Database, ends: Mapping[str, int], patience_seconds: float) -> None:
    """Until every segment is cleared to its end, or nothing has moved for so long."""
    cleared: dict[str, int] = {}
    moved_at = time.monotonic()
    while True:
        impatient = time.monotonic() - moved_at >= patience_seconds
        try:
            with database.transaction() as connection:
                latest = _cleared(database, SqlBooks(connection), ends)
        except LedgerUnavailable:
            if impatient:
                raise
        else:
            if impatient or all(latest[segment] >= end for segment, end in ends.items()):
                return
            if latest != cleared:
                cleared, moved_at = latest, time.monotonic()
        time.sleep(_POLL_SECONDS)
