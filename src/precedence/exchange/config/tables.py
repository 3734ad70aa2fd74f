"""The tables of the settings file that are about the process, not the market. None of them is journalled."""

import re
from fractions import Fraction
from typing import Annotated, Literal

from msgspec import Meta
from msgspec.structs import asdict

from precedence.exchange.base.addresses import Address
from precedence.exchange.config.passwords import MAX_PASSWORD_BYTES, Password, is_hash
from precedence.exchange.messages.settings import MAX_SEGMENT, Participant, Policy, Table, check_name

Megabytes = Annotated[int, Meta(ge=1, le=1024)]
Durability = Literal["fsync", "os", "replicated"]
# It also names a folder, on file systems that may not tell cases apart.
_SEGMENT_NAME = re.compile(r"[a-z0-9][a-z0-9_-]{0,31}")
# How the command line names the segment that [venue] describes.
MAIN_SEGMENT = "main"
_ORIGIN = re.compile(r"https?://[^/\s]+")


class VenueTable(Table, frozen=True):
    comp_id: str = "EXCHANGE"
    data_dir: Annotated[str, Meta(min_length=1)] = "data"
    fix_listen: str = "127.0.0.1:9878"
    http_listen: str | None = None
    durability: Durability = "fsync"
    lease_seconds: Fraction | None = None
    stream_mb: Annotated[int, Meta(ge=64, le=1 << 20)] | None = None
    queue_url: str | None = None
    queue_url_env: str | None = None
    ledger_url: str | None = None
    ledger_url_env: str | None = None
    fix_tls_certificate: str | None = None
    fix_tls_key: str | None = None
    http_tls_certificate: str | None = None
    http_tls_key: str | None = None
    allowed_origins: Annotated[tuple[str, ...], Meta(max_length=100)] = ()
    journal_file_mb: Megabytes = 64
    snapshot_every_mb: Megabytes = 64
    archive_after_mb: Annotated[int, Meta(ge=0)] | None = None
    time_zone: str = "UTC"
    end_of_day: str | None = None
    sequence_reset: Literal["never", "end_of_day"] = "never"
    loss_account: str = ""
    sandbox: bool = False

    def __post_init__(self) -> None:
        check_name("comp_id", self.comp_id)
        Address.parse("fix_listen", self.fix_listen)
        if self.http_listen is not None:
            Address.parse("http_listen", self.http_listen)
        self.policy()
        self._check_pairs()
        self._check_replication()
        for origin in self.allowed_origins:
            if not _ORIGIN.fullmatch(origin):
                raise ValueError(f'`allowed_origins` holds origins such as "https://example.com:8443", not {origin!r}')

    def policy(self) -> Policy:
        return Policy(self.time_zone, self.end_of_day, self.sequence_reset, loss_account=self.loss_account)

    def _check_pairs(self) -> None:
        given = {key for key, value in asdict(self).items() if value not in (None, ())}
        for key in ("queue_url", "ledger_url"):
            if {key, f"{key}_env"} <= given:
                raise ValueError(f"give `{key}` or `{key}_env`, not both")
        for listener in ("fix", "http"):
            if (f"{listener}_tls_certificate" in given) != (f"{listener}_tls_key" in given):
                raise ValueError(f"`{listener}_tls_certificate` and `{listener}_tls_key` go together")
        for key in ("http_tls_certificate", "allowed_origins"):
            if key in given and self.http_listen is None:
                raise ValueError(f"`{key}` needs `http_listen`")

    def _check_replication(self) -> None:
        if self.durability != "replicated":
            for key in ("lease_seconds", "stream_mb"):
                if getattr(self, key) is not None:
                    raise ValueError(f'`{key}` needs `durability = "replicated"`')
        elif self.queue_url is None and self.queue_url_env is None:
            raise ValueError('`durability = "replicated"` needs `queue_url` or `queue_url_env`, for three NATS nodes')
        if self.lease_seconds is not None and not 1 <= self.lease_seconds <= 60:
            raise ValueError("`lease_seconds` is 1 to 60")


class SegmentTable(Table, frozen=True):
    name: str
    number: Annotated[int, Meta(ge=1, le=MAX_SEGMENT)]
    fix_listen: str
    http_listen: str | None = None

    def __post_init__(self) -> None:
        if not _SEGMENT_NAME.fullmatch(self.name):
            raise ValueError("`name` is 1 to 32 small letters, digits, `-` and `_`, starting with a letter or digit")
        if self.name == MAIN_SEGMENT:
            raise ValueError(f"{MAIN_SEGMENT!r} is the segment that [venue] describes: choose another `name`")
        self.addresses()

    def addresses(self) -> tuple[Address, Address | None]:
        http = None if self.http_listen is None else Address.parse("http_listen", self.http_listen)
        return Address.parse("fix_listen", self.fix_listen), http


def _password(text: str | None, hashed: str | None, variable: str | None) -> Password:
    if sum(value is not None for value in (text, hashed, variable)) > 1:
        raise ValueError("give only one of `password`, `password_hash` and `password_env`")
    if text is not None and not 0 < len(text.encode()) <= MAX_PASSWORD_BYTES:
        raise ValueError(f"`password` is 1 to {MAX_PASSWORD_BYTES} bytes")
    if hashed is not None and not is_hash(hashed):
        raise ValueError("`password_hash` is not a hash that `precedence passwd` made")
    return Password(text, hashed, variable)


class ParticipantTable(Participant, frozen=True):
    password: str | None = None
    password_hash: str | None = None
    password_env: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.secret()

    def secret(self) -> Password:
        return _password(self.password, self.password_hash, self.password_env)

    def settings(self) -> Participant:
        return Participant(**{key: getattr(self, key) for key in Participant.__struct_fields__})


class OperatorTable(Table, frozen=True):
    id: str
    password: str | None = None
    password_hash: str | None = None
    password_env: str | None = None

    def __post_init__(self) -> None:
        check_name("id", self.id)
        if self.secret().absent:
            raise ValueError("an operator needs `password_hash`, `password_env` or `password`")

    def secret(self) -> Password:
        return _password(self.password, self.password_hash, self.password_env)
