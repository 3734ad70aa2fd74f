"""Connections, transactions and migrations, for SQLite and for PostgreSQL."""

import os
import sqlite3
import stat
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Final, NamedTuple

import msgspec
from sqlalchemy import URL, Connection, Engine, NullPool, StaticPool, create_engine, event, inspect, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError

from precedence.clearing.ledger.schema import VERSION
from precedence.exchange.base.errors import UserError

_WAIT_SECONDS: Final = 10
# The key of PostgreSQL's lock on migrating.
_MIGRATING: Final = 0x70726563
_EARLIER_VERSIONS: Final = tuple(map(str, range(1, int(VERSION))))
# What comes of using a row whose values are not what was written.
ROW_ERRORS: Final = (msgspec.DecodeError, LookupError, ArithmeticError, TypeError, ValueError)


class LedgerUnavailable(UserError):
    """The database is down, locked, damaged or not set up. That may pass."""


class NoLedger(LedgerUnavailable):
    """Clearing has not made one yet."""


class LedgerDamaged(UserError):
    """A row that is needed cannot be used. Waiting will not mend that."""


class _Inodes(NamedTuple):
    """Of SQLite's three files. None for one that is missing."""

    database: int | None
    log: int | None
    log_index: int | None

    @classmethod
    def of(cls, file: Path) -> "_Inodes":
        return cls(*map(_inode, _files(file)))


class Database:
    def __init__(self, url: str, *, writable: bool) -> None:
        """Connects only when it is used."""
        self.file = Path(url.removeprefix("sqlite:///")) if url.startswith("sqlite:////") else None
        self._engine = _sqlite(self.file, writable) if self.file else _postgresql(_parse(url), writable)
        where = self._engine.url
        self.name = str(self.file or URL.create("postgresql", None, None, where.host, where.port, where.database))
        self._writable = writable
        self._inodes: _Inodes | None = None
        self._checked = False

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        """Reads see one moment. A writer first brings the schema up to date. A reader takes an older one as it is."""
        self._notice_new_files()
        try:
            with self._engine.begin() as connection:
                if not self._checked:
                    self._check_schema(connection)
                yield connection
            self._checked = True
            if self.file and not self._inodes:
                self._inodes = _Inodes.of(self.file)
        except (DBAPIError, self._engine.dialect.loaded_dbapi.Error) as error:
            self.close()
            cause = str(getattr(error, "orig", error)).strip().partition("\n")[0]
            raise LedgerUnavailable(f"The ledger at {self.name} cannot be used: {cause}") from None

    @contextmanager
    def naming_damage(self) -> Iterator[None]:
        try:
            yield
        except UnicodeEncodeError:
            # That is the fault of the terminal that the rows are printed on.
            raise
        except ROW_ERRORS as error:
            raise LedgerDamaged(self.damage(error)) from None

    def damage(self, error: Exception) -> str:
        """In words, for an error that came of what the ledger holds."""
        remedy = "Run `precedence verify`, then `precedence ledger rebuild --discard`"
        return f"The ledger at {self.name} is damaged ({type(error).__name__}). {remedy}"

    def close(self) -> None:
        self._engine.dispose()
        self._inodes, self._checked = None, False

    def _notice_new_files(self) -> None:
        """An open connection would go on writing to a file that has been deleted, which no reader can see."""
        if self.file is None:
            return
        now, before = _Inodes.of(self.file), self._inodes
        if now.database is None or (before is not None and now.database != before.database):
            self.close()
        elif before is not None and now != before and self._writable:
            self._save_log()
            self.close()
        if now.database is None and not self._writable:
            raise NoLedger(f"There is no ledger at {self.name} yet: `precedence clearing` makes it")

    def _save_log(self) -> None:
        """Moves the commits in a deleted write-ahead log, which is still open here, into the database's own file."""
        with suppress(sqlite3.Error), closing(self._engine.raw_connection()) as connection:
            connection.cursor().execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def _check_schema(self, connection: Connection) -> None:
        if self._writable and not self.file:
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATING})")
        version = schema_version(connection)
        if version == VERSION:
            return
        if version is not None and version not in _EARLIER_VERSIONS:
            raise UserError(f"The ledger at {self.name} has schema {version!r}; this release knows up to {VERSION}")
        if self._writable:
            _migrate(connection)
        elif version is None:
            raise NoLedger(f"The ledger at {self.name} is not set up yet: `precedence clearing` does that")


def schema_version(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()


def _files(database: Path) -> list[Path]:
    return [database.with_name(database.name + ending) for ending in ("", "-wal", "-shm")]


def _inode(file: Path) -> int | None:
    try:
        return file.stat().st_ino
    except OSError:
        return None


def _make_private(database: Path) -> None:
    """SQLite would let every local user read a new file. It gives its other two the mode of the first."""
    with suppress(OSError):
        os.close(os.open(database, os.O_CREAT | os.O_EXCL, 0o600))
    for file in _files(database):
        with suppress(OSError):
            if file.stat().st_mode & stat.S_IRWXO:
                file.chmod(0o600)


def _parse(url: str) -> URL:
    with suppress(ArgumentError, ValueError):
        if (parsed := make_url(url)).get_backend_name() in ("postgresql", "postgres"):
            return parsed.set(drivername="postgresql+psycopg")
    raise UserError("A ledger's URL is sqlite:////ABSOLUTE/PATH or postgresql://USER@HOST:PORT/DATABASE")


def _sqlite(file: Path, writable: bool) -> Engine:
    def connect() -> sqlite3.Connection:
        if writable:
            _make_private(file)
        uri = f"{file.as_uri()}?mode={'rwc' if writable else 'rw'}"
        connection = sqlite3.connect(
            uri, uri=True, timeout=_WAIT_SECONDS, isolation_level=None, check_same_thread=False
        )
        # A power cut may cost the last commits but not their order, and the journal supplies them again.
        pragmas = (
            ("journal_mode=WAL", "synchronous=NORMAL", "wal_autocheckpoint=8000") if writable else ("query_only=1",)
        )
        try:
            for pragma in pragmas:
                connection.execute(f"PRAGMA {pragma}")
            connection.execute("SELECT 1 FROM sqlite_master LIMIT 0")
        except UnicodeDecodeError:
            # SQLite's message quotes the damaged bytes, and Python fails to decode it.
            connection.close()
            raise sqlite3.DatabaseError("malformed database schema") from None
        return connection

    engine = create_engine("sqlite://", creator=connect, poolclass=StaticPool if writable else NullPool)
    begin = "BEGIN IMMEDIATE" if writable else "BEGIN"
    event.listen(engine, "begin", lambda connection: connection.exec_driver_sql(begin))
    return engine


def _postgresql(url: URL, writable: bool) -> Engine:
    # Without an encoding of our own, a SQL_ASCII database would give its text as bytes.
    options = {"connect_timeout": _WAIT_SECONDS, "tcp_user_timeout": _WAIT_SECONDS * 1000, "client_encoding": "utf8"}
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
