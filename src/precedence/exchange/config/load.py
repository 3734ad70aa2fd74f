"""Loads the settings file."""

import os
import re
import tomllib
from dataclasses import dataclass, field, replace
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from msgspec import structs

from precedence.exchange.base.addresses import Address
from precedence.exchange.base.errors import UserError
from precedence.exchange.base.text_files import lookalike_in, read_text
from precedence.exchange.config.passwords import Password, Passwords
from precedence.exchange.config.tables import (
    MAIN_SEGMENT,
    Durability,
    OperatorTable,
    ParticipantTable,
    SegmentTable,
    VenueTable,
)
from precedence.exchange.config.validation_errors import convert_table, unknown
from precedence.exchange.messages.settings import (
    MAX_INSTRUMENTS,
    MAX_PARTICIPANTS,
    MAX_SEGMENT,
    Instrument,
    Participant,
    Policy,
)
from precedence.exchange.messages.stock_traders import (
    MAX_TRADERS,
    StockTrader,
    TraderTable,
    new_participants,
    stock_traders,
)

T = TypeVar("T")

MAX_OPERATORS = 100
REPLICAS = 3
# Where `precedence run` leaves the address of its private queue.
QUEUE_ADDRESS_FILE = "queue.url"
# Marks a data folder whose journal is a copy of a stream, and so may lack what was last acknowledged.
REPLICATED_FILE = "replicated"
# Holds the password of the stock traders that no [[participant]] table names. `precedence run` makes one up.
TRADERS_PASSWORD_VARIABLE = "PRECEDENCE_TRADERS_PASSWORD"
_SQLITE = "sqlite:///"
_TABLES = ("venue", "segment", "instrument", "participant", "operator", "trader")


class Tls(NamedTuple):
    certificate: Path
    key: Path


class JournalSizes(NamedTuple):
    file_bytes: int = 64 << 20
    snapshot_bytes: int = 64 << 20
    # How much of the journal stays out of the archive. None: all of it.
    keep_bytes: int | None = None


class Replication(NamedTuple):
    lease_seconds: float
    stream_bytes: int


@dataclass(frozen=True)
class Config:
    """A whole venue, or from `of_segment`, what one of its exchange processes needs."""

    comp_id: str
    data_dir: Path
    fix_listen: Address
    http_listen: Address | None
    durability: Durability
    fix_tls: Tls | None
    http_tls: Tls | None
    allowed_origins: tuple[str, ...]
    sizes: JournalSizes
    policy: Policy
    instruments: tuple[Instrument, ...]
    participants: tuple[Participant, ...]
    passwords: Passwords
    _venue: VenueTable = field(repr=False)
    _segments: tuple[SegmentTable, ...] = ()
    _folder: Path = Path()
    traders: tuple[StockTrader, ...] = ()
    # An operator may make FIX sessions misbehave on cue.
    sandbox: bool = False
    # The symbols whose tables give no `time_zone`.
    zoneless: frozenset[str] = frozenset()

    @property
    def segment(self) -> str:
        """The main segment's name is ""."""
        return self.policy.segment

    @property
    def segments(self) -> list["Config"]:
        return [self.of_segment(name) for name in ("", *(table.name for table in self._segments))]

    def of_segment(self, name: str) -> "Config":
        name = "" if name == MAIN_SEGMENT else name
        instruments = tuple(each for each in self.instruments if each.segment == name)
        traders = tuple(each for each in self.traders if each.instrument.segment == name)
        own = replace(self, instruments=instruments, traders=traders, _segments=())
        if not name:
            return own
        table = next((table for table in self._segments if table.name == name), None)
        if table is None:
            raise UserError(unknown("segment", name, [MAIN_SEGMENT, *(table.name for table in self._segments)]))
        fix, http = table.addresses()
        policy = structs.replace(self.policy, segment_number=table.number, segment=name)
        return replace(own, data_dir=self.data_dir / "segments" / name, fix_listen=fix, http_listen=http, policy=policy)

    def chosen(self, name: str | None) -> list["Config"]:
        """That segment, or with no name all."""
        return self.segments if name is None else [self.of_segment(name)]

    def segment_of(self, symbol: str) -> str:
        """The main segment, unless the file gives the symbol to another."""
        return next((each.segment for each in self.instruments if each.symbol == symbol), "")

    @property
    def replicas(self) -> int:
        """How many NATS nodes hold each of the venue's streams."""
        return REPLICAS if self.durability == "replicated" else 1

    @property
    def replication(self) -> Replication | None:
        if self.durability != "replicated":
            return None
        return Replication(float(self._venue.lease_seconds or 2), (self._venue.stream_mb or 1024) << 20)

    @property
    def queue_url(self) -> str | None:
        """None for a private queue."""
        return self._url("queue_url")

    @property
    def ledger_url(self) -> str:
        url = self._url("ledger_url") or f"{_SQLITE}{self._main_dir / 'ledger.sqlite'}"
        file = url.removeprefix(_SQLITE)
        return url if file in (url, "", ":memory:") else f"{_SQLITE}{_path(self._folder, file)}"

    def find_queue(self) -> str | None:
        """The queue's URL, or None until `precedence run` has started the private one. That may move."""
        try:
            return self.queue_url or (self._main_dir / QUEUE_ADDRESS_FILE).read_text()
        except FileNotFoundError:
            return None

    @property
    def _main_dir(self) -> Path:
        return self.data_dir.parents[1] if self.segment else self.data_dir

    def _url(self, key: str) -> str | None:
        """The variable is read only here, so that a process needs only the secrets that it uses."""
        variable: str | None = getattr(self._venue, f"{key}_env")
        url: str | None = getattr(self._venue, key) if variable is None else os.environ.get(variable)
        if variable is not None and not url:
            raise UserError(f"the environment variable {variable}, named by `{key}_env`, is not set or is empty")
        if url is not None and "://" not in url:
            example = "nats://127.0.0.1:4222" if key == "queue_url" else "postgresql://user@host/database"
            raise UserError(f"`{key}` is a URL such as {example}")
        return url


