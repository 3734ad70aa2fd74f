"""Connections, transactions and migrations, for SQLite and for PostgreSQL."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Final

from sqlalchemy import URL, Connection, Engine, NullPool, StaticPool, create_engine, event, inspect, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError

from precedence.clearing.ledger.schema import VERSION
from precedence.exchange.base.errors import UserError

_WAIT_SECONDS: Final = 10
# The key of PostgreSQL's lock on migrating.
_MIGRATING: Final = 0x70726563


class LedgerUnavailable(UserError):
    """The database is down, locked, damaged or not set up. That may pass."""


class NoLedger(LedgerUnavailable):
    """Clearing has not made one yet."""


class Database:
    def __init__(self, url: str, *, writable: bool) -> None:
        """Connects only when it is used."""
        self.file = Path(url.removeprefix("sqlite:///")) if url.startswith("sqlite:////") else None
        self._engine = _sqlite(self.file, writable) if self.file else _postgresql(_parse(url), writable)
        where = self._engine.url
        self.name = str(self.file or URL.create("postgresql", None, None, where.host, where.port, where.database))
        self._writable = writable
        self._inode: int | None = None
        self._checked = False

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        """Reads see one moment. The first one checks the schema, and brings it up to date if it may write."""
        self._notice_new_file()
        try:
            with self._engine.begin() as connection:
                if not self._checked:
                    self._check_schema(connection)
                yield connection
            self._checked = True
        except (DBAPIError, self._engine.dialect.loaded_dbapi.Error) as error:
            self.close()
            cause = str(getattr(error, "orig", error)).strip().partition("\n")[0]
            raise LedgerUnavailable(f"The ledger at {self.name} cannot be used: {cause}") from None

    def close(self) -> None:
        self._engine.dispose()
        self._inode, self._checked = None, False

    def _notice_new_file(self) -> None:
        """An open connection would go on writing to a file that has been deleted."""
        if self.file is None:
            return
        try:
            inode = self.file.stat().st_ino
        except OSError:
            inode = None
        if inode is None or inode != self._inode:
            self.close()
        if inode is None and not self._writable:
            raise NoLedger(f"There is no ledger at {self.name} yet: `precedence clearing` makes it")
        self._inode = inode

    def _check_schema(self, connection: Connection) -> None:
        if self._writable and not self.file:
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATING})")
        version = None
        if inspect(connection).has_table("alembic_version"):
            version = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
        if version == VERSION:
            return
        if version is not None and not (version.isdigit() and int(version) < int(VERSION)):
            raise UserError(f"The ledger at {self.name} has schema {version!r}; this release knows up to {VERSION}")
        if not self._writable:
            raise NoLedger(f"The ledger at {self.name} is not set up yet: `precedence clearing` does that")
        _migrate(connection)


def _parse(url: str) -> URL:
    with suppress(ArgumentError, ValueError):
        if (parsed := make_url(url)).get_backend_name() in ("postgresql", "postgres"):
            return parsed.set(drivername="postgresql+psycopg")
    raise UserError("A ledger's URL is sqlite:////ABSOLUTE/PATH or postgresql://USER@HOST:PORT/DATABASE")


def _sqlite(file: Path, writable: bool) -> Engine:
    def connect() -> sqlite3.Connection:
        uri = f"{file.as_uri()}?mode={'rwc' if writable else 'rw'}"
        connection = sqlite3.connect(uri, uri=True, timeout=_WAIT_SECONDS, isolation_level=None)
        # A power cut may cost the last commits but not their order, and the journal supplies them again.
        pragmas = (
            ("journal_mode=WAL", "synchronous=NORMAL", "wal_autocheckpoint=8000") if writable else ("query_only=1",)
        )
        for pragma in pragmas:
            connection.execute(f"PRAGMA {pragma}")
        return connection

    engine = create_engine("sqlite://", creator=connect, poolclass=StaticPool if writable else NullPool)
    begin = "BEGIN IMMEDIATE" if writable else "BEGIN"
    event.listen(engine, "begin", lambda connection: connection.exec_driver_sql(begin))
    return engine


def _postgresql(url: URL, writable: bool) -> Engine:
    options = {"connect_timeout": _WAIT_SECONDS, "tcp_user_timeout": _WAIT_SECONDS * 1000}
    engine = create_engine(url, pool_pre_ping=not writable, connect_args=options)
    return (
        engine.execution_options(isolation_level="REPEATABLE READ", postgresql_readonly=True)
        if not writable
        else engine
    )


def _migrate(connection: Connection) -> None:
    from alembic.command import upgrade
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", "precedence.clearing.ledger:migrations")
    upgrade(config, "head")
