"""Reads and writes many rows through the database's own driver, which is several times faster than SQLAlchemy."""

from collections.abc import Sequence
from itertools import chain
from typing import Any, Final

from sqlalchemy import Connection, Select, Table

Rows = Sequence[tuple[Any, ...]]

# Longer statements are no quicker, and older builds of SQLite allow one 999 parameters.
_ROWS_AT_ONCE: Final = 32


def fetch(connection: Connection, query: Select[*tuple[Any, ...]]) -> list[Any]:
    """The driver's own tuples."""
    with connection.execute(query) as result:
        return list(result.cursor.fetchall())


def append(connection: Connection, table: Table, rows: Rows) -> None:
    if connection.dialect.name == "sqlite":
        _insert_sqlite(connection, table, rows, "")
        return
    cursor: Any = connection.connection.cursor()
    with cursor.copy(f"COPY {_target(table)} FROM STDIN") as copy:
        for row in rows:
            copy.write_row(row)


def upsert(connection: Connection, table: Table, rows: Rows) -> None:
    """Overwrites the rows that have the same keys."""
    key = table.primary_key.columns.keys()
    changes = ", ".join(f"{column.name} = excluded.{column.name}" for column in table.columns if not column.primary_key)
    on_conflict = f" ON CONFLICT ({', '.join(key)}) DO {f'UPDATE SET {changes}' if changes else 'NOTHING'}"
    if connection.dialect.name == "sqlite":
        _insert_sqlite(connection, table, rows, on_conflict)
    elif rows:
        arrays = ", ".join(f"%b::{column.type}[]" for column in table.columns)
        insert = f"INSERT INTO {_target(table)} SELECT * FROM unnest({arrays}){on_conflict}"
        connection.connection.cursor().execute(insert, [list(column) for column in zip(*rows, strict=True)])


def _insert_sqlite(connection: Connection, table: Table, rows: Rows, on_conflict: str) -> None:
    # OR FAIL spares SQLite a statement journal; the caller's transaction undoes a failure.
    insert, marks = f"INSERT OR FAIL INTO {_target(table)} VALUES ", f"({','.join('?' * len(table.columns))})"
    whole = len(rows) - len(rows) % _ROWS_AT_ONCE
    cursor = connection.connection.cursor()
    if whole:
        groups = [list(chain.from_iterable(rows[at : at + _ROWS_AT_ONCE])) for at in range(0, whole, _ROWS_AT_ONCE)]
        cursor.executemany(insert + ",".join([marks] * _ROWS_AT_ONCE) + on_conflict, groups)
    cursor.executemany(insert + marks + on_conflict, rows[whole:])


def _target(table: Table) -> str:
    return f"{table.name} ({', '.join(table.columns.keys())})"