def load_config(path: Path) -> Config:
    if not path.exists():
        raise UserError(f"there is no {path}; `precedence init` writes one, and --config names another")
    text = read_text(path)
    try:
        return parse_config(text, path.absolute().parent)
    except UserError as error:
        raise UserError(f"{path}: {error}") from None


def parse_config(text: str, folder: Path) -> Config:
    """Paths in the text are relative to `folder`."""
    return config_from(parse_toml(text), folder)


def config_from(document: dict[str, Any], folder: Path) -> Config:
    """From the tables of a settings file."""
    if not document:
        raise UserError("there are no settings in it; `precedence init` writes a starter file")
    for name in document:
        if name not in _TABLES:
            misplaced = name in VenueTable.__struct_fields__
            raise UserError(f"`{name}` belongs under [venue]" if misplaced else unknown("table", name, _TABLES))
    venue = convert_table(document.get("venue", {}), VenueTable, "[venue]")
    instruments = _entries(document, "instrument", Instrument, "symbol", MAX_INSTRUMENTS)
    participants = _entries(document, "participant", ParticipantTable, "id", MAX_PARTICIPANTS)
    operators = _entries(document, "operator", OperatorTable, "id", MAX_OPERATORS)
    segments = _entries(document, "segment", SegmentTable, "name", MAX_SEGMENT)
    traders = stock_traders(_entries(document, "trader", TraderTable, None, MAX_TRADERS), instruments)
    listed = [table.settings() for table in participants]
    unlisted = new_participants(traders, listed)
    passwords = {table.id: table.secret() for table in participants}
    passwords |= {each.id: Password(variable=TRADERS_PASSWORD_VARIABLE) for each in unlisted}
    config = Config(
        comp_id=venue.comp_id,
        data_dir=_path(folder, venue.data_dir),
        fix_listen=Address.parse("fix_listen", venue.fix_listen),
        http_listen=Address.parse("http_listen", venue.http_listen) if venue.http_listen else None,
        durability=venue.durability,
        fix_tls=_tls(folder, venue.fix_tls_certificate, venue.fix_tls_key),
        http_tls=_tls(folder, venue.http_tls_certificate, venue.http_tls_key),
        allowed_origins=venue.allowed_origins,
        sizes=_sizes(venue),
        policy=venue.policy(),
        instruments=tuple(instruments),
        participants=(*listed, *unlisted),
        traders=tuple(traders),
        sandbox=venue.sandbox,
        zoneless=frozenset(table["symbol"] for table in document.get("instrument", []) if "time_zone" not in table),
        passwords=Passwords(passwords, {table.id: table.secret() for table in operators}),
        _folder=folder,
        _venue=venue,
        _segments=tuple(segments),
    )
    _check_segments(config, segments)
    _check_funds(config, segments)
    _check_passwords(config)
    return config


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except (ValueError, RecursionError) as error:
        # The line itself is never shown, because it may hold a password.
        place = re.search(r"at line (\d+)", str(error))
        cause = lookalike_in(text.split("\n")[int(place[1]) - 1]) if place else None
        raise UserError(f"line {place[1]}: {cause}" if place and cause else f"not valid TOML: {error}") from None


