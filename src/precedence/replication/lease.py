"""Says which exchange is alive as the primary. No clocks are compared: a lease lapses by not being seen to change."""

import asyncio
import base64
import os
import secrets
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Final, NoReturn

import msgspec

from precedence.exchange.base.guarded_clock import GuardedClock
from precedence.replication import Deposed, Unavailable
from precedence.replication.bus import Bus, Refused
from precedence.replication.stream import ensure_stream, find_leader

_BUCKET: Final = "precedence-leases"
_STREAM: Final = f"KV_{_BUCKET}"
_RETRY_SECONDS: Final = 0.05
_FRESH_SECONDS: Final = 2
_RENEWALS_PER_TERM: Final = 8
# Of the time between two looks at the lease, no more than this part of a term counts towards its lapse.
_LONGEST_STEP: Final = 1 / 4
_NO_SUCH_KEY: Final = 10037


class Term(msgspec.Struct, frozen=True):
    holder: str = ""
    seconds: float = 0
    # The last fact that clearing has confirmed, so that a standby can archive too.
    cleared: int = 0
    version: int = 1
    # The holder's time, against which a standby judges its own wall clock. It has no part in when a lease lapses.
    time_ns: int = 0


class Lease:
    def __init__(self, bus: Bus, name: str, seconds: float, clock: GuardedClock) -> None:
        # The latest that was read.
        self.term = Term()
        # Why the last renewal failed, or "".
        self.problem = ""
        self.renewed_at = 0.0
        self._bus = bus
        self._key = f"$KV.{_BUCKET}.{name}"
        self._seconds = seconds
        self._clock = clock
        self._me = f"{socket.gethostname()}/{os.getpid()}/{secrets.token_hex(4)}"
        self._revision = 0
        self._looked_at = self._unchanged_seconds = 0.0

    async def ensure(self) -> None:
        """A key-value bucket is a stream of this form. Only its leader answers, so that reads are fresh."""
        form = {"max_msgs_per_subject": 1, "discard": "new", "deny_delete": True, "allow_rollup_hdrs": True}
        await ensure_stream(self._bus, _STREAM, f"$KV.{_BUCKET}.>", form)

    async def is_free(self) -> bool:
        """Ask often. Time in which NATS takes no writes does not count, for nor could the primary renew."""
        revision = self._revision
        await self._read()
        before, self._looked_at = self._looked_at, time.monotonic()
        term, longest = self.term, self.term.seconds * _LONGEST_STEP
        if self._revision != revision:
            self._unchanged_seconds = 0
            # A term that was written between two looks is no older than the first of them.
            if term.time_ns and revision and self._looked_at - before < _FRESH_SECONDS:
                self._clock.follow(term.time_ns)
        else:
            if self._unchanged_seconds >= longest:
                # A leader that is cut off goes on answering reads.
                await self._bus.ask(_STREAM, f"{self._key}.standby", b"")
            self._unchanged_seconds += min(self._looked_at - before, longest)
        return term.holder == self._me or self._unchanged_seconds >= term.seconds

    def note_life(self) -> None:
        """A primary that is appending is alive, whatever keeps it from renewing."""
        self._unchanged_seconds = 0

    async def take(self) -> None:
        """Fails if it has changed since `is_free`."""
        await find_leader(self._bus, _STREAM)
        await self._write(self._term(self._seconds, self.term.cleared))

    async def extend(self, seconds: float) -> None:
        """For a new primary, which cannot renew while it builds its books. If this fails it may only lose its place."""
        with suppress(Unavailable, Deposed):
            await self._renew(self._term(self._seconds + seconds, self.term.cleared))

    async def keep(self, cleared: Callable[[], int]) -> NoReturn:
        """Raises Deposed once another has it."""
        while True:
            try:
                await self._renew(self._term(self._seconds, cleared()))
                self.problem, self.renewed_at = "", time.monotonic()
                await asyncio.sleep(self._seconds / _RENEWALS_PER_TERM)
            except Unavailable as error:
                self.problem = str(error)
                await asyncio.sleep(_RETRY_SECONDS)

    async def give_up(self) -> None:
        """Spares the standby its wait, if that can be done."""
        with suppress(Unavailable, Deposed):
            await self._renew(self._term(0, self.term.cleared))

    def _term(self, seconds: float, cleared: int) -> Term:
        return Term(self._me, seconds, cleared, time_ns=self._clock())

    async def _renew(self, term: Term) -> None:
        try:
            await self._write(term)
        except Refused:
            # An earlier renewal may have been stored though its answer was lost, or a stale leader may have refused.
            await find_leader(self._bus, _STREAM)
            await self._read()
            if self.term.holder not in (self._me, ""):
                raise Deposed(f"{self.term.holder} has the lease") from None
            await self._write(term)

    async def _read(self) -> None:
        try:
            found = (await self._bus.api(_STREAM, "MSG.GET", last_by_subj=self._key))["message"]
        except Refused as refusal:
            if refusal.code != _NO_SUCH_KEY:
                raise
            found = {"seq": 0}
        # A key that was deleted has no data.
        self.term = msgspec.json.decode(base64.b64decode(found.get("data", "")) or b"{}", type=Term)
        self._revision = found["seq"]

    async def _write(self, term: Term) -> None:
        expected = {"Nats-Expected-Last-Subject-Sequence": str(self._revision)}
        self._revision = (await self._bus.ask(_STREAM, self._key, msgspec.json.encode(term), expected))["seq"]
        self.term = term
