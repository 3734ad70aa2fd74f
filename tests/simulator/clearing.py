"""Clearing on a real SQLite ledger in memory, behind a queue that loses, repeats and delays."""

import sqlite3
from contextlib import contextmanager
from functools import cache

from sqlalchemy import StaticPool, create_engine

from precedence.clearing.ledger.books import SqlBooks
from precedence.clearing.ledger.schema import metadata
from precedence.clearing.queue.consumer import Consumer
from precedence.clearing.queue.messages import encode
from precedence.clearing.reconcile.verify import reconcile

# Each spoils one row, chosen by its place in the table.
_DAMAGE = {
    "postings": (
        "segment, fact, line",
        [
            "DELETE FROM postings",
            "UPDATE postings SET amount = '7' || ltrim(amount, '-')",
            "UPDATE postings SET payee = payee || 'X'",
            "UPDATE postings SET amount = 'one'",
        ],
    ),
    "facts": (
        "segment, fact",
        ["DELETE FROM facts", "UPDATE facts SET record = substr(record, 2)", "UPDATE facts SET time_ns = time_ns + 1"],
    ),
    "balances": (
        "segment, day, account, kind, symbol",
        ["UPDATE balances SET amount = '7' || ltrim(amount, '-')", "UPDATE balances SET amount = 'one'"],
    ),
}


@cache
def _database():
    """Made once, because SQLAlchemy takes longer to compile its queries than a seed takes to run."""
    connection = sqlite3.connect(":memory:", check_same_thread=False)
    engine = create_engine("sqlite://", creator=lambda: connection, poolclass=StaticPool)
    metadata.create_all(engine)
    return connection, engine, connection.serialize()


class Queue:
    def __init__(self, chance, tally):
        self.messages, self._chance, self._tally = [], chance, tally

    def arrivals(self, calm):
        waiting, self.messages = self.messages, []
        if calm:
            return waiting
        arrived = []
        for message in waiting:
            fate = self._chance.choices(("", "loss", "duplication", "delay"), (85, 4, 6, 5))[0]
            self._tally[f"queue {fate or 'delivery'}"] += 1
            if fate in ("", "duplication"):
                arrived.append(message)
            if fate in ("duplication", "delay"):
                self.messages.append(message)
        return arrived


class Clearing:
    def __init__(self, chance, tally):
        self._chance, self._tally = chance, tally
        self._connection, self._engine, self._empty = _database()
        self.facts, self.progress = Queue(chance, tally), Queue(chance, tally)
        self._synced = self._empty
        self._connection.deserialize(self._empty)
        self.restart()

    def make_consumer(self):
        return Consumer("")

    def restart(self):
        self._consumer = self.make_consumer()
        # The ledger's position, once clearing has looked.
        self.cleared = None

    def lose_power(self):
        """SQLite keeps its commits up to some point."""
        self._connection.deserialize(self._synced)
        self.restart()

    def lose_ledger(self):
        self._synced, self.cleared = self._empty, None
        self._connection.deserialize(self._empty)

    def damage_ledger(self):
        """Returns the statement that did it, or None if there was no row to damage."""
        table = self._chance.choice(list(_DAMAGE))
        key, changes = _DAMAGE[table]
        with self._connection as connection:
            if rows := connection.execute(f"SELECT {key} FROM {table}").fetchall():
                row, change = self._chance.choice(rows), self._chance.choice(changes)
                connection.execute(f"{change} WHERE ({key}) = ({', '.join('?' * len(row))})", row)
                return change, row
        return None

    def breaks(self, facts):
        """What `verify` finds, in a ledger that may not have them all yet."""
        with self.books() as books:
            found = reconcile(books, {"": enumerate(facts[: books.cleared("")], 1)}).breaks
        return [text for text in found if not text.startswith("Open break")]

    def empty_queues(self):
        self.facts.messages.clear()
        self.progress.messages.clear()

    @contextmanager
    def books(self):
        with self._engine.begin() as connection:
            yield SqlBooks(connection)

    def turn(self, calm):
        with self.books() as books:
            progress = self._consumer.clear(self.facts.arrivals(calm), books)
            if not calm and self._chance.random() < 0.05:
                self._tally["failed ledger commit"] += 1
                books.connection.rollback()
                self._consumer.forget()
                return
        self.cleared = progress.cleared
        self.progress.messages.append(encode(progress))
        if self._chance.random() < 0.3:
            self._synced = self._connection.serialize()
