"""The venue as a test sees it."""

import datetime
import secrets
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from precedence.client import Refused, SyncClient, SyncOperator
from precedence.client.numbers import plain_fields
from precedence.client.threaded import LoopThread
from precedence.exchange.base.errors import UserError
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.config.load import config_from
from precedence.gateway.api.wire import nanoseconds_of, time_of
from precedence.server.host.ports import LOOPBACK, reserve_port
from precedence.testing.embedded import Clock, EmbeddedVenue

# Names alone, or each name with the keys of its table in the settings file.
Tables = str | Iterable[str] | Mapping[str, Mapping[str, Any]]

_OPERATOR = "ADMIN"
_DEFAULTS = {"durability": "os", "journal_file_mb": 1}
_NOT_SETTABLE = ("data_dir", "fix_listen", "http_listen", "queue_url", "ledger_url", "http_tls", "archive", "snapshot")


class Venue:
    """The real engine, journal, clearing, FIX gateway and API, on a thread of this process and on free ports.

    It runs from when it is made until `close`, or the end of a `with` block, and then leaves nothing behind.
    """

    def __init__(
        self,
        instruments: Tables = "XYZ",
        participants: Tables = ("ALICE", "BOB"),
        *,
        now: datetime.datetime | None = None,
        **settings: Any,
    ) -> None:
        """Other keywords are keys of [venue]. A tick is 0.01 unless it is given, and a participant has no password.

        With `now`, the clock stands at that time until it is advanced. Without, it runs. Raises ValueError.
        """
        if now is not None and not (isinstance(now, datetime.datetime) and now.utcoffset() is not None):
            raise ValueError("`now` is a datetime with a time zone, such as tzinfo=datetime.UTC")
        for key in settings:
            if key.startswith(_NOT_SETTABLE):
                raise ValueError(f"a test's venue chooses `{key}` itself")
        self.fix_port, self.http_port = reserve_port(0), reserve_port(0)
        self.url = f"http://{LOOPBACK}:{self.http_port}"
        self.operator_password = secrets.token_hex(16)
        listening = {"fix_listen": f"{LOOPBACK}:{self.fix_port}", "http_listen": f"{LOOPBACK}:{self.http_port}"}
        self._participants = _tables(participants)
        self._clients: dict[str, SyncClient] = {}
        self._clock = Clock(None if now is None else nanoseconds_of(now))
        document = {
            "venue": _DEFAULTS | _table(settings) | listening,
            "instrument": [{"symbol": name, "tick": "0.01"} | keys for name, keys in _tables(instruments).items()],
            "participant": [{"id": name} | keys for name, keys in self._participants.items()],
            "operator": [{"id": _OPERATOR, "password": self.operator_password}],
        }
        with ExitStack() as parts:
            folder = parts.enter_context(tempfile.TemporaryDirectory(prefix="precedence-"))
            self._thread = LoopThread("precedence venue")
            parts.callback(self._thread.close)
            try:
                config = config_from(document, Path(folder))
                self._running = EmbeddedVenue(config, self._clock)
                self._thread.run(self._running.start())
            except UserError as error:
                raise ValueError(str(error)) from None
            parts.callback(lambda: self._thread.run(self._running.stop()))
            self.comp_id = config.comp_id
            self._parts = parts.pop_all()

    def client(self, name: str, password: str | None = None) -> SyncClient:
        """That participant's, the same one each time. One that the operator has added needs its password."""
        if name not in self._clients:
            if password is None and name not in self._participants:
                raise ValueError(f"there is no participant {name!r}, only {', '.join(self._participants)}")
            password = self._participants[name].get("password", "") if password is None else password
            self._clients[name] = self._parts.enter_context(SyncClient(self.url, name, password))
        return self._clients[name]

    @cached_property
    def operator(self) -> SyncOperator:
        return self._parts.enter_context(SyncOperator(self.url, _OPERATOR, self.operator_password))

    @property
    def now(self) -> datetime.datetime:
        return time_of(self._clock())

    def advance(self, seconds: float = 0, *, minutes: float = 0, hours: float = 0, days: float = 0) -> None:
        """Moves the clock on. Each timer fires at its own deadline, and on return this venue's clients have heard."""
        total = datetime.timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds).total_seconds()
        if total < 0:
            raise ValueError("the clock cannot go back")
        self._thread.run(self._running.advance(round(total * SECOND_NS)))
        self.catch_up()

    def catch_up(self) -> None:
        """Waits until this venue's clients show all that has happened, such as each other's trades."""
        for client in self._clients.values():
            if not client.closed:
                client.catch_up()

    def close(self) -> None:
        """Raises whatever went wrong inside the venue."""
        self._parts.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _tables(given: Tables) -> dict[str, dict[str, Any]]:
    if isinstance(given, Mapping):
        return {name: _table(keys) for name, keys in given.items()}
    return {name: {} for name in ([given] if isinstance(given, str) else given)}


def _table(keys: Mapping[str, Any]) -> dict[str, Any]:
    try:
        return plain_fields(keys)
    except Refused as refusal:
        raise ValueError(refusal.text) from None
