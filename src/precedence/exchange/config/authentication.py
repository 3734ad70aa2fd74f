"""Decides who may log on, for every gateway."""

import asyncio
import hmac
import os
import time
from collections import Counter
from collections.abc import Callable, Hashable
from typing import Literal, TypeVar

from precedence.exchange.base.worker import InlineWorker, Worker
from precedence.exchange.config.passwords import MAX_PASSWORD_BYTES, Password, Passwords, hash_password, matches

T = TypeVar("T")
Kind = Literal["participant", "operator"]
Verdict = Literal["accepted", "refused", "throttled"]

FAILURE_WINDOW_SECONDS = 60
# Failures count against the address that they came from, so a stranger cannot lock a participant out.
MAX_FAILURES_PER_NAME = 10
MAX_FAILURES_PER_PEER = 100
MAX_WAITING_CHECKS = 256
_MAX_COUNTERS = 100_000
_MAX_NAME_LENGTH = 64


class Credentials:
    """A password that an operator has set, which `venue_hash` finds, comes before the one in the settings."""

    def __init__(
        self,
        passwords: Passwords,
        venue_hash: Callable[[str], str],
        worker: Worker | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._venue_hash = venue_hash
        self._worker = worker or InlineWorker()
        self._failures = _Failures(clock)
        self._waiting = 0
        self._key = os.urandom(32)
        self._given: dict[Kind, dict[str, Password]] = {
            "participant": _resolved(passwords.participants),
            "operator": _resolved(passwords.operators),
        }
        # For each hash, a keyed digest of the password that matched it, so that scrypt runs once.
        self._matched: dict[str, bytes] = {}

    def admits(self, name: str) -> bool:
        return self._find("participant", name) is not None

    def check(self, kind: Kind, name: str, password: bytes, peer: str, done: Callable[[Verdict], None]) -> None:
        """Calls `done` at once, or later if a hash must be computed. `peer` is the caller's IP address."""
        attempt = (peer, kind, name[:_MAX_NAME_LENGTH])
        if self._failures.exceeded(peer, attempt):
            done("throttled")
            return
        known = self._find(kind, name)
        if known is None or len(password) > MAX_PASSWORD_BYTES:
            right = False
        elif known.hash is None:
            right = known.text is None or hmac.compare_digest(self._digest(password), self._digest(known.text.encode()))
        elif known.hash in self._matched:
            right = hmac.compare_digest(self._digest(password), self._matched[known.hash])
        else:
            self._check_slowly(known.hash, password, peer, attempt, done)
            return
        if not right:
            self._failures.add(peer, attempt, 1)
        done("accepted" if right else "refused")

    async def verify(self, kind: Kind, name: str, password: bytes, peer: str) -> Verdict:
        return await _awaited(lambda done: self.check(kind, name, password, peer, done))

    async def hash(self, password: bytes) -> str:
        return await _awaited(lambda done: self._worker.submit(lambda: hash_password(password), done))

    def _find(self, kind: Kind, name: str) -> Password | None:
        if kind == "participant" and (hashed := self._venue_hash(name)):
            return Password(hash=hashed)
        return self._given[kind].get(name)

    def _digest(self, password: bytes) -> bytes:
        return hmac.digest(self._key, password, "sha256")

    def _check_slowly(
        self, hashed: str, password: bytes, peer: str, attempt: Hashable, done: Callable[[Verdict], None]
    ) -> None:
        if self._waiting >= MAX_WAITING_CHECKS:
            done("throttled")
            return

        def conclude(right: bool) -> None:
            self._waiting -= 1
            if right:
                self._matched[hashed] = self._digest(password)
                self._failures.add(peer, attempt, -1)
            done("accepted" if right else "refused")

        # It counts as a failure until it succeeds, or guesses sent all at once would pass the limit.
        self._failures.add(peer, attempt, 1)
        self._waiting += 1
        self._worker.submit(lambda: matches(password, hashed), conclude)


class _Failures:
    """Counts within a window of time, by peer and by attempt."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._counts: Counter[Hashable] = Counter()
        self._since = clock()

    def exceeded(self, peer: str, attempt: Hashable) -> bool:
        if self._clock() - self._since >= FAILURE_WINDOW_SECONDS or len(self._counts) > _MAX_COUNTERS:
            self._counts.clear()
            self._since = self._clock()
        return self._counts[attempt] >= MAX_FAILURES_PER_NAME or self._counts[peer] >= MAX_FAILURES_PER_PEER

    def add(self, peer: str, attempt: Hashable, change: int) -> None:
        for key in (peer, attempt):
            self._counts[key] = max(self._counts[key] + change, 0)


def _resolved(passwords: dict[str, Password]) -> dict[str, Password]:
    return {name: Password(password.plain(), password.hash) for name, password in passwords.items()}


async def _awaited(begin: Callable[[Callable[[T], None]], None]) -> T:
    future: asyncio.Future[T] = asyncio.get_running_loop().create_future()
    begin(lambda result: None if future.cancelled() else future.set_result(result))
    return await future
