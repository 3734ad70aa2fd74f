"""The engine's facts, put through the real clearing code."""

import datetime
from contextlib import closing

from precedence.clearing.ledger.books import SqlBooks
from precedence.clearing.ledger.database import Database
from precedence.clearing.posting.engine import PostingEngine
from precedence.clearing.reporting.statements import read_statements
from precedence.exchange.journal.channels import FACTS


def statements(floor, folder):
    """Brings the ledger in `folder` up to date, and returns each participant's statement."""
    database = Database(f"sqlite:///{folder}/ledger.sqlite", writable=True)
    with closing(database), database.transaction() as connection:
        books = SqlBooks(connection)
        cleared = books.cleared("")
        if records := floor.records(FACTS)[cleared:]:
            assert books.post(PostingEngine("", books, cleared).enter(records, books))
        return read_statements(books, None, datetime.date.max)
