"""Reads a SQLite ledger's rows on another core, while those that it should have are worked out on this one."""

import sqlite3
from contextlib import closing, suppress
from queue import Queue
from threading import Thread
from typing import Any, Final

import msgspec
from sqlalchemy import Connection, LargeBinary, Table

from precedence.clearing.ledger.schema import facts, postings
from precedence.clearing.posting.journals import RUN_FACTS
from precedence.clearing.posting.rows import Entries

_RUNS_AHEAD: Final = 8
# The level of `sqlite3.threadsafety` at which threads may share a connection, and so a transaction.
_SERIALIZED: Final = 3


def _as_json(table: Table) -> str:
    columns = [f"lower(hex({each.name}))" if isinstance(each.type, LargeBinary) else each.name for each in table.c]
    rows = f"CAST(json_group_array(json_array({', '.join(columns)})) AS BLOB)"
    return f"SELECT {rows} FROM {table.name} WHERE segment = :segment AND fact BETWEEN first AND last"


# Each run's rows as JSON, which SQLite writes in a third of the time that it takes to make tuples of them. It is one
# statement, so that the thread needs the interpreter only once a run.
_RUNS_AS_JSON: Final = f"""
WITH RECURSIVE runs(first, last) AS (
    SELECT :first, min(:first + :size - 1, :last)
    UNION ALL SELECT last + 1, min(last + :size, :last) FROM runs WHERE last < :last
)
SELECT ({_as_json(facts)} AND typeof(record) = 'blob'), ({_as_json(postings)}) FROM runs
"""


class ReadAhead:
    """Of the facts from `first` to `last`, in runs of RUN_FACTS. It vouches for nothing in another database."""

    def __init__(self, connection: Connection, segment: str, first: int, last: int) -> None:
        # None follows the last.
        self._runs: Queue[tuple[bytes, bytes] | None] = Queue(_RUNS_AHEAD)
        self._is_reading = connection.dialect.name == "sqlite" and sqlite3.threadsafety == _SERIALIZED
        self._is_wanted = True
        if self._is_reading:
            span = {"segment": segment, "first": first, "last": last, "size": RUN_FACTS}
            Thread(target=self._read, args=(connection.connection.cursor(), span), daemon=True).start()

    def vouches_for(self, entries: Entries) -> bool:
        """True only if the next run has exactly these facts and postings. After False, fetch them to be sure."""
        if not self._is_reading:
            return False
        fact_rows = [
            (segment, fact, kind, fact_id, at, record.hex())
            for segment, fact, kind, fact_id, at, record in entries.facts
        ]
        return self._next_run() == (msgspec.json.encode(fact_rows), msgspec.json.encode(entries.postings))

    def close(self) -> None:
        self._is_wanted = False
        while self._next_run():
            pass

    def _next_run(self) -> tuple[bytes, bytes] | None:
        run = self._runs.get() if self._is_reading else None
        self._is_reading = run is not None
        return run

    def _read(self, cursor: Any, span: dict[str, object]) -> None:
        try:
            # This SQLite may have no JSON, or a value may be a blob. Fetching the rows will show which.
            with closing(cursor), suppress(sqlite3.Error):
                cursor.execute(_RUNS_AS_JSON, span)
                while self._is_wanted and (run := cursor.fetchone()):
                    self._runs.put(run)
        finally:
            self._runs.put(None)