def _entries(document: dict[str, Any], table: str, kind: type[T], key: str | None, limit: int) -> list[T]:
    """No two may have the same `key`."""
    plain = document.get(table, [])
    if not isinstance(plain, list):
        raise UserError(f"each {table} is a table of its own under [[{table}]], with double brackets")
    if len(plain) > limit:
        raise UserError(f"there may be at most {limit} [[{table}]] tables")
    entries: dict[str | int, T] = {}
    for number, item in enumerate(plain, 1):
        name = item.get(key) if isinstance(item, dict) else None
        where = f"[[{table}]] {name[:40]!r}" if isinstance(name, str) else f"[[{table}]] number {number}"
        if isinstance(name, str) and name in entries:
            raise UserError(f"{where}: an earlier table has the same `{key}`")
        entries[name if isinstance(name, str) else number] = convert_table(item, kind, where)
    return list(entries.values())


def _path(folder: Path, text: str) -> Path:
    return Path(os.path.normpath(folder / os.path.expanduser(text)))


def _tls(folder: Path, certificate: str | None, key: str | None) -> Tls | None:
    return None if certificate is None or key is None else Tls(_path(folder, certificate), _path(folder, key))


def _sizes(venue: VenueTable) -> JournalSizes:
    keep_bytes = None if venue.archive_after_mb is None else venue.archive_after_mb << 20
    return JournalSizes(venue.journal_file_mb << 20, venue.snapshot_every_mb << 20, keep_bytes)


def _check_segments(config: Config, segments: list[SegmentTable]) -> None:
    names = [table.name for table in segments]
    for instrument in config.instruments:
        if instrument.segment and instrument.segment not in names:
            hint = "leave it out for the main one" + (f", or choose from {', '.join(names)}" if names else "")
            raise UserError(
                f"[[instrument]] {instrument.symbol!r}: there is no `segment` {instrument.segment!r}; {hint}"
            )
    taken: set[int | Address | None] = {config.fix_listen, config.http_listen}
    for table in segments:
        for key, value in zip(("number", "fix_listen", "http_listen"), (table.number, *table.addresses()), strict=True):
            if value is not None and value in taken:
                raise UserError(f"[[segment]] {table.name!r}: `{key}` is {value}, which is already in use")
            taken.add(value)
        # An operator's kill switch must be able to reach every segment.
        if (table.http_listen is None) != (config.http_listen is None):
            raise UserError(f"[[segment]] {table.name!r}: give `http_listen` to [venue] and every segment, or to none")


def _check_funds(config: Config, segments: list[SegmentTable]) -> None:
    """No one segment knows all the instruments."""
    names = [participant.id for participant in config.participants]
    if config.policy.loss_account not in ("", *names):
        raise UserError(f"[venue]: `loss_account` names {config.policy.loss_account!r}, which is not a participant")
    holdable = {each.symbol for each in config.instruments if each.settlement != "future"}
    for participant in config.participants:
        where = f"[[participant]] {participant.id!r}"
        for symbol in sorted(participant.opening_holdings.keys() - holdable):
            raise UserError(f"{where}: `opening_holdings` names {symbol[:40]!r}, which is a future or is not listed")
        if participant.opening_segment not in ("", *(table.name for table in segments)):
            raise UserError(
                f"{where}: there is no `opening_segment` {participant.opening_segment[:40]!r}; "
                "leave it out for the main one"
            )


def _check_passwords(config: Config) -> None:
    addresses = (address for each in config.segments for address in (each.fix_listen, each.http_listen))
    exposed = [address for address in addresses if address and not address.is_loopback]
    for name, password in config.passwords.participants.items():
        if exposed and password.absent:
            raise UserError(
                f"[[participant]] {name!r}: needs `password_hash`, `password_env` or `password`, "
                f"because {exposed[0]} is not a loopback address"
            )
