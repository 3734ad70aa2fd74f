"""Fills a ledger without the queue: from the journals, or from another ledger."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path

from sqlalchemy import delete, select

from precedence.clearing.ledger.books import SqlBooks
from precedence.clearing.ledger.bulk import append
from precedence.clearing.ledger.candles import draw_all
from precedence.clearing.ledger.database import Database
from precedence.clearing.ledger.schema import candles, metadata
from precedence.clearing.posting import mismatch
from precedence.clearing.posting.engine import PostingEngine
from precedence.clearing.posting.journals import RUN_FACTS, numbered_records
from precedence.exchange.base.errors import UserError
from precedence.exchange.journal.channels import FACTS
from precedence.exchange.journal.reader import JournalReader


def rebuild(database: Database, folders: Sequence[tuple[str, Path]], discard: bool) -> int:
    """Posts what the ledger lacks and returns how many facts that was. If it fails, the ledger is as it was."""
    readers = {segment: JournalReader(folder) for segment, folder in folders}
    with database.naming_damage(), database.transaction() as connection:
        if discard:
            # In case a table has been dropped.
            metadata.create_all(connection)
            for table in metadata.sorted_tables:
                connection.execute(delete(table))
        return sum(_catch_up(SqlBooks(connection), segment, reader) for segment, reader in readers.items())


def _catch_up(books: SqlBooks, segment: str, reader: JournalReader) -> int:
    cleared, journalled = books.cleared(segment), reader.last_number(FACTS)
    if cleared > journalled:
        raise UserError(mismatch.ahead(cleared, journalled))
    posting_engine = PostingEngine(segment, books, cleared)
    numbered = numbered_records(reader.blocks(FACTS, max(cleared, 1)), cleared)
    while records := dict(islice(numbered, RUN_FACTS)):
        if cleared in records and records.pop(cleared) != books.record(segment, cleared):
            raise UserError(mismatch.foreign(cleared))
        if records and min(records) != posting_engine.cleared + 1:
            raise UserError(mismatch.archived(posting_engine.cleared + 1, min(records)))
        if records and not books.post(posting_engine.enter(list(records.values()), books)):
            raise UserError("A clearing process is posting to this ledger. Let it finish, or stop it first")
    if posting_engine.cleared < journalled:
        raise UserError(mismatch.archived(posting_engine.cleared + 1, journalled + 1))
    return posting_engine.cleared - cleared


def copy(source: Database, target: Database) -> int:
    """Copies a ledger, as of one moment, into an empty one. Returns how many facts it has."""
    with source.transaction() as reading, target.transaction() as writing:
        if SqlBooks(writing).segments():
            raise UserError(f"The ledger at {target.name} is not empty, so nothing was copied into it")
        keeps_candles = SqlBooks(reading).keeps_candles()
        for table in [table for table in metadata.sorted_tables if keeps_candles or table is not candles]:
            for rows in reading.execute(select(table).execution_options(yield_per=RUN_FACTS)).partitions():
                append(writing, table, [tuple(row) for row in rows])
        if not keeps_candles:
            draw_all(writing)
        return sum(SqlBooks(writing).segments().values())
